"""The schemes that draw a new sample, and the job that applies a statistic to each.

Samples from a model get the tie pattern of the data: sorted places that are tied in the data are
tied in the sample (Kojadinovic 2017). That is what rounding the margins would do.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.options import SymmetryKind
from jaxcop.core.pytree import Pytree, static
from jaxcop.core.types import PyTree
from jaxcop.families.base import Copula
from jaxcop.nonparametric.beta import draw_betas, draw_ranks
from jaxcop.numerics.rows import Count, Rows
from jaxcop.ranks.network import LANES, LONGEST
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import argsort, take
from jaxcop.ranks.ties import places_of, rank_integers, under_pattern
from jaxcop.resampling.job import Job
from jaxcop.resampling.symmetries import move_at_random


def _in_blocks(key: Array, count: int, n: Count, lags: Array | None) -> Array:
    starts = jax.random.randint(key, (count,), 0, n, jnp.int32)
    if lags is None:
        return starts
    block, offset = jnp.divmod(jnp.arange(count, dtype=jnp.int32), lags + 1)
    return (take(starts, block) + offset) % n


def draw_rows(key: Array, rows: Rows, lags: Array | None) -> Array:
    """Row numbers with replacement: singly, or in blocks of ``lags + 1`` that wrap around.

    Clusters, or blocks of the times of a series with gaps, are drawn until they give n rows.
    """
    if rows.units is None:
        return _in_blocks(key, rows.capacity, rows.n, lags)
    units, sizes = rows.drawn, rows.by_unit(jnp.ones(rows.capacity, jnp.int32))
    in_order = jnp.argsort(rows.masked(rows.units.of_row, units.capacity)).astype(jnp.int32)
    # A time may have no row, so it takes more of them.
    chosen = _in_blocks(key, units.capacity * (1 if lags is None else 2), units.n, lags)
    ends = jnp.cumsum(take(sizes, chosen), dtype=jnp.int32)
    ended = jnp.cumsum(jnp.zeros(rows.capacity, jnp.int32).at[ends].add(1, mode="drop"))
    shifts = take(jnp.cumsum(sizes, dtype=jnp.int32), chosen) - ends
    return take(in_order, (rows.index + shifts.at[ended].get(mode="clip")) % rows.n)


def times_drawn(key: Array, rows: Rows, lags: Array | None) -> Array:
    """How often ``draw_rows`` draws each row."""
    is_drawn = rows.masked(jnp.ones(rows.capacity, jnp.int32))
    return jnp.bincount(draw_rows(key, rows, lags), is_drawn, length=rows.capacity)


def shuffled_rows(key: Array, rows: Rows) -> Array:
    """The numbers of the rows in use in a random order, and then those of the spare rows."""
    noise = rows.masked(rows.uniform(key, 1)[0], jnp.inf)
    return rows.masked(argsort(noise), rows.index)


class Scheme(Pytree):
    """A way to draw the ranks of a sample like the data, whose ranks are ``like``."""

    like: Ranks

    def __call__(self, key: Array) -> Ranks:
        raise NotImplementedError


class Bootstrap(Scheme):
    """Rows, or blocks of rows, with replacement."""

    lags: Array | None = None
    symmetry: SymmetryKind | None = static(default=None)

    def __call__(self, key: Array) -> Ranks:
        like, rows = self.like, self.like.rows
        doubled = take(like.by_row(like.below + like.upto).T, draw_rows(key, rows, self.lags)).T
        moved = move_at_random(self.symmetry, jax.random.fold_in(key, 2), doubled, 2 * like.n, rows)
        return rank_integers(moved, 2 * like.capacity, rows)


class Regrouped(Scheme):
    """The samples of another scheme, with the ties of ``like`` laid over their own."""

    inner: Scheme

    def __call__(self, key: Array) -> Ranks:
        return under_pattern(self.inner(key), self.like)


class BetaBootstrap(Scheme):
    """Draws from the beta copula of ``source``: Kiriliouk, Segers and Tsukahara, Algorithm 3.4."""

    source: Ranks
    symmetry: SymmetryKind | None = static(default=None)

    def points(self, key: Array, dtype: DTypeLike) -> Array:
        for_ranks, for_moves, for_betas = jax.random.split(key, 3)
        n, rows = self.source.n, self.source.rows
        rank = move_at_random(
            self.symmetry, for_moves, draw_ranks(for_ranks, self.source, rows), n + 1, rows
        )
        return draw_betas(for_betas, rank, n, rows, dtype)

    def __call__(self, key: Array) -> Ranks:
        return self.like._replace(place=places_of(self.points(key, float), self.like.rows))


class Randomisation(Scheme):
    """The untied rows of ``source``, each moved at random by a symmetry (Beare and Seo 2020)."""

    source: Ranks
    symmetry: SymmetryKind = static()

    def __call__(self, key: Array) -> Ranks:
        for_moves, for_jitter = jax.random.split(key)
        rows = self.source.rows
        moved = move_at_random(self.symmetry, for_moves, self.source.place, rows.n - 1, rows)
        # One jitter for the whole row separates equal ranks without weakening the dependence.
        jittered = moved.astype(float) + rows.uniform(for_jitter, 1)
        return self.like._replace(place=places_of(jittered, rows))


class Parametric(Scheme):
    """Draws from a copula."""

    copula: Copula

    def __call__(self, key: Array) -> Ranks:
        rows = self.like.rows._replace(drawn_as=float)  # a seed has the same draws in float32
        return self.like._replace(place=self.copula._sample_places(key, rows))


class Permutation(Scheme):
    """Each column but the first in a random order."""

    def __call__(self, key: Array) -> Ranks:
        shuffled = places_of(self.like.rows.uniform(key, self.like.dim - 1), self.like.rows)
        return self.like._replace(place=jnp.concatenate([self.like.place[:1], shuffled]))


class RankStatistic(Pytree):
    """A function of ranks."""

    def __call__(self, ranks: Ranks) -> PyTree:
        raise NotImplementedError


class Redraw(Job):
    """Draw a sample, and apply a statistic."""

    scheme: Scheme
    statistic: RankStatistic

    def replicate(self, key: Array) -> PyTree:
        return self.statistic(self.scheme(key))

    @property
    def smallest_batch(self) -> int:
        return LANES if self.scheme.like.capacity <= LONGEST else 1

    @property
    def values_each(self) -> int:
        return self.scheme.like.place.size
