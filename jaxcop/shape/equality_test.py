"""The test that two samples have the same copula, on raw data."""

import numpy as np

from jaxcop.core.checks import check_choice, check_flag
from jaxcop.core.options import MultiplierDistribution, NanPolicy, NormName
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.sample import DataLike
from jaxcop.shape.equality import EqualityTest
from jaxcop.shape.results import HypothesisResult
from jaxcop.shape.run import run_shape_test


@Support("equality_test", weights=True, clusters=True)
def equality_test(
    data1: DataLike,
    data2: DataLike,
    statistic: NormName = "cvm",
    *,
    paired: bool = False,
    n_resamples: int = 999,
    rng: Rng = None,
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
) -> HypothesisResult:
    """Test the equality of two copulas (a two-sample test).

    The null hypothesis is that both samples have the same copula.

    The statistic is a distance of sqrt(n1 n2 / (n1 + n2)) (C_1 - C_2) from zero, and multipliers
    give its null distribution. The margins and the sizes may differ. Each ``Sample`` may have
    weights and clusters. Unless the samples are paired, they are taken to be independent.

    Args:
        statistic: ``"cvm"``, the mean square over the rows of both samples; or, on a grid of 50 x
            50 points, the mean square ``"ise"`` or the largest difference ``"ks"``.
        paired: whether row i of both samples is the same subject or day.
        data1: raw observations with one row each: an array, a dict of columns, a frame, or a
            ``Sample``.
        data2: the other sample, with the same columns in the same order.

    Returns:
        A ``HypothesisResult``, with the ``statistic`` and the ``pvalue``.

    Raises:
        ValueError: if the samples have different columns, or paired ones different rows.

    References:
        Remillard and Scaillet (2009).

    Examples:
        >>> import jax, jaxcop as jc
        >>> other = jc.Frank(2.0).sample(jax.random.key(0), 150)
        >>> jc.equality_test(jc.load_engel(), other, rng=0).pvalue
        0.001
    """
    check_choice("statistic", statistic, NormName)
    first = data_of(data1)
    second = data_of(data2, paired_with=data1 if check_flag("paired", paired) else None)
    if first.ranks.dim != second.ranks.dim:
        raise ValueError(
            f"the samples have {first.ranks.dim} and {second.ranks.dim} columns; pass the same "
            "variables in both"
        )
    if first.labels != second.labels and set(first.labels) == set(second.labels):
        raise ValueError(
            f"the samples have their columns in different orders, {first.labels} and "
            f"{second.labels}; reorder one of them"
        )
    if paired and not np.array_equal(first.design.positions, second.design.positions):
        raise ValueError(
            "paired samples need the same rows, but these differ in length or in which rows are "
            "incomplete; drop such rows from both"
        )
    if paired and not np.array_equal(first.design.clusters, second.design.clusters):
        raise ValueError("paired samples need the same clusters; give them in both samples")
    lag_rule = first.design.lag_rule.joined(second.design.lag_rule)
    first, second = first.with_design(lag_rule=lag_rule), second.with_design(lag_rule=lag_rule)
    schedule = Schedule.checked(n_resamples, batch, devices)
    plan = Plan.of_test("multiplier", schedule, lag_rule, multipliers)
    test = EqualityTest(plan, statistic, bool(paired))
    return run_shape_test(test, [first, second], rng, progress)[0]
