"""The log of a bivariate copula's mean density over each row's cell.

A cell is a point, a segment or a rectangle, as none, one or both of the row's values are intervals.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.core.batching import divide_up
from jaxcop.core.types import PyTree
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.observations import Points
from jaxcop.numerics.cube import with_exact_edges
from jaxcop.numerics.differences import by_differences
from jaxcop.numerics.solvers import derivatives
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take, take_by_column
from jaxcop.ranks.steps import Steps

_MIDDLE, _LOW, _HIGH = range(3)
_POINT, _SEGMENT, _RECTANGLE = _SHAPES = range(3)
_FEWEST_IN_CHUNK, _MOST_CHUNKS = 16, 24


class Cells(NamedTuple):
    """The rows of two columns.

    ``table`` has the middles, the low ends and the high ends of the steps one after another, by
    place. ``inner`` has them inside the cube, with their margins. ``first`` is the first row
    that has the same cell.
    """

    table: Array
    inner: Points
    place: Array
    is_interval: Array
    first: Array
    weights: Array

    @classmethod
    def of(cls, model: Model, ranks: Ranks, steps: Steps, weights: Array) -> "Cells":
        table = jnp.concatenate([steps.middle, steps.low, steps.high], axis=1)
        inner = Points.of(jnp.where((table > 0) & (table < 1), table, 0.5), model, quickly=True)
        first = _first_alike(ranks, steps.is_interval)
        is_interval = ranks.by_row(steps.is_interval)
        return cls(table, inner, ranks.place, is_interval, first, weights)

    @property
    def n(self) -> int:
        return len(self.weights)

    @property
    def shapes(self) -> Array:
        return jnp.sum(self.is_interval, axis=0)

    def look_up(self, rows: Array, ends: Array) -> tuple[Array, Points]:
        """The entries of both tables at ``ends`` (2, corners, rows), flattened."""
        index = (take(self.place.T, rows).T[:, None] + self.n * ends.astype(jnp.int32)).reshape(
            2, -1
        )
        return jax.tree.map(lambda leaf: take_by_column(leaf, index), (self.table, self.inner))


def _first_alike(ranks: Ranks, is_interval: Array) -> Array:
    """Rows share a rectangle only where there are fewer rectangles than rows."""
    n, rows = ranks.capacity, ranks.rows.index
    number = jnp.cumsum(is_interval & (ranks.below == rows[None]), axis=1, dtype=jnp.int32)
    counts, (across, up) = number[:, -1], ranks.by_row(number) - 1
    is_shared = jnp.all(ranks.by_row(is_interval), axis=0) & (jnp.prod(counts.astype(float)) <= n)
    cell = jnp.where(is_shared, across * counts[1] + up, n)
    return jnp.where(is_shared, take(jax.ops.segment_min(rows, cell, n + 1), cell), rows)


def _at_points(copula: Copula, cells: Cells, rows: Array) -> Array:
    _, points = cells.look_up(rows, jnp.full((2, 1, 1), _MIDDLE))
    return copula._logpdf(points.margins(copula))


def _on_segments(copula: Copula, cells: Cells, rows: Array) -> Array:
    """The conditional cdf's rise along the segment, over its length."""
    first_is_interval = take(cells.is_interval[0], rows)
    is_along = jnp.stack([first_is_interval, ~first_is_interval])[:, None]
    ends = jnp.where(is_along, jnp.array([[_LOW], [_HIGH]]), _MIDDLE)
    u, points = cells.look_up(rows, ends)
    first_is_point = jnp.tile(~first_is_interval, 2)
    given = copula._quick_partial(points.u, points.margins(copula), first_is_point)
    end = jnp.where(first_is_point, u[1], u[0])
    given = jnp.where((end > 0) & (end < 1), given, end).reshape(2, -1)
    low, high = end.reshape(2, -1)
    return _log_ratio(given[1] - given[0], high - low)


def _on_rectangles(copula: Copula, cells: Cells, rows: Array) -> Array:
    """The rectangle's probability over its area."""
    corners = jnp.array([[_LOW, _LOW, _HIGH, _HIGH], [_LOW, _HIGH, _LOW, _HIGH]])
    u, points = cells.look_up(rows, corners[:, :, None])
    cdf = with_exact_edges(u, copula._cdf(points.margins(copula))).reshape(4, -1)
    u = u.reshape(2, 4, -1)
    width, height = u[:, 3] - u[:, 0]
    return _log_ratio((cdf[3] - cdf[2]) - (cdf[1] - cdf[0]), width * height)


def _log_ratio(mass: Array, size: Array) -> Array:
    """A difference of cdfs says nothing below its rounding, so both sides stay above that."""
    least = float(jnp.finfo(mass.dtype).eps) ** (2 / 3)
    return jnp.log((jnp.maximum(mass, 0) + least) / (size + least))


_LOG_DENSITIES = {_POINT: _at_points, _SEGMENT: _on_segments, _RECTANGLE: _on_rectangles}


def _sum_of(shape: int, cells: Cells, rows: Array, weights: Array, copula: Copula) -> Array:
    terms = _LOG_DENSITIES[shape](copula, cells, rows)
    # A row that does not count may lie off the support.
    return jnp.sum(weights * jnp.where((weights == 0) & ~jnp.isfinite(terms), 0, terms))


def log_densities(copula: Copula, cells: Cells, rows: Array) -> Array:
    """The log mean density of some of the rows."""
    by_shape = jnp.stack([_LOG_DENSITIES[shape](copula, cells, rows) for shape in _SHAPES])
    return jnp.take_along_axis(by_shape, take(cells.shapes, rows)[None], axis=0)[0]


def sum_over_rows(copula: Copula, cells: Cells) -> Array:
    """The weighted sum of the log mean densities, by trying every formula on every row."""
    rows = jnp.arange(cells.n)
    weights = {shape: jnp.where(cells.shapes == shape, cells.weights, 0) for shape in _SHAPES}
    return jnp.sum(
        jnp.stack([_sum_of(each, cells, rows, weights[each], copula) for each in _SHAPES])
    )


@jax.custom_jvp
@jax.jit  # a solver asks for its objective several times, and this is traced once
def expansion(pair: Model, cells: Cells) -> tuple[Array, Array, Array]:
    """``sum_over_rows`` at ``pair.start``, with its gradient and Hessian in the coordinates.

    Each distinct cell is computed once, by its own formula. How many cells have each shape is
    data, so loops of that length take them a chunk at a time.
    """
    weights = jax.ops.segment_sum(cells.weights, cells.first, cells.n)

    def sum_of_shape(copula: Copula, shape: int) -> Array:
        size = max(divide_up(cells.n, _MOST_CHUNKS), _FEWEST_IN_CHUNK)
        # Rectangles are costly and often few, and a batch of replicates fills the lanes anyway.
        if pair.is_replicate and shape == _RECTANGLE:
            size = divide_up(size, 8)
        is_wanted = (cells.shapes == shape) & (weights != 0)
        count, wanted = jnp.sum(is_wanted), _indices_where(is_wanted)

        def add_chunk(chunk: Array, total: Array) -> Array:
            position = chunk * size + jnp.arange(size)
            rows = take(wanted, jnp.minimum(position, cells.n - 1))
            counted = jnp.where(position < count, take(weights, rows), 0)
            return total + _sum_of(shape, cells, rows, counted, copula)

        return loops.fori_loop(0, divide_up(count, size), add_chunk, jnp.zeros((), weights.dtype))

    def total(z: Array) -> Array:
        return jnp.sum(jnp.stack([sum_of_shape(pair.at(z), shape) for shape in _SHAPES]))

    return by_differences(total, pair.coordinates(), pair.box())


@expansion.defjvp
def _through_all_rows(primals: PyTree, tangents: PyTree) -> PyTree:
    """A loop of unknown length has no reverse derivative, and a difference no exact one."""

    def exactly(pair: Model, cells: Cells) -> PyTree:
        return derivatives(lambda z: sum_over_rows(pair.at(z), cells), pair.coordinates())

    return jax.jvp(exactly, primals, tangents)


def _indices_where(mask: Array) -> Array:
    """The indices of the true entries, and then zeros."""
    n = len(mask)
    target = jnp.where(mask, jnp.cumsum(mask, dtype=jnp.int32) - 1, n)
    return jnp.zeros(n, jnp.int32).at[target].set(jnp.arange(n, dtype=jnp.int32), mode="drop")
