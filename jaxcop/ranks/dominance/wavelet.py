"""Bivariate dominance sums in log n parallel passes (a wavelet matrix).

The rows start in the order of the first column, so a corner selects a range of them. Each pass
partitions the rows stably by one bit of their second place, highest bit first. Where the corner's
bound has that bit set, the rows of its range that lack it are below the corner, and are added.
"""

import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.ranks.sorting import invert, take


def sum_by_wavelet(place: Array, bounds: Array, weights: Array) -> Array:
    """The total weight below each corner; see ``ranks.dominance.sums``."""
    n = place.shape[1]
    index = jnp.arange(n, dtype=jnp.int32)

    def partition(state: tuple[Array, ...], bit: Array) -> tuple[tuple[Array, ...], None]:
        y, weights, span, total = state
        is_set = (y >> bit) & 1
        clear = jnp.cumulative_sum(1 - is_set, dtype=jnp.int32, include_initial=True)
        order = invert(jnp.where(is_set == 1, clear[n] + index - clear[:n], clear[:n]))
        y, weights = take(y, order), take(weights, order)

        clear_span = take(clear, span)
        sums = jnp.cumulative_sum(weights, axis=0, dtype=weights.dtype, include_initial=True)
        passes = (bounds[1] >> bit) & 1 == 1
        end = jnp.where(passes, clear_span[1], clear_span[0])
        total += take(sums, end) - take(sums, clear_span[0])
        span = jnp.where(passes, clear[n] + span - clear_span, clear_span)
        return (y, weights, span, total), None

    order = invert(place[0])
    start: tuple[Array, ...] = (
        take(place[1], order),
        take(weights, order),
        jnp.stack([jnp.zeros_like(bounds[0]), bounds[0]]),
        jnp.zeros(bounds.shape[1:] + weights.shape[1:], weights.dtype),
    )
    bits = jnp.arange(n.bit_length(), dtype=jnp.int32)
    return loops.scan(partition, start, bits, reverse=True)[0][-1]
