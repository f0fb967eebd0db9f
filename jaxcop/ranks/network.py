"""Sorting many vectors of integers at once, by Batcher's bitonic network.

Every vector makes the same comparisons. So with the vectors side by side on the last axis, each
comparison is one instruction for many of them, where XLA's sort on a CPU takes them one by one.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import custom_vmap

from jaxcop.core.internals import computed_once
from jaxcop.core.types import Function
from jaxcop.execution.batching import divide_up
from jaxcop.execution.platforms import by_platform, is_optimising

# Fewer lanes are not vectorised.
LANES = 32
_KEYS_IN_CACHE = 2**15 + 2**13
# A value, a count and a flag have to fit an int32.
LONGEST = 2**14


def _exchange(keys: Array, mask: Array) -> Array:
    """Order each key and the one whose place differs from its own in the bits of ``mask``."""
    index = jnp.arange(len(keys), dtype=jnp.int32)
    # A place beyond the end would hold the largest key, and so never move.
    partner = jnp.where(index ^ mask < len(keys), index ^ mask, index)
    other = keys.at[partner].get(mode="promise_in_bounds", wrap_negative_indices=False)
    return jnp.where((index < partner)[:, None], jnp.minimum(keys, other), jnp.maximum(keys, other))


def _merge(level: Array, keys: Array) -> Array:
    """From sorted runs of 2^level keys to runs of twice that length."""
    half = 1 << level

    def two_steps(k: Array, keys: Array) -> Array:
        keys = _exchange(keys, jnp.where(k == 0, 2 * half - 1, half >> 2 * k))
        return _exchange(keys, half >> (2 * k + 1))

    return jax.lax.fori_loop(jnp.int32(0), level // 2 + 1, two_steps, keys)


def _by_levels(merge: Callable[[Array, Array], Array], keys: Array) -> Array:
    return jax.lax.fori_loop(jnp.int32(0), jnp.int32((len(keys) - 1).bit_length()), merge, keys)


def sort_columns(keys: Array) -> Array:
    return _by_levels(_merge, keys)


def count_in_columns(permutations: Array) -> Array:
    """For the values 0, 1, ... of each column, how many smaller ones stand before them.

    A key holds a value, its count, and whether it comes from the later run of a merge. Such a key
    has passed as many smaller keys of the earlier run as it ends up behind its place in its own.
    """
    place = jnp.arange(len(permutations), dtype=jnp.int32)[:, None]

    def merge(level: Array, keys: Array) -> Array:
        half = 1 << level
        flagged = keys + 1 + 2 * (LONGEST - (place & (half - 1)))
        keys = _merge(level, jnp.where(place & half != 0, flagged, keys))
        return jnp.where(keys & 1 == 1, keys - 1 - 2 * (LONGEST - (place & (2 * half - 1))), keys)

    return _by_levels(merge, permutations << 17) >> 1 & (2**16 - 1)


def has_network(n: int) -> bool:
    """Whether the network applies. In a mesh, merging batch axes would mix up their shardings."""
    return 1 < n <= LONGEST and is_optimising() and jax.sharding.get_abstract_mesh().empty


def side_by_side(network: Function, alone: Function, vector: Array) -> Array:
    """``alone`` of distinct keys. Under ``vmap`` on a CPU, the ``network`` takes the batch."""

    n = len(vector)

    def in_lanes(rows: Array) -> Array:
        blocks = divide_up(len(rows), max(LANES * (_KEYS_IN_CACHE // (LANES * n)), LANES))
        lanes = LANES * divide_up(len(rows), LANES * blocks)
        filled = jnp.pad(rows, ((0, blocks * lanes - len(rows)), (0, 0))).reshape(blocks, lanes, -1)
        return jax.lax.map(lambda block: network(block.T).T, filled).reshape(-1, n)

    @custom_vmap
    def of_rows(rows: Array) -> Array:
        one_by_one = functools.partial(jax.vmap(alone), rows)
        if 2 * len(rows) <= LANES:
            return one_by_one()
        # XLA would not vectorise the formulas of the keys, if it fused them with a transposition.
        on_cpu = functools.partial(computed_once, lambda: in_lanes(rows), rows[0, 0] != rows[0, 1])
        return by_platform(lambda: on_cpu()[: len(rows)], one_by_one)

    @of_rows.def_vmap
    def as_more_rows(size: int, is_batched: list[bool], rows: Array) -> tuple[Array, bool]:
        return of_rows(rows.reshape(-1, n)).reshape(rows.shape), True

    return of_rows(vector[None])[0] if has_network(n) else alone(vector)
