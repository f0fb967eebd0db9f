"""The job that makes replicates of a norm of multiplier processes."""

import functools
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxcop.core.pytree import static
from jaxcop.resampling.job import Job
from jaxcop.resampling.multiplier import Multipliers
from jaxcop.resampling.precision import narrowed
from jaxcop.resampling.process import Process


class Perturb(Job):
    """Draw multipliers, and add up a distance of each process that they make."""

    processes: list[Process]
    multipliers: Multipliers
    reduce: Callable[[Array], Array] = static()
    n_points: int = static()

    def __call__(self, keys: Array) -> Array:
        draws = self.multipliers(keys)
        return functools.reduce(
            jnp.add, [self.reduce(process(draws)) for process in self.processes]
        )

    def in_float32(self) -> "Perturb":
        return narrowed(self)

    @property
    def values_each(self) -> int:
        return max(self.n_points, self.multipliers.rows.capacity)

    @property
    def sweeps(self) -> bool:
        return True  # a dense process does not, but is fastest with the same batch
