"""The estimated margins: the step that each column's cdf takes at each value."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.tracing import namespace_of
from jaxcop.numerics.arrays import remaining_sum, running_sum
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column
from jaxcop.ranks.strata import sum_over_strata


class Steps(NamedTuple):
    """Arrays of shape (d, n), by place. A value lies in (low, high] on the copula's scale.

    Unless ``is_interval``, it is treated as the point ``middle``.
    """

    middle: Any
    low: Any
    high: Any
    is_interval: Any


def steps_of(ranks: Ranks, dtype: DTypeLike) -> Steps:
    """The steps of the empirical cdfs, or of the weighted or Kaplan-Meier estimates."""
    n, rows, is_interval = ranks.n, ranks.rows, ranks.upto - ranks.below > 1
    if not ranks.has_weights_or_censoring:
        low, high = ranks.below.astype(dtype) / n, ranks.upto.astype(dtype) / n
    else:
        low, high = _cdfs_around(ranks, dtype)
        if ranks.censored is not None:
            censored = ranks.by_place(ranks.censored)
            high, is_interval = namespace_of(high).where(censored, 1, high), is_interval | censored
    is_interval &= high - low > _narrowest(dtype)
    middle = rows.masked((n * (low + high) + 1) / (2 * n + 2), 0.5)
    return Steps(middle, low, high, is_interval)


def _cdfs_around(ranks: Ranks, dtype: DTypeLike) -> tuple[Any, Any]:
    """By place, the cdf of the row's own stratum before and after its tie."""

    def of_members(stratum: Ranks, is_member: Any) -> tuple[Any, ...]:
        return tuple(end * ranks.by_place(is_member[None]) for end in _cdfs_around(stratum, dtype))

    if ranks.strata is not None:
        return sum_over_strata(of_members, ranks, dtype)
    cdf = marginal_cdfs(ranks, dtype)
    return take_by_column(cdf, ranks.below), take_by_column(cdf, ranks.upto)


def steps_around(steps: Steps, ranks: Ranks) -> Steps:
    """Recover the steps' ends from their middles, if some weights give those; else keep them."""
    n, middle = ranks.n, steps.middle
    is_first = ranks.below == ranks.rows.index[None]
    signs = jnp.where(jnp.cumsum(is_first, axis=1) % 2 == 1, 1, -1).astype(middle.dtype)
    # Each step ends as far above its middle as the one before it ended below.
    sums_of_ends = ((2 * n + 2) * middle - 1) / n
    high = signs * jnp.cumsum(jnp.where(is_first, signs * sums_of_ends, 0), axis=1)
    low, slack = sums_of_ends - high, 0.01 / n + 8 * n**0.5 * float(jnp.finfo(middle.dtype).eps)
    is_consistent = (jnp.abs(high[:, -1:] - 1) < slack) & jnp.all(
        high > low - slack, axis=1, keepdims=True
    )
    low, high = jnp.where(ranks.below == 0, 0, low), jnp.where(ranks.upto == n, 1, high)
    return Steps(
        middle,
        jnp.where(is_consistent, low, steps.low),
        jnp.where(is_consistent, high, steps.high),
        steps.is_interval & (~is_consistent | (high - low > _narrowest(middle.dtype))),
    )


def _narrowest(dtype: DTypeLike) -> float:
    """Differences over a narrower interval lose more to rounding than a point loses to bias."""
    return float(jnp.finfo(dtype).eps) ** 0.2


def marginal_cdfs(ranks: Ranks, dtype: DTypeLike) -> Array:
    """Each column's estimated cdf after its first 0, 1, ..., n places."""
    by_row = ranks.relative_weights(dtype) if ranks.weights is None else ranks.weights
    weights = ranks.by_place(by_row[None])
    xp, at_risk = namespace_of(weights), remaining_sum(weights)
    if ranks.censored is None:
        return 1 - at_risk / at_risk[:, :1]
    at_risk = xp.where(at_risk > 0, at_risk, 1)[:, :-1]
    hazard = xp.where(ranks.by_place(ranks.censored), 0, weights / at_risk)
    return 1 - xp.cumprod(xp.concatenate([xp.ones_like(hazard[:, :1]), 1 - hazard], 1), axis=1)


def effect_through_steps(
    ranks: Ranks, steps: Steps, in_middle: Any, in_low: Any = 0, in_high: Any = 0
) -> Any:
    """Each row's influence on k sums of terms through the estimated margins.

    It is the row's weight times the derivative of the sums in that weight. The terms have the given
    slopes in their rows' steps, of shape (d, k, n). After j places a margin has the survival S(j),
    the product over the uncensored places l < j of R(l + 1) / R(l), where R(l) is the weight at
    risk from place l on. So the slope of log S(j) is a sum over those places.
    """
    xp, rate = namespace_of(ranks, in_middle), ranks.n / (2 * ranks.n + 2)
    weights = ranks.relative_weights(in_middle.dtype)

    def through_stratum(stratum: Ranks, is_member: Any) -> Any:
        is_own = xp.broadcast_to(is_member, in_middle.shape)
        own_slopes = (xp.where(is_own, slopes, 0) for slopes in (in_middle, in_low, in_high))
        return effect_through_steps(stratum, steps, *own_slopes)

    if ranks.strata is not None:
        return sum_over_strata(through_stratum, ranks, in_middle.dtype)

    def beyond(slopes: Any, end: Any, first: Any) -> Any:
        """For each place, the sum of slope times S over the ends that lie above it."""
        terms = ranks.by_place(slopes + rate * in_middle) * (1 - end[:, None])
        return take_by_column(remaining_sum(terms), first)

    moved = beyond(in_low, steps.low, ranks.upto) + beyond(in_high, steps.high, ranks.below)
    if ranks.censored is not None:
        moved = xp.where(ranks.by_place(ranks.censored)[:, None], 0, moved)
    at_risk = remaining_sum(ranks.by_place(weights[None]))[:, None]
    at_risk = xp.where(at_risk > 0, at_risk, np.inf)
    up_to_own, before_own = (running_sum(moved / x) for x in (at_risk[..., :-1], at_risk[..., 1:]))
    effects = ranks.by_row(up_to_own[..., 1:] - before_own[..., :-1]).sum(axis=0)
    return xp.broadcast_to(weights, effects.shape) * effects
