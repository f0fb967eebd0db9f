"""The test of serial independence (Genest and Remillard 2004), by permutations.

Let M(i, l) be the product over the columns of 1 - max(U_i, U_l): the volume on which the indicators
of both rows are 1. Each statistic is a sum, over pairs of starting rows, of products of M at some
lags. The pairs are taken a diagonal at a time, so memory grows only with the number of rows.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core import loops
from jaxcop.core.checks import check_integer
from jaxcop.core.options import Default
from jaxcop.core.pytree import static
from jaxcop.core.tables import as_observed
from jaxcop.core.types import AnyArray, ArrayLike
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.platforms import by_platform
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import Ranks, as_columns, check_varying
from jaxcop.ranks.sorting import take
from jaxcop.resampling.job import Job
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.schemes import shuffled_rows
from jaxcop.shape.base import ShapeTest, overlap

_MOST_LAGS = 50
DEFAULT_LAGS: int = Default(5)


def _at_lags(values: Array, lags: int) -> list[Array]:
    """For k from 0 to ``lags``, the values of the rows that are k after each starting row."""
    return [values[k : len(values) - lags + k] for k in range(lags + 1)]


def checked_lags(lags: int, n: int) -> int:
    most = min(n // 4, _MOST_LAGS)
    return check_integer("lags", min(lags, most) if isinstance(lags, Default) else lags, 1, most)


class _Series(NamedTuple):
    """``survival`` is 1 - U, of shape (d, rows), and ``totals`` has the sum of each row of M."""

    survival: Array
    totals: Array
    rows: Rows

    def starts(self, lags: int) -> Rows:
        return self.rows.resized(lambda m: m - lags)

    def means(self, lags: int) -> Array:
        """For each lag, the row means of M among the rows at that lag; 0 for padding rows."""
        starts = self.starts(lags)

        def with_row(row: Array) -> Array:
            return overlap(self.survival, self.survival[:, row])

        first, last = (jax.vmap(with_row)(jnp.arange(lags) + start) for start in (0, starts.n))
        sums = [self.totals - first[:k].sum(0) - last[k:].sum(0) for k in range(lags + 1)]
        shifted = [_at_lags(row_sums, lags)[k] for k, row_sums in enumerate(sums)]
        return starts.masked(jnp.stack(shifted) / starts.n)

    def sum_over_pairs(
        self, lags: int, term: Callable[[list[Array], Array, Array], Array]
    ) -> Array:
        """The sum of ``term(M at each lag, the other starting row, weights)`` over the diagonals.

        The diagonals wrap around, so half of them meet every pair of rows, which counts twice.
        """
        m, starts = self.rows.n, self.starts(lags)
        twice = take(self.survival.T, jnp.arange(2 * self.rows.capacity) % m).T

        def on_diagonal(offset: Array) -> Array:
            shifted = jax.lax.dynamic_slice_in_dim(twice, offset, self.rows.capacity, axis=1)
            other = starts.index + offset
            other = jnp.where(other < m, other, other - m)
            is_pair = (starts.index < starts.n) & (other < starts.n) & (2 * offset <= m)
            weights = jnp.where(is_pair, jnp.where((offset == 0) | (2 * offset == m), 1, 2), 0)
            overlaps = _at_lags(overlap(self.survival, shifted), lags)
            return term(overlaps, other, weights.astype(twice.dtype))

        def one_by_one() -> Array:
            zeros = jnp.zeros_like(on_diagonal(jnp.int32(0)))
            return loops.fori_loop(0, m // 2 + 1, lambda k, total: total + on_diagonal(k), zeros)

        def in_blocks() -> Array:
            offsets = jnp.arange(self.rows.capacity // 2 + 1, dtype=jnp.int32)
            return jnp.sum(map_in_blocks(on_diagonal, offsets, self.survival.size), axis=0)

        return by_platform(one_by_one, in_blocks)


def _statistics(series: _Series, lags: int) -> Array:
    """The statistic of all lags together, and then that of each lag with lag 0."""

    def products(factors: Sequence[Array]) -> list[Array]:
        of_all_lags = functools.reduce(jnp.multiply, factors)
        return [of_all_lags, *(factors[0] * factor for factor in factors[1:])]

    def term(overlaps: list[Array], _: Array, weights: Array) -> Array:
        terms = products([weights * overlaps[0], *overlaps[1:]])
        return jnp.stack(list(map(jnp.sum, terms)))

    means, n = series.means(lags), series.starts(lags).n
    mixed = jnp.sum(jnp.stack(products(list(means))), axis=1)
    of_margins = jnp.stack(products(list(jnp.sum(means, axis=1) / n)))
    return series.sum_over_pairs(lags, term) / n - 2 * mixed + n * of_margins


def _triples(series: _Series, lags: int) -> Array:
    """At (k - 1, l - 1), the statistic of the lags 0, k and l beyond that of their pairs."""
    means, n = series.means(lags), series.starts(lags).n

    def term(overlaps: list[Array], other: Array, weights: Array) -> Array:
        of_other = means.at[:, other].get(mode="clip")
        centred = jnp.stack(overlaps) - means - of_other + jnp.sum(means, 1, keepdims=True) / n
        return matmul(centred[1:] * centred[0] * weights, centred[1:].T)

    return series.sum_over_pairs(lags, term) / n


class _Shuffle(Job):
    series: _Series
    are_given: Array | None
    lags: int = static()

    def replicate(self, key: Array) -> Array:
        survival, totals, rows = self.series
        if self.are_given is None:
            order = shuffled_rows(key, rows)
        else:
            given_first = jnp.argsort(~self.are_given)
            moved = take(given_first, shuffled_rows(key, Rows(rows.capacity, self.are_given.sum())))
            order = rows.index.at[given_first].set(moved.astype(jnp.int32))
        return _statistics(_Series(take(survival.T, order).T, take(totals, order), rows), self.lags)

    @property
    def values_each(self) -> int:
        # Doubled, since a diagonal of the whole batch should fit the fastest caches
        return 2 * self.series.rows.capacity * (len(self.series.survival) + self.lags)


class SerialTest(ShapeTest):
    """The hypothesis that rows up to ``lags`` apart are independent.

    ``are_given`` flags the observed rows. The others stand in for omitted rows, and stay in place.
    """

    lags: int = static()
    are_given: Array | None = None

    null_in_words = "serial independence"
    breaks_ties = False
    needs_comparable_rows = False
    is_slow_to_prepare = True

    def as_columns(self, u: ArrayLike) -> AnyArray:
        values = as_observed(u)
        columns = as_columns(values[:, None] if values.ndim == 1 else values, fewest_rows=4)
        check_varying(columns)
        return columns

    def settled(self, samples: Sequence[Ranks]) -> Self:
        return self._replace(lags=checked_lags(self.lags, samples[0].n))

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        (ranks,) = samples
        survival = ranks.rows.masked(1 - ranks.by_row(ranks.upto).astype(dtype) / ranks.n)
        totals = map_in_blocks(lambda x: overlap(survival, x).sum(), survival.T, survival.size, 1)
        series = _Series(survival, totals, ranks.rows)
        job = _Shuffle(series, self.are_given, self.lags)
        return Calibration(_statistics(series, self.lags), job, None, _triples(series, self.lags))
