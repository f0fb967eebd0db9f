"""The estimated margins: the step that each column's cdf takes at each value."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column


class Steps(NamedTuple):
    """Arrays of shape (d, n), by place. A value lies in (low, high] on the copula's scale.

    ``middle`` stands for it where it counts as a point, which is unless ``is_interval``.
    """

    middle: Array
    low: Array
    high: Array
    is_interval: Array


def steps_of(ranks: Ranks, dtype: DTypeLike) -> Steps:
    """The steps of the empirical cdfs, weighted or by Kaplan and Meier as the rows require."""
    n, rows, is_interval = ranks.n, ranks.rows, ranks.upto - ranks.below > 1
    if not ranks.are_marked:
        low, high = ranks.below.astype(dtype) / n, ranks.upto.astype(dtype) / n
    else:
        cdf = marginal_cdfs(ranks, dtype)
        low, high = take_by_column(cdf, ranks.below), take_by_column(cdf, ranks.upto)
        if ranks.censored is not None:
            censored = ranks.by_place(ranks.censored)
            high, is_interval = jnp.where(censored, 1, high), is_interval | censored
    is_interval &= high - low > _narrowest(dtype)
    middle = rows.masked((n * (low + high) + 1) / (2 * n + 2), 0.5)
    return Steps(middle, low, high, is_interval)


def steps_around(steps: Steps, ranks: Ranks) -> Steps:
    """The steps whose middles these are, if any weights give such middles; else as they are."""
    n, middle = ranks.n, steps.middle
    is_first = ranks.below == ranks.rows.index[None]
    signs = jnp.where(jnp.cumsum(is_first, axis=1) % 2 == 1, 1, -1).astype(middle.dtype)
    # Each step ends as far above its middle as the one before it ended below.
    sums_of_ends = ((2 * n + 2) * middle - 1) / n
    high = signs * jnp.cumsum(jnp.where(is_first, signs * sums_of_ends, 0), axis=1)
    low, slack = sums_of_ends - high, 0.01 / n + 8 * n**0.5 * float(jnp.finfo(middle.dtype).eps)
    holds = (jnp.abs(high[:, -1:] - 1) < slack) & jnp.all(high > low - slack, axis=1, keepdims=True)
    low, high = jnp.where(ranks.below == 0, 0, low), jnp.where(ranks.upto == n, 1, high)
    return Steps(
        middle,
        jnp.where(holds, low, steps.low),
        jnp.where(holds, high, steps.high),
        steps.is_interval & (~holds | (high - low > _narrowest(middle.dtype))),
    )


def _narrowest(dtype: DTypeLike) -> float:
    """Differences over a narrower interval lose more to rounding than a point loses to bias."""
    return float(jnp.finfo(dtype).eps) ** 0.2


def marginal_cdfs(ranks: Ranks, dtype: DTypeLike) -> Array:
    """Each column's share in its first 0, 1, ..., n places."""
    ones = ranks.rows.masked(jnp.ones(ranks.capacity, dtype))
    weights = ones if ranks.weights is None else ranks.weights
    censored = None if ranks.censored is None else ranks.by_place(ranks.censored)
    return 1 - _survival(ranks.by_place(jnp.broadcast_to(weights, ranks.place.shape)), censored)


def _survival(weights: Array, censored: Array | None) -> Array:
    """The share that remains after the first 0, 1, ..., n places."""
    at_risk = jax.lax.cumsum(weights, axis=1, reverse=True)
    if censored is None:
        return jnp.pad(at_risk / at_risk[:, :1], ((0, 0), (0, 1)))
    hazard = jnp.where(censored, 0, weights / jnp.where(at_risk > 0, at_risk, 1))
    return jnp.cumulative_prod(1 - hazard, axis=1, include_initial=True)
