"""The test of positive quadrant dependence, on raw data."""

from jaxcop.core.options import MultiplierDistribution, NanPolicy
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.options import Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.shape.independence import QuadrantDependenceTest
from jaxcop.shape.results import HypothesisResult
from jaxcop.shape.run import run_shape_test


@Support("pqd_test", weights=True, clusters=True, tied_residuals=True, needs_distinct=False)
def pqd_test(
    data: DataLike,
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
    """Test for positive quadrant dependence (PQD).

    The null hypothesis is that C(u, v) >= u v everywhere.

    The statistic is sqrt(n) max (u v - C_n(u, v)) on a grid of 50 x 50 points, and multipliers give
    its null distribution. With more columns the grid is coarser on each axis.

    Returns:
        A ``HypothesisResult``, with the ``statistic`` and the ``pvalue``.

    Raises:
        ValueError: if the data have more than eight columns.

    References:
        Scaillet (2005).

    Examples:
        >>> import jaxcop as jc
        >>> jc.pqd_test(jc.load_engel(), rng=0).pvalue > 0.5
        True
    """
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    plan = checked.design.plan_of_test("multiplier", schedule, multipliers)
    return run_shape_test(QuadrantDependenceTest(plan, "ks"), [checked], rng, progress)[0]
