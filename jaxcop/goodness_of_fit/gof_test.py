"""Goodness-of-fit tests on raw data."""

from jaxcop.core.checks import check_choice
from jaxcop.core.options import EstimatorName, GofMethod, MultiplierDistribution, NanPolicy, TieRule
from jaxcop.families.model import Family, Fixed
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.goodness_of_fit.result import GofResult
from jaxcop.goodness_of_fit.statistics.registry import AnyStatistic
from jaxcop.models.base import GofOptions
from jaxcop.models.choice import as_dependence_model
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import DEFAULT_RESAMPLES, Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.vines.search import VineSearch


@Support("gof_test", weights=True, censored=True, missing=True, clusters=True, own_family=True)
def gof_test(
    data: DataLike,
    family: Family | VineSearch,
    method: GofMethod = "auto",
    *,
    fit_method: FitChoice = "auto",
    statistic: AnyStatistic = "auto",
    estimator: EstimatorName = "empirical",
    fixed: Fixed = None,
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Rng = None,
    ties: TieRule = "average",
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
    weights: Weights = None,
    censored: Censored = None,
    clusters: Clusters = None,
) -> GofResult:
    """Test the goodness of fit of a copula family.

    The null hypothesis is that the copula of the data belongs to the family.

    Up to four columns the statistic is S = sum_i (C_n(U_i) - C_theta(U_i))^2, the Cramer-von Mises
    distance between the empirical copula and the fitted one. Its p-value is (1 + the replicates
    that reach S) / (1 + ``n_resamples``). A vine is tested edge by edge, by moments of each edge's
    Rosenblatt transform.

    Clusters, weights, censoring and missing values are tested by multipliers. With any but the
    first, a row counts in C_n by its weight times its probability of lying below the point, and
    the distance is the mean over the pairs of columns, on a grid of 12 x 12 quantiles.

    Args:
        method: ``"parametric"``, the parametric bootstrap, refits samples from the fitted copula
            that have the data's ties. ``"multiplier"`` is faster, but needs many rows; it keeps
            ties, unless they are too few to matter. ``"auto"`` takes multipliers only where they
            hold their level. ``"asymptotic"`` needs no draws, so its p-value has no floor: it uses
            the limit distribution that multipliers would sample, for ``"cvm"``, ``"ise"`` and
            ``"l2"``.
        statistic: ``"auto"`` is ``"cvm"`` up to four columns, and then ``"pairs"``: the smaller
            p-value, by multipliers, of C_n - C_theta in all pairs of columns and of their tails.
            Or, on a grid of 101 x 101 points, ``"ks"``, sqrt(n) times the largest
            difference, or ``"ise"``, n times the mean squared difference. The others need the
            parametric bootstrap. ``"white"`` is the information matrix test, and detects tails that
            are too heavy or too light. ``"combined"`` is the smaller p-value of ``"cvm"`` and
            ``"white"``, calibrated as one test. ``"kendall"`` compares Kendall's functions.
            ``"l2"``, or an ``L2``, compares densities. ``"rosenblatt"`` needs no cdf, and takes
            O(n^2) time. Your own is a JAX function ``f(u, fitted)`` of the pseudo-observations and
            the fit, whose large values reject, or a ``Norm``.
        estimator: ``"empirical"``; or ``"beta"`` or a method of ``KernelCopula`` in place of C_n,
            which often has more power, needs the parametric bootstrap, and takes O(n^2) time with
            ``"cvm"``.

    Returns:
        A ``GofResult``, with the ``pvalue`` and the ``fit``.

    Warns:
        JaxcopWarning: if the chosen method does not hold on these data, or the columns have too few
            distinct values to test anything.

    References:
        Kojadinovic, Yan and Holmes (2011); Omelka, Gijbels and Veraverbeke (2009) for the smooth
        estimators; Buecher and Dette for ``"l2"``; Genest, Remillard and Beaudoin (2009) for
        ``"rosenblatt"``; Huang and Prokhorov (2014) for ``"white"``; Genest, Quessy and Remillard
        (2006) for ``"kendall"``; Buecher and Kojadinovic (2016) for a time series.

    Examples:
        >>> import jaxcop as jc
        >>> jc.gof_test(jc.load_engel(), "clayton", fit_method="itau", rng=0).pvalue < 0.05
        True
    """
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    plan = checked.design.plan_of_test(
        check_choice("method", method, GofMethod), schedule, multipliers
    )
    options = GofOptions(fit_method, statistic, estimator, ties)
    return as_dependence_model(family, fixed).test_fit(checked, plan, options, rng, progress)
