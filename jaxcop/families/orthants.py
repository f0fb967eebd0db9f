"""The joint survival probability, from a cdf of more than two dimensions."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxcop.execution.batching import map_in_blocks

_MOST_COLUMNS = 16


def by_inclusion_exclusion(cdf: Callable[[Array], Array], u: Array) -> Array:
    """P(U > 1 - u) at points (d, ...), as an alternating sum of 2^d values of the cdf."""
    dim = len(u)
    if dim > _MOST_COLUMNS:
        raise ValueError(
            f"the survival function of {dim} columns is a sum of 2^{dim} terms, and the limit is "
            f"{_MOST_COLUMNS} columns; count such rows among draws from sample instead"
        )
    bits = (1 << jnp.arange(dim, dtype=jnp.int32)).reshape(dim, *[1] * (u.ndim - 1))

    def term(subset: Array) -> Array:
        is_low = subset & bits > 0
        value = cdf(jnp.where(is_low, 1 - u, 1))
        return jnp.where(jnp.sum(is_low) % 2 == 1, -value, value)

    subsets = jnp.arange(2**dim, dtype=jnp.int32)
    total = jnp.sum(map_in_blocks(term, subsets, u.size, evenly=True), axis=0)
    return jnp.clip(total, 0, jnp.min(u, axis=0))


def rounding_error(u: Array) -> Array:
    """A bound on the rounding error of ``by_inclusion_exclusion``."""
    return jnp.full_like(u[0], 2 ** len(u) * len(u) * jnp.finfo(u.dtype).eps)
