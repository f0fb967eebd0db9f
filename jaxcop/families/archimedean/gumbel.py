"""The Gumbel family."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.core.types import Scalar
from jaxcop.families.archimedean.bb1_generator import BB1Generator
from jaxcop.families.multivariate import for_pairs
from jaxcop.families.protocol import Concordance, Traits
from jaxcop.families.transforms import FROM_ONE
from jaxcop.numerics.distributions.frailties import log_stable
from jaxcop.numerics.logarithm import log1p
from jaxcop.numerics.quadrature import tanh_sinh
from jaxcop.numerics.rows import Rows

_HALLEY_STEPS = 5


class Gumbel(BB1Generator):
    """The Gumbel (Gumbel-Hougaard) copula, which is Archimedean and an extreme-value copula.

    C(u, v) = exp(-((-log u)^theta + (-log v)^theta)^(1 / theta)), for theta >= 1.

    It has upper tail dependence, is independence at 1, and has no negative dependence. It takes any
    ``dim``.

    References:
        Kojadinovic, Yan and Holmes (2011), Table 4.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.Gumbel(2.0).tail_dependence().upper:.4f}")
        0.5858
    """

    theta: Scalar

    _pair_transforms: ClassVar = {"theta": FROM_ONE}
    _pair_start: ClassVar = (1.0,)
    _wide_start: ClassVar = (1.3,)
    _traits = Traits(sign=1, regular_at_independence=False)

    def _validate(self) -> None:
        self._require("theta", lambda theta: theta >= 1, "theta >= 1")

    @property
    def _powers(self) -> tuple[Scalar, Scalar]:
        return jnp.zeros_like(self.theta), self.theta

    def _log_frailty(self, key: Array, rows: Rows) -> Array:
        return log_stable(key, jnp.asarray(1 / self.theta, self._dtype), rows)

    # Two dimensions have faster formulas of their own.

    @for_pairs
    def _margins(self, u: Array) -> tuple[Array, Array]:
        x = -jnp.log(u)
        return x, jnp.log(x)

    def _terms(self, margins: tuple[Array, Array]) -> tuple[Array, Array, Array, Array]:
        """The larger -log u, the log of the smaller over it, log(1 + that^theta), and -log C."""
        (a, b), (log_a, log_b) = margins
        larger, log_ratio = jnp.where(a > b, a, b), jnp.where(a > b, log_b - log_a, log_a - log_b)
        log_sum = log1p(jnp.exp(self.theta * log_ratio))
        return larger, log_ratio, log_sum, larger * jnp.exp(log_sum / self.theta)

    @for_pairs
    def _cdf(self, margins: tuple[Array, Array]) -> Array:
        return jnp.exp(-self._terms(margins)[-1])

    @for_pairs
    def _logpdf(self, margins: tuple[Array, Array]) -> Array:
        larger, log_ratio, log_sum, norm = self._terms(margins)
        (a, b), excess = margins[0], self.theta - 1
        powers = excess * log_ratio + (1 / self.theta - 2) * log_sum
        return a + b - norm + powers + jnp.log((norm + excess) / larger)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        return jnp.exp(-jnp.exp(-self._conditional_score(u, w)))

    def _conditional_score(self, u: Array, w: Array) -> Array:
        """-log(-log v). First y = log(log C / log u) solves a expm1(y) + (theta - 1) y = -log w."""
        a, target, excess = -jnp.log(u), -jnp.log(w), self.theta - 1

        def halley(_: int, y: Array) -> Array:
            grown = a * jnp.expm1(y)
            value, slope = grown + excess * y - target, grown + a + excess
            return y - value * slope / (slope * slope - value * (grown + a) / 2)

        # Both candidates lie above the root, and the smaller one is close to it.
        start = jnp.minimum(jnp.log1p(target / a), target / (a + excess))
        y = loops.fori_loop(0, _HALLEY_STEPS, halley, start)
        return -jnp.log(a) - y - jnp.log(-jnp.expm1(-self.theta * y)) / self.theta

    def _rho(self) -> Array:
        # The integral of 12 / (1 + A)^2 - 3, for Pickands' function A, symmetric about 1/2.
        def integrand(node: Array) -> Array:
            t = node / 2
            pickands = (1 - t) * jnp.exp(jnp.log1p((t / (1 - t)) ** self.theta) / self.theta)
            return 12 / (1 + pickands) ** 2 - 3

        return tanh_sinh(61, self._dtype).integrate(integrand)

    def _invert(self, measure: Concordance, target: Array) -> Array | None:
        return 1 / (1 - target) if measure == "tau" else None
