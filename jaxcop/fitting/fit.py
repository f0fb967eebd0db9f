"""Fitting a family to raw data."""

from jaxcop.core.checks import check_choice, refuse_unused
from jaxcop.core.options import NanPolicy, TieRule
from jaxcop.core.types import Optimizer
from jaxcop.execution.platforms import in_float64
from jaxcop.families.model import Family, Fixed, as_model
from jaxcop.fitting.methods.registry import FitChoice, as_fit_method
from jaxcop.fitting.result import FitResult
from jaxcop.fitting.run import fit_data
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.vines.model import fit_vine
from jaxcop.vines.search import VineSearch, as_vine_model


@Support("fit", weights=True, censored=True, missing=True, clusters=True, own_family=True)
def fit(
    data: DataLike,
    family: Family | VineSearch,
    method: FitChoice = "auto",
    *,
    fixed: Fixed = None,
    censored: Censored = None,
    weights: Weights = None,
    optimizer: Optimizer | None = None,
    ties: TieRule = "average",
    rng: Rng = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    clusters: Clusters = None,
) -> FitResult:
    """Fit a copula family to the ranks of the data, with standard errors.

    ``"mpl"`` maximises sum_i log c(U_i) over the pseudo-observations U_i = rank / (n + 1);
    ``"itau"`` and ``"irho"`` match Kendall's tau and Spearman's rho. ``"censored"`` takes a value
    tied over the ranks r to s as the interval ((r - 1) / n, s / n], and puts the copula's mean
    density over a row's cell in place of c(U_i); with more than two columns it sums over their
    pairs. The standard errors allow for the estimated margins, and hold if the family is wrong.

    Args:
        family: a name such as ``"gumbel"``, ``"t4"`` or ``"clayton+gumbel"``, a class, or a copula
            from which the search starts. ``"vine"`` or a ``VineSearch`` chooses a vine, and a
            ``Vine`` keeps its trees and families.
        method: ``"mpl"``, ``"censored"``, ``"itau"``, ``"irho"``, ``"l2"`` (the nearest density),
            an ``L2`` or a ``Criterion``. ``"auto"`` is ``"censored"`` if the data have wide ties or
            censored values, and else ``"mpl"``. Wide ties bias the other methods, which then warn.
        optimizer: for ``"l2"`` or a ``Criterion``, an optax optimiser in place of L-BFGS.
        rng: the seed for ``ties="random"``.

    Returns:
        A ``FitResult``, with the ``copula``, its ``params`` and their ``standard_error``.

    References:
        Kojadinovic, Yan and Holmes (2011), section 3; for ties, Li, Li, Qin and Yan (2020); for
        censored values, Shih and Louis (1995).

    Examples:
        >>> import jaxcop as jc
        >>> result = jc.fit(jc.load_engel(), "gumbel")
        >>> print(f"{result.params['theta']:.2f} +- {result.standard_error['theta']:.2f}")
        4.18 +- 0.27
    """
    if vine := as_vine_model(family, fixed):
        options = {"optimizer": optimizer is not None, "rng": rng is not None}
        refuse_unused("a vine", method=method != "auto", ties=ties != "average", **options)
        return fit_vine(data_of(data), vine).result
    assert not isinstance(family, VineSearch)
    model = as_model(family, fixed)
    fitter = as_fit_method("method", method, model, optimizer)
    if check_choice("ties", ties, TieRule) != "random" and rng is not None:
        raise ValueError('rng has no effect on this fit; leave it out, or pass ties="random"')
    tie_seed = as_seed(rng) if ties == "random" else None
    with in_float64():
        return fit_data(data_of(data), model, fitter, option="method", tie_seed=tie_seed)
