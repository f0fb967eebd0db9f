"""The least that a parametric replicate has to do: draw 2n uniforms and sort n keys."""

import functools
import statistics

import jax
import jax.numpy as jnp

from experiments.benchmark.timing import seconds
from jaxcop.core.pytree import static
from jaxcop.ranks.network import LANES
from jaxcop.ranks.sorting import argsort
from jaxcop.resampling.driver import run
from jaxcop.resampling.job import Job
from jaxcop.resampling.schedule import Schedule

_VALUES = 4_000_000


class DrawAndSort(Job):
    n: int = static()

    smallest_batch = LANES

    def replicate(self, key: jax.Array) -> jax.Array:
        first, second = jax.random.uniform(key, (2, self.n)).astype(jnp.float32)
        return first @ argsort(second)  # so that the compiler can leave nothing out

    @property
    def values_each(self) -> int:
        return 2 * self.n


@functools.cache
def nanoseconds_a_row(n: int) -> float:
    """On jaxcop's driver, with its sort, and so on all cores."""
    count = _VALUES // n
    with jax.enable_x64():
        times = [seconds(run, DrawAndSort(n), jax.random.key(k), Schedule(count)) for k in range(6)]
    return 1e9 * statistics.median(times[1:]) / (n * count)
