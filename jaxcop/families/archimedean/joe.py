"""The Joe family."""

from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.archimedean.base import Archimedean
from jaxcop.families.archimedean.growth import solve_growth
from jaxcop.families.archimedean.polynomials import Order, log_polynomial
from jaxcop.families.multivariate import for_pairs
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import FROM_ONE
from jaxcop.numerics.arrays import ordered
from jaxcop.numerics.distributions.frailties import log_sibuya
from jaxcop.numerics.logarithm import log1p
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.special import (
    expm1_ratio,
    log_expm1,
    log_minus_log,
    log_one_minus_exp,
    log_probability,
    log_softplus,
)


class Joe(Archimedean):
    """The Joe copula, an Archimedean copula with upper tail dependence.

    C(u) = 1 - (1 - prod_j (1 - (1 - u_j)^theta))^(1 / theta), for theta >= 1 and any ``dim``.

    It is independence at 1. Its dependence is positive, and lies more in the upper tail than that
    of ``Gumbel``.

    References:
        Joe (1997), Multivariate Models and Dependence Concepts.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.Joe(2.0).kendall_tau():.4f}")
        0.3551
    """

    theta: Scalar

    _pair_transforms: ClassVar = {"theta": FROM_ONE}
    _pair_start: ClassVar = (1.5,)
    _traits = Traits(sign=1, regular_at_independence=False, sharp_ridge=True)

    def _validate(self) -> None:
        self._require("theta", lambda theta: theta >= 1, "theta >= 1")

    def _log_generator(self, u: Array) -> Array:
        log_rest = self.theta * jnp.log1p(-u)
        return log_minus_log(jnp.log(-log_rest * expm1_ratio(log_rest)), log_rest)

    def _inverse(self, s: Array) -> Array:
        return -jnp.expm1(log_one_minus_exp(s) / self.theta)

    def _log_derivative(self, order: Order, s: Array) -> Array:
        # Each is (1 - psi) / theta times a polynomial in w = 1 / expm1(t).
        alpha, log_rest = 1 / self.theta, log_one_minus_exp(s)
        log_w = -jnp.exp(s) - log_rest
        terms = log_polynomial(lambda k, j: (j, j - 1 - alpha), order, self.dim, log_w)
        return jnp.log(alpha) + alpha * log_rest + log_w + terms

    def _log_frailty(self, key: Array, rows: Rows) -> Array:
        return log_sibuya(key, jnp.asarray(1 / self.theta, self._dtype), rows)

    # Two dimensions have faster formulas of their own.
    # C = 1 - S^(1 / theta), with S = a + b - a b, a = (1 - u)^theta and b = (1 - v)^theta.

    @for_pairs
    def _margins(self, u: Array) -> Array:
        return -log1p(-u)

    def _terms(self, margins: Array) -> tuple[Array, Array, Array, Array]:
        """Both -log(1 - u) in order, the larger of a and b, and S over that, less one."""
        smaller, larger = ordered(*margins)
        max_power = jnp.exp(-self.theta * smaller)
        surplus = jnp.exp(self.theta * (smaller - larger)) * (1 - max_power)
        return smaller, larger, max_power, surplus

    @for_pairs
    def _cdf(self, margins: Array) -> Array:
        smaller, _, _, surplus = self._terms(margins)
        rest = jnp.expm1(-self.theta * margins[0]) * jnp.expm1(-self.theta * margins[1])  # 1 - S
        is_low = rest < 0.5
        log_root = log1p(jnp.where(is_low, -rest, surplus)) / self.theta
        return -jnp.expm1(log_root - jnp.where(is_low, 0, smaller))

    @for_pairs
    def _logpdf(self, margins: Array) -> Array:
        (smaller, larger, max_power, surplus), excess = self._terms(margins), self.theta - 1
        powers = smaller + excess * (smaller - larger) + (1 / self.theta - 2) * log1p(surplus)
        return powers + jnp.log(excess + max_power * (1 + surplus))

    @for_pairs
    def _partial(self, u: Array, j: int) -> Array:
        margins = self._margins(u)
        smaller, _, _, surplus = self._terms(margins)
        log_power = (self.theta - 1) * (smaller - margins[j] - log1p(surplus) / self.theta)
        return -jnp.expm1(-self.theta * margins[1 - j]) * jnp.exp(log_power)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        return -jnp.expm1(-jnp.logaddexp(self._conditional_score(u, w), 0) / self.theta)

    def _conditional_score(self, u: Array, w: Array) -> Array:
        """log(1 / b - 1), by way of y = log(1 + b / (a (1 - b)))."""
        log_a = self.theta * log1p(-u)
        y = solve_growth(1.0, log_a, self.theta - 1, -self.theta * jnp.log(w))
        return -log_a - y - jnp.log(-jnp.expm1(-y))

    # Pairs on the exponential scale, x = -log u

    def _log_powers(self, x: Array) -> tuple[Array, Array]:
        """log a and log(1 - a), for both coordinates."""
        log_above = log_one_minus_exp(jnp.log(x))
        log_rest = log_one_minus_exp(jnp.log(self.theta) + log_minus_log(log_above, -x))
        return self.theta * log_above, log_rest

    def _log_growth(self, x: Array, j: int) -> Array:
        """log log(S / a), with the a of coordinate j."""
        log_a, log_rest = self._log_powers(x)
        return log_softplus(log_a[1 - j] - log_a[j] + log_rest[j])

    def _log_union(self, x: Array) -> Array:
        """log S."""
        log_a, log_rest = self._log_powers(x)
        return jnp.logaddexp(log_a[0], log_a[1] + log_rest[0])

    def _log_cdf_ratio(self, x: Array, j: int) -> Array:
        (log_a, log_rest), log_theta = self._log_powers(x), jnp.log(self.theta)
        log_minus_log_union = log_minus_log(self._log_union(x), jnp.sum(log_rest, axis=0))
        log_beyond = log_a[j] / self.theta + log_expm1(self._log_growth(x, j) - log_theta)
        log_cdf = log_one_minus_exp(log_minus_log_union - log_theta)
        return log_probability(log_cdf + x[j], jnp.exp(log_beyond + x[j]))

    def _log_partial(self, x: Array, j: int) -> Array:
        growth = jnp.exp(self._log_growth(x, j))
        return self._log_powers(x)[1][1 - j] - (self.theta - 1) / self.theta * growth

    def _log_density(self, x: Array) -> Array:
        log_union, excess = self._log_union(x), self.theta - 1
        growth = jnp.exp(self._log_growth(x, 0)) + jnp.exp(self._log_growth(x, 1))
        return jnp.log(excess + jnp.exp(log_union)) - (excess * growth + log_union) / self.theta

    def _survival(self, x: Array) -> Array:
        # Two positive terms, on either side of (a + b)^(1 / theta)
        theta, log_a = self.theta, self._log_powers(x)[0]
        log_fractions = jax.nn.log_sigmoid(log_a - log_a[::-1])
        first = jnp.exp(log_a / theta) * jnp.expm1((theta - 1) / theta * log_fractions)
        overlap = jnp.log1p(-jnp.exp(log_a[0] + log_fractions[1]))
        second = jnp.exp(jnp.logaddexp(*log_a) / theta) * jnp.expm1(overlap / theta)
        return -jnp.sum(first, axis=0) - second

    def _tails(self) -> tuple[Array, Array]:
        return jnp.zeros_like(self.theta), jnp.asarray(2 - 2 ** (1 / self.theta))
