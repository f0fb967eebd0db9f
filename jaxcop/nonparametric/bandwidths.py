"""Reference rules for the bandwidth (Omelka, Gijbels and Veraverbeke, section 3.2).

Smoothing by h lowers the variance of a cdf estimate by h b_K A / n and adds the squared bias
h^4 sigma_K^4 B / 4. The sum is least at h^3 = b_K A / (sigma_K^4 B n). The rules differ in the
reference distribution against which A and B are integrated.
"""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.stats import norm

from jaxcop.core.checks import check_integer
from jaxcop.core.options import KernelName
from jaxcop.core.tracing import is_traced, promote
from jaxcop.core.types import Scalar
from jaxcop.families.archimedean.frank import Frank
from jaxcop.nonparametric.kernels import KERNELS, Kernel, as_kernel
from jaxcop.numerics.quadrature import gauss_legendre

_CAP = 0.5  # for Epanechnikov's kernel; others get the same standard deviation
_STRONGEST_TAU = 0.999


def shrinkage(u: Array, exponent: float) -> Array:
    """b(u) = min(u, 1 - u)^exponent."""
    return jnp.minimum(u, 1 - u) ** exponent if exponent else jnp.ones_like(u)


def check_shrink(shrink: object) -> float:
    if (
        isinstance(shrink, bool)
        or not isinstance(shrink, int | float | np.floating)
        or not 0 <= shrink <= 1
    ):
        raise ValueError(f"shrink must be a number from 0 to 1, such as 0.5, not {shrink!r}")
    return float(shrink)


def _optimal_bandwidth(a: Array, b: Array, n: int, kernel: Kernel, cap: float = math.inf) -> Array:
    gain = kernel.variance_gain * a
    return jnp.cbrt(gain / jnp.maximum(kernel.variance**2 * b * n, gain / cap**3))


@functools.partial(jax.jit, static_argnums=(1, 2, 3))
def frank_rule(tau: Array, n: int, shrink: float, kernel: Kernel) -> Array:
    # Reflecting one coordinate changes the sign of tau, and neither A nor B.
    tau = jnp.minimum(jnp.abs(promote(tau)), _STRONGEST_TAU)
    frank = Frank.from_tau(tau)
    # In (u, w) with v the conditional quantile, dC is du dw and has no ridge. By radial symmetry
    # half of the u suffice, which also keeps the kink of b(u) out of the rule.
    nodes, weights = gauss_legendre(12, tau.dtype)
    u, w = jnp.meshgrid(nodes / 2, nodes, indexing="ij")
    v = frank.inverse_rosenblatt(jnp.stack([u, w], axis=-1))[..., 1]
    points = jnp.stack([jnp.stack([u, v]), jnp.stack([v, u])])  # C_v(u, v) is C_u(v, u)
    along = jnp.zeros_like(points).at[0].set(1)
    first, second = jax.jvp(lambda points: frank._partial(points, 0), (points,), (along,))
    b = shrinkage(points[0], shrink)
    mass = jnp.outer(weights, weights)
    variance, bias = jnp.sum(b * first * (1 - first), axis=0), jnp.sum(b * b * second, axis=0)
    cap = _CAP * math.sqrt(KERNELS["epanechnikov"].variance / kernel.variance)
    return _optimal_bandwidth(jnp.sum(mass * variance), jnp.sum(mass * bias**2), n, kernel, cap)


@functools.partial(jax.jit, static_argnums=(1, 2))
def normal_rule(tau: Array, n: int, kernel: Kernel) -> Array:
    angle = jnp.pi / 2 * jnp.clip(promote(tau), -_STRONGEST_TAU, _STRONGEST_TAU)
    corr, residual = jnp.sin(angle), jnp.cos(angle)
    nodes, weights = (
        jnp.asarray(array, angle.dtype) for array in np.polynomial.hermite_e.hermegauss(20)
    )
    x, noise = jnp.meshgrid(nodes, nodes)
    points = jnp.stack([x, corr * x + residual * noise])

    def slope(z: Array) -> Array:  # dH/dx at (x, y), and dH/dy, for the normal cdf H
        return norm.pdf(z) * norm.cdf((points[::-1] - corr * z) / residual)

    first, second = jax.jvp(slope, (points,), (jnp.ones_like(points),))
    mass = jnp.outer(weights, weights) / (2 * jnp.pi)
    return (
        _optimal_bandwidth(
            jnp.sum(mass[None] * first), jnp.sum(mass * jnp.sum(second, axis=0) ** 2), n, kernel
        )
        / 2
    )


def _check_tau(tau: Scalar) -> Scalar:
    if np.ndim(tau) != 0 or not (is_traced(tau) or -1 <= tau <= 1):
        raise ValueError(f"tau must be one number from -1 to 1, not {tau!r}")
    return tau


def frank_bandwidth(
    tau: Scalar, n: int, *, shrink: float = 0.5, kernel: KernelName = "epanechnikov"
) -> Array:
    """The default bandwidth of ``KernelCopula``, from the Frank copula with this Kendall's tau.

    It minimises the asymptotic mean squared error, integrated against that copula. Near
    independence the minimiser grows without bound, so it is capped at 0.5, or at the same standard
    deviation for another kernel.

    Args:
        tau: Kendall's tau; its sign does not matter.
        n: the number of observations.
        shrink: the shrinking exponent; 0 for the methods ``"ll"`` and ``"mr"``.

    Returns:
        The bandwidth, on the scale of the ranks.

    Raises:
        ValueError: if ``tau`` is not from -1 to 1, or ``n`` is not positive.

    References:
        Omelka, Gijbels and Veraverbeke (2009), equation (20).

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.frank_bandwidth(0.5, 150, shrink=0):.2f}")
        0.15
    """
    return frank_rule(
        _check_tau(tau), check_integer("n", n), check_shrink(shrink), as_kernel(kernel)
    )


def normal_bandwidth(tau: Scalar, n: int, *, kernel: KernelName = "epanechnikov") -> Array:
    """The default bandwidth of the method ``"transform"``, on the scale of normal scores.

    It is half of the h that minimises the asymptotic mean squared error for the bivariate normal
    distribution with this Kendall's tau.

    Args:
        tau: Kendall's tau.
        n: the number of observations.

    Returns:
        The bandwidth.

    Raises:
        ValueError: if ``tau`` is not from -1 to 1, or ``n`` is not positive.

    References:
        Omelka, Gijbels and Veraverbeke (2009), equation (21).

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.normal_bandwidth(0.5, 150):.2f}")
        0.29
    """
    return normal_rule(_check_tau(tau), check_integer("n", n), as_kernel(kernel))
