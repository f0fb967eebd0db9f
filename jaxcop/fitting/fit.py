"""Fitting a family to raw data."""

from jaxcop.core.options import NanPolicy, TieRule
from jaxcop.core.types import Optimizer
from jaxcop.families.model import Family, Fixed
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.fitting.result import FitResult
from jaxcop.models.base import FitOptions
from jaxcop.models.choice import as_dependence_model
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.vines.search import VineSearch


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

    ``"mpl"`` (maximum pseudo-likelihood) maximises sum_i log c(U_i) over the pseudo-observations
    U_i = rank / (n + 1); ``"itau"`` and ``"irho"`` match Kendall's tau and Spearman's rho.
    ``"censored"`` takes a value tied over the ranks r to s as the interval ((r - 1) / n, s / n],
    and puts the copula's mean density over a row's cell in place of c(U_i); with more than two
    columns it is a pairwise composite likelihood. The standard errors allow for the estimated
    margins, and are robust to misspecification of the family.

    Args:
        family: a name such as ``"gumbel"``, ``"t4"`` or ``"clayton+gumbel"``, a class, or a copula
            from which the search starts. ``"vine"`` or a ``VineSearch`` chooses a vine, and a
            ``Vine`` keeps its trees and families.
        method: ``"mpl"``, ``"censored"``, ``"itau"``, ``"irho"``, ``"l2"`` (minimum L2 distance
            between densities), an ``L2`` or a ``Criterion``. ``"auto"`` is ``"censored"`` if the
            data have wide ties or censored values, and else ``"mpl"``. Wide ties bias the other
            methods, which then warn.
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
    options = FitOptions(method, optimizer, ties, rng)
    return as_dependence_model(family, fixed).fit(data_of(data), options)
