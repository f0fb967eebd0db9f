"""The Farlie-Gumbel-Morgenstern family."""

from typing import ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.base import Copula
from jaxcop.families.protocol import Concordance
from jaxcop.families.transforms import WITHIN_ONE
from jaxcop.numerics.arrays import tilted


class FarlieGumbelMorgenstern(Copula):
    """The Farlie-Gumbel-Morgenstern (FGM) copula.

    C(u, v) = u v (1 + theta (1 - u) (1 - v)), for theta from -1 to 1.

    Its Kendall's tau is 2 theta / 9, and it has no tail dependence.

    References:
        Nelsen (2006), An Introduction to Copulas.

    Examples:
        >>> import jaxcop as jc
        >>> jc.FarlieGumbelMorgenstern.from_rho(0.25)
        FarlieGumbelMorgenstern(theta=0.75)
    """

    theta: Scalar

    _pair_transforms: ClassVar = {"theta": WITHIN_ONE}

    def _validate(self) -> None:
        self._require("theta", lambda theta: abs(theta) <= 1, "-1 <= theta <= 1")

    def _mirrored(self) -> Self:
        return self._replace(theta=-self.theta)

    def _cdf(self, margins: Array) -> Array:
        u, v = margins
        return u * v * (1 + self.theta - self.theta * (u + v * (1 - u)))

    def _logpdf(self, margins: Array) -> Array:
        u, v = margins
        return jnp.log(tilted(self.theta, u * v + (1 - u) * (1 - v), u * (1 - v) + (1 - u) * v))

    def _partial(self, u: Array, j: int) -> Array:
        v = u[1 - j]
        return v * (v + (1 - v) * tilted(self.theta, 1 - u[j], u[j]))

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        at_zero = tilted(self.theta, 1 - u, u)
        return 2 * w / (at_zero + jnp.sqrt(at_zero**2 * (1 - w) + (2 - at_zero) ** 2 * w))

    def _tau(self) -> Array:
        return jnp.asarray(2 * self.theta / 9)

    def _rho(self) -> Array:
        return jnp.asarray(self.theta / 3)

    def _invert(self, measure: Concordance, target: Array) -> Array | None:
        return (4.5 if measure == "tau" else 3) * target
