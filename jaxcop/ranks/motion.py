"""Smoothed derivatives of ranks, and of the empirical copula, in the data.

Ranks are step functions, so their exact derivative is zero. Their expected derivative, called their
*motion* here, is not. A rank changes as its value passes its neighbours, at the density times its
speed relative to theirs. A change of a whole margin moves neighbours alike, and so has no effect.

Each estimate here is noisy for one row but nearly unbiased, so a sum over the rows estimates the
population's derivative. All are zero in value, and take O(n) work on sorted columns.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import AnyArray
from jaxcop.numerics.surrogate import change_of, with_slope_of
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column

# The places on either side over which a density is estimated: fewer in a tail, where it is steep
_SHORTEST_REACH, _LONGEST_REACH = 2, 8
# A wider tie is an atom, such as a floor at zero, and stays where it is.
_WIDEST_MOVING_TIE = 8
# A rank's own motion rests on the nearest row on each side, so counts use the next ones.
_COMPARED = (2, 3, 4)


def _at(by_place: Array, places: Array) -> Array:
    return take_by_column(by_place, jnp.clip(places, 0, by_place.shape[1] - 1))


def _ratio(part: Array, whole: Array) -> Array:
    quotient = part / whole
    return jnp.where(jnp.isfinite(quotient), quotient, 0)


def motion_of_ranks(columns: Array, ranks: Ranks) -> Array:
    """The motion of the pseudo-observations, by row, for values of shape (d, n)."""
    moving, n = ranks.by_place(columns), ranks.n
    x, speed = jax.lax.stop_gradient(moving), change_of(moving)
    first, last = jnp.asarray(ranks.below), jnp.asarray(ranks.upto) - 1
    reach = jnp.clip(jnp.minimum(first, n - 1 - last) // 4, _SHORTEST_REACH, _LONGEST_REACH)
    low, high = jnp.maximum(first - reach, 0), jnp.minimum(last + reach, n - 1)
    # One spacing less makes the reciprocal of their sum unbiased.
    density = _ratio((high - low - 1).astype(x.dtype) / (n + 1), _at(x, high) - _at(x, low))
    is_moving = (first > 0) & (last < n - 1) & (last - first < _WIDEST_MOVING_TIE)

    left, right = first - 1, last + 1
    toward_right = _ratio(x - _at(x, left), _at(x, right) - _at(x, left))
    weights = jax.lax.stop_gradient(ranks.relative_weights(x.dtype))
    by_place = ranks.by_place(jnp.broadcast_to(weights, x.shape))
    against = sum(
        share * _at(by_place, side) * (speed - _at(speed, side))
        for side, share in ((left, 1 - toward_right), (right, toward_right))
    )
    return ranks.by_row(jnp.where(is_moving, density, 0) * against)


def motion_of_counts(u: Array, ranks: Ranks) -> Array:
    """The motion of the empirical copula at each row, for pseudo-observations of shape (d, n).

    A row gains those that it passes in one column, if they are below it in all the others.
    """
    speed, weights = change_of(u), jax.lax.stop_gradient(ranks.relative_weights(u.dtype))
    below, upto = ranks.by_row(ranks.below), ranks.by_row(ranks.upto)
    row_at = ranks.by_place(jnp.broadcast_to(ranks.rows.index, u.shape))

    def through(j: Array) -> Array:
        places = jnp.stack([x for k in _COMPARED for x in (below[j] - k, upto[j] - 1 + k)])
        others = row_at[j][jnp.clip(places, 0, ranks.n - 1)]
        shares = jnp.where((places >= 0) & (places < ranks.n), weights[others], 0)
        is_below = (upto[:, others] <= upto[:, None]) | (jnp.arange(len(u)) == j)[:, None, None]
        rates = _ratio(jnp.where(is_below.all(axis=0), shares, 0), shares.sum(0, keepdims=True))
        return jnp.sum(rates * (speed[j][None] - speed[j][others]), axis=0)

    return jnp.sum(jax.lax.map(through, jnp.arange(len(u))), axis=0)


def differentiable_ranks(u: Array, columns: AnyArray, ranks: Ranks) -> Array:
    """The pseudo-observations ``u``, with their motion as their derivative in the values."""
    is_real = jnp.issubdtype(columns.dtype, jnp.floating)
    return with_slope_of(motion_of_ranks, u, columns.astype(u.dtype), ranks) if is_real else u


def are_pseudo_obs(u: Array, ranks: Ranks) -> Array:
    """Whether the values are their own ranks over n + 1, so that their motion is that of ranks."""
    slack = max(0.25 / (ranks.n + 1), 4 * float(jnp.finfo(u.dtype).eps))
    lowest, highest = (ranks.pseudo_obs(u.dtype, ties) for ties in ("min", "max"))
    return jnp.all((u > lowest - slack) & (u < highest + slack))
