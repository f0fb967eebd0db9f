"""The test of extreme-value dependence, on raw data."""

from jaxcop.core.checks import check_choice
from jaxcop.core.notices import warn
from jaxcop.core.options import ExtremeValueMethod, MultiplierDistribution, NanPolicy
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.options import Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.shape.extreme_value import ExtremeValueTest
from jaxcop.shape.results import HypothesisResult
from jaxcop.shape.run import run_shape_test

_FEWEST_FOR_MULTIPLIERS = 40


@Support(
    "extreme_value_test",
    weights=True,
    clusters=True,
    ties=("heavy ones only in independent, unweighted rows"),
)
def extreme_value_test(
    data: DataLike,
    method: ExtremeValueMethod = "auto",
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
    """Test for extreme-value dependence.

    The null hypothesis is that the copula is an extreme-value copula, such as Gumbel's, Galambos'
    or Tawn's. It is then max-stable: C(u^(1/r))^r = C(u) for every r.

    The statistic sums (C_n(U_i^(1/r))^r - C_n(U_i))^2 over the rows and r = 3, 4, 5, where C_n
    divides its counts by n + 0.75. Ties are broken at random.

    Args:
        method: ``"parametric"`` draws from a fitted Gumbel copula, and gives each sample the
            data's ties. ``"multiplier"`` assumes no family, but refuses heavy ties. ``"auto"``
            takes multipliers for a time series, for more than two columns, and from 1,000 rows
            unless the dependence is very strong.

    Returns:
        A ``HypothesisResult``.

    Raises:
        ValueError: for a time series with heavy ties, for which no method holds.

    References:
        Kojadinovic, Segers and Yan (2011); for ties, Kojadinovic (2017).

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Clayton(2.0).sample(jax.random.key(0), 200)
        >>> jc.extreme_value_test(data, rng=0).pvalue < 0.01
        True
    """
    check_choice("method", method, ExtremeValueMethod)
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    plan = checked.design.plan_of_test(method, schedule, multipliers)
    if checked.design.features and checked.design.has_few_rows(_FEWEST_FOR_MULTIPLIERS):
        warn(
            f"with an effective sample size below {_FEWEST_FOR_MULTIPLIERS}, multipliers reject "
            "an extreme-value copula too often; collect more data"
        )
    return run_shape_test(ExtremeValueTest(plan, "cvm"), [checked], rng, progress)[0]
