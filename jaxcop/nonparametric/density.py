"""The kernel estimate of a copula's density."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.checks import as_points, brief, check_flag
from jaxcop.core.options import KernelName
from jaxcop.core.pytree import Pytree, static
from jaxcop.core.tracing import is_traced
from jaxcop.core.types import ArrayLike, Scalar
from jaxcop.execution.batching import map_in_blocks
from jaxcop.families.base import Copula
from jaxcop.nonparametric.convolution import Grid, Smoothing, Weight, default_bandwidth
from jaxcop.nonparametric.kernels import as_kernel
from jaxcop.nonparametric.product import as_axes, checked_bandwidth, sum_on_grid
from jaxcop.ranks.pseudo_obs import pseudo_obs
from jaxcop.ranks.ranking import as_varying_columns


class KernelDensity(Pytree):
    """A kernel estimate of the copula density.

    c(u) = mean_i prod_j k((u_j - U_ij) / h) / h, with U the average ranks over n + 1.

    Near an edge it loses the mass that falls outside the cube. ``l2_distance`` allows for that; for
    a plot, use ``boundary_correction``.

    Args:
        bandwidth: h. None is 0.7 n^(-1 / (d + 4)), or as wide a spread for another kernel.
        boundary_correction: whether to fold the lost mass back in, by reflection in the edges.
        weight: the weight of the distance: a JAX function of points (..., d), or None for 1.
        trim: the distance is taken on the cube from ``trim`` to 1 - ``trim``.

    Raises:
        ValueError: if concrete data hold NaN or a constant column, or have the wrong shape.

    References:
        Buecher and Dette, equation (2.5).

    Examples:
        >>> import jax, jaxcop as jc
        >>> estimate = jc.KernelDensity(jc.Frank(5.0).sample(jax.random.key(0), 5000))
        >>> bool(estimate.l2_distance(jc.Frank(5.0)) < estimate.l2_distance(jc.Gumbel(1.84)))
        True
    """

    _u: Array
    _traced_bandwidth: Array | None
    _smoothing: Smoothing = static()
    boundary_correction: bool = static()

    def __init__(
        self,
        x: ArrayLike,
        bandwidth: Scalar | None = None,
        *,
        kernel: KernelName = "biweight",
        weight: Weight | None = None,
        trim: float = 0.025,
        boundary_correction: bool = False,
    ) -> None:
        columns = as_varying_columns(x)
        if bandwidth is None:
            bandwidth = default_bandwidth(columns.shape[1], len(columns), as_kernel(kernel))
        traced = checked_bandwidth(bandwidth, 1).reshape(()) if is_traced(bandwidth) else None
        concrete: Any = bandwidth if traced is None else None  # Smoothing checks it
        vars(self).update(
            _u=pseudo_obs(columns.T).T,
            _traced_bandwidth=traced,
            _smoothing=Smoothing(concrete, kernel, weight, trim),
            boundary_correction=check_flag("boundary_correction", boundary_correction),
        )

    def __repr__(self) -> str:
        shown = self.bandwidth if is_traced(self.bandwidth) else round(self.bandwidth, 4)
        return f"KernelDensity(n={self.n}, dim={self.dim}, bandwidth={shown})"

    @property
    def n(self) -> int:
        """The number of observations."""
        return self._u.shape[1]

    @property
    def dim(self) -> int:
        """The number of columns."""
        return self._u.shape[0]

    @property
    def bandwidth(self) -> Any:
        """The bandwidth h."""
        return self._smoothing.bandwidth or self._traced_bandwidth

    def pdf(self, u: ArrayLike) -> Array:
        """The estimate at points of shape (..., dim)."""
        return _pdf(self, as_points(u, self.dim))

    def logpdf(self, u: ArrayLike) -> Array:
        """The logarithm of ``pdf``."""
        return jnp.log(self.pdf(u))

    def pdf_grid(self, *axes: ArrayLike) -> Array:
        """The estimate at every combination of ``dim`` vectors, by one matrix product.

        Args:
            *axes: one vector of coordinates for each column.
        """
        return _pdf_grid(self, as_axes(axes, self.dim, "pdf_grid"))

    def l2_distance(self, copula: Copula) -> Array:
        """J_n of equation (2.6): the weighted integral of (c_n - K_h * c)^2, for a copula's c.

        Args:
            copula: a copula with as many columns as the data.
        """
        if not isinstance(copula, Copula) or copula.dim != self.dim:
            raise ValueError(
                f"copula must be a copula of {self.dim} dimensions, not {brief(copula)}"
            )
        if self.boundary_correction or self._smoothing.bandwidth is None:
            raise ValueError(
                "l2_distance needs a bandwidth that is not traced and no boundary_correction: it "
                "smooths the copula alike, which removes the bias at the edges"
            )
        return _distance(self._smoothing.grid(self.n, self.dim, self._u.dtype), self._u, copula)

    def _kernel_values(self, u: Array, centres: Array) -> Array:
        kernel, h = as_kernel(self._smoothing.kernel), self.bandwidth
        if not self.boundary_correction:
            return kernel.pdf((u - centres) / h) / h
        total = sum(kernel.pdf((u - image) / h) for image in (centres, -centres, 2 - centres))
        return jnp.where((u < 0) | (u > 1), 0, total / h)


@jax.jit
def _pdf(estimate: KernelDensity, u: Array) -> Array:
    @jax.checkpoint
    def at_point(point: Array) -> Array:
        return jnp.mean(jnp.prod(estimate._kernel_values(point[:, None], estimate._u), axis=0))

    points = u.astype(estimate._u.dtype).reshape(-1, estimate.dim)
    return map_in_blocks(at_point, points, estimate._u.size).reshape(u.shape[:-1])


@jax.jit
def _pdf_grid(estimate: KernelDensity, axes: list[Array]) -> Array:
    def tables(rows: Array) -> list[Array]:
        pairs = zip(axes, rows, strict=True)
        return [estimate._kernel_values(u.astype(rows.dtype), x[:, None]) for u, x in pairs]

    return sum_on_grid(tables, estimate._u, [len(axis) for axis in axes]) / estimate.n


@functools.partial(jax.jit, static_argnums=0)
def _distance(grid: Grid, u: Array, copula: Copula) -> Array:
    copula = jax.tree.map(lambda leaf: jnp.asarray(leaf, u.dtype), copula)
    return jnp.sum(grid.mass() * (grid.estimate(u) - grid.smoothed(copula)) ** 2)
