"""The work that the driver repeats: one replicate for each key."""

from typing import Any

import jax
from jax import Array

from jaxcop.core.pytree import Pytree
from jaxcop.core.tracing import library_for
from jaxcop.core.types import AnyArray, PyTree


class Job(Pytree):
    """What the driver runs: all that replicates share, and how to make one from a key."""

    def __call__(self, keys: Array) -> PyTree:
        """One replicate for each key, stacked on the first axis of every leaf."""
        return jax.vmap(self.replicate)(keys)

    def replicate(self, key: Any) -> PyTree:
        raise NotImplementedError

    @property
    def runs_on_host(self) -> bool:
        """Whether it holds NumPy arrays, and ``replicate`` takes a batch of keys outside a program.

        One CPU runs it that way, by kernels. Elsewhere a batch is one program, which stays there.
        """
        return False

    def in_float32(self) -> "Job | None":
        """The same job in single precision, if it has that form."""
        return None

    @property
    def needs_float64(self) -> Any:
        """Whether these data rule out single precision. The answer may be traced."""
        return False

    def are_doubtful(self, replicates: PyTree) -> AnyArray:
        """Which single-precision replicates have to be computed again in float64."""
        values = jax.tree.leaves(replicates)[0]
        return ~library_for(values).isfinite(values).reshape(len(values), -1).all(axis=1)

    @property
    def values_each(self) -> int:
        """The size of a replicate's sample or multipliers, for a first guess at a batch."""
        raise NotImplementedError

    @property
    def sweeps(self) -> bool:
        """Whether it loops over the rows, which only XLA's full optimisation makes fast."""
        return False

    @property
    def smallest_batch(self) -> int:
        """The batch below which the job slows down, even if it then outgrows the cache."""
        return 64 if self.sweeps else 1  # a step costs the same for few replicates as for many
