"""Kernel-smoothed densities on a grid, and integrals over it (Buecher and Dette, section 2).

The convolution of a copula's density with a product kernel is taken from its cdf, which is bounded
where the density is not. The cdf is interpolated by a polynomial in each coordinate, and the kernel
is integrated exactly against that. So a convolution is one small matrix applied along each axis.
"""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from jaxcop.core.checks import check_positive
from jaxcop.core.options import KernelName
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.functions import version_of
from jaxcop.families.base import Copula
from jaxcop.nonparametric.kernels import Kernel, as_kernel
from jaxcop.nonparametric.product import sum_on_grid
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.cube import all_combinations

Weight = Callable[[Array], Array]

# Nodes per bandwidth: for the integral of a square, and for the interpolating polynomial
_OUTER, _INNER = 20.0, 9.0
_FEWEST_NODES = 28
_LARGEST_GRID = 2**23
_BIWEIGHT_VARIANCE = 1 / 7


def default_bandwidth(n: int, dim: int, kernel: Kernel) -> float:
    """The paper's 0.7 n^(-1/6) for two columns and the biweight, at the same standard deviation."""
    return 0.7 * n ** (-1 / (dim + 4)) * math.sqrt(_BIWEIGHT_VARIANCE / kernel.variance)


def _version_of_weight(weight: Weight) -> Hashable:
    for dim in range(2, 6):  # the data are not known yet
        with contextlib.suppress(Exception):
            return version_of(weight, jax.ShapeDtypeStruct((3, dim), jnp.result_type(float)))
    return object()  # one that cannot be traced is compiled again each time


@dataclasses.dataclass(frozen=True)
class Smoothing:
    """The kernel, the bandwidth and the weight function of an L2 distance."""

    bandwidth: float | None = None
    kernel: KernelName = "biweight"
    weight: Weight | None = dataclasses.field(default=None, compare=False)
    trim: float = 0.025
    # What the user's functions computed when these options were made or last passed
    _version: Hashable = dataclasses.field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        as_kernel(self.kernel)
        if self.bandwidth is not None:
            vars(self)["bandwidth"] = check_positive("bandwidth", self.bandwidth)
        if not (self.weight is None or callable(self.weight)):
            raise TypeError(
                f"weight must be a JAX function of points (..., d), or None, not {self.weight!r}"
            )
        if not (isinstance(self.trim, int | float) and 0 < self.trim < 0.5):
            raise ValueError(f"trim must lie between 0 and 0.5, such as 0.025, not {self.trim!r}")
        if self.weight is not None:
            vars(self)["_version"] = _version_of_weight(self.weight)

    def as_of_now(self) -> Self:
        """The options with the user's functions traced anew."""
        return dataclasses.replace(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_version": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def grid(self, n: int, dim: int, dtype: DTypeLike, fineness: float = 1) -> "Grid":
        """The rule by which the distance is integrated. It is for jaxcop's own use.

        Args:
            n: the number of rows, which sets the default bandwidth.
            dtype: the precision.
            fineness: the share of the usual number of nodes on each axis.
        """
        kernel = as_kernel(self.kernel)
        bandwidth = self.bandwidth or default_bandwidth(n, dim, kernel)
        spans = math.sqrt(_BIWEIGHT_VARIANCE / kernel.variance) / bandwidth
        outer = math.ceil(fineness * max(_OUTER * kernel.node_factor * spans, _FEWEST_NODES))
        if outer**dim > _LARGEST_GRID:
            raise ValueError(
                f"an L2 distance in {dim} dimensions with the bandwidth {bandwidth:.3g} needs "
                f"{outer}^{dim} points, which is too many; pass fewer columns or a larger bandwidth"
            )
        inner = max(math.ceil(_INNER * spans), _FEWEST_NODES)
        return Grid(kernel, bandwidth, self.weight, self.trim, dim, outer, inner, dtype)


@dataclasses.dataclass(frozen=True)
class Grid:
    """A product Gauss-Legendre rule on the trimmed cube. Fields on it have ``dim`` axes."""

    kernel: Kernel
    bandwidth: float
    weight: Weight | None
    trim: float
    dim: int
    size: int
    degree: int
    dtype: DTypeLike

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,) * self.dim

    @property
    def axis(self) -> np.ndarray:
        return 0.5 + (0.5 - self.trim) * _gauss(self.size)[0]

    @property
    def points(self) -> Array:
        return all_combinations(self._tiled(self.axis))

    def _tiled(self, values: np.ndarray) -> Array:
        return jnp.asarray(np.tile(values, (self.dim, 1)), self.dtype)

    def mass(self, power: int = 1) -> Array:
        """The rule's weights times a power of the weight function."""
        steps = (0.5 - self.trim) * _gauss(self.size)[1]
        mass = jnp.asarray(functools.reduce(np.multiply.outer, [steps] * self.dim), self.dtype)
        if self.weight is None:
            return mass
        with jax.ensure_compile_time_eval():
            points = np.stack(np.meshgrid(*[self.axis] * self.dim, indexing="ij"), axis=-1)
            values = np.asarray(self.weight(jnp.asarray(points, self.dtype)), float)
        if values.shape != self.shape or not (np.all(values >= 0) and 0 < values.sum() < np.inf):
            raise ValueError(
                "weight must map points of shape (..., d) to finite values of shape (...) that "
                "are not negative, and not all zero"
            )
        return mass * jnp.asarray(values**power, self.dtype)

    def bump(self, offsets: Any) -> Any:
        """The scaled kernel k(x / h) / h."""
        return self.kernel.pdf(offsets * (1 / self.bandwidth)) * (1 / self.bandwidth)

    def estimate(self, u: Array, weights: Array | None = None) -> Array:
        """The kernel density estimate from points (d, n)."""
        axis = jnp.asarray(self.axis, self.dtype)
        shares = jnp.full_like(u[0], 1 / u.shape[1]) if weights is None else weights / weights.sum()

        def tables(rows: Array) -> list[Array]:
            first, *others = (self.bump(axis[None] - column[:, None]) for column in rows[:-1])
            return [first * rows[-1][:, None], *others]

        return sum_on_grid(tables, jnp.concatenate([u, shares[None]]), self.shape)

    def pull_back(self, fields: Array, u: Array) -> Array:
        """For fields (p, ...) and each point of (d, n), the sum of the field times its kernel."""
        axis = jnp.asarray(self.axis, self.dtype)

        def at_point(point: Array) -> Array:
            total = fields
            for coordinate in point[::-1]:
                total = jnp.matmul(total, self.bump(axis - coordinate), precision="highest")
            return total

        return map_in_blocks(at_point, u.T, fields.size // self.size).T

    def cdf_values(self, copula: Copula) -> Array:
        """What ``convolve`` needs to know of a copula."""
        margins = copula._margins(inside_unit_interval(self._tiled(_lobatto(self.degree)[1:])))
        values = copula._cdf(jax.tree.map(all_combinations, margins))
        return values.reshape((self.degree,) * self.dim)

    def convolve(self, cdf_values: Array, power: int = 1) -> Array:
        """The copula's density convolved with a power of the scaled kernel."""
        matrix = jnp.asarray(_convolution_matrix(self, power), self.dtype)
        for _ in range(self.dim):
            cdf_values = jnp.tensordot(cdf_values, matrix, (0, 1), precision="highest")
        return cdf_values

    def smoothed(self, copula: Copula) -> Array:
        """The mean of ``estimate`` under the copula."""
        return self.convolve(self.cdf_values(copula))

    def density(self, copula: Copula) -> Array:
        margins = jax.tree.map(all_combinations, copula._margins(self._tiled(self.axis)))
        return jnp.exp(copula._logpdf(margins)).reshape(self.shape)


_gauss = functools.cache(legendre.leggauss)


@functools.cache
def _lobatto(degree: int) -> np.ndarray:
    return np.concatenate([[0], (1 + roots_jacobi(degree - 1, 1, 1)[0]) / 2, [1]])


@functools.lru_cache(maxsize=64)
def _convolution_matrix(grid: Grid, power: int) -> np.ndarray:
    """Entry (a, i) integrates the kernel at node a against the slope of Lagrange polynomial i."""
    lagrange = np.linalg.inv(legendre.legvander(2 * _lobatto(grid.degree) - 1, grid.degree))
    slopes = 2 * legendre.legder(lagrange[:, 1:])  # a cdf is 0 at the first node
    reach, (nodes, weights) = grid.kernel.radius * grid.bandwidth, _gauss(grid.degree + 60)
    low, high = np.maximum(grid.axis - reach, 0), np.minimum(grid.axis + reach, 1)
    s = low[:, None] + (high - low)[:, None] * (1 + nodes) / 2
    masses = grid.bump(grid.axis[:, None] - s) ** power * weights * (high - low)[:, None] / 2
    moments = [
        mass @ legendre.legvander(2 * row - 1, grid.degree - 1)
        for mass, row in zip(masses, s, strict=True)
    ]
    return np.array(moments) @ slopes
