"""Running a test of shape on checked data."""

from typing import Any

from jaxcop.procedures.testing import common_fields, outcomes_of
from jaxcop.resampling.pipeline import Outcome
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.data import Data
from jaxcop.shape.base import ShapeTest
from jaxcop.shape.results import HypothesisResult


def run_shape_test(
    test: ShapeTest, samples: list[Data], rng: Rng, progress: bool | None
) -> tuple[HypothesisResult, Outcome]:
    seed = as_seed(rng, test.plan.schedule.devices)
    test = test.settled([sample.ranks for sample in samples])
    (outcome,) = outcomes_of([test], samples, seed, progress)
    result = HypothesisResult(
        hypothesis=test.null_in_words,
        lags=None if outcome.lags is None else int(outcome.lags),
        n=sum(sample.ranks.n for sample in samples),
        columns=tuple(samples[0].labels),
        **common_fields(test, outcome, samples, seed),
        **_facts_of_all(samples),
    )
    return result, outcome


def _facts_of_all(samples: list[Data]) -> dict[str, Any]:
    """The sums over the samples. A row without a weight or a cluster counts as one."""
    facts = [sample.design.fields for sample in samples]
    totals: dict[str, Any] = {
        "covariates": tuple({name: None for each in facts for name in each.pop("covariates")})
    }
    for name in facts[0]:
        values = [each[name] for each in facts]
        counts = [s.ranks.n if x is None else x for x, s in zip(values, samples, strict=True)]
        totals[name] = None if set(values) == {None} else sum(counts)
    return totals
