"""How many rows an array has room for, and how many of them are in use.

A compiled program serves one shape. So the high-level functions pad a sample to one of a few
capacities, and pass the true count as data. The rows in use come first, on the last axis.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import Pytree, static
from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.execution.batching import divide_up

SMALL_CAPACITIES = (64, 128, 256, 512, 1024, 1536, 2048)

# A Python int, or a traced one. That is weakly typed, so that it promotes as the int would.
Count = Any


def capacity_for(n: int) -> int:
    """The size class of n rows. Above 2,048 there are four to each doubling."""
    if n <= SMALL_CAPACITIES[-1]:
        return next(capacity for capacity in SMALL_CAPACITIES if capacity >= n)
    step = 2 ** ((n - 1).bit_length() - 3)
    return step * divide_up(n, step)


class Units(Pytree):
    """What is drawn in place of single rows: clusters, or the times of a series that has gaps.

    ``of_row`` has the number of each row's unit, and ``rows`` counts the units. Clusters have
    ``degrees`` of freedom, which are fewer than their number if their sizes differ.
    """

    of_row: Array
    rows: "Rows"
    degrees: Any = None


class Rows(Pytree):
    """Room for ``capacity`` rows, of which ``filled`` are in use; None says that all are.

    If ``drawn_as`` is a type, random numbers are drawn in it and rounded to the type asked for.
    """

    capacity: int = static()
    filled: Count | None = None
    drawn_as: DTypeLike | None = static(default=None)
    units: Units | None = None

    @property
    def n(self) -> Count:
        return self.capacity if self.filled is None else self.filled

    @property
    def are_on_host(self) -> bool:
        """Whether these are a high-level function's rows, outside any program."""
        return isinstance(self.filled, int)

    @property
    def index(self) -> Any:
        return (np if self.are_on_host else jnp).arange(self.capacity, dtype=jnp.int32)

    @property
    def drawn(self) -> "Rows":
        """The units, which are the rows themselves unless there are clusters or gaps."""
        return self if self.units is None else self.units.rows

    @property
    def cluster_degrees(self) -> Any:
        """The degrees of freedom of the clusters; None if there are none."""
        return None if self.units is None else self.units.degrees

    def by_unit(self, values: Array) -> Array:
        """The sum over each unit's rows, on the last axis."""
        if self.units is None:
            return values
        by_row = jnp.moveaxis(self.masked(values), -1, 0)
        totals = jax.ops.segment_sum(by_row, self.units.of_row, self.drawn.capacity)
        return jnp.moveaxis(totals, 0, -1)

    def resized(self, size: Callable[[Count], Count]) -> "Rows":
        filled = None if self.filled is None else size(self.filled)
        return self._replace(capacity=size(self.capacity), filled=filled)

    def in_use(self, dtype: DTypeLike) -> Array | None:
        """Weights of 1 and 0, unless every row is in use."""
        return None if self.filled is None else (self.index < self.filled).astype(dtype)

    def masked(self, values: Any, spare: Any = 0) -> Any:
        """The values, with ``spare`` in the rows that are not in use."""
        if self.filled is None:
            return values
        if self.are_on_host and is_numpy(values, spare) and np.ndim(spare) == 0:  # much quicker
            copy = np.array(values)
            copy[..., self.filled :] = spare
            return copy
        return namespace_of(values, self.filled).where(self.index < self.filled, values, spare)

    def mean(self, values: Array, keepdims: bool = False) -> Array:
        return self.masked(values).sum(axis=-1, keepdims=keepdims) / self.n

    def centred(self, values: Array) -> Array:
        return self.masked(values - self.mean(values, keepdims=True))

    def balanced(self, values: Array) -> Array:
        """Mask and rescale, so that a mean square over the capacity is one over the rows in use."""
        if self.filled is None:
            return values
        return self.masked(values) * (self.capacity / self.filled) ** 0.5

    def split(self, flat: Any, runs: int = -1) -> Any:
        """Consecutive runs of n values, one in each row of a table with ``capacity`` columns.

        On the host there may be a batch of them, which comes second in the table. The number of
        ``runs`` follows from the length, unless the capacity is zero.
        """
        if self.are_on_host and is_numpy(flat):
            starts = self.n * np.arange(flat.shape[-1] // self.capacity)
            return np.stack([flat[..., at : at + self.capacity] for at in starts])
        if self.filled is None:
            return flat.reshape(runs, self.capacity)
        starts = jnp.arange(len(flat) // self.capacity) * self.filled
        return jax.vmap(lambda at: jax.lax.dynamic_slice_in_dim(flat, at, self.capacity))(starts)

    def joined(self, table: Array, spare: Any) -> Array:
        """The inverse of ``split``, with ``spare`` at the end."""
        if self.filled is None:
            return table.ravel()
        run, row = jnp.divmod(jnp.arange(table.size), self.filled)
        runs = table.reshape(-1, self.capacity)
        return runs.at[run, row].get(mode="fill", fill_value=spare)

    # A longer flat draw extends a shorter one, so padding changes no random number that is in use.

    def uniform(self, key: Array, runs: int, dtype: DTypeLike = float) -> Array:
        """Draws of shape (runs, capacity)."""
        drawn = jax.random.uniform(key, (runs * self.capacity,), self.drawn_as or dtype)
        if drawn.dtype != jnp.result_type(dtype):
            drawn = jnp.minimum(drawn.astype(dtype), 1 - jnp.finfo(dtype).eps)
        return self.split(drawn, runs)

    def open_uniform(self, key: Array, runs: int, dtype: DTypeLike) -> Array:
        """Draws that are never 0 or 1."""
        return self.uniform(key, runs, dtype) + jnp.finfo(dtype).epsneg
