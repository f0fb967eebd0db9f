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
    # Differences over a narrower interval lose more to rounding than a point loses to bias.
    is_interval &= high - low > float(jnp.finfo(dtype).eps) ** 0.2
    middle = rows.masked((n * (low + high) + 1) / (2 * n + 2), 0.5)
    return Steps(middle, low, high, is_interval)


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
