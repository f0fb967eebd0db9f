"""Dominance sums at the sample itself, for many draws of the weights, by small matrix products.

The places of each column are cut into strips. A row below another lies in the same strip of the
first column, or else of the second, or in earlier strips of both. The strips are taken in sequence,
which keeps a CPU in its cache. An accelerator has the parallel form in ``wavelet``.
"""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.numerics.arrays import matmul
from jaxcop.ranks.sorting import invert, take

_NARROWEST = 16


def _in_strips(place: Array, width: int) -> Array:
    """The rows in the order of a column. The last strip's padding follows all real rows."""
    return jnp.pad(invert(place), (0, -len(place) % width)).reshape(-1, width)


def _by_row(sums: Array, place: Array) -> Array:
    return take(sums.reshape(-1, sums.shape[-1]), place)


def sum_by_strips(place: Array, weights: Array, slopes: Array) -> Array:
    """``weight_below_rows`` for two columns, and weights of shape (n, draws)."""
    (x, y), dtype = place, weights.dtype
    width = max(2 ** math.isqrt(len(x)).bit_length() // 4, _NARROWEST)
    across, up = _in_strips(x, width), _in_strips(y, width)
    counts = jnp.arange(width + 1, dtype=jnp.int32)[:, None]
    floors = width * jnp.arange(len(up), dtype=jnp.int32)[:, None]

    def within(j: int, rows: Array, is_lower: Array, earlier: Array) -> tuple[Array, Array]:
        """The total up to this strip's end; and its own sums, with the margin of column j."""
        in_strip, slope = take(weights, rows), take(slopes[j], rows)[:, None]
        matrix = jnp.tri(width, dtype=dtype) * (is_lower.astype(dtype) - slope)
        return earlier + jnp.sum(in_strip, axis=0), matmul(matrix, in_strip) - slope * earlier[None]

    def strip_of_first(so_far: tuple[Array, Array], rows: Array) -> tuple[Any, Array]:
        """``floored`` has the totals of the earlier rows below each strip of the second column."""
        (total, floored), height = so_far, take(y, rows)
        total, sums = within(0, rows, height[None] <= height[:, None], total)
        rank = jnp.sum(height[None] < height[:, None], axis=1, dtype=jnp.int32)
        of_lowest = matmul((rank[None] < counts).astype(dtype), take(weights, rows))
        added = take(of_lowest, jnp.sum(height[None] < floors, axis=1))
        return (total, floored + added), sums + take(floored, height // width)

    def strip_of_second(total: Array, rows: Array) -> tuple[Array, Array]:
        strip = take(x, rows) // width
        return within(1, rows, strip[None] < strip[:, None], total)

    nothing = jnp.zeros((len(up), weights.shape[1]), dtype)
    first = loops.scan(strip_of_first, (nothing[0], nothing), across)[1]
    return _by_row(first, x) + _by_row(loops.scan(strip_of_second, nothing[0], up)[1], y)
