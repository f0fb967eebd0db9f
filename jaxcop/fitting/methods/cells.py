"""The log of a bivariate copula's mean density over each row's cell.

A cell is a point, a segment or a rectangle, as none, one or both of the row's values are intervals.
On the host, every array may have a batch of samples, or of pairs of columns, before its rows.
"""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core import loops
from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.execution.batching import divide_up
from jaxcop.families import kernels
from jaxcop.families.model import Model
from jaxcop.fitting.methods.expansions import Order, expand, weighted_sum, with_margins
from jaxcop.fitting.observations import Points
from jaxcop.numerics.differences import Taylor
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import argsort, sum_by_group, take_along, take_by_column
from jaxcop.ranks.steps import Steps

_MIDDLE, _LOW, _HIGH = range(3)
_POINT, _SEGMENT, _RECTANGLE = _SHAPES = range(3)
_FEWEST_IN_CHUNK, _MOST_CHUNKS = 16, 24
# A cell is a difference of cdfs that has lost digits, so a difference of cells needs a long step.
_LONG_STEP_POWER = 0.2


class Cells(NamedTuple):
    """The rows of two columns.

    ``table`` has the middles, the low ends and the high ends of the steps one after another, and
    ``place`` is a row's index in each. ``inner`` is the table with 1/2 in place of 0 and 1, and
    with the family's marginal transforms.
    """

    table: Any
    inner: Points
    place: Any
    is_interval: Any

    @classmethod
    def of(cls, model: Model, place: Any, steps: Steps) -> "Cells":
        xp = namespace_of(model, place, steps)
        table = xp.concatenate([steps.middle, steps.low, steps.high], axis=-1)
        inner = Points.of(xp.where((table > 0) & (table < 1), table, 0.5), model, quickly=True)
        return cls(table, inner, place, take_by_column(steps.is_interval, place))

    @property
    def n(self) -> int:
        return self.place.shape[-1]

    @property
    def shapes(self) -> Any:
        return self.is_interval.sum(axis=0, dtype=np.int32)

    def look_up(self, rows: Any, ends: list[Any]) -> tuple[Any, Points]:
        """The entries of both tables at each of the ``ends`` of the rows, one after another."""
        xp, place = namespace_of(self, rows), take_by_column(self.place, rows[None])
        shifts = [self.n * xp.asarray(end, np.int32) for end in ends]
        shifts = [x.reshape(*x.shape, *[1] * (place.ndim - x.ndim)) for x in shifts]
        index = xp.concatenate([place + shift for shift in shifts], axis=-1)
        return jax.tree.map(lambda leaf: take_by_column(leaf, index), (self.table, self.inner))


def _at_points(model: Model, z: Any, cells: Cells, rows: Any, order: Order) -> Taylor:
    _, points = cells.look_up(rows, [_MIDDLE])
    return expand(kernels.log_density, model, z, points.shared_margins, order)


def _on_segments(model: Model, z: Any, cells: Cells, rows: Any, order: Order) -> Taylor:
    """The increase of the conditional cdf along the segment, divided by its length."""
    xp, first_is_interval = namespace_of(z, cells), take_by_column(cells.is_interval, rows[None])[0]
    is_along = xp.stack([first_is_interval, ~first_is_interval])
    u, points = cells.look_up(rows, [xp.where(is_along, end, _MIDDLE) for end in (_LOW, _HIGH)])
    first_is_point = xp.concatenate([~first_is_interval] * 2, axis=-1)
    conditional = expand(kernels.conditional_cdf, model, z, (*points, first_is_point), order)
    end = xp.where(first_is_point, u[1], u[0])
    conditional = _with_known(conditional, (end <= 0) | (end >= 1), end)
    return _log_ratio(jax.tree.map(_rise, conditional), _rise(end))


def _on_rectangles(model: Model, z: Any, cells: Cells, rows: Any, order: Order) -> Taylor:
    """The rectangle's probability over its area."""
    u, points = cells.look_up(rows, list(itertools.product((_LOW, _HIGH), repeat=2)))
    cdf = expand(kernels.cdf, model, z, points.shared_margins, order)
    is_on_edge = (u[0] <= 0) | (u[1] <= 0) | (u[0] >= 1) | (u[1] >= 1)
    mass = jax.tree.map(lambda term: _rise(_rise(term)), _with_known(cdf, is_on_edge, u[0] * u[1]))
    width, height = u[..., -rows.shape[-1] :] - u[..., : rows.shape[-1]]
    return _log_ratio(mass, width * height)


def _rise(values: Any) -> Any:
    """The second half of the last axis, less the first."""
    half = values.shape[-1] // 2
    return values[..., half:] - values[..., :half]


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    """``where``, with the condition for every coordinate of ``chosen``."""
    xp = namespace_of(condition, chosen)
    return xp.where(xp.broadcast_to(condition, chosen.shape), chosen, other)


def _with_known(cdf: Taylor, is_known: Any, known: Any) -> Taylor:
    """Put in the known values on the edges of the square, where all copulas agree."""
    slopes = jax.tree.map(lambda term: _where(~is_known, term, 0), cdf[1:])
    return Taylor(_where(~is_known, cdf.value, known), *slopes)


def _log_ratio(mass: Taylor, size: Any) -> Taylor:
    """log(mass / size). A difference of cdfs is noise below its rounding, so both get a floor."""
    xp, least = namespace_of(mass), float(np.finfo(mass.value.dtype).eps) ** (2 / 3)
    floored = xp.maximum(mass.value, 0) + least
    value, rate = xp.log(floored / (size + least)), xp.where(mass.value > 0, 1 / floored, 0)
    if mass.gradient is None:
        return Taylor(value)
    gradient = mass.gradient * rate[None]
    if mass.hessian is None:
        return Taylor(value, gradient)
    return Taylor(
        value, gradient, mass.hessian * rate[None, None] - gradient[:, None] * gradient[None]
    )


_FORMULAS = {_POINT: _at_points, _SEGMENT: _on_segments, _RECTANGLE: _on_rectangles}


def by_row(model: Model, z: Any, cells: Cells, rows: Any, order: Order) -> Taylor:
    """The log mean density of some rows. Each formula is evaluated on all of them."""
    xp, shapes = namespace_of(z, cells), take_along(cells.shapes, rows)
    rows = xp.broadcast_to(rows, shapes.shape)

    def terms(z: Any, inner: Points) -> Taylor:
        def of_shape(shape: int) -> Taylor:
            of_all_rows = _FORMULAS[shape](model, z, cells._replace(inner=inner), rows, order)
            return jax.tree.map(lambda term: _where(shapes == shape, term, 0), of_all_rows)

        present = np.unique(shapes) if xp is np else _SHAPES
        return jax.tree.map(lambda *summands: sum(summands), *map(of_shape, present))

    return with_margins(terms, model, z, cells.inner, order, _LONG_STEP_POWER)


class Distinct(NamedTuple):
    """One row for each distinct cell that has weight, with the weight of all rows in that cell.

    They are sorted by shape, and those of a shape run from ``bounds[shape]`` to the next bound.
    """

    rows: Any
    weights: Any
    bounds: Any

    @classmethod
    def of(cls, cells: Cells, ranks: Ranks, weights: Any) -> "Distinct":
        xp, n = namespace_of(cells, weights), cells.n
        shapes = xp.where(weights == 0, len(_SHAPES), cells.shapes)
        across, up = (xp.broadcast_to(x, shapes.shape) for x in ranks.by_row(ranks.below))
        order = argsort(
            (2.0 * n * shapes.astype(float) + across.astype(float)) * n + up.astype(float)
        )
        keys = xp.stack([take_along(key, order) for key in (shapes, across, up)])
        differs = (keys[..., 1:] != keys[..., :-1]).any(axis=0)
        is_first = xp.concatenate([xp.ones_like(differs[..., :1]), differs], axis=-1)
        number = xp.cumsum(is_first, axis=-1, dtype=np.int32) - 1
        bounds = [(is_first & (keys[0] < k)).sum(-1, np.int32, keepdims=True) for k in range(4)]
        return cls(
            sum_by_group(xp.where(is_first, order, 0), number),
            sum_by_group(take_along(weights, order), number),
            xp.stack(bounds),
        )


def total(model: Model, z: Any, cells: Cells, distinct: Distinct, order: Order) -> Taylor:
    """The weighted sum of the log mean densities. Each cell is computed once, by its own formula.

    The number of cells of each shape depends on the data. So under ``jit`` a loop of variable
    length takes them a chunk at a time, and the sum has no reverse-mode derivative.
    """
    xp = namespace_of(z, cells)

    def of_chunk(z: Any, cells: Cells, shape: int, first: Any, size: int) -> Taylor:
        start, end = distinct.bounds[shape], distinct.bounds[shape + 1]
        position = start + first + xp.arange(size, dtype=np.int32)
        within = xp.clip(position, 0, xp.maximum(end - 1, 0))
        weights = xp.where(position < end, take_along(distinct.weights, within), 0)
        rows = take_along(distinct.rows, within)
        return weighted_sum(_FORMULAS[shape](model, z, cells, rows, order), weights)

    def in_chunks(z: Any, cells: Cells, shape: int) -> Taylor:
        size = max(divide_up(cells.n, _MOST_CHUNKS), _FEWEST_IN_CHUNK)
        # Rectangles are costly and often few, and a batch of replicates fills the lanes anyway.
        if model.is_replicate and shape == _RECTANGLE:
            size = divide_up(size, 8)
        moved, count = model.size - len(model.in_margins), counts[shape, 0]
        zeros = Taylor(*(jnp.zeros((moved,) * k + (1,), z.dtype) for k in range(order + 1)))

        def add(chunk: Array, so_far: Taylor) -> Taylor:
            return jax.tree.map(jnp.add, so_far, of_chunk(z, cells, shape, chunk * size, size))

        return loops.fori_loop(jnp.int32(0), divide_up(count, size), add, zeros)

    def terms(z: Any, inner: Points) -> Taylor:
        moved = cells._replace(inner=inner)
        if is_numpy(z, cells):
            most = {shape: int(counts[shape].max()) for shape in _SHAPES}
            by_shape = [of_chunk(z, moved, shape, 0, size) for shape, size in most.items() if size]
        else:
            by_shape = [in_chunks(z, moved, shape) for shape in _SHAPES]
        return jax.tree.map(lambda *summands: sum(summands), *by_shape)

    counts = distinct.bounds[1:] - distinct.bounds[:-1]
    return with_margins(terms, model, z, cells.inner, order, _LONG_STEP_POWER)
