"""The test for a change of the copula (Buecher, Kojadinovic, Rohmer and Segers 2014).

For a split after k of n rows, let D = sqrt(n) (k / n) (1 - k / n) (C_1:k - C_k+1:n), where each
part is ranked by itself. The statistic is the largest mean of D^2 over the sample's points.
Replicates take the whole sample's influence terms, summed up to each split, or permute the rows.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core import loops
from jaxcop.core.notices import warn
from jaxcop.core.pytree import static
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.platforms import by_platform
from jaxcop.fitting.auto import Facts, choose
from jaxcop.nonparametric.empirical import empirical_partials
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.dominance.sums import count_below
from jaxcop.ranks.ranking import Ranks, break_ties
from jaxcop.resampling.job import Job
from jaxcop.resampling.multiplier import Multipliers
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.precision import narrowed
from jaxcop.resampling.process import influence_at_corners
from jaxcop.resampling.schemes import shuffled_rows
from jaxcop.shape.base import ShapeTest

# In a longer series, the comparison points and the splits are evenly spaced rows.
_MOST_POINTS, _MOST_SPLITS = 256, 2048
# Each permutation costs as much as the statistic, so a permutation test tries few splits.
_SPLITS_IF_PERMUTED = 32


class StatisticBySplit(NamedTuple):
    """The number of rows before each split, and the statistic there. A split of 0 is padding."""

    splits: Array
    statistics: Array


def _evenly_spaced(rows: Rows, most: int) -> tuple[Array, Rows]:
    """The numbers of all rows, or of ``most`` of them, and which of those numbers are in use."""
    if rows.capacity <= most:
        return rows.masked(rows.index), rows
    return (jnp.arange(most) * rows.n // most).astype(jnp.int32), Rows(most)


def _cdf_of_part(ranks: Ranks, is_inside: Array, point_ranks: Array, dtype: DTypeLike) -> Array:
    """The empirical copula of some rows, ranked by themselves, at ranks of the whole sample."""
    size = jnp.sum(is_inside, dtype=jnp.int32)
    by_place = ranks.by_place(jnp.broadcast_to(is_inside, ranks.place.shape))
    earlier = ranks.by_row(jnp.cumsum(by_place, axis=1, dtype=jnp.int32))
    # The other rows keep their order, above the part.
    place = jnp.where(is_inside, earlier - 1, size + ranks.place - earlier)
    bounds = (size + 1) * point_ranks.astype(int) // (ranks.n + 1)
    return count_below(place, bounds.astype(jnp.int32)).astype(dtype) / jnp.maximum(size, 1)


def _points(ranks: Ranks) -> tuple[Array, Rows]:
    """The ranks at which the parts are compared, and which of them are in use."""
    chosen, in_use = _evenly_spaced(ranks.rows, _MOST_POINTS)
    return ranks.place[:, chosen] + 1, in_use


def _path(ranks: Ranks, dtype: DTypeLike, most_splits: int) -> StatisticBySplit:
    rows, n, (point_ranks, points) = ranks.rows, ranks.n, _points(ranks)
    splits, _ = _evenly_spaced(rows, most_splits)

    def at_split(k: Array) -> Array:
        sides = jnp.stack([rows.index < k, (rows.index >= k) & (rows.index < n)])
        before, after = jax.vmap(lambda side: _cdf_of_part(ranks, side, point_ranks, dtype))(sides)
        share = k.astype(dtype) / n
        return n * (share * (1 - share)) ** 2 * points.mean((before - after) ** 2)

    statistics = map_in_blocks(at_split, splits, 16 * rows.capacity, evenly=True)
    return StatisticBySplit(splits, statistics)


class _Permute(Job):
    """The statistic of the rows in a random order, which is exact for independent rows."""

    ranks: Ranks
    dtype: DTypeLike = static()

    def replicate(self, key: Array) -> Array:
        order = shuffled_rows(key, self.ranks.rows)
        shuffled = self.ranks._replace(place=self.ranks.place[:, order])
        return jnp.max(_path(shuffled, self.dtype, _SPLITS_IF_PERMUTED).statistics)

    @property
    def values_each(self) -> int:
        return self.ranks.place.size * _SPLITS_IF_PERMUTED


class _MultiplierCusum(Job):
    """Multiplier replicates, from the partial sums of the rows' influence ``terms`` (n, points).

    The terms are scaled so that their sum of squares over the points is a mean.
    """

    terms: Array
    is_split: Array
    multipliers: Multipliers

    def __call__(self, keys: Array) -> Array:
        draws, rows = self.multipliers(keys), self.multipliers.rows
        total = matmul(draws.T, self.terms) / rows.n

        def add_row(bridge: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
            draw, term = row
            return bridge + draw[:, None] * term - total, jnp.sum(bridge**2, axis=1)

        def row_by_row() -> Array:
            return loops.scan(add_row, jnp.zeros_like(total), (draws, self.terms))[1]

        def at_once() -> Array:
            steps = draws[:-1, :, None] * self.terms[:-1, None] - total[None]
            bridges = jnp.cumulative_sum(steps, axis=0, include_initial=True)
            return jnp.sum(bridges**2, axis=2)

        squares = by_platform(row_by_row, at_once)
        return jnp.max(jnp.where(self.is_split[:, None], squares, 0), axis=0)

    def in_float32(self) -> "_MultiplierCusum":
        return narrowed(self)

    @property
    def values_each(self) -> int:
        return len(self.terms) // 4 + 8 * _MOST_POINTS  # the sums should fit the fastest caches

    @property
    def sweeps(self) -> bool:
        return True


class ChangePointTest(ShapeTest):
    """The hypothesis that all rows have one copula."""

    null_in_words = "a constant copula"
    # Tied rows would get different ranks in the two parts, which would look like a change.
    breaks_ties = True
    is_slow_to_prepare = True

    def settled(self, samples: Sequence[Ranks]) -> Self:
        facts = Facts(samples[0])
        test = self
        if self.plan.method == "auto":
            test = self.with_plan(method=choose("change point", [facts]))
        if facts.are_seen and facts.is_coarse and test.plan.method == "multiplier":
            warn(
                f"{samples[0].n} rows are too few for dependence this strong, and the multiplier "
                "test then rejects too often; trust only a p-value far below your level"
            )
        return test

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        ranks = break_ties(key, samples[0])
        rows, n = ranks.rows, ranks.n
        is_permuted = self.plan.method == "permutation"
        path = _path(ranks, dtype, _SPLITS_IF_PERMUTED if is_permuted else _MOST_SPLITS)
        if is_permuted:
            return Calibration(jnp.max(path.statistics), _Permute(ranks, dtype), None, path)

        (point_ranks, points), splits = _points(ranks), path.splits
        # Allow for the most likely change, which would otherwise look like autocorrelation.
        lags = self.plan.lag_rule.choose(samples[0], split=splits[jnp.argmax(path.statistics)])
        partials = empirical_partials(ranks, point_ranks.astype(dtype) / (n + 1), lags)
        terms = rows.centred(influence_at_corners(ranks.place, point_ranks, partials))
        job = _MultiplierCusum(
            terms=points.masked(terms.T) * (n * points.n) ** -0.5,
            is_split=jnp.zeros(rows.capacity, bool).at[splits].set(True),
            multipliers=self.plan.multipliers(rows, lags, dtype),
        )
        return Calibration(jnp.max(path.statistics), job, lags, path)
