"""Smoothing kernels, with the integrals of them that estimators and bandwidth rules need."""

import dataclasses
import functools
import math
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr
from numpy.polynomial import Polynomial

from jaxcop.core.checks import check_choice
from jaxcop.core.options import KernelName
from jaxcop.numerics.arrays import sign_of
from jaxcop.numerics.quadrature import gauss_legendre
from jaxcop.numerics.special import polynomial


class Kernel:
    """A symmetric density k that vanishes beyond ``radius``, with its cdf K."""

    radius: float
    variance: float
    variance_gain: float  # 2 times the integral of t k(t) K(t): what smoothing takes off a variance
    node_factor: float  # how many times more nodes than the biweight's its integrals take

    def pdf(self, x: Any) -> Any:
        """k(x), for a NumPy or a JAX array."""
        raise NotImplementedError

    def logpdf(self, x: Array) -> Array:
        """log k(x). Off the support it is very negative, but finite, so that a softmax exists."""
        value = self.pdf(x)
        return jnp.where(value > 0, jnp.log(jnp.where(value > 0, value, 1)), -1e4 - x * x)

    def mean_sign(self, x: Array) -> Array:
        """The mean sign of x plus the difference of two independent draws."""
        raise NotImplementedError

    @functools.cached_property
    def _square_integrals(self) -> tuple[float, float]:
        nodes, weights = np.polynomial.legendre.leggauss(100)
        radius = self.radius
        shifts = radius * (1 + nodes[:, None])
        overlap = radius - shifts / 2
        products = self.pdf(overlap * nodes + shifts / 2) * self.pdf(overlap * nodes - shifts / 2)
        convolved = (products * overlap) @ weights
        return radius * weights @ self.pdf(radius * nodes) ** 2, 2 * radius * weights @ convolved**2

    @property
    def square_integral(self) -> float:
        """The integral of k^2."""
        return float(self._square_integrals[0])

    @property
    def convolved_square_integral(self) -> float:
        """The integral of (k * k)^2."""
        return float(self._square_integrals[1])

    def moment(self, order: int, x: Array) -> Array:
        """The integral of t^order k(t) from 0 to x, for |x| <= radius and an order up to 2."""
        raise NotImplementedError

    def cdf(self, x: Array) -> Array:
        return 0.5 + self.moment(0, jnp.clip(x, -self.radius, self.radius))


@dataclasses.dataclass(frozen=True)
class _Polynomial(Kernel):
    """k(t) proportional to (1 - t^2)^power on [-1, 1]."""

    power: int
    radius = 1.0

    def __post_init__(self) -> None:
        vars(self)["node_factor"] = {0: 8.0, 1: 3.0}.get(self.power, 1.0)
        t, density = Polynomial([0, 1]), self._density
        vars(self)["variance"] = float((t * t * density).integ(lbnd=-1)(1))
        vars(self)["variance_gain"] = float(
            (2 * t * density * density.integ(lbnd=-1)).integ(lbnd=-1)(1)
        )

    @functools.cached_property
    def _density(self) -> Polynomial:
        shape = Polynomial([1, 0, -1]) ** self.power
        return shape / shape.integ(lbnd=-1)(1)

    def pdf(self, x: Any) -> Any:
        xp: ModuleType = np if isinstance(x, np.ndarray) else jnp
        return xp.where(abs(x) > 1, 0, float(self._density.coef[0]) * (1 - x * x) ** self.power)

    def mean_sign(self, x: Array) -> Array:
        # The probability of the other sign is a polynomial integral over the kernels' overlap.
        overlap = jnp.maximum(2 - sign_of(x) * x, 0)
        other = gauss_legendre(2 * self.power + 1, x.dtype).accumulate(
            lambda node: self.pdf(overlap * node - 1) * self.cdf(overlap * (1 - node) - 1), x
        )
        return sign_of(x) * (1 - 2 * overlap * other)

    def moment(self, order: int, x: Array) -> Array:
        even = self._density.coef[::2].tolist()
        return x ** (order + 1) * polynomial(
            [c / (2 * k + order + 1) for k, c in enumerate(even)], x * x
        )


@dataclasses.dataclass(frozen=True)
class _Gaussian(Kernel):
    radius = 12.0  # the mass beyond is 2e-33
    variance = 1.0
    variance_gain = 1 / math.sqrt(math.pi)
    node_factor = 1.0

    def pdf(self, x: Any) -> Any:
        xp: ModuleType = np if isinstance(x, np.ndarray) else jnp
        return xp.exp(-x * x / 2) * (1 / math.sqrt(2 * math.pi))

    def moment(self, order: int, x: Array) -> Array:
        peak = 1 / math.sqrt(2 * math.pi)
        if order == 1:
            return -peak * jnp.expm1(-x * x / 2)
        return ndtr(x) - 0.5 - (x * peak * jnp.exp(-x * x / 2) if order == 2 else 0)

    def cdf(self, x: Array) -> Array:
        return ndtr(x)

    def logpdf(self, x: Array) -> Array:
        return -(x * x + math.log(2 * math.pi)) / 2

    def mean_sign(self, x: Array) -> Array:
        return jax.lax.erf(x / 2)


KERNELS: dict[KernelName, Kernel] = {
    "epanechnikov": _Polynomial(1),
    "biweight": _Polynomial(2),
    "triweight": _Polynomial(3),
    "uniform": _Polynomial(0),
    "gaussian": _Gaussian(),
}


def as_kernel(name: KernelName) -> Kernel:
    return KERNELS[check_choice("kernel", name, KERNELS)]
