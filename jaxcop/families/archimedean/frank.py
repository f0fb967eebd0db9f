"""The Frank family."""

import math
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import zeta

from jaxcop.core.types import Scalar
from jaxcop.families.archimedean.base import Archimedean
from jaxcop.families.archimedean.polynomials import Order, log_polynomial
from jaxcop.families.multivariate import for_pairs
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import Transform, arcsinh, sinh
from jaxcop.numerics.arrays import sign_of, sum_less_one
from jaxcop.numerics.distributions.frailties import log_logarithmic
from jaxcop.numerics.logarithm import log1p
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.special import (
    log1p_ratio,
    log1p_scaled,
    log_minus_log,
    log_one_minus_exp,
    log_softplus,
    piecewise,
    polynomial,
    ramp,
)

# The Debye integrals in tau and rho: a power series up to |theta| = 2, exponentials beyond.
_SERIES_RADIUS = 2.0
_K = np.arange(1, 19)
_BERNOULLI = -2 * (-1.0) ** _K * zeta(2 * _K) / (2 * math.pi) ** (2 * _K)  # B_2k / (2k)!


def _odd_series(coefficients: np.ndarray, theta: Array) -> Array:
    return theta * polynomial(coefficients.tolist(), theta * theta)


def _debye(theta: Array) -> tuple[Array, Array]:
    """D_1 and D_2 for theta >= 2."""
    k = jnp.asarray(_K, theta.dtype)
    x = k * theta
    decay = jnp.exp(-x)
    first = math.pi**2 / 6 - jnp.sum(decay * (x + 1) / k**2)
    second = 2 * float(zeta(3)) - jnp.sum(decay * (x * x + 2 * x + 2) / k**3)
    return first / theta, 2 * second / theta**2


class Frank(Archimedean):
    """The Frank copula, an Archimedean copula without tail dependence.

    C(u, v) = -log(1 + expm1(-theta u) expm1(-theta v) / expm1(-theta)) / theta, for any theta.

    It is independence at 0, and is radially symmetric in two dimensions. With ``dim`` above 2 it
    needs theta >= 0.

    References:
        Kojadinovic, Yan and Holmes (2011), Table 4.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.Frank(80.0).cdf([0.5, 0.5]):.5f}")
        0.49134
    """

    theta: Scalar

    _pair_transforms: ClassVar = {
        "theta": Transform(lambda theta: arcsinh(theta / 5), lambda z: 5 * sinh(z), -1e6, 1e6)
    }
    _wide_start: ClassVar = (2.0,)

    @property
    def _transforms(self) -> dict[str, Transform]:
        transform = self._pair_transforms["theta"]
        return {"theta": transform if self.dim == 2 else transform._replace(lowest=0.0)}

    @property
    def _traits(self) -> Traits:
        return Traits(sign=int(self.dim > 2))

    def _validate(self) -> None:
        if self.dim > 2:
            self._require("theta", lambda theta: theta >= 0, f"theta >= 0 for dim={self.dim}")

    def _log_generator(self, u: Array) -> Array:
        log_r, log_rest = (jnp.log(self._ramp(t) / self._ramp(1.0)) for t in (u, 1 - u))
        return log_minus_log(log_r, log_rest - self.theta * u)

    def _log_odds(self, s: Array) -> Array:
        """log(w / theta), for the odds w of (1 - exp(-theta)) exp(-t)."""
        t = jnp.exp(s)
        return jnp.log(self._ramp(1.0)) - t - jnp.logaddexp(log_one_minus_exp(s), -self.theta - t)

    def _inverse(self, s: Array) -> Array:
        return log1p_scaled(self.theta, self._log_odds(s))

    def _log_derivative(self, order: Order, s: Array) -> Array:
        odds = self._log_odds(s)  # -dw/dt = w (1 + w), so each is a polynomial in w
        return odds + log_polynomial(lambda k, j: (j, self.theta * (j - 1)), order, self.dim, odds)

    def _log_frailty(self, key: Array, rows: Rows) -> Array:
        return log_logarithmic(key, jnp.asarray(self.theta, self._dtype), rows)

    # The bivariate formulas are for theta >= 0. Changing the sign of theta reflects one coordinate.

    @property
    def _abs_theta(self) -> Array:
        return sign_of(self.theta) * self.theta

    def _reflected(self, u: Array) -> Array:
        return jnp.where(self.theta < 0, 1 - u, u)

    def _ramp(self, t: Array | float) -> Array:
        """(1 - exp(-|theta| t)) / |theta|."""
        return ramp(self._abs_theta, t)

    def _mirrored(self) -> Self:
        return self._replace(theta=-self.theta)

    def _terms(self, points: Array) -> tuple[Array, Array, Array]:
        """min(u, v), u - v, and the r with C = min(u, v) - log(1 + theta r) / theta."""
        u, v = points
        excess = jnp.where(self.theta < 0, sum_less_one(u, v), u - v)
        low = jnp.where(excess > 0, self._reflected(v), u)
        above_high = jnp.where(excess > 0, 1 - u, jnp.where(self.theta < 0, v, 1 - v))
        ramps = self._ramp(low) * (self._ramp(above_high) / self._ramp(1.0))
        decay = jnp.exp(self._abs_theta * jnp.where(excess > 0, -excess, excess))
        return low, excess, decay * ramps

    @for_pairs
    def _cdf(self, margins: Array) -> Array:
        low, excess, rest = self._terms(margins)
        deficit = rest * log1p_ratio(self._abs_theta * rest)
        return jnp.where(self.theta < 0, jnp.where(excess > 0, excess, 0) + deficit, low - deficit)

    @for_pairs
    def _tail_cdf(self, u: Array) -> Array:
        product = self._ramp(u[0]) * (self._ramp(u[1]) / self._ramp(1.0))
        is_small = (self.theta >= 0) & (self.theta * product < 0.5)
        product = jnp.where(is_small, product, 0)
        return jnp.where(is_small, product * log1p_ratio(-self.theta * product), self._cdf(u))

    @for_pairs
    def _partial(self, u: Array, j: int) -> Array:
        given, v = self._reflected(u[j]), u[1 - j]
        log_odds = jnp.log(self._ramp(v)) - jnp.log(self._ramp(1 - v))
        return jax.nn.sigmoid(self._abs_theta * (v - given) + log_odds)

    @for_pairs
    def _logpdf(self, margins: Array) -> Array:
        _, excess, rest = self._terms(margins)
        gap = jnp.where(excess > 0, excess, -excess)
        return -jnp.log(self._ramp(1.0)) - self._abs_theta * gap - 2 * log1p(self._abs_theta * rest)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        theta, u = self._abs_theta, self._reflected(u)
        left = w + (1 - w) * jnp.exp(-theta * u)
        right = 1 - w + w * jnp.exp(-theta * (1 - u))
        # v = -log(1 - theta * rise) / theta, which cancels as theta * rise nears 1.
        rise = w * self._ramp(1.0) / left
        cancels = theta * rise > 0.5
        rise = jnp.where(cancels, 0, rise)
        strong = u + jnp.log(left / right) / jnp.where(cancels, theta, 1)
        return jnp.where(cancels, strong, rise * log1p_ratio(-theta * rise))

    @for_pairs
    def _kendall(self, t: Array) -> Array:
        """t + expm1(theta t) phi(t) / theta, where phi = log(1 + x)."""
        rise = jnp.where(self.theta < 0, 0, self.theta * t)
        tilt = jnp.where(self.theta < 0, self.theta * (t - 1), -rise)
        log_x = jnp.log(self._ramp(1 - t) / self._ramp(t)) + tilt
        return t + self._ramp(t) * jnp.exp(rise + log_softplus(log_x))

    def _tau(self) -> Array:
        return sign_of(self.theta) * piecewise(
            self._abs_theta,
            _SERIES_RADIUS,
            lambda theta: _odd_series(4 * _BERNOULLI / (2 * _K + 1), theta),
            lambda theta: 1 - 4 * (1 - _debye(theta)[0]) / theta,
        )

    def _rho(self) -> Array:
        return sign_of(self.theta) * piecewise(
            self._abs_theta,
            _SERIES_RADIUS,
            lambda theta: _odd_series(12 * _BERNOULLI * _K / ((2 * _K + 1) * (_K + 1)), theta),
            lambda theta: 1 - 12 * jnp.subtract(*_debye(theta)) / theta,
        )
