"""High derivatives of a scalar function and of its inverse, from Taylor series."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.internals import taylor_derivatives
from jaxcop.core.types import Function

_MOST_NESTED = 3


def derivatives_along(function: Function, x: Array, step: Array, order: int) -> list[Array]:
    """The first ``order`` derivatives of e -> function(x + e step) at 0, element by element."""
    # Nested derivatives double in size with each order.
    if order > _MOST_NESTED and (series := taylor_derivatives(function, x, step, order)):
        return series
    derivatives = []
    for _ in range(order):
        function = _slope_of(function, step)
        derivatives.append(function(x))
    return derivatives


def _slope_of(function: Function, step: Array) -> Function:
    return lambda x: jax.jvp(function, (x,), (step,))[1]


def inverse_derivatives(derivatives: list[Array]) -> Array:
    """The derivatives of a function's inverse, from the function's own, divided by the first."""
    order = len(derivatives)
    slope = [derivative / math.factorial(k) for k, derivative in enumerate(derivatives)]
    series = [jnp.ones_like(slope[0])]
    for k in range(1, order):
        series.append(-jnp.sum(jnp.stack(slope[k:0:-1]) * jnp.stack(series), axis=0))
    # Each derivative of the inverse is the last one's derivative over the slope.
    current = reciprocal = jnp.stack(series)
    lag = np.arange(order)[:, None] - np.arange(1, order)[None] + 1
    factor = np.where(lag >= 0, np.arange(1, order), 0).reshape(lag.shape + (1,) * slope[0].ndim)
    step = reciprocal[np.maximum(lag, 0)] * factor.astype(reciprocal.dtype)
    of_inverse = [current[0]]
    for _ in range(1, order):
        current = jnp.sum(step * current[None, 1:], axis=1)
        of_inverse.append(current[0])
    return jnp.stack(of_inverse)
