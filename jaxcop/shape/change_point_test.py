"""Whether the copula of a series has changed, and where."""

import numpy as np

from jaxcop.core.options import MultiplierDistribution, NanPolicy
from jaxcop.procedures.screening import warn_if_serially_dependent
from jaxcop.procedures.support import Support, data_of, row_label
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.sample import DataLike
from jaxcop.shape.change_point import ChangePointTest
from jaxcop.shape.results import ChangePointResult
from jaxcop.shape.run import run_shape_test


@Support("change_point_test", time_series="by multipliers")
def change_point_test(
    data: DataLike,
    time_series: bool = False,
    *,
    lags: int | None = None,
    multipliers: MultiplierDistribution | None = None,
    n_resamples: int = 999,
    rng: Rng = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
) -> ChangePointResult:
    """Test for a change point in the copula, and estimate its location.

    The null hypothesis is that all rows have the same copula.

    For a split after k of n rows, D = sqrt(n) (k / n) (1 - k / n) (C_1:k - C_k+1:n) compares the
    empirical copulas of the two parts, each ranked by itself. The statistic is the largest, over k,
    of the mean of D^2 at the sample's points. A long series is compared at 256 of its points, and
    split at 2,048 of its rows. Ties are broken at random. The test takes the margins to be
    constant, so a change of those can also reject.

    Replicates come from multipliers. Where n (1 - |Spearman's rho|) is below 20 those reject too
    often, so up to 256 independent rows are permuted instead, and tested at 32 splits. Other
    samples get a warning.

    Returns:
        A ``ChangePointResult``, with the ``pvalue`` and the ``location``.

    Warns:
        JaxcopWarning: if the rows are too few for multipliers at this strength of dependence.

    References:
        Buecher, Kojadinovic, Rohmer and Segers (2014).

    Examples:
        >>> import jax, numpy as np, jaxcop as jc
        >>> before = jc.Gumbel(1.1).sample(jax.random.key(0), 120)
        >>> after = jc.Gumbel(4.0).sample(jax.random.key(1), 80)
        >>> result = jc.change_point_test(np.concatenate([before, after]), rng=0)
        >>> result.pvalue < 0.01, abs(result.location - 120) < 15
        (True, True)
    """
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    method = "auto" if multipliers is None else "multiplier"
    test = ChangePointTest(checked.design.plan_of_test(method, schedule, multipliers), "cvm")
    result, outcome = run_shape_test(test, [checked], rng, progress)
    splits, statistics = (array[outcome.details.splits > 0] for array in outcome.details)
    best, positions = np.argmax(statistics), checked.design.positions[splits]
    if not checked.design.lag_rule.time_series:
        warn_if_serially_dependent(checked.ranks, split=int(splits[best]))
    return ChangePointResult(
        **vars(result),
        location=int(positions[best]),
        label=row_label(data, int(positions[best])),
        splits=positions.astype(float),
        statistics=statistics,
    )
