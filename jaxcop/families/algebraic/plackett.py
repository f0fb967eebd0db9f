"""The Plackett family."""

import math
from typing import ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.base import Copula
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import Transform, exp, log
from jaxcop.numerics.arrays import sign_of, sum_less_one
from jaxcop.numerics.quadrature import gauss_legendre
from jaxcop.numerics.special import arctan_remainder, piecewise, polynomial


class Plackett(Copula):
    """The Plackett copula, which has a constant odds ratio.

    That ratio is theta = C (1 - u - v + C) / ((u - C) (v - C)) > 0.

    It is radially symmetric, has no tail dependence, and is independence at 1.

    References:
        Kojadinovic, Yan and Holmes (2011), Table 4.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.Plackett(4.0).spearman_rho():.4f}")
        0.4344
    """

    theta: Scalar

    _pair_transforms: ClassVar = {
        "theta": Transform(lambda theta: log(theta) / 4, lambda z: exp(4 * z), 1e-12, 1e12)
    }
    _pair_start: ClassVar = (1.0,)
    _traits = Traits(sharp_ridge=True)

    def _validate(self) -> None:
        self._require("theta", lambda theta: theta > 0, "theta > 0")

    # The formulas are sums of positive terms for theta >= 1. Inverting theta reflects v.

    @property
    def _odds(self) -> Array:
        return jnp.where(self.theta < 1, 1 / self.theta, self.theta)

    def _mirrored(self) -> Self:
        return self._replace(theta=1 / self.theta)

    def _terms(self, margins: Array) -> tuple[Array, Array, Array, Array]:
        """u, the reflected v, 1 + (theta - 1) (u + v - 2 u v), and the discriminant."""
        u, second, excess, negative = margins[0], margins[1], self._odds - 1, self.theta < 1
        above_u, reflected = 1 - u, 1 - second
        v, above_v = jnp.where(negative, reflected, second), jnp.where(negative, second, reflected)
        # Only the larger margin is reflected without rounding.
        gap = jnp.where(negative & (second < u), above_v - above_u, u - v)
        discord = excess * (u * above_v + v * above_u)
        return u, v, 1 + discord, 1 + 2 * discord + (excess * gap) ** 2

    def _cdf(self, margins: Array) -> Array:
        u, v, _, discriminant = self._terms(margins)
        value = 2 * u * v * self._odds / (1 + (self._odds - 1) * (u + v) + jnp.sqrt(discriminant))
        return jnp.where(self.theta < 1, u - value, value)

    def _tail_cdf(self, u: Array) -> Array:
        theta = self.theta
        middle = theta * (u[0] + u[1]) - sum_less_one(*u)
        total = sign_of(middle) * middle + theta * jnp.sqrt(self._terms(u)[3])
        high = total / (2 * jnp.where(theta < 1, 1 - theta, 1))
        negative = jnp.where(middle < 0, high, 2 * theta / total * u[0] * u[1])
        return jnp.where(theta < 1, negative, self._cdf(u))

    def _partial(self, u: Array, j: int) -> Array:
        given, v = u[j], u[1 - j]
        lean, spread = self.theta * (given - v) - sum_less_one(*u), self.theta * v * (1 - v)
        root = jnp.sqrt(lean**2 + 4 * spread)
        smaller = 2 * spread / root / (root + sign_of(lean) * lean)
        return jnp.where(lean < 0, 1 - smaller, smaller)

    def _logpdf(self, margins: Array) -> Array:
        *_, numerator, discriminant = self._terms(margins)
        return jnp.log(numerator / discriminant * (self._odds / jnp.sqrt(discriminant)))

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        # v is a root of a quadratic, here divided by theta. Neither form of it cancels.
        theta, spread = self.theta, w * (1 - w)
        curvature = spread * (theta - 1) * (1 - 1 / theta)
        middle = 2 * spread * (u * theta + (1 - u) / theta) + 1 - 2 * spread
        is_low = w < 0.5
        total = middle + jnp.where(is_low, 1 - 2 * w, 2 * w - 1) * jnp.sqrt(
            1 + 4 * curvature * u * (1 - u)
        )
        low = 2 * spread * (1 - u + theta * u) ** 2 / (theta * total)
        return jnp.where(is_low, low, total / (2 + 2 * curvature))

    def _tau(self) -> Array:
        # In the coordinates u + v and u - v, one of the two integrals of tau is an arctangent.
        theta = self._odds

        def integrand(node: Array) -> Array:
            rest = node**3  # crowds the nodes into the layer that strong dependence makes
            s = 1 - rest
            scale = 1 + (theta - 1) * rest * (1 + s)
            x = (theta - 1) * rest / scale * theta * rest
            remainder = arctan_remainder(x)
            terms = (theta * rest) ** 2 * remainder - s * s * (1 - x * remainder)
            return 6 * node**2 * rest * terms / scale

        tau = gauss_legendre(32, self._dtype).integrate(integrand)
        return jnp.where(self.theta < 1, -tau, tau)

    def _rho(self) -> Array:
        # (sinh z - z) / (cosh z - 1) at z = log theta
        def series(z: Array) -> Array:
            odd = polynomial([1 / math.factorial(2 * k + 3) for k in range(8)], z * z)
            even = polynomial([1 / math.factorial(2 * k + 2) for k in range(8)], z * z)
            return z * odd / even

        def direct(z: Array) -> Array:
            return 1 / jnp.tanh(z / 2) - z / 2 / jnp.sinh(z / 2) ** 2

        return piecewise(jnp.log(self.theta), 1.0, series, direct)
