"""The Ali-Mikhail-Haq family."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.base import Copula
from jaxcop.families.transforms import WITHIN_ONE
from jaxcop.numerics.arrays import tilted
from jaxcop.numerics.special import log_probability


class AliMikhailHaq(Copula):
    """The Ali-Mikhail-Haq copula.

    C(u, v) = u v / (1 - theta (1 - u) (1 - v)), for theta from -1 to 1.

    Its Kendall's tau runs from -0.18 to 1/3. It has tail dependence only at theta = 1, in the lower
    tail.

    References:
        Ali, Mikhail and Haq (1978).

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.AliMikhailHaq(0.5).kendall_tau():.4f}")
        0.1288
    """

    theta: Scalar

    _pair_transforms: ClassVar = {"theta": WITHIN_ONE}

    def _validate(self) -> None:
        self._require("theta", lambda theta: abs(theta) <= 1, "-1 <= theta <= 1")

    def _divisor(self, u: Array, v: Scalar) -> Array:
        return 1 - self.theta + self.theta * (u + v * (1 - u))

    def _cdf(self, margins: Array) -> Array:
        u, v = margins
        return u / self._divisor(u, v) * v

    def _partial(self, u: Array, j: int) -> Array:
        other, divisor = u[1 - j], self._divisor(*u)
        return other / divisor * (self._divisor(other, 0) / divisor)

    def _logpdf(self, margins: Array) -> Array:
        (u, v), divisor = margins, self._divisor(*margins)
        rest = (u * (1 - v) + (1 - u) * self._divisor(v, 0)) / divisor
        return jnp.log(tilted(self.theta, self._cdf(margins), rest)) - 2 * jnp.log(divisor)

    def _log_cdf_ratio(self, x: Array, j: int) -> Array:
        excess = -jnp.expm1(-x[1 - j]) * self._divisor(jnp.exp(-x[j]), 0)
        return -jnp.log1p(excess * jnp.exp(x[1 - j]))

    def _log_partial(self, x: Array, j: int) -> Array:
        (u, v), (above_u, above_v) = jnp.exp(-jnp.roll(x, j, 0)), -jnp.expm1(-jnp.roll(x, j, 0))
        divisor = self._divisor(u, v)
        rest = above_v * (self._divisor(u, 0) / divisor) ** 2
        rest += v / divisor * (tilted(self.theta, u, above_u) / divisor)
        log_partial = self._log_cdf_ratio(x, j) + jnp.log(self._divisor(v, 0) / divisor)
        return log_probability(log_partial, above_v * rest)

    def _log_density(self, x: Array) -> Array:
        log_cdf = self._log_cdf_ratio(x, 0) - x[0]
        numerator = tilted(self.theta, jnp.exp(log_cdf), -jnp.expm1(log_cdf))
        return jnp.log(numerator) - 2 * jnp.log(self._divisor(*jnp.exp(-x)))

    def _survival(self, x: Array) -> Array:
        u, above = jnp.exp(-x), -jnp.expm1(-x)
        numerator = tilted(self.theta, jnp.mean(u, axis=0), jnp.mean(above, axis=0))
        return above[0] * above[1] * numerator / self._divisor(*u)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        # v / a is a root of a quadratic. Neither form of it cancels.
        theta, a, b = self.theta, self._divisor(u, 0), self.theta * (1 - u)
        square, linear = theta - w * b * b, (1 - theta) / a - 2 * w * b
        root = jnp.sqrt(jnp.maximum(linear**2 + 4 * square * w, 0)) + jnp.abs(linear)
        return a * jnp.where(linear < 0, root / jnp.where(linear < 0, 2 * square, 1), 2 * w / root)

    def _tails(self) -> tuple[Array, Array]:
        zero = jnp.zeros_like(self.theta)
        return jnp.where(self.theta == 1, 0.5, zero), zero
