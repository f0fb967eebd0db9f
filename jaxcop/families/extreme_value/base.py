"""Extreme-value families: C(u, v) = exp(-l(x, y)) at x = -log u and y = -log v.

A family supplies the derivatives of its stable tail dependence function l, as ``_slopes``.
"""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.accurate import survival_from_log_ratio
from jaxcop.families.base import Copula
from jaxcop.families.protocol import Traits
from jaxcop.numerics.quadrature import tanh_sinh


class Slopes(NamedTuple):
    """The logarithms of both slopes of l, stacked, and of minus its mixed derivative."""

    log_first: Array
    log_mixed: Array


class ExtremeValue(Copula):
    """Independence is the limit at theta = 0, where the likelihood is flat.

    So the transforms follow the upper tail coefficient, and stop where that is about 1e-6.
    """

    theta: Scalar

    _pair_start: ClassVar = (1.0,)
    _traits = Traits(sign=1, regular_at_independence=False)

    def _validate(self) -> None:
        self._require("theta", lambda theta: theta > 0, "theta > 0")

    def _slopes(self, log_x: Array) -> Slopes:
        raise NotImplementedError

    def _margins(self, u: Array) -> tuple[Array, Array]:
        return -jnp.log(u), jnp.log(-jnp.log(u))

    def _terms(self, margins: tuple[Array, Array]) -> tuple[Array, Slopes]:
        slopes = self._slopes(margins[1])
        return jnp.sum(margins[0] * jnp.exp(slopes.log_first), axis=0), slopes  # l is homogeneous

    def _cdf(self, margins: tuple[Array, Array]) -> Array:
        return jnp.exp(-self._terms(margins)[0])

    def _logpdf(self, margins: tuple[Array, Array]) -> Array:
        stable_tail, (log_first, log_mixed) = self._terms(margins)
        return jnp.add(*margins[0]) - stable_tail + jnp.logaddexp(jnp.add(*log_first), log_mixed)

    def _partial(self, u: Array, j: int) -> Array:
        return jnp.exp(self._log_partial(-jnp.log(u), j))

    def _log_cdf_ratio(self, x: Array, j: int) -> Array:
        log_first = self._slopes(jnp.log(x)).log_first
        return -x[j] * jnp.expm1(log_first[j]) - x[1 - j] * jnp.exp(log_first[1 - j])

    def _log_partial(self, x: Array, j: int) -> Array:
        return self._log_cdf_ratio(x, j) + self._slopes(jnp.log(x)).log_first[j]

    def _log_density(self, x: Array) -> Array:
        return self._logpdf((x, jnp.log(x)))

    def _survival(self, x: Array) -> Array:
        log_ratio = -jnp.sum(x * jnp.expm1(self._slopes(jnp.log(x)).log_first), axis=0)
        return survival_from_log_ratio(x, log_ratio)

    def _on_simplex(self) -> tuple[Array, Array, Slopes]:
        """A rule's weights for half of the line x + y = 1, with l and its slopes there."""
        nodes, weights = tanh_sinh(61, self._dtype)
        x = jnp.stack([nodes / 2, 1 - nodes / 2])
        return weights, *self._terms((x, jnp.log(x)))

    def _tau(self) -> Array:
        weights, stable_tail, slopes = self._on_simplex()
        return 1 - jnp.sum(weights * jnp.exp(jnp.add(*slopes.log_first)) / stable_tail**2)

    def _rho(self) -> Array:
        weights, stable_tail, _ = self._on_simplex()
        return jnp.sum(weights * 12 / (1 + stable_tail) ** 2) - 3

    def _tails(self) -> tuple[Array, Array]:
        ones = jnp.ones(2, self._dtype)
        return jnp.zeros_like(self.theta), 2 - self._terms((ones, 0 * ones))[0]
