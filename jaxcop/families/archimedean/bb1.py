"""The BB1 family."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.archimedean.bb1_generator import CLAYTON_THETA, BB1Generator
from jaxcop.families.archimedean.growth import solve_growth
from jaxcop.families.multivariate import for_pairs
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import FROM_ONE
from jaxcop.numerics.arrays import ordered
from jaxcop.numerics.logarithm import log1p
from jaxcop.numerics.special import log1p_ratio, log1p_scaled, ramp


class _Terms(NamedTuple):
    """What the formulas of a pair share. ``smaller`` and ``larger`` are both -log u, in order."""

    smaller: Array
    larger: Array
    log_ratio: Array  # log(min g / max g)
    growth: Array  # log(T / max g)
    deficit: Array  # log(min(u, v) / C)
    curvature: Array  # theta + 1 / T


class BB1(BB1Generator):
    """The BB1 (Clayton-Gumbel) copula, with lower and upper tail dependence.

    C(u) = (1 + (sum_j (u_j^-theta - 1)^delta)^(1 / delta))^(-1 / theta).

    With theta >= 0 and delta >= 1 the two tail dependence coefficients can be set separately. It is
    Clayton's copula at delta = 1 and Gumbel's at theta = 0.

    Args:
        theta: with ``delta``, the strength of the lower tail.
        delta: the strength of the upper tail.

    References:
        Joe (1997), Multivariate Models and Dependence Concepts.

    Examples:
        >>> import jaxcop as jc
        >>> print("{:.3f} {:.3f}".format(*jc.BB1(0.5, 2.0).tail_dependence()))
        0.500 0.586
    """

    theta: Scalar
    delta: Scalar

    _pair_transforms: ClassVar = {"theta": CLAYTON_THETA._replace(lowest=0.0), "delta": FROM_ONE}
    _pair_start: ClassVar = (0.5, 1.25)
    _traits = Traits(sign=1, regular_at_independence=False, sharp_ridge=True)

    def _validate(self) -> None:
        self._require("theta", lambda theta: theta >= 0, "theta >= 0")
        self._require("delta", lambda delta: delta >= 1, "delta >= 1")

    @property
    def _powers(self) -> tuple[Scalar, Scalar]:
        return self.theta, self.delta

    # Two dimensions have faster formulas of their own.
    # With g = (u^-theta - 1) / theta, T is the delta-norm of the two g.

    @for_pairs
    def _margins(self, u: Array) -> Array:
        return -jnp.log(u)

    def _terms(self, margins: Array) -> _Terms:
        theta, delta = self._powers
        # Factoring min(u, v)^-theta out of each g leaves a ramp, which cannot overflow.
        smaller, larger = ordered(*margins)
        larger_ramp = ramp(theta, larger)
        log_ratio = theta * (smaller - larger) + jnp.log(ramp(theta, smaller) / larger_ramp)
        growth = log1p(jnp.exp(delta * log_ratio)) / delta
        rest = larger_ramp * jnp.expm1(growth)
        deficit = rest * log1p_ratio(theta * rest)
        curvature = (1 + theta * rest) / (larger_ramp + rest)
        return _Terms(smaller, larger, log_ratio, growth, deficit, curvature)

    @for_pairs
    def _cdf(self, margins: Array) -> Array:
        terms = self._terms(margins)
        return jnp.exp(-terms.larger - terms.deficit)

    @for_pairs
    def _logpdf(self, margins: Array) -> Array:
        theta, excess = self.theta, self.delta - 1
        smaller, larger, log_ratio, growth, deficit, curvature = self._terms(margins)
        clayton = theta * (smaller - larger) + smaller - (1 + 2 * theta) * deficit
        return clayton + excess * (log_ratio - 2 * growth) + jnp.log(1 + theta + excess * curvature)

    @for_pairs
    def _partial(self, u: Array, j: int) -> Array:
        margins = self._margins(u)
        smaller, larger, log_ratio, growth, deficit, _ = self._terms(margins)
        is_larger = (margins[0] > margins[1]) == (j == 0)  # a tie falls as it does in ordered
        log_cdf_ratio = jnp.where(is_larger, 0, smaller - larger) - deficit
        log_fraction = jnp.where(is_larger, 0, log_ratio) - growth
        return jnp.exp((1 + self.theta) * log_cdf_ratio + (self.delta - 1) * log_fraction)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        return jnp.exp(-log1p_scaled(self.theta, -self._conditional_score(u, w)))

    def _conditional_score(self, u: Array, w: Array) -> Array:
        """-log g(v), by way of y = log(T / g(u))."""
        (theta, delta), x = self._powers, -jnp.log(u)
        log_ramp = jnp.log(ramp(theta, x))
        y = solve_growth(theta, log_ramp, (delta - 1) / (1 + theta), -jnp.log(w) / (1 + theta))
        return -theta * x - log_ramp - y - jnp.log(-jnp.expm1(-delta * y)) / delta
