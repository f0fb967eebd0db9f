"""Dominance sums: the number, or the total weight, of the rows below given corners.

Rows are given by their places, of shape (d, n), and corners by bounds from 0 to n, of shape (d, m).
Row i lies below corner k if ``place[j, i] < bounds[j, k]`` in every column j. Weights have shape
(n, ...), with any draws on the later axes.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import sequential_vmap

from jaxcop.execution.platforms import by_platform
from jaxcop.numerics.arrays import matmul
from jaxcop.ranks.dominance.bitmasks import count_by_bitmasks
from jaxcop.ranks.dominance.strips import sum_by_strips
from jaxcop.ranks.dominance.wavelet import sum_by_wavelet
from jaxcop.ranks.network import count_in_columns, has_network, side_by_side
from jaxcop.ranks.sorting import invert, take, take_by_column

_LARGEST_BITMASK_TABLE = 16_384
# Beyond this many rows, the tables of a whole batch outgrow the cache.
_LARGEST_BATCH_OF_TABLES = 1024
_LARGEST_DENSE_BLOCK = 2**18
_LARGEST_ON_ACCELERATOR = 2**27


def count_below(place: Array, bounds: Array) -> Array:
    """The number of rows below each corner."""
    dim, n = place.shape
    if dim == 2 and n <= _LARGEST_BITMASK_TABLE:
        return count_by_bitmasks(place, bounds)
    return weight_below(place, bounds, jnp.ones(n, jnp.int32))


def count_in_replicate(place: Array, upto: Array) -> Array:
    """``count_below`` at each row's own corner, for one of many samples that share their ties.

    ``upto`` has the ends of those, by place.
    """
    dim, n = place.shape

    def at_ends(place: Array, upto: Array) -> Array:
        return count_below(place, take_by_column(upto, place))

    def by_value(sequence: Array) -> Array:
        places = jnp.stack([jnp.arange(n, dtype=jnp.int32), invert(sequence)])
        return count_below(places, places)

    def untied(place: Array, _: Array) -> Array:
        sequence = take(place[0], invert(place[1]))
        return take(side_by_side(count_in_columns, by_value, sequence), place[0]) + 1

    def on_cpu() -> Array:
        tied = sequential_vmap(at_ends) if n > _LARGEST_BATCH_OF_TABLES else at_ends
        return jax.lax.cond(
            jnp.any(upto != np.arange(1, n + 1, dtype=np.int32)[None]), tied, untied, place, upto
        )

    if dim > 2 or not has_network(n):
        return at_ends(place, upto)
    return by_platform(on_cpu, lambda: at_ends(place, upto))


def weight_below(place: Array, bounds: Array, weights: Array) -> Array:
    """The total weight of the rows below each corner."""
    dim, n = place.shape
    if dim == 2 and n * bounds.shape[1] > _LARGEST_DENSE_BLOCK:
        return sum_by_wavelet(place, bounds, weights)
    return sum_by_comparison(place, bounds, weights)


def weight_less_margins(place: Array, bounds: Array, weights: Array, slopes: Array) -> Array:
    """``weight_below``, less ``slopes`` times the weight below the corner in each column alone."""
    total = weight_below(place, bounds, weights)
    for column, bound, slope in zip(place, bounds, slopes, strict=True):
        total -= slope[:, None] * marginal_weight_below(column, bound, weights)
    return total


def weight_below_rows(place: Array, weights: Array, slopes: Array) -> Array:
    """``weight_less_margins`` at each untied row's own corner."""

    def in_parallel() -> Array:
        return weight_less_margins(place, place + 1, weights, slopes)

    if len(place) > 2:
        return in_parallel()
    return by_platform(lambda: sum_by_strips(place, weights, slopes), in_parallel)


def weight_below_grid(place: Array, bounds: Array, weights: Array) -> Array:
    """``weight_below`` at every combination of the columns' ascending bounds, which end at n."""
    dim, size = bounds.shape
    cells = jnp.sum(place[:, :, None] >= bounds[:, None, :], axis=2)
    total = (
        jnp.zeros((size,) * dim + weights.shape[1:], weights.dtype).at[tuple(cells)].add(weights)
    )
    for axis in range(dim):
        total = jnp.cumsum(total, axis)
    return total


def sum_by_comparison(place: Array, bounds: Array, weights: Array) -> Array:
    """Compare every row with every corner, a block of corners at a time. Any dimension."""

    def below(corner: Array) -> Array:
        return matmul(jnp.all(place < corner[:, None], axis=0).astype(weights.dtype), weights)

    def without_table(corner: Array) -> Array:
        is_below = jnp.all(place < corner[:, None], axis=0)
        return jnp.sum(jnp.where(is_below, weights, 0), dtype=weights.dtype)

    def in_blocks(function: Callable[[Array], Array], values: int) -> Array:
        block = max(1, values // place.shape[1])
        if block >= bounds.shape[1]:
            return jax.vmap(function)(bounds.T)
        return jax.lax.map(function, bounds.T, batch_size=block)

    return by_platform(
        lambda: in_blocks(below, _LARGEST_DENSE_BLOCK),
        lambda: in_blocks(without_table if weights.ndim == 1 else below, _LARGEST_ON_ACCELERATOR),
    )


def running_total(weights: Array) -> Array:
    """Sums of the first 0, 1, ..., n weights."""
    return jnp.cumulative_sum(weights, axis=0, dtype=weights.dtype, include_initial=True)


def marginal_weight_below(place: Array, bounds: Array, weights: Array) -> Array:
    """For one column, the total weight of the rows whose place is below each bound."""
    return take(running_total(take(weights, invert(place))), bounds)
