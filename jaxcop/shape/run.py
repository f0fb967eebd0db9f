"""Running a test of shape on checked data."""

from typing import Any

from jaxcop.core.notices import warn
from jaxcop.procedures.testing import common_fields, outcomes_of
from jaxcop.resampling.pipeline import Outcome
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.data import Data
from jaxcop.shape.base import ShapeTest
from jaxcop.shape.results import HypothesisResult

_MOST_COLUMNS = 10


def run_shape_test(
    test: ShapeTest, samples: list[Data], rng: Rng, progress: bool | None
) -> tuple[HypothesisResult, Outcome]:
    seed = as_seed(rng, test.plan.schedule.devices)
    test = test.settled([sample.ranks for sample in samples])
    if test.needs_comparable_rows and (dim := samples[0].ranks.dim) > _MOST_COLUMNS:
        warn(
            f"few rows exceed another in all {dim} columns, so the empirical copula says little, "
            f"and the test of {test.null_in_words} may have no power; test groups of at most "
            f"{_MOST_COLUMNS} columns"
        )
    (outcome,) = outcomes_of([test], samples, seed, progress)
    result = HypothesisResult(
        hypothesis=test.null_in_words,
        lags=None if outcome.lags is None else int(outcome.lags),
        n=sum(sample.ranks.n for sample in samples),
        columns=tuple(samples[0].labels),
        **common_fields(test, outcome, samples, seed),
        **_pooled_design_fields(samples),
    )
    return result, outcome


def _pooled_design_fields(samples: list[Data]) -> dict[str, Any]:
    """The sums over the samples. A row without a weight or a cluster counts as one."""
    fields = [sample.design.fields for sample in samples]
    covariates = dict.fromkeys(name for of_sample in fields for name in of_sample.pop("covariates"))
    totals: dict[str, Any] = {"covariates": tuple(covariates)}
    for name in fields[0]:
        values = [of_sample[name] for of_sample in fields]
        counts = [data.ranks.n if x is None else x for x, data in zip(values, samples, strict=True)]
        totals[name] = None if set(values) == {None} else sum(counts)
    return totals
