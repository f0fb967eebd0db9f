"""The goodness-of-fit test by its statistic's normal limit."""

from typing import Any

import jax
from jax import Array

from jaxcop.numerics.pytree import static
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.driver import Job, Schedule, run
from jaxcop.statistics.gof_parametric import prepare
from jaxcop.statistics.hypothesis import Hypothesis, Outcome


class _Normal(Job):
    dtype: Any = static()

    def replicate(self, key: Array) -> Array:
        return jax.random.normal(key, (1,), self.dtype)

    @property
    def bytes_each(self) -> int:
        return 64


def by_normal_limit(
    key: Array, ranks: Ranks, fitted: list[Hypothesis], schedule: Schedule
) -> list[Outcome]:
    """Test hypotheses whose models start at their fits. Any replicates come from the limit."""
    observed = [prepare(hypothesis, ranks)[0] for hypothesis in fitted]
    if not schedule.total:
        return [Outcome(each, each[None][:0]) for each in observed]
    draws = run(_Normal(observed[0].dtype), key, schedule)
    return [Outcome(each, draws.repeat(len(each), axis=1)) for each in observed]
