"""The Clayton family."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxcop.core.tracing import namespace_of
from jaxcop.core.types import Scalar
from jaxcop.families.archimedean.bb1_generator import CLAYTON_THETA, BB1Generator
from jaxcop.families.archimedean.polynomials import Order
from jaxcop.families.base import Copula
from jaxcop.families.multivariate import for_pairs
from jaxcop.families.protocol import Concordance, Traits
from jaxcop.families.transforms import Transform
from jaxcop.numerics.arrays import ordered
from jaxcop.numerics.special import expm1_ratio, log1p_ratio, ramp


class Clayton(BB1Generator):
    """The Clayton copula, an Archimedean copula with lower tail dependence.

    C(u, v) = max(u^-theta + v^-theta - 1, 0)^(-1 / theta), for theta >= -1.

    It has lower tail dependence for theta > 0 and is independence at 0. Below 0 the density
    vanishes near the origin. With ``dim`` above 2 it needs theta >= 0.

    References:
        Kojadinovic, Yan and Holmes (2011), Table 4.

    Examples:
        >>> import jaxcop as jc
        >>> jc.Clayton.from_tau(0.5)
        Clayton(theta=2)
    """

    theta: Scalar

    _pair_transforms: ClassVar = {"theta": CLAYTON_THETA}
    _wide_start: ClassVar = (0.5,)
    _has_frailty = False  # its conditional cdfs invert in closed form

    @property
    def _transforms(self) -> dict[str, Transform]:
        return {"theta": CLAYTON_THETA if self.dim == 2 else CLAYTON_THETA._replace(lowest=0.0)}

    @property
    def _traits(self) -> Traits:
        return Traits(
            sign=int(self.dim > 2),
            regular_at_independence=False,
            moving_support=self.dim == 2,
            sharp_ridge=True,
        )

    def _validate(self) -> None:
        least = -1 if self.dim == 2 else 0
        self._require("theta", lambda theta: theta >= least, f"theta >= {least} for dim={self.dim}")

    @property
    def _powers(self) -> tuple[Scalar, Scalar]:
        return self.theta, 1.0

    def _log_derivative(self, order: Order, s: Array) -> Array:
        rising = jnp.cumsum(jnp.log1p(self.theta * jnp.arange(self.dim, dtype=s.dtype)))
        power = 1 + jnp.asarray(order, s.dtype) * self.theta
        return rising[order - 1] - power * self._minus_log_psi(s)

    def _next_generator(self, order: Order, before: Array, w: Array) -> Array:
        rise = -jnp.log(w) / (1 + jnp.asarray(order, w.dtype) * self.theta)  # of -log psi
        log_growth = jnp.log(rise * expm1_ratio(self.theta * rise))
        return self.theta * self._minus_log_psi(before) + log_growth

    # Two dimensions have formulas of their own, which are faster and hold below theta = 0.

    _rho = Copula._rho

    @for_pairs
    def _margins(self, u: Array) -> Array:
        return -jnp.log(u)

    def _terms(self, margins: Array) -> tuple[Array, Array, Array, Array]:
        """Both -log u in order, log(min(u, v) / C), and whether the point is in the support."""
        smaller, larger = ordered(*margins)
        # Factoring min(u, v)^-theta out of the sum leaves 1 + theta * rest, which cannot overflow.
        rest = jnp.exp(self.theta * (smaller - larger)) * ramp(self.theta, smaller)
        outside = self.theta * rest <= -1
        rest = jnp.where(outside, 0, rest)
        return smaller, larger, rest * log1p_ratio(self.theta * rest), outside

    @for_pairs
    def _cdf(self, margins: Array) -> Array:
        _, larger, deficit, outside = self._terms(margins)
        return jnp.where(outside, 0, jnp.exp(-larger - deficit))

    @for_pairs
    def _logpdf(self, margins: Array) -> Array:
        theta = self.theta
        smaller, larger, deficit, outside = self._terms(margins)
        value = jnp.log1p(theta) + theta * (smaller - larger) + smaller - (1 + 2 * theta) * deficit
        return jnp.where(outside, -jnp.inf, value)

    @for_pairs
    def _is_off_support(self, margins: Array) -> Array:
        return (self.theta <= -1) | (jnp.sum(jnp.exp(self.theta * margins), axis=0) <= 1)

    def _log_cdf_ratio(self, x: Array, j: int, power: Scalar = 1.0) -> Array:
        _, larger, deficit, outside = self._terms(x)
        return jnp.where(outside, -jnp.inf, power * (x[j] - larger - deficit))

    def _log_partial(self, x: Array, j: int) -> Array:
        return self._log_cdf_ratio(x, j, 1 + self.theta)

    def _log_density(self, x: Array) -> Array:
        return self._logpdf(x)

    def _log_ratio_to_clayton(self, x: Array) -> Scalar:
        return 0.0

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        # Near the edge of the support v^-theta is small, and is taken as a sum of two terms.
        rate = jnp.where(self.theta < 0, -self.theta, 0.5)
        log_w = jnp.log(w) / jnp.maximum(1 - rate, jnp.finfo(u.dtype).eps)
        power = jnp.exp(rate * (jnp.log(u) + log_w)) - jnp.expm1(rate * jnp.log(u))
        is_near_edge = (self.theta < 0) & (power < 0.5)
        elsewhere = self._conditional_score(u, jnp.where(is_near_edge, 0.999, w))
        return jnp.exp(jnp.where(is_near_edge, jnp.log(power) / rate, elsewhere))

    def _conditional_score(self, u: Array, w: Array) -> Array:
        """log v = -log(1 + theta * growth * u^-theta) / theta."""
        theta, log_u = self.theta, jnp.log(u)
        exponent = -jnp.log(w) / jnp.maximum(1 + theta, jnp.finfo(u.dtype).eps)
        growth = exponent * expm1_ratio(theta * exponent)
        is_strong = theta * log_u < -1  # there u^-theta may overflow, and is factored out
        power = jnp.exp(jnp.where(is_strong, theta, -theta) * log_u)
        strong = log_u - jnp.log(jnp.where(is_strong, theta * growth + power, 1)) / jnp.where(
            is_strong, theta, 1
        )
        weak = jnp.where(is_strong, 0, growth * power)
        return jnp.where(is_strong, strong, -weak * log1p_ratio(jnp.maximum(theta * weak, -1)))

    def _tau(self) -> Array:
        return jnp.asarray(self.theta / (self.theta + 2))

    def _invert(self, measure: Concordance, target: Array) -> Array | None:
        return 2 * target / (1 - target) if measure == "tau" else None

    def _is_irregular(self) -> Array:
        return namespace_of(self).less(self.theta, 0)
