"""Ranks with ties, and the checks of what is ranked."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.labels import in_order_of_index, index_of
from jaxcop.core.options import TiedRank
from jaxcop.core.tables import as_observed
from jaxcop.core.tracing import (
    as_array,
    floating_type,
    holds_nan,
    is_numpy,
    is_traced,
    library_for,
    namespace_of,
)
from jaxcop.core.types import AnyArray, ArrayLike
from jaxcop.execution.programs import program
from jaxcop.numerics.arrays import running_sum
from jaxcop.numerics.rows import Count, Rows, Units, capacity_for
from jaxcop.ranks.sorting import invert, take_by_column


class Ranks(NamedTuple):
    """The ranks of n rows in d columns, as three integer arrays of shape (d, n).

    ``place`` is where each row stands when its column is sorted, from 0, ties in any order.
    ``below`` and ``upto`` are indexed by place, and count the values that are smaller than, and
    no larger than, the one standing there. They are the column's tie pattern: replacing ``place``
    alone gives another sample with the same ties.

    In a padded sample only the first ``filled`` rows are data. Each spare row stands alone at the
    place of its own number, above them all, and so changes no rank and no dominance count.

    ``weights``, of shape (n,), are the rows' sampling weights. ``censored``, of shape (d, n) by
    row, is true where a value is only a lower bound. These rank above equal values that are exact.
    A missing value is censored below all values. ``units`` join rows that are drawn together.

    ``strata``, of shape (groups, n), is true at the rows of each group that has its own margins.
    Only rows of one stratum are tied, or have an order that the data know.
    """

    place: Array
    below: Array
    upto: Array
    filled: Count | None = None
    weights: Any = None
    censored: Array | None = None
    units: Units | None = None
    strata: Any = None

    @property
    def dim(self) -> int:
        return self.place.shape[0]

    @property
    def capacity(self) -> int:
        return self.place.shape[-1]

    @property
    def rows(self) -> Rows:
        return Rows(self.capacity, self.filled, units=self.units)

    @property
    def n(self) -> Count:
        """The number of rows of data, which in a padded sample is not known while tracing."""
        return self.capacity if self.filled is None else self.filled

    @property
    def has_weights_or_censoring(self) -> bool:
        """Whether the margins are not the plain ranks: for weights, censoring or strata."""
        return any(part is not None for part in (self.weights, self.censored, self.strata))

    @property
    def doubled(self) -> Any:
        """By row, twice the average ranks, less one. Those of a stratum are stretched to n rows."""
        xp = library_for(self)
        if self.strata is None:
            return xp.take_along_axis(self.below + self.upto, self.place, 1)
        is_member = xp.asarray(self.strata)[:, xp.argsort(self.place, axis=1)]
        counts = xp.pad(xp.cumsum(is_member, axis=2), [(0, 0), (0, 0), (1, 0)])
        ends = sum(xp.take_along_axis(counts, end[None], 2) for end in (self.below, self.upto))
        shares = xp.sum(is_member * ends / counts[..., -1:], axis=0)
        return xp.take_along_axis(xp.round(self.n * shares).astype(np.int32), self.place, 1)

    @property
    def missing(self) -> Any:
        """By row, which values are missing; None if no value is censored."""
        if self.censored is None:
            return None
        return self.censored & (library_for(self).take_along_axis(self.below, self.place, 1) == 0)

    def complete(self, dtype: DTypeLike) -> "Ranks":
        """Give no weight to the rows with a missing value. No other value may be censored."""
        if self.censored is None:
            return self
        is_whole = self.rows.masked(~jnp.any(self.censored, axis=0), False)
        return self._replace(censored=None).reweighted(is_whole.astype(dtype))

    def reweighted(self, factors: Array) -> "Ranks":
        return self._replace(weights=factors if self.weights is None else factors * self.weights)

    def padded(self) -> "Ranks":
        """Concrete ranks, with spare rows of no weight up to their size class."""
        spare = np.tile(np.arange(self.n, capacity_for(self.n), dtype=np.int32), (self.dim, 1))
        pairs = zip((self.place, self.below, self.upto), (spare, spare, spare + 1), strict=True)
        arrays: list[Any] = [np.concatenate(pair, axis=1) for pair in pairs]

        def with_zeros(part: Any) -> Any:
            return np.pad(part, [(0, 0)] * (part.ndim - 1) + [(0, spare.shape[1])])

        weights, censored, strata = jax.tree.map(
            with_zeros, (self.weights, self.censored, self.strata)
        )
        units = self.units and self.units._replace(of_row=with_zeros(self.units.of_row))
        return Ranks._make([*arrays, self.n, weights, censored, units, strata])

    @property
    def are_on_host(self) -> bool:
        """Whether they are padded NumPy arrays. ``place`` may then be a batch (d, samples, n)."""
        return self.rows.are_on_host and is_numpy(self)

    def map(self, function: Callable[[Array], Array]) -> "Ranks":
        """The ranks with a function applied to each array of shape (d, n)."""
        place, below, upto = map(function, (self.place, self.below, self.upto))
        censored = jax.tree.map(function, self.censored)
        return self._replace(place=place, below=below, upto=upto, censored=censored)

    def untied(self) -> "Ranks":
        """The ranks that have these places and no ties."""
        index = jnp.broadcast_to(self.rows.index, self.place.shape)
        return self._replace(below=index, upto=index + 1)

    def select(self, columns: AnyArray) -> "Ranks":
        """The ranks of some of the columns."""
        return self.map(lambda part: namespace_of(part, columns).asarray(part)[columns])

    def by_row(self, by_place: Array) -> Array:
        """Rearrange a (d, n) table from the order of places to the order of rows."""
        return take_by_column(by_place, self.place)

    def by_place(self, by_row: Array) -> Array:
        """The inverse of ``by_row``."""
        return take_by_column(by_row, invert(self.place))

    def relative_weights(self, dtype: DTypeLike) -> Array:
        """Weights whose mean over the rows in use is 1."""
        if self.weights is None:
            return self.rows.masked(namespace_of(self.rows.index).ones(self.capacity, dtype))
        return (self.weights * (self.n / self.weights.sum())).astype(dtype)

    def _running_weights(self, dtype: DTypeLike) -> Array:
        return running_sum(self.by_place(self.relative_weights(dtype)[None]))

    def cumulative_weight(self, places: Array, dtype: DTypeLike) -> Array:
        """The total weight of the first ``places`` (d, m) of each column, in weights of mean 1."""
        if self.weights is None:
            return places.astype(dtype)
        return take_by_column(self._running_weights(dtype), places)

    def places_at_weight(self, counts: Array) -> Array:
        """The inverse of ``cumulative_weight``, to the nearest place."""
        if self.weights is None:
            return counts
        running = self._running_weights(self.weights.dtype)
        middles = (running[:, 1:] + running[:, :-1]) / 2
        return self._search(middles, counts.astype(middles.dtype), "left")

    def _search(self, ascending: Array, values: Array, side: str) -> Array:
        places = jax.vmap(lambda table, queries: jnp.searchsorted(table, queries, side))(
            ascending, values
        )
        return jnp.minimum(places, self.n).astype(jnp.int32)

    @property
    def weighted_place(self) -> Array:
        """``place`` under weights of mean 1: the total weight up to the middle of each row."""
        if self.weights is None:
            return self.place
        before, after = (self.cumulative_weight(self.place + k, self.weights.dtype) for k in (0, 1))
        return jnp.minimum((before + after) / 2, self.n - 1).astype(jnp.int32)

    def scaled(self, dtype: DTypeLike, ties: TiedRank = "average") -> Array:
        """rank / (n + 1) by place. Without weights, every sample with these ties shares them."""
        lowest, highest = (
            self.cumulative_weight(self.below, dtype) + 1,
            self.cumulative_weight(self.upto, dtype),
        )
        rank = {"average": (lowest + highest) / 2, "max": highest, "min": lowest}[ties]
        return self.rows.masked(rank / (self.n + 1), 0.5)

    def pseudo_obs(self, dtype: DTypeLike, ties: TiedRank = "average") -> Array:
        """rank / (n + 1) by row."""
        return self.by_row(self.scaled(dtype, ties))

    def rank_at(self, u: Array) -> Array:
        """The largest whole r <= n with r / (n + 1) <= u."""
        return jnp.clip(jnp.floor(self._as_rank(u)), 0, self.n).astype(jnp.int32)

    def _as_rank(self, u: Array) -> Array:
        # The slack keeps a pseudo-observation from missing itself by one rounding.
        return u * ((self.n + 1) * (1 + 3 * float(jnp.finfo(u.dtype).eps)))

    def count_upto(self, u: Array) -> Array:
        """How many maximal ranks over n + 1 are at most ``u``, of shape (d, m), in each column."""
        if self.weights is None:
            return self.count_upto_rank(self.rank_at(u))
        return self._search(self.cumulative_weight(self.upto, u.dtype), self._as_rank(u), "right")

    def count_upto_rank(self, rank: Array) -> Array:
        """How many maximal ranks are at most ``rank``, of shape (d, m), in each column."""
        counts = take_by_column(self.below, jnp.minimum(rank, self.n - 1))
        return jnp.where(rank == self.n, self.n, counts)


def rank_columns(columns: AnyArray) -> Ranks:
    """Rank an array of shape (d, n). Concrete values are ranked in their own precision."""
    xp = library_for(columns)
    columns = xp.asarray(columns)
    order = xp.argsort(columns, axis=1, stable=True)
    ascending = xp.take_along_axis(columns, order, axis=1)

    def count(side: Any) -> Any:
        if xp is jnp:
            return jax.vmap(lambda column: jnp.searchsorted(column, column, side))(ascending)
        return np.stack([np.searchsorted(column, column, side) for column in ascending])

    below, upto = count("left"), count("right")
    return Ranks(*(part.astype(np.int32) for part in (xp.argsort(order, axis=1), below, upto)))


def rank_blocks(blocks: Sequence[AnyArray]) -> Ranks:
    """Rank several arrays of shape (d, n) as one, without casting them to a common type."""
    xp = library_for(blocks)
    return jax.tree.map(lambda *arrays: xp.concatenate(arrays), *map(rank_columns, blocks))


def as_columns(x: ArrayLike, fewest_rows: int = 1) -> AnyArray:
    """Check that ``x`` is a numeric table of shape (n, d), and return its transpose."""
    table = as_observed(x)
    if table.ndim != 2 or table.shape[0] < fewest_rows or table.shape[1] == 0:
        raise ValueError(
            f"expected an array of shape (n, d), one row an observation and n >= {fewest_rows}, "
            f"but its shape is {table.shape}"
        )
    if (
        not (jnp.issubdtype(table.dtype, jnp.number) or table.dtype == bool)
        or table.dtype.kind == "c"
    ):
        raise TypeError(f"expected real numbers, but the array has dtype {table.dtype}")
    if holds_nan(table):
        row, column = np.argwhere(np.isnan(table))[0]
        raise ValueError(f"row {row}, column {column} is NaN; drop the rows with missing values")
    if is_traced(table) and any(jax.typeof(table).sharding.spec):
        table = jax.sharding.reshard(table, jax.P())  # a rank depends on the whole column
    return table.T


def as_weights(
    weights: ArrayLike | None, x: ArrayLike, columns: AnyArray, dtype: DTypeLike
) -> Array | None:
    """Check the weights of the rows of ``x``. Some may be negative, as multipliers are."""
    if weights is None:
        return None
    values = as_array(in_order_of_index(weights, index_of(x)))
    if values.shape != columns.shape[1:]:
        raise ValueError(
            f"weights must have shape {columns.shape[1:]}, one for each row, not {values.shape}"
        )
    if not is_traced(values):
        if not (np.isfinite(values).all() and values.sum() > 0):
            raise ValueError("weights must be finite and have a positive sum")
        values = values / values.max()  # any scale is to fit in float32
    return jnp.asarray(values, dtype)


def check_varying(
    columns: AnyArray | Sequence[AnyArray], labels: Sequence[str | int] | None = None
) -> None:
    """Refuse a concrete column that is constant; ``labels`` name the columns."""
    if is_traced(columns):
        return
    for label, column in zip(labels or range(len(columns)), columns, strict=True):
        if (column == column[0]).all():
            raise ValueError(
                f"column {label!r} is constant, so its dependence is undefined; leave it out"
            )


@program()
def break_ties(key: Array, ranks: Ranks) -> Ranks:
    """Put the rows of each tie in a random order. Untied ranks come back unchanged."""
    noise = ranks.rows.split(jax.random.bits(key, (ranks.place.size,), jnp.uint32))
    index = jnp.broadcast_to(ranks.rows.index, ranks.place.shape)
    *_, order = jax.lax.sort((ranks.by_row(ranks.below), noise, index), num_keys=2)
    return ranks._replace(place=invert(order)).untied()


def precision_of(values: AnyArray) -> np.dtype:
    """The floating type in which results for these values are computed."""
    return floating_type(jax.dtypes.canonicalize_dtype(values.dtype))


def flag_missing(result: Array, columns: AnyArray) -> Array:
    """NaN if traced data hold one. A sort would otherwise rank it as the largest value."""
    return jnp.where(jnp.isnan(columns).any(), jnp.nan, result) if is_traced(columns) else result


def as_varying_columns(x: ArrayLike) -> AnyArray:
    """Check observations of shape (n, d), and return their columns."""
    columns = as_columns(x, fewest_rows=2)
    if len(columns) < 2:
        raise ValueError("a copula needs at least two columns; pass an array of shape (n, d)")
    check_varying(columns)
    return columns
