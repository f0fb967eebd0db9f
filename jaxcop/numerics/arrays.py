"""Array operations that stay accurate and differentiable."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.core.types import Scalar


def matmul(a: Array, b: Array) -> Array:
    """A matrix product in full precision, which is not the default on accelerators."""
    return a @ b if is_numpy(a, b) else jnp.matmul(a, b, precision=jax.lax.Precision.HIGHEST)


def running_sum(values: Any) -> Any:
    """On the last axis, the sums of the first 0, 1, ..., n values."""
    xp = namespace_of(values)
    return xp.concatenate([xp.zeros_like(values[..., :1]), xp.cumsum(values, axis=-1)], axis=-1)


def remaining_sum(values: Any) -> Any:
    """On the last axis, the sums that remain after the first 0, 1, ..., n values."""
    return running_sum(values[..., ::-1])[..., ::-1]


def ordered(a: Array, b: Array) -> tuple[Array, Array]:
    """The smaller and the larger value. Unlike min and max, it keeps formulas smooth at a == b."""
    swap = a > b
    return jnp.where(swap, b, a), jnp.where(swap, a, b)


def sign_of(x: Scalar) -> Array:
    """-1 below zero and +1 elsewhere, so that ``sign_of(x) * x`` has a derivative at zero."""
    return jnp.where(x < 0, -1, 1).astype(jnp.result_type(x))


def inside_unit_interval(u: Any) -> Any:
    """Move 0 and 1 to the nearest values at which logarithms and quantiles are finite."""
    limits = jnp.finfo(u.dtype)
    if is_numpy(u):
        return np.clip(u, limits.tiny, 1 - limits.epsneg)
    return jnp.where(u < limits.tiny, limits.tiny, jnp.where(u >= 1, 1 - limits.epsneg, u))


def sum_less_one(u: Array, v: Array) -> Array:
    """u + v - 1, without cancellation where it is small."""
    low, high = ordered(u, v)
    return low - (1 - high)


def tilted(theta: Scalar, high: Array, low: Array) -> Array:
    """1 + theta (high - low) for probabilities that sum to one. Neither term is negative."""
    return (1 + theta) * high + (1 - theta) * low
