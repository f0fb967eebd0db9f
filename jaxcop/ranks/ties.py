"""Making, comparing and merging tie patterns."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.tracing import is_numpy
from jaxcop.numerics.rows import Count, Rows
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import argsort, invert, take, take_by_column


def places_of(draws: Array, rows: Rows | None = None) -> Array:
    """The ranks, from 0, of simulated values of shape (d, n). Spare ``rows`` stay on top."""
    draws = draws if rows is None else rows.masked(draws, jnp.inf)
    return invert(argsort(draws) if is_numpy(draws) else jax.vmap(argsort)(draws))


def rank_integers(values: Array, limit: int, rows: Rows) -> Ranks:
    """Rank whole numbers below ``limit``, of shape (d, n), by counting them."""

    def rank(column: Array) -> Ranks:
        order = argsort(column.astype(float))
        counts = jnp.zeros(limit + 2, jnp.int32).at[column + 1].add(1, mode="promise_in_bounds")
        smaller, ascending = jnp.cumsum(counts, dtype=jnp.int32), take(column, order)
        below, upto = take(smaller, ascending), take(smaller, ascending + 1)
        return Ranks(
            invert(order), rows.masked(below, rows.index), rows.masked(upto, rows.index + 1)
        )

    return jax.vmap(rank)(rows.masked(values, limit))._replace(filled=rows.filled)


def ranks_of_rows(ranks: Ranks, rows: Array) -> Ranks:
    """The ranks of some of the rows among themselves. A repeated row ties with itself."""
    return rank_integers(take(ranks.by_row(ranks.below).T, rows).T, ranks.n, Rows(len(rows)))


def reflected(ranks: Ranks) -> Ranks:
    """The ranks of the negated data."""
    n, rows = ranks.n, ranks.rows
    mirror = rows.masked(n - 1 - rows.index, 0)
    return ranks._replace(
        place=rows.masked(n - 1 - ranks.place, ranks.place),
        below=rows.masked(n - jnp.asarray(ranks.upto)[:, mirror], ranks.below),
        upto=rows.masked(n - jnp.asarray(ranks.below)[:, mirror], ranks.upto),
    )


def mean_over_ties(by_place: Array, below: Array, upto: Array) -> Array:
    """For one column, replace each entry on the first axis by the mean over its tie."""
    totals = jax.ops.segment_sum(by_place, below, len(below), indices_are_sorted=True)
    sizes = (upto - below).astype(by_place.dtype)
    return take(totals, below) / sizes.reshape(-1, *[1] * (by_place.ndim - 1))


def with_pattern(draws: Array, like: Ranks) -> Array:
    """Draws of shape (d, n), averaged wherever the same sorted places of ``like`` are tied."""
    place = places_of(draws)
    ascending = like._replace(place=place).by_place(draws)
    return take_by_column(jax.vmap(mean_over_ties)(ascending, like.below, like.upto), place)


def cuts_of(ranks: Ranks, stretched: Rows | None = None) -> Array:
    """Whether a tie starts at each place, in columns that may be ``stretched`` to more places.

    With weights, places are measured in units of the mean weight, so a heavy row is like a tie.
    """
    if stretched is None and ranks.weights is None:
        return ranks.below == ranks.rows.index
    stretched = stretched or ranks.rows
    starts = ranks.rows.masked(
        rescaled(ranks.cumulative_weight(ranks.below, float), ranks.n, stretched.n)
    )
    cuts = jax.vmap(lambda start: jnp.zeros(stretched.capacity, bool).at[start].set(True))(starts)
    return stretched.masked(cuts, True)


def rescaled(counts: Array, old: Count, new: Count) -> Array:
    """The counts out of ``new`` rows that are nearest to ``counts`` out of ``old``."""
    return jnp.round(counts.astype(float) * (new / old)).astype(jnp.int32)


def _ties_between(cuts: Array) -> tuple[Array, Array]:
    """``below`` and ``upto`` for ties that start where ``cuts`` is true, on its last axis."""
    n, axis = cuts.shape[-1], cuts.ndim - 1
    index = jnp.arange(n, dtype=jnp.int32)
    ends = jnp.where(jnp.roll(cuts, -1, axis), index + 1, n)
    return jax.lax.cummax(jnp.where(cuts, index, 0), axis), jax.lax.cummin(ends, axis, reverse=True)


def with_counted_pattern(ranks: Ranks) -> Ranks:
    """The ranks, with the widths of their ties measured in units of the mean weight."""
    if ranks.weights is None:
        return ranks
    below, upto = _ties_between(cuts_of(ranks))
    return ranks._replace(below=below, upto=upto)


def under_pattern(ranks: Ranks, pattern: Ranks) -> Ranks:
    """``ranks`` with the ties of ``pattern`` where that has any, and its own elsewhere."""
    is_tied = pattern.upto - pattern.below > 1
    may_cut = cuts_of(ranks) | is_tied | jnp.roll(is_tied, 1, 1)
    return Ranks(ranks.place, *_ties_between(cuts_of(pattern) & may_cut), ranks.filled)


def common_pattern(cuts: Array) -> tuple[Array, Array]:
    """``below`` and ``upto`` of one pattern in place of several, of shape (k, ..., n).

    Inside a tie the data say nothing of the copula, so two columns can be compared only at the
    resolution of the coarser one. A cut stays unless it falls inside another pattern's tie that is
    wider than both of the ties which it separates.
    """
    below, upto = _ties_between(cuts)
    size = upto - below
    separated = jnp.where(cuts, jnp.maximum(size, jnp.roll(size, 1, -1)), 0)
    split = jnp.where(cuts, 0, size)
    return _ties_between(jnp.max(separated, axis=0) >= jnp.max(split, axis=0))
