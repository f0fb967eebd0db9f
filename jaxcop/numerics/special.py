"""Ratios that are 0/0 at the origin, with series there so that their derivatives survive."""

import math
from collections.abc import Callable, Sequence

import jax.numpy as jnp
from jax import Array

from jaxcop.numerics.logarithm import log1p

_TERMS = 7


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Horner's rule; the constant term comes first."""
    total = jnp.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def piecewise(
    x: Array, radius: float, near: Callable[[Array], Array], far: Callable[[Array], Array]
) -> Array:
    """``near(x)`` where |x| < radius, else ``far(x)``; neither sees the other's inputs."""
    is_near = jnp.abs(x) < radius
    return jnp.where(is_near, near(jnp.where(is_near, x, 0)), far(jnp.where(is_near, radius, x)))


def _with_series(x: Array, term: Callable[[int], float], far: Callable[[Array], Array]) -> Array:
    # Inside this radius the first omitted term is below rounding error.
    radius = float(jnp.finfo(x.dtype).eps) ** (1 / _TERMS)
    coefficients = [term(k) for k in range(_TERMS)]
    return piecewise(x, radius, lambda x: polynomial(coefficients, x), far)


def expm1_ratio(x: Array) -> Array:
    """(exp(x) - 1) / x."""
    return _with_series(x, lambda k: 1 / math.factorial(k + 1), lambda x: jnp.expm1(x) / x)


def log1p_ratio(x: Array) -> Array:
    """log(1 + x) / x."""
    return _with_series(x, lambda k: (-1) ** k / (k + 1), lambda x: log1p(x) / x)


def arctan_remainder(x: Array) -> Array:
    """(1 - arctan(sqrt(x)) / sqrt(x)) / x, for x >= 0."""

    def direct(x: Array) -> Array:
        root = jnp.sqrt(x)
        return (1 - jnp.arctan(root) / root) / x

    return _with_series(x, lambda k: (-1) ** k / (2 * k + 3), direct)
