"""The smoothed empirical copula: a kernel estimate of the joint law, with its own margins."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.estimators.kernels import Kernel, as_kernel
from jaxcop.estimators.product import BLOCK, ProductEstimator, as_sample, checked_bandwidth
from jaxcop.numerics.arrays import is_traced
from jaxcop.numerics.pytree import static
from jaxcop.numerics.solvers import find_root
from jaxcop.ranks.ranking import precision_of


class SmoothedCopula(ProductEstimator):
    """C(u) = H(F_1^-1(u_1), ..., F_d^-1(u_d)) for the kernel estimate H of the data's cdf.

    H(x) = mean_i prod_j K((x_j - X_ij) / h_j), and the F_j are its margins: the estimator SE of
    Omelka, Gijbels and Veraverbeke (2009), equation (4). It smooths the data, not their ranks, so
    it is differentiable in ``x`` and depends on the margins: take logarithms of skewed data first.

    Args:
        x: observations of shape (n, d).
        bandwidth: h in the data's units, for all columns or for each. None is each column's
            standard deviation times n^(-1/5), over the kernel's standard deviation.
        kernel: as for ``KernelCopula``.

    Example:
        >>> import jax, jaxcop as jc
        >>> x = jax.scipy.special.ndtri(jc.Gaussian(0.5).sample(jax.random.key(0), 20_000))
        >>> print(f"{jc.SmoothedCopula(x).cdf([0.5, 0.5]):.2f}")
        0.33
    """

    bandwidth: Array
    _ascending: Array
    _kernel: Kernel = static()

    def __init__(self, x: Any, bandwidth: Any = None, *, kernel: str = "gaussian") -> None:
        chosen, columns = as_kernel(kernel), as_sample(x)
        dtype, (dim, n) = precision_of(columns), columns.shape
        xp: Any = jnp if is_traced(columns) else np
        if xp is np and np.isinf(columns).any():
            row, column = np.argwhere(np.isinf(columns.T))[0]
            raise ValueError(
                f"row {row}, column {column} is infinite; this estimator needs finite data"
            )
        # Centring before any cast keeps the digits of data that lie far from zero.
        centred = jnp.asarray(columns - xp.mean(columns, axis=1, keepdims=True), dtype)
        if bandwidth is None:
            bandwidth = jnp.std(centred, axis=1, ddof=1) * (n**-0.2 / chosen.variance**0.5)
        widths = jnp.broadcast_to(jnp.asarray(checked_bandwidth(bandwidth, dim), dtype), dim)
        centres = centred / widths[:, None]
        ascending = jnp.sort(jax.lax.stop_gradient(centres), axis=1)
        vars(self).update(_centres=centres, bandwidth=widths, _ascending=ascending, _kernel=chosen)

    def __repr__(self) -> str:
        return f"SmoothedCopula(n={self.n}, dim={self.dim}, bandwidth={self.bandwidth})"

    def _locate(self, j: int, u: Array) -> Array:
        """The margin's quantile, in bandwidths."""

        def quantile(u: Array) -> Array:
            # However far apart the data lie, the root is within a radius of this observation.
            rank = jnp.clip(jnp.ceil(self.n * u).astype(jnp.int32) - 1, 0, self.n - 1)
            offsets = self._ascending[j, rank] - self._centres[j]
            reach = jnp.asarray(self._kernel.radius, u.dtype)
            shift, _ = find_root(
                lambda z: jnp.mean(self._kernel.cdf(z + offsets)) - u,
                jnp.zeros_like(u),
                (-reach, reach),
            )
            return self._ascending[j, rank] + shift

        return jax.lax.map(quantile, u, batch_size=max(min(BLOCK // self.n, len(u)), 1))

    def _weights(self, j: int, located: Array, centres: Array) -> Array:
        return self._kernel.cdf(located - centres)
