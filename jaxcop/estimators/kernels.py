"""Smoothing kernels, with the integrals of them that estimators and bandwidth rules need."""

import dataclasses
import functools
import math

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr
from numpy.polynomial import Polynomial

from jaxcop.numerics.arrays import check_choice
from jaxcop.numerics.special import polynomial


class Kernel:
    """A symmetric density k that vanishes beyond ``radius``, with its cdf K."""

    radius: float
    variance: float
    variance_gain: float  # 2 times the integral of t k(t) K(t): what smoothing takes off a variance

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
        t, density = Polynomial([0, 1]), self._density
        vars(self)["variance"] = float((t * t * density).integ(lbnd=-1)(1))
        vars(self)["variance_gain"] = float(
            (2 * t * density * density.integ(lbnd=-1)).integ(lbnd=-1)(1)
        )

    @functools.cached_property
    def _density(self) -> Polynomial:
        shape = Polynomial([1, 0, -1]) ** self.power
        return shape / shape.integ(lbnd=-1)(1)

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

    def moment(self, order: int, x: Array) -> Array:
        peak = 1 / math.sqrt(2 * math.pi)
        if order == 1:
            return -peak * jnp.expm1(-x * x / 2)
        return ndtr(x) - 0.5 - (x * peak * jnp.exp(-x * x / 2) if order == 2 else 0)

    def cdf(self, x: Array) -> Array:
        return ndtr(x)


KERNELS: dict[str, Kernel] = {
    "epanechnikov": _Polynomial(1),
    "biweight": _Polynomial(2),
    "triweight": _Polynomial(3),
    "uniform": _Polynomial(0),
    "gaussian": _Gaussian(),
}


def as_kernel(name: str) -> Kernel:
    return KERNELS[check_choice("kernel", name, KERNELS)]
