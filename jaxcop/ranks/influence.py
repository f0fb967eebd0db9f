"""Influence functions of rank statistics: n times each row's contribution to the error.

Their values in the spare rows of a padded sample are finite, but meaningless.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.numerics.arrays import running_sum
from jaxcop.numerics.differences import slopes_by_column
from jaxcop.numerics.rows import Count
from jaxcop.ranks.dominance.sums import count_below
from jaxcop.ranks.measures import correlation
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column


def rank_corrected(term: Callable[[Array], Array], ranks: Ranks, u: Array) -> tuple[Array, Array]:
    """``term`` at each row, and the same plus that row's effect on the others through their ranks.

    ``term`` maps points (d, n) to values (p, n), row by row. The effect of row i through column j
    is the mean over rows k of d term(U_k) / d u_j * (1(U_ij <= U_kj) - U_kj): Kojadinovic, Yan and
    Holmes, equation (3.5). Another row tied with row i counts one half, as in average ranks.
    """
    values, slopes = slopes_by_column(term, u)
    return values, values + rank_effect(slopes, ranks, u)


def rank_effect(slopes: Any, ranks: Ranks, u: Any) -> Any:
    """The correction of ``rank_corrected``, from the term's slopes, of shape (d, p, n)."""

    slopes, u = ranks.rows.masked(slopes), u[:, None]
    running = running_sum(ranks.by_place(slopes))
    smaller, no_larger = (take_by_column(running, ranks.by_row(x)) for x in ranks[1:3])
    effects = (slopes * (1 - u)).sum(axis=-1, keepdims=True) - (smaller + no_larger - slopes) / 2
    return effects.sum(axis=0) / ranks.n


def _on_itself(slopes: Any, ranks: Ranks, counts: Sequence[Any]) -> Any:
    """Each row's effect on its own term, through the columns that have a 1 in ``counts``."""
    return sum(slope * count for slope, count in zip(slopes, counts, strict=True)) / ranks.n


def rotated_effect(slopes: Any, ranks: Ranks, u: Any, flips: Sequence[Any]) -> Any:
    """``rank_effect``, with each column that has a 1 in ``flips`` read from the top.

    So a rotated family is treated as its base is.
    """
    return rank_effect(slopes, ranks, u) - _on_itself(slopes, ranks, flips)


def effect_on_others(slopes: Array, ranks: Ranks, u: Array, flips: Sequence[Any]) -> Array:
    """``rotated_effect`` with 1(U_ij < U_kj), so that a row does not count as below itself.

    In a corner that one term can swamp the rest.
    """
    return rank_effect(slopes, ranks, u) - _on_itself(slopes, ranks, [1 - flip for flip in flips])


def tau_influence(ranks: Ranks, dtype: DTypeLike) -> Array:
    """tau-b is a ratio of U-statistics: the mean sign product, over the rates of untied pairs."""
    below, upto = ranks.by_row(ranks.below), ranks.by_row(ranks.upto)
    corners = [jnp.stack([x[0], y[1]]) for x in (below, upto) for y in (below, upto)]
    joint = count_below(ranks.place, jnp.concatenate(corners, axis=1)).reshape(4, -1)
    signs = (jnp.sum(joint - jnp.concatenate([below, upto]), axis=0) + ranks.n).astype(dtype)
    untied = (ranks.n - upto + below).astype(dtype)
    mean_untied = ranks.rows.mean(untied, keepdims=True)
    signs /= jnp.prod(jnp.sqrt(mean_untied))
    return 2 * signs - ranks.rows.mean(signs) * jnp.sum(untied / mean_untied, axis=0)


def rho_influence(
    ranks: Ranks, points: Array, score: Callable[[Array], Array] = jnp.asarray
) -> Array:
    """The influence function of the correlation of the points' scores, with or without ties."""
    scores, rows = score(points), ranks.rows
    mean = rows.mean(scores, keepdims=True)
    sd = jnp.sqrt(rows.mean((scores - mean) ** 2, keepdims=True))
    rho = correlation(scores, rows.in_use(scores.dtype))

    def term(u: Array) -> Array:
        x, y = (score(u) - mean) / sd
        return (x * y - rho * (x * x + y * y) / 2)[None]

    return rank_corrected(term, ranks, points)[1][0]


def weighted_influence(statistic: Callable[[Array], Array], weights: Array, n: Count) -> Array:
    """The influence function (k, n) of a smooth function of the weights that ignores their scale.

    This is the infinitesimal jackknife: n w_i times the derivative in w_i.
    """
    return n * weights * jax.jacrev(statistic)(weights)


def by_weight(terms: Array, ranks: Ranks) -> Array:
    """The influence function of a weighted mean of terms, whose last axis is the rows."""
    weights = ranks.relative_weights(terms.dtype)
    return weights * (terms - ranks.rows.mean(weights * terms, keepdims=True))
