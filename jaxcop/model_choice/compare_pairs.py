"""Comparing families on every pair of columns of a wide table."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import jax
import numpy as np

from jaxcop.core.checks import check_choice
from jaxcop.core.notices import warn
from jaxcop.core.options import (
    Adjustment,
    EstimatorName,
    GofMethod,
    MultiplierDistribution,
    NanPolicy,
    TieRule,
)
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.progress import progress_bar
from jaxcop.families.model import Family, as_model
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.goodness_of_fit.procedure import GofTest
from jaxcop.goodness_of_fit.run import gof_result, settle_tests
from jaxcop.goodness_of_fit.statistics.registry import AnyStatistic, settled_statistic
from jaxcop.model_choice.candidates import default_families, listed_families
from jaxcop.model_choice.compare_result import Comparison, ranked
from jaxcop.model_choice.pairs_result import PairComparison
from jaxcop.numerics.pairs import all_pairs
from jaxcop.procedures.screening import check_overlap
from jaxcop.procedures.support import Support, data_of
from jaxcop.procedures.testing import ranks_for
from jaxcop.ranks.summaries import doubled_ranks, mean_rho, missing_at_mean
from jaxcop.resampling.pipeline import run_tests
from jaxcop.resampling.schedule import DEFAULT_RESAMPLES, Schedule
from jaxcop.resampling.seeds import Rng, key_of
from jaxcop.samples.data import Data
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike

_MOST_VALUES_IN_ALL_PAIRS, _BYTES_A_RESULT = 10**6, 4000


def _pair_of(whole: Data, columns: Any) -> Data:
    """Every pair keeps its censoring flags, even if none is set, so that all share one program."""
    return whole.select(columns, keeps_flags=True)


def _deciding_pairs(whole: Data) -> Any:
    """The pairs that decide ``"auto"``: all, or in a big table the extremes of rho and of ties."""
    ranks, pairs = whole.ranks, all_pairs(whole.ranks.dim)
    if len(pairs) * ranks.n <= _MOST_VALUES_IN_ALL_PAIRS:
        return pairs
    rho = np.corrcoef(missing_at_mean(doubled_ranks(ranks).astype(float), ranks))
    np.fill_diagonal(rho, np.nan)
    by_ties = np.argsort(np.mean((ranks.upto - ranks.below) ** 2.0, axis=1))
    chosen = {(by_ties[0], by_ties[-1])}
    for j, row in enumerate(rho):
        chosen |= {(j, np.nanargmin(row)), (j, np.nanargmax(row))}
    return np.unique(np.sort(list(chosen)), axis=0)


def _compare_each(
    tests: list[GofTest], whole: Data, seed: int, advance: Callable[[int], object]
) -> Iterator[Comparison]:
    key, rounding = key_of(seed), [test.rounding for test in tests]
    for columns in all_pairs(whole.ranks.dim):
        pair = _pair_of(whole, columns)
        outcomes = run_tests(rounding, key, [ranks_for(tests, pair)], np.float64, in_full=True)
        yield ranked(
            gof_result(test, outcome, pair, seed)
            for test, outcome in zip(tests, jax.device_get(outcomes), strict=True)
        )
        advance(len(tests))


@Support("compare_pairs", weights=True, censored=True, missing=True, clusters=True, own_family=True)
def compare_pairs(
    data: DataLike,
    families: Iterable[Family] | None = None,
    *,
    adjust: Adjustment = "bh",
    method: GofMethod = "auto",
    fit_method: FitChoice = "auto",
    statistic: AnyStatistic = "auto",
    estimator: EstimatorName = "empirical",
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Rng = None,
    ties: TieRule = "average",
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
    weights: Weights = None,
    censored: Censored = None,
    clusters: Clusters = None,
) -> PairComparison:
    """Run ``compare`` on every pair of columns, with a correction for multiple testing.

    Each family's m p-values, in ascending order p_(k), are adjusted for their number. ``"bh"``
    starts from m p_(k) / k, and controls the false discovery rate. ``"holm"`` starts
    from (m - k + 1) p_(k), and controls the family-wise error rate.

    Args:
        adjust: ``"bh"`` (Benjamini and Hochberg) or ``"holm"``.
        families: names, classes or copulas. None takes the six of ``compare``, and the rotations
            that suit any of the pairs.
        method: ``"parametric"``, ``"multiplier"`` or ``"asymptotic"``. ``"auto"`` gives a family
            multipliers only if they hold their level on every pair.

    Returns:
        A ``PairComparison``, which has a ``Comparison`` for each pair.

    Warns:
        JaxcopWarning: if there are too few replicates for Holm's p-values to fall to 5%.

    References:
        Kojadinovic, Yan and Holmes (2011); Benjamini and Hochberg (1995); Holm (1979).

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Clayton(2.0, dim=3).sample(jax.random.key(0), 200)
        >>> result = jc.compare_pairs(data, ["clayton", "gumbel"], fit_method="itau", rng=0)
        >>> result[0, 2].best.family, result.adjusted.shape
        ('clayton', (3, 2))
    """
    check_choice("adjust", adjust, Adjustment)
    whole, schedule = data_of(data), Schedule.checked(n_resamples, None, None)
    check_overlap(whole, needs_each_pair=True)
    plan = whole.design.plan_of_test(
        check_choice("method", method, GofMethod), schedule, multipliers
    )
    count = math.comb(whole.ranks.dim, 2)
    pairs = [_pair_of(whole, columns) for columns in _deciding_pairs(whole)]
    if families is None:
        families = default_families(2, [mean_rho(pair.ranks) for pair in pairs])
    statistic = settled_statistic(statistic, 2, plan.method, estimator)
    options = fit_method, statistic, estimator, ties, whole.design.features
    tests = [
        GofTest.checked(plan, as_model(family), *options) for family in listed_families(families)
    ]
    # A result holds its replicates, and also the data if their design has features.
    for_data = 32 * whole.ranks.n if whole.design.features else 0
    check_memory(
        count * len(tests) * (_BYTES_A_RESULT + 16 * schedule.total + for_data),
        f"the results of {count:,} pairs",
        "pass fewer columns or families, or lower n_resamples",
    )
    tests, seed = settle_tests(tests, pairs, rng)
    if adjust == "holm" and 0 < tests[0].plan.schedule.total < 20 * count - 1:
        warn(
            f"with {count} pairs, Holm's p-values cannot fall to 5%; raise n_resamples to at "
            f'least {20 * count - 1}, or use adjust="bh"'
        )
    with in_float64(), progress_bar(count * len(tests), "tests", progress) as advance:
        comparisons = tuple(_compare_each(tests, whole, seed, advance))
    return PairComparison(comparisons, tuple(test.hypothesis.model.name for test in tests), adjust)
