"""A family whose parameter varies with covariates."""

from jaxcop.core.checks import refuse_unused
from jaxcop.core.options import NanPolicy
from jaxcop.covariates.varying_result import VaryingFit, VineConstancy
from jaxcop.families.model import Family, Fixed
from jaxcop.models.choice import as_dependence_model
from jaxcop.procedures.support import Support, data_of
from jaxcop.samples.covariates import AdjustMargins, Covariates
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.vines.search import VineSearch


@Support(
    "fit_varying",
    ties="wide ones along categories",
    weights=True,
    censored="along categories",
    missing="along categories",
    clusters=True,
    time_series="in its errors",
    own_family=True,
)
def fit_varying(
    data: DataLike,
    family: Family | VineSearch,
    along: Covariates = None,
    *,
    adjust_margins: AdjustMargins = "auto",
    fixed: Fixed = None,
    weights: Weights = None,
    censored: Censored = None,
    clusters: Clusters = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> VaryingFit | VineConstancy:
    """Fit a conditional copula whose parameter depends on covariates, and test its constancy.

    The model is g(theta) = b_0 + b_1 z_1 + ... + b_k z_k, for the family's first parameter theta.
    The null hypothesis is that all slopes are zero. The link function g is arctanh for a
    correlation, log(theta - 1) for Gumbel's and Joe's, log(theta) for Clayton's and Plackett's, and
    theta itself for Frank's. The standard errors and the score test allow for the ranks and for the
    adjustment of the margins. A row whose covariate lies further from all others than their whole
    range would decide the slope alone, so it is left out and counts in ``n_omitted``. Wide ties,
    censored and missing values count as intervals, as in the censored fit, on each category's own
    margins.

    Args:
        family: a family of two columns. Or a vine, ``"vine"`` or a ``VineSearch``, to test the
            simplifying assumption against linear and quadratic terms in each edge's conditioning
            columns.
        along: the covariates: names of columns, a vector or a table, of numbers, dates or
            categories. A vine takes none.
        adjust_margins: whether the columns are first adjusted for ``along``, as for the covariates
            of a ``Sample``, which always apply. ``"auto"`` adjusts them.

    Returns:
        A ``VaryingFit``, with ``params``, ``standard_error``, ``pvalue`` and ``copula_at``; for a
        vine a ``VineConstancy``.

    Raises:
        ValueError: if columns with wide ties, censored or missing values are adjusted for a numeric
            covariate, or the covariates are collinear.

    Warns:
        JaxcopWarning: if a slope depends on few clusters or rows, or no row of a category is in
            use.

    References:
        Acar, Craiu and Yao (2011); Gijbels, Omelka and Veraverbeke (2015).

    Examples:
        >>> import jax, numpy as np, jaxcop as jc
        >>> year = np.linspace(1950, 2020, 500)
        >>> draw = lambda key, corr: jc.Gaussian(corr).sample(key, 1)[0]
        >>> data = jax.vmap(draw)(jax.random.split(jax.random.key(0), 500), (year - 1950) / 90)
        >>> result = jc.fit_varying(data, "gaussian", {"year": year})
        >>> result.pvalue < 0.01, result.copula_at(2015).corr > result.copula_at(1955).corr
        (True, True)
    """
    refuse_unused("a fit without along", adjust_margins=along is None and adjust_margins != "auto")
    return as_dependence_model(family, fixed).fit_varying(data_of(data), along is not None)
