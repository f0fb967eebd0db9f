"""The test of independence, on raw data."""

from jaxcop.core.checks import check_choice
from jaxcop.core.options import IndependenceMethod, MultiplierDistribution, NanPolicy, NormName
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.options import Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.shape.independence import IndependenceTest
from jaxcop.shape.results import HypothesisResult
from jaxcop.shape.run import run_shape_test


@Support(
    "independence_test", weights=True, clusters=True, tied_residuals=True, needs_distinct=False
)
def independence_test(
    data: DataLike,
    statistic: NormName = "cvm",
    method: IndependenceMethod = "auto",
    *,
    n_resamples: int = 999,
    rng: Rng = None,
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
    weights: Weights = None,
    clusters: Clusters = None,
) -> HypothesisResult:
    """Test the independence of the columns, by the empirical copula.

    The null hypothesis is that the columns are mutually independent.

    The default statistic is sum_i (C_n(U_i) - prod_j U_ij)^2, with U the maximal ranks over n: the
    Cramer-von Mises distance of the empirical copula from independence. It detects any kind of
    dependence.

    Args:
        statistic: ``"cvm"``; or ``"ks"`` or ``"ise"``, on a grid of 50 x 50 points.
        method: ``"permutation"``, which is exact, with ties too; or ``"multiplier"``. ``"auto"``
            takes multipliers only for a time series.

    Returns:
        A ``HypothesisResult``, with the ``statistic`` and the ``pvalue``.

    References:
        Genest and Remillard (2004).

    Examples:
        >>> import jaxcop as jc
        >>> jc.independence_test(jc.load_engel(), rng=0).pvalue
        0.001
    """
    check_choice("method", method, IndependenceMethod)
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    plan = checked.design.plan_of_test(method, schedule, multipliers)
    test = IndependenceTest(plan, check_choice("statistic", statistic, NormName))
    return run_shape_test(test, [checked], rng, progress)[0]
