"""Ratios that are 0/0 at the origin, with series there so that their derivatives survive."""

import functools
import math
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.numerics.logarithm import log1p

_TERMS = 7


def special_for(x: Any) -> ModuleType:
    """SciPy's special functions for NumPy's numbers, and else JAX's."""
    return scipy.special if isinstance(x, np.ndarray | np.generic) else jax.scipy.special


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


class _Numerator(NamedTuple):
    """A function that is zero at the origin: its k-th derivative, and its k-th Taylor term."""

    derivative: Callable[[int, Array], Array]
    term: Callable[[int], float]


_EXPM1 = _Numerator(lambda k, x: jnp.exp(x) if k else jnp.expm1(x), lambda k: 1 / math.factorial(k))
_LOG1P = _Numerator(
    lambda k, x: -math.factorial(k - 1) * (-1 / (1 + x)) ** k if k else log1p(x),
    lambda k: -((-1) ** k) / k,
)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
@functools.partial(jax.jit, static_argnums=(0, 1))
def _ratio(numerator: _Numerator, order: int, x: Array) -> Array:
    """A derivative of numerator(x) / x. Autodiff of the series would triple in size each order."""

    def by_leibniz(x: Array) -> Array:
        value = numerator.derivative(0, x) / x
        for k in range(1, order + 1):
            value = (numerator.derivative(k, x) - k * value) / x
        return value

    def term(k: int) -> float:
        return math.perm(k + order, order) * numerator.term(k + order + 1)

    return _with_series(x, term, by_leibniz)


@_ratio.defjvp
def _next_order(
    numerator: _Numerator, order: int, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[Array, Array]:
    return _ratio(numerator, order, *primals), tangents[0] * _ratio(numerator, order + 1, *primals)


def expm1_ratio(x: Array) -> Array:
    """(exp(x) - 1) / x."""
    return _ratio(_EXPM1, 0, x)


def log1p_ratio(x: Array) -> Array:
    """log(1 + x) / x."""
    return _ratio(_LOG1P, 0, x)


def log1p_scaled(theta: Scalar, log_x: Array) -> Array:
    """log(1 + theta x) / theta from log x, for theta >= 0."""
    is_large = (theta > 0) & (log_x > 1 - jnp.log(jnp.where(theta > 0, theta, 1)))
    large, x = jnp.where(is_large, theta, 1), jnp.exp(jnp.where(is_large, 0, log_x))
    return jnp.where(
        is_large, jnp.logaddexp(jnp.log(large) + log_x, 0) / large, x * log1p_ratio(theta * x)
    )


def arctan_remainder(x: Array) -> Array:
    """(1 - arctan(sqrt(x)) / sqrt(x)) / x, for x >= 0."""

    def direct(x: Array) -> Array:
        root = jnp.sqrt(x)
        return (1 - jnp.arctan(root) / root) / x

    return _with_series(x, lambda k: (-1) ** k / (2 * k + 3), direct)


def log_one_minus_exp(log_t: Array) -> Array:
    """log(1 - exp(-t)) from log t, for any t > 0."""
    is_small = log_t < 0
    small, large = jnp.where(is_small, log_t, 0), jnp.clip(jnp.where(is_small, 1, log_t), max=7)
    near = small + jnp.log(expm1_ratio(-jnp.exp(small)))
    return jnp.where(is_small, near, log1p(-jnp.exp(-jnp.exp(large))))


def log_minus_log(log_r: Array, log_rest: Array) -> Array:
    """log(-log r) from log r and log(1 - r), of which only the smaller has to be accurate."""
    is_small = log_r < log_rest
    small, rest = jnp.where(is_small, log_r, -1), jnp.where(is_small, -1, log_rest)
    return jnp.where(is_small, jnp.log(-small), rest + jnp.log(log1p_ratio(-jnp.exp(rest))))


def log_softplus(x: Array) -> Array:
    """log(log(1 + exp(x)))."""
    return log_minus_log(-jnp.logaddexp(x, 0), -jnp.logaddexp(-x, 0))


def ramp(rate: Scalar, x: Scalar) -> Array:
    """(1 - exp(-rate x)) / rate, which is x at a rate of 0."""
    return x * expm1_ratio(jnp.asarray(-rate * x))


def log_expm1(log_t: Array) -> Array:
    """log(exp(t) - 1) from log t."""
    return jnp.exp(log_t) + log_one_minus_exp(log_t)


def log_probability(log_p: Array, rest: Array) -> Array:
    """log p from log p and 1 - p, of which only the smaller probability has to be accurate."""
    is_high = rest < 0.5
    return jnp.where(is_high, jnp.log1p(-jnp.where(is_high, rest, 0)), log_p)


def log_weighted_sum(weights: Array, logs: Array) -> Array:
    """log sum weights exp(logs) over the last axis. A weight of zero keeps its derivative."""
    limits = jnp.finfo(logs.dtype)
    sizes = jax.lax.stop_gradient(logs + jnp.log(jnp.abs(weights)))
    top = jnp.maximum(jnp.max(sizes, axis=-1), limits.min)
    ceiling = math.log(limits.max) * 0.9  # only a weight of about zero comes up against it
    terms = weights * jnp.exp(jnp.minimum(logs - top[..., None], ceiling))
    return top + jnp.log(jnp.sum(terms, axis=-1))
