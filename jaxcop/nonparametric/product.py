"""Product estimators: C(u) = the mean over rows i of the product over columns j of w(u_j, i).

An estimator supplies only its marginal weights w. Evaluation works in blocks, so that no table of
all points against all rows is ever held.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.core.checks import as_points, check_integer
from jaxcop.core.pytree import Pytree
from jaxcop.core.tracing import as_array, is_traced
from jaxcop.core.types import AnyArray, ArrayLike, PyTree
from jaxcop.execution.batching import BLOCK, LARGE_BLOCK, map_in_blocks
from jaxcop.execution.methods import method_program
from jaxcop.execution.platforms import by_platform
from jaxcop.numerics.cube import with_exact_edges
from jaxcop.numerics.pairs import as_matrix, map_pairs
from jaxcop.ranks.ranking import flag_missing


class ProductEstimator(Pytree):
    """Base class of the smooth estimators. ``_centres`` has shape (d, n)."""

    _centres: Array

    @property
    def n(self) -> int:
        """The number of observations."""
        return self._centres.shape[1]

    @property
    def dim(self) -> int:
        """The number of columns."""
        return self._centres.shape[0]

    def cdf(self, u: ArrayLike) -> Array:
        """The estimate at points of shape (..., dim), exact on the edges: C(u, 1) = u."""
        return _cdf(self, as_points(u, self.dim))

    def cdf_grid(self, *axes: ArrayLike) -> Array:
        """The estimate at every combination of ``dim`` vectors: entry [i, k] is at (u[i], v[k]).

        It takes one matrix product, and is much faster than ``cdf`` at the same points.

        Args:
            *axes: one vector of coordinates for each column.
        """
        return _cdf_grid(self, as_axes(axes, self.dim, "cdf_grid"))

    def partial(self, u: ArrayLike, j: int) -> Array:
        """The derivative of the estimate in u_j, with j counted from 0."""
        return _partial(self, as_points(u, self.dim), check_integer("j", j, 0, self.dim - 1))

    def _pair(self, columns: Array) -> "ProductEstimator":
        """The estimate for two of the columns."""
        raise NotImplementedError

    def _table(self, j: int, u: Array) -> Array:
        """The weights of all rows of column j at the points ``u``, of shape (n, m)."""
        return self._column_weights(j, u, self._locate_inside(j, u), self._centres[j][:, None])

    def _locate(self, j: int, u: Array) -> PyTree:
        """What ``_weights`` needs to know of interior points ``u`` of column j, point by point."""
        raise NotImplementedError

    def _weights(self, j: int, located: PyTree, centres: Array) -> Array:
        """The weights of some rows of column j, with points and rows broadcast together."""
        raise NotImplementedError

    def _locate_inside(self, j: int, u: Array) -> PyTree:
        eps = jnp.finfo(u.dtype).eps
        return self._locate(j, jnp.where(u < eps, eps, jnp.where(u > 1 - eps, 1 - eps, u)))

    def _column_weights(self, j: int, u: Array, located: PyTree, centres: Array) -> Array:
        if centres.ndim == 2:  # a table of rows by points
            u, located = jax.tree.map(lambda leaf: leaf[..., None, :], (u, located))
        # A coordinate at 1 drops out, which leaves the estimate of the other columns' copula.
        return jnp.where(u >= 1, 1, self._weights(j, located, centres))

    def _at(self, u: Array) -> Array:
        """The formula at points of shape (d, m), without regard to the edges."""
        located = [self._locate_inside(j, u[j]) for j in range(self.dim)]
        total = by_platform(
            lambda: self._sum_by_rows(u, located), lambda: self._sum_by_points(u, located)
        )
        return total / self.n

    def _product(self, u: Array, located: list[PyTree], centres: Array) -> Array:
        return functools.reduce(
            jnp.multiply, map(self._column_weights, range(self.dim), u, located, centres)
        )

    def _sum_by_rows(self, u: Array, located: list[PyTree]) -> Array:
        """A few rows at a time for all points: on a CPU no table is written to memory."""

        @jax.checkpoint
        def add(total: Array, row: Array) -> tuple[Array, None]:
            return total + self._product(u, located, row), None

        return loops.scan(add, jnp.zeros_like(u[0]), self._centres.T, unroll=5)[0]

    def _sum_by_points(self, u: Array, located: list[PyTree]) -> Array:
        """All rows at once for a block of points: the parallel form, for accelerators."""

        @jax.checkpoint
        def at_point(point: tuple[Array, list[PyTree]]) -> Array:
            return jnp.sum(self._product(*point, self._centres))

        return map_in_blocks(at_point, (u.T, located), self.n, LARGE_BLOCK)

    def _on_grid(self, axes: Sequence[Array]) -> Array:
        located = [self._locate_inside(j, axis) for j, axis in enumerate(axes)]

        def tables(centres: Array) -> list[Array]:
            return list(
                map(self._column_weights, range(self.dim), axes, located, centres[..., None])
            )

        total = sum_on_grid(tables, self._centres, [len(axis) for axis in axes])
        return with_exact_edges(jnp.stack(jnp.meshgrid(*axes, indexing="ij")), total / self.n)


def sum_on_grid(tables: Callable[[Array], list[Array]], rows: Array, shape: Sequence[int]) -> Array:
    """The sum over ``rows`` (k, n) of the outer product of their tables, each (rows, an axis)."""

    @jax.checkpoint
    def total_over(rows: Array) -> Array:
        *others, last = tables(rows)
        outer = functools.reduce(
            lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), others
        )
        return jnp.einsum("ia,ib->ab", outer, last, precision="highest").reshape(shape)

    block = max(BLOCK // max(math.prod(shape[:-1]), shape[-1], 1), 1)
    whole = (rows.shape[1] - 1) // block * block
    total = total_over(rows[:, whole:])
    if not whole:
        return total
    blocks = rows[:, :whole].reshape(len(rows), -1, block).swapaxes(0, 1)
    return loops.scan(lambda total, rows: (total + total_over(rows), None), total, blocks)[0]


def as_axes(axes: Sequence[ArrayLike], dim: int, name: str) -> list[AnyArray]:
    """Check the vectors that the method ``name`` makes a grid of."""
    vectors = list(map(as_array, axes))
    if len(vectors) != dim or any(vector.ndim != 1 for vector in vectors):
        raise ValueError(f"{name} takes {dim} vectors, one for each column, as in {name}(u, v)")
    return [as_points(vector[:, None], 1)[:, 0] for vector in vectors]


def checked_bandwidth(bandwidth: ArrayLike, dim: int) -> AnyArray:
    """A user's bandwidth: one positive number, or one for each column."""
    values = as_array(bandwidth)
    if values.shape not in ((), (dim,)) or values.dtype.kind not in "iuf":
        raise TypeError(
            f"bandwidth must be a number, {dim} numbers, or None for the default, not {bandwidth!r}"
        )
    if not is_traced(values) and not ((values > 0) & (values < math.inf)).all():
        raise ValueError(f"bandwidth must be positive and finite, not {bandwidth!r}")
    return values


@method_program(1)
def by_pairs(estimator: ProductEstimator, measure: Callable[[Any], Array]) -> Array:
    """A measure of the estimate for two columns: a number, or a matrix for more."""
    values = map_pairs(lambda pair: measure(estimator._pair(pair)), estimator.dim, estimator.n**2)
    values = flag_missing(values, estimator._centres)
    return values[0] if estimator.dim == 2 else as_matrix(values, estimator.dim)


@method_program()
def _cdf(estimator: ProductEstimator, u: Array) -> Array:
    points = u.astype(estimator._centres.dtype).reshape(-1, estimator.dim).T
    return with_exact_edges(points, estimator._at(points)).reshape(u.shape[:-1])


@method_program()
def _cdf_grid(estimator: ProductEstimator, axes: list[Array]) -> Array:
    return estimator._on_grid([axis.astype(estimator._centres.dtype) for axis in axes])


@method_program(2)
def _partial(estimator: ProductEstimator, u: Array, j: int) -> Array:
    u = u.astype(estimator._centres.dtype)
    # On its own faces the derivative is the one from inside.
    eps = jnp.finfo(u.dtype).eps
    u = u.at[..., j].set(
        jnp.where(u[..., j] == 0, eps, jnp.where(u[..., j] == 1, 1 - eps, u[..., j]))
    )
    return jax.jvp(lambda u: _cdf(estimator, u), (u,), (jnp.zeros_like(u).at[..., j].set(1),))[1]
