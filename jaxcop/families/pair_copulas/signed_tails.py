"""Probabilities that keep their digits at both ends of (0, 1).

The *signed tail* of u is u itself up to 1/2, and u - 1 above. So that of 1 - u is its negative.
A conditional cdf of 1 - 1e-24 is an ordinary input to a vine's next tree, but no float holds it.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxcop.core.tracing import library_for
from jaxcop.numerics.arrays import inside_unit_interval, sign_of


def of_probability(u: Any) -> Any:
    xp = library_for(u)
    u = inside_unit_interval(xp.asarray(u))
    return xp.where(u > 0.5, u - 1, u)


def to_probability(tail: Any) -> Any:
    xp = library_for(tail)
    tail = xp.asarray(tail)
    return inside_unit_interval(xp.where(tail < 0, 1 + tail, tail))


def of_both(lower: Array, upper: Array) -> Array:
    """From u and 1 - u, each of which is accurate where it is small."""
    return jnp.where(lower > upper, -inside_unit_interval(upper), inside_unit_interval(lower))


def of_exponential(x: Array) -> Array:
    """From x = -log u."""
    return of_both(jnp.exp(-x), -jnp.expm1(-x))


def to_exponential(tail: Array) -> Array:
    size = jnp.abs(tail)
    return -jnp.where(tail < 0, jnp.log1p(-size), jnp.log(size))


def of_score(cdf: Callable[[Array], Array], score: Array) -> Array:
    """From a value of a symmetric distribution."""
    sign = sign_of(-score)
    return sign * inside_unit_interval(cdf(sign * score))


def to_score(quantile: Callable[[Array], Array], tail: Array) -> Array:
    return sign_of(tail) * quantile(jnp.abs(tail))
