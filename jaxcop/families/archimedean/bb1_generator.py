"""The generator ((u^-theta - 1) / theta)^delta, of the BB1, Clayton and Gumbel families."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families import transforms
from jaxcop.families.accurate import survival_from_log_ratio
from jaxcop.families.archimedean.base import Archimedean
from jaxcop.families.archimedean.polynomials import Order, log_polynomial
from jaxcop.families.multivariate import for_pairs
from jaxcop.families.transforms import Transform
from jaxcop.numerics.arrays import ordered
from jaxcop.numerics.distributions.frailties import log_gamma, log_stable
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.special import log1p_ratio, log1p_scaled, log_expm1, log_softplus, ramp

CLAYTON_THETA = Transform(
    lambda theta: transforms.log1p(theta) / 2, lambda z: transforms.expm1(2 * z), -1 + 1e-6, 1e6
)
# The variance of a gamma frailty that is constant to rounding error
_LEAST_VARIANCE = 1e-12


class BB1Generator(Archimedean):
    """psi(t) = (1 + theta x)^(-1 / theta) at x = t^(1 / delta), for theta >= 0 and delta >= 1."""

    @property
    def _powers(self) -> tuple[Scalar, Scalar]:
        """theta and delta."""
        raise NotImplementedError

    def _log_generator(self, u: Array) -> Array:
        (theta, delta), x = self._powers, -jnp.log(u)
        return delta * (theta * x + jnp.log(ramp(theta, x)))

    def _minus_log_psi(self, s: Array) -> Array:
        """-log psi."""
        theta, delta = self._powers
        return log1p_scaled(theta, s / delta)

    def _inverse(self, s: Array) -> Array:
        return jnp.exp(-self._minus_log_psi(s))

    def _log_derivative(self, order: Order, s: Array) -> Array:
        # |psi^(k)| = psi t^-k sum_j a[k, j] y^j prod_(i < j) (1 + i theta), with the
        # y = x / (delta (1 + theta x)) below
        (theta, delta), minus_log_psi = self._powers, self._minus_log_psi(s)
        log_y = s / delta - theta * minus_log_psi - jnp.log(delta)
        rising = jnp.cumsum(jnp.log1p(theta * jnp.arange(self.dim, dtype=s.dtype)))
        terms = log_polynomial(lambda k, j: (k - j / delta, 1), order, self.dim, log_y, rising)
        return log_y + terms - minus_log_psi - jnp.asarray(order, s.dtype) * s

    def _log_slope(self, u: Array, s: Array) -> Array:
        theta, delta = self._powers
        return jnp.log(delta) + (1 - 1 / delta) * s - (1 + theta) * jnp.log(u)

    def _log_frailty(self, key: Array, rows: Rows) -> Array:
        theta, delta = (jnp.asarray(power, self._dtype) for power in self._powers)
        for_gamma, for_stable = jax.random.split(key)
        theta = jnp.maximum(theta, _LEAST_VARIANCE)
        scale = jnp.log(theta) + log_gamma(for_gamma, 1 / theta, rows)
        return delta * scale + log_stable(for_stable, 1 / delta, rows)

    # Pairs at x = -log u. With g = (u^-theta - 1) / theta, T is the delta-norm of the two g.

    @for_pairs
    def _partial(self, u: Array, j: int) -> Array:
        return jnp.exp(self._log_partial(-jnp.log(u), j))

    def _log_growth(self, x: Array, j: int) -> Array:
        """log log(T / g_j)."""
        theta, delta = self._powers
        log_ramps = jnp.log(ramp(theta, x))
        log_ratio = theta * (x[1 - j] - x[j]) + (log_ramps[1 - j] - log_ramps[j])
        return log_softplus(delta * log_ratio) - jnp.log(delta)

    def _log_cdf_ratio(self, x: Array, j: int) -> Array:
        theta = self._powers[0]
        return -log1p_scaled(theta, jnp.log(ramp(theta, x[j])) + log_expm1(self._log_growth(x, j)))

    def _log_partial(self, x: Array, j: int) -> Array:
        theta, delta = self._powers
        growth = jnp.exp(self._log_growth(x, j))
        return (1 + theta) * self._log_cdf_ratio(x, j) - (delta - 1) * growth

    def _log_density(self, x: Array) -> Array:
        (theta, delta), minus_log_c = self._powers, x[0] - self._log_cdf_ratio(x, 0)
        partials = self._log_partial(x, 0) + self._log_partial(x, 1)
        scale = ramp(theta, minus_log_c)
        return partials + minus_log_c + jnp.log((1 + theta) * scale + (delta - 1)) - jnp.log(scale)

    def _log_ratio_to_clayton(self, x: Array) -> Scalar:
        """The log of C over its value at delta = 1."""
        theta, delta = self._powers
        shortfall = sum(
            ramp(theta, x[j])
            * jnp.exp(theta * self._log_cdf_ratio(x, j))
            * -jnp.expm1((1 - delta) * jnp.exp(self._log_growth(x, j)))
            for j in (0, 1)
        )
        return shortfall * log1p_ratio(jnp.asarray(theta * shortfall))

    def _survival(self, x: Array) -> Array:
        theta = self._powers[0]
        product = theta * ramp(theta, x[0]) * ramp(theta, x[1])
        is_weak = theta * product < 0.5
        product = jnp.where(is_weak, product, 0)
        weak = product * log1p_ratio(-theta * product) + self._log_ratio_to_clayton(x)
        smaller, larger = ordered(*x)
        strong = smaller + self._log_cdf_ratio(jnp.stack([larger, smaller]), 0)
        return survival_from_log_ratio(x, jnp.where(is_weak, weak, strong))

    def _tau(self) -> Array:
        theta, delta = self._powers
        return jnp.asarray(1 - 2 / (delta * (theta + 2)))

    def _tails(self) -> tuple[Array, Array]:
        theta, delta = self._powers
        lower = jnp.where(theta > 0, 2 ** (-1 / (delta * jnp.where(theta > 0, theta, 1))), 0)
        return lower, jnp.asarray(2 - 2 ** (1 / delta), lower.dtype)
