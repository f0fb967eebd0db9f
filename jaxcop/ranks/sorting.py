"""Fast orderings for simulated data."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.core.types import PyTree
from jaxcop.ranks.network import side_by_side, sort_columns


def argsort(values: Any) -> Any:
    """The order of continuous draws: a vector, or in NumPy each one on the last axis.

    XLA sorts one integer array five times faster than it sorts floats with their indices, so the
    index follows a float32, or replaces the last bits of a float64. Draws that agree in all other
    bits (to nine digits at a million rows) keep their order: do not use this on a user's data.
    """
    xp, n = namespace_of(values), values.shape[-1]
    index = xp.arange(n, dtype=np.int32)
    if xp is jnp and jax.dtypes.canonicalize_dtype(jnp.int64) != jnp.int64:
        return jax.lax.sort((_as_integers(values), index), num_keys=1, is_stable=False)[1]
    index_bits = (1 << n.bit_length()) - 1
    keys = _as_integers(values).astype(np.int64)
    keys = keys & ~index_bits if values.dtype == np.float64 else keys << 32
    keys |= index.astype(np.int64)
    if xp is np:
        keys.sort()
    else:
        keys = side_by_side(sort_columns, functools.partial(jax.lax.sort, is_stable=False), keys)
    return keys.astype(np.int32) & index_bits


def _as_integers(values: Any) -> Any:
    """Integers in the same order as the floats."""
    limits = np.iinfo(np.int64 if values.dtype == np.float64 else np.int32)
    bits = values.view(limits.dtype)
    return bits ^ ((bits >> (limits.bits - 1)) & limits.max)


def invert(permutation: Any) -> Any:
    """The inverse of each permutation on the last axis."""
    index = namespace_of(permutation).arange(permutation.shape[-1], dtype=permutation.dtype)
    if is_numpy(permutation):
        inverse = np.empty(permutation.shape, permutation.dtype)
        np.put_along_axis(inverse, permutation, index, -1)
        return inverse
    if permutation.ndim > 1:
        return jax.vmap(invert)(permutation)
    zeros = jnp.zeros_like(index)
    return zeros.at[permutation].set(index, unique_indices=True, mode="promise_in_bounds")


def take(table: Any, index: Any) -> Any:
    """``table[index]`` for indices known to lie in range, without the cost of checking them."""
    if is_numpy(table, index):
        return table.take(index, axis=0, mode="wrap")
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _offsets(shape: tuple[int, ...], like: Any) -> Any:
    """Where each vector on the last axis of an array of this shape starts."""
    dtype = np.intp if is_numpy(like) else like.dtype
    starts = shape[-1] * namespace_of(like).arange(math.prod(shape[:-1]), dtype=dtype)
    return starts.reshape(*[1] * (like.ndim - len(shape)), *shape[:-1], 1)


def take_along(tables: Any, index: Any) -> Any:
    """``take`` on the last axis. The axes before it are broadcast."""
    if tables.ndim == 1:
        return take(tables, index)
    index = index.reshape(*[1] * (tables.ndim - index.ndim), *index.shape)
    return take(tables.ravel(), index + _offsets(tables.shape, index))


def sum_by_group(values: Any, groups: Any) -> Any:
    """On the last axis, the sum of the values in each of as many ascending groups."""
    if not is_numpy(values, groups):
        return jax.ops.segment_sum(values, groups, len(groups), indices_are_sorted=True)
    flat = (groups + _offsets(groups.shape, groups)).ravel()
    return np.bincount(flat, values.ravel(), flat.size).reshape(groups.shape).astype(values.dtype)


def take_for_batch(tables: PyTree, index: np.ndarray) -> PyTree:
    """``take_by_column`` of each of several NumPy tables (d, n), at a batch of places (d, B, m)."""
    # The samples of a pair are drawn in the order of one column, which is then looked up once.
    places = [
        (of_column[:1] if (of_column == of_column[:1]).all() else of_column).astype(np.intp)
        for of_column in index
    ]

    def take_from(table: np.ndarray) -> np.ndarray:
        taken = np.empty(index.shape, table.dtype)
        for column, of_column, out in zip(table, places, taken, strict=True):
            column.take(of_column, out=out[: len(of_column)], mode="wrap")
            out[len(of_column) :] = out[:1]
        return taken

    return jax.tree.map(take_from, tables)


def take_by_column(tables: Any, index: Any) -> Any:
    """``take_along`` for each column, on the first axis. Either may lack the other's batch."""

    def aligned(part: Any) -> Any:
        missing = max(tables.ndim, index.ndim) - part.ndim
        return part.reshape(len(part), *[1] * missing, *part.shape[1:])

    return take_along(aligned(tables), aligned(index))
