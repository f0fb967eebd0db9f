"""Fast orderings for simulated data."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.ranks.network import side_by_side, sort_columns


def argsort(values: Array) -> Array:
    """The order of continuous draws.

    XLA sorts one integer array five times faster than it sorts floats with their indices, so the
    index follows a float32, or replaces the last bits of a float64. Draws that agree in all other
    bits (to nine digits at a million rows) keep their order: do not use this on a user's data.
    """
    n = values.shape[0]
    index = jnp.arange(n, dtype=jnp.int32)
    if jax.dtypes.canonicalize_dtype(jnp.int64) != jnp.int64:
        return jax.lax.sort((_as_integers(values), index), num_keys=1, is_stable=False)[1]
    index_bits = (1 << n.bit_length()) - 1
    bits = _as_integers(values).astype(jnp.int64) << (0 if values.dtype == jnp.float64 else 32)
    packed = (bits & ~index_bits) | index.astype(jnp.int64)
    ordered = side_by_side(sort_columns, functools.partial(jax.lax.sort, is_stable=False), packed)
    return (ordered & index_bits).astype(jnp.int32)


def _as_integers(values: Array) -> Array:
    """Integers in the same order as the floats."""
    integer = jnp.int64 if values.dtype == jnp.float64 else jnp.int32
    bits = jax.lax.bitcast_convert_type(values, integer)
    return jnp.where(bits < 0, bits ^ jnp.iinfo(integer).max, bits)


def invert(permutation: Array) -> Array:
    """The inverse permutation."""
    index = jnp.arange(permutation.shape[0], dtype=permutation.dtype)
    return (
        jnp.zeros_like(index)
        .at[permutation]
        .set(index, unique_indices=True, mode="promise_in_bounds")
    )


def take(table: Array, index: Array) -> Array:
    """``table[index]`` for indices known to lie in range, without the cost of checking them."""
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def take_by_column(tables: Array, index: Array) -> Array:
    """``tables[j][index[j]]`` for each column j."""
    columns, length = tables.shape
    return take(tables.ravel(), index + length * jnp.arange(columns, dtype=index.dtype)[:, None])
