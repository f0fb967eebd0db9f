"""The bivariate normal and t distribution functions, from Plackett's identity.

With q(r) = (x^2 - 2 r x y + y^2) / (1 - r^2), the derivative of either cdf in the correlation is
survival(q(r)) / (2 pi sqrt(1 - r^2)), where survival(q) is the probability that the squared
Mahalanobis radius exceeds q. Integrating from r = 1, where the cdf is a Frechet bound, gives
the cdf.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.numerics.arrays import sign_of, sum_less_one
from jaxcop.numerics.quadrature import gauss_legendre


class Plane(NamedTuple):
    """Points (x, y) of an elliptical distribution, in units of the family's choice.

    ``scale`` is the size of q over which ``survival`` falls appreciably at each point, and
    ``reach(q, fall)`` the rise in q over which it falls by the factor exp(-fall).
    """

    x: Array
    y: Array
    survival: Callable[[Array], Array]
    scale: Array | float
    reach: Callable[[Array, float], Array | float]

    def squared_radius(self, corr: Array) -> Array:
        """q(corr), as a sum of two squares so that nothing cancels near corr = 1 or -1."""
        return ((self.x - self.y) ** 2 / (1 - corr) + (self.x + self.y) ** 2 / (1 + corr)) / 2

    def slope(self, corr: Array) -> Array:
        """The derivative of the cdf in the correlation."""
        root = jnp.sqrt((1 - corr) * (1 + corr))
        return self.survival(self.squared_radius(corr)) / (2 * jnp.pi * root)

    def _from_bound(self, u: Array, v: Array, corr: Array) -> tuple[Array, ...]:
        """The nearer Frechet bound, and q's terms up to ``end`` in t = sqrt((1 - r) / (1 + r))."""
        sign = sign_of(corr)
        bound = jnp.where(corr < 0, jnp.maximum(sum_less_one(u, v), 0), jnp.minimum(u, v))
        across, along = (self.x - sign * self.y) ** 2 / 4, (self.x + sign * self.y) ** 2 / 4
        return sign, bound, across, along, jnp.sqrt((1 - sign * corr) / (1 + sign * corr))

    def cdf(self, u: Array, v: Array, corr: Array) -> Array:
        """The cdf at (x, y), whose marginal probabilities are u and v."""
        sign, bound, across, along, end = self._from_bound(u, v, corr)
        # The integrand rises from 0 in a layer that is as thin as x is close to y. The map
        # t = layer * sinh(s) spreads the nodes over both scales.
        thinnest = float(jnp.finfo(u.dtype).eps) ** 0.58 * end
        layer = jax.lax.stop_gradient(jnp.maximum(jnp.sqrt(across / self.scale) / 5, thinnest))
        length = jnp.arcsinh(end / layer)

        def integrand(node: Array) -> Array:
            up = jnp.exp(length * node)
            t, dt = layer / 2 * (up - 1 / up), layer / 2 * (up + 1 / up)
            return self.survival((1 + t * t) * (across / (t * t) + along)) * dt / (1 + t * t)

        rule = gauss_legendre(32 if u.dtype == jnp.float64 else 18, u.dtype)
        return bound - sign * length / jnp.pi * rule.accumulate(integrand, length)

    def approximate_cdf(self, u: Array, v: Array, corr: Array) -> Array:
        """``cdf`` by a short rule whose nodes are the same at every point.

        Its errors are about 4e-5 at independence, fall with the dependence, and have mean zero.
        """
        sign, bound, across, along, end = self._from_bound(u, v, corr)

        def integrand(node: Array) -> Array:
            square = (end * node * node) ** 2
            return self.survival(across * (1 + 1 / square) + along * (1 + square)) * (
                node / (1 + square)
            )

        return bound - sign * 2 * end / jnp.pi * gauss_legendre(12, u.dtype).accumulate(
            integrand, u
        )

    def tail_cdf(self, u: Array, v: Array, corr: Array) -> Array:
        """``cdf`` with relative accuracy: near the lower bound it is integrated from r = -1."""
        along, across = (self.x + self.y) ** 2 / 4, (self.x - self.y) ** 2 / 4
        end = jnp.arctanh(corr)
        low, high = jax.lax.stop_gradient(self._span(along, across, end))
        centre = jnp.clip(0, low, high)
        first, last = jnp.arcsinh(low - centre), jnp.arcsinh(high - centre)

        def integrand(node: Array) -> Array:
            up = jnp.exp(first + (last - first) * node)
            t = jnp.exp(centre + (up - 1 / up) / 2)
            squared_radius = (1 + t * t) * (along / (t * t) + across)
            return self.survival(squared_radius) * (up + 1 / up) / (t + 1 / t)

        rule = gauss_legendre(64 if u.dtype == jnp.float64 else 32, u.dtype)
        rise = (last - first) / (2 * jnp.pi) * rule.accumulate(integrand, first)
        between_bounds = jnp.minimum(jnp.minimum(u, v), 1 - jnp.maximum(u, v))
        from_below = jnp.maximum(sum_less_one(u, v), 0) + rise
        return jnp.where(rise < between_bounds / 2, from_below, self.cdf(u, v, corr))

    def _span(self, along: Array, across: Array, end: Array) -> tuple[Array, Array]:
        """The range of s = arctanh(r), up to ``end``, outside which the integrand is negligible.

        There q = along (1 + exp(-2 s)) + across (1 + exp(2 s)).
        """
        limits = jnp.finfo(along.dtype)
        fall = 4 - math.log(limits.eps)
        along, across = (jnp.maximum(term, limits.eps**2) for term in (along, across))
        peak = jnp.exp(jnp.minimum(jnp.log(along / across) / 2, 2 * end))
        varying, least = along / peak + across * peak, 2 * jnp.sqrt(along * across)
        varying += self.reach(along + across + varying, fall)
        root = varying + jnp.sqrt(varying - least) * jnp.sqrt(varying + least)
        high = jnp.minimum((jnp.log(root) - jnp.log(2 * across)) / 2, end)
        low = (jnp.log(2 * along) - jnp.log(root)) / 2
        return jnp.clip(low, jnp.minimum(high, 0) - fall, high), high
