"""Running tests, of fit or of shape, on checked data."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxcop.execution.platforms import in_float64
from jaxcop.execution.progress import progress_bar
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.pipeline import Outcome, RankTest, run_tests
from jaxcop.resampling.pvalues import pvalue
from jaxcop.resampling.seeds import key_of
from jaxcop.samples.data import Data
from jaxcop.samples.short_series import warn_if_too_short


def outcomes_of(
    tests: Sequence[RankTest], samples: Sequence[Data], seed: int, progress: bool | None
) -> list[Outcome]:
    """Run settled tests in float64, under a progress bar."""
    total = sum(test.plan.schedule.total for test in tests)
    with in_float64(), progress_bar(total, "resamples", progress) as advance:
        ranks = [ranks_for(tests, sample) for sample in samples]
        outcomes = run_tests(
            [test.rounding for test in tests],
            key_of(seed),
            ranks,
            np.float64,
            in_full=True,
            advance=advance,
        )
        return jax.device_get(outcomes)


def ranks_for(tests: Sequence[RankTest], data: Data) -> Ranks:
    """The data's ranks, padded to their size class if that suits all the tests."""
    return data.ranks.padded() if all(test.takes_padding for test in tests) else data.ranks


def broke_ties(test: RankTest, samples: Sequence[Data]) -> bool:
    return test.breaks_ties and any(sample.ties.are_possible for sample in samples)


def common_fields(
    test: RankTest, outcome: Outcome, samples: Sequence[Data], seed: int
) -> dict[str, Any]:
    """The fields of ``RankTestResult``."""
    lags = None if outcome.lags is None else int(outcome.lags)
    warn_if_too_short(min(samples, key=lambda sample: sample.design.span), lags)
    statistic, replicates = np.float64(outcome.statistic), np.asarray(outcome.replicates)
    return {
        "statistic": float(statistic),
        "pvalue": float(pvalue(statistic, replicates)),
        "null_distribution": replicates,
        "method": test.plan.method,
        "statistic_name": test.statistic_name,
        "estimator": test.estimator_name,
        "n_resamples": len(replicates),
        "multipliers": test.plan.multipliers_used,
        "ties": "random" if broke_ties(test, samples) else "average",
        "seed": seed,
    }
