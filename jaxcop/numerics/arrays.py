"""Small helpers for arrays that may be concrete or traced."""

import math
import numbers
from collections.abc import Collection
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

Tree = TypeVar("Tree")


def is_traced(*trees: Any) -> bool:
    """Whether any leaf is being traced by ``jit``, ``vmap`` or ``grad``."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def is_constant(tangent: Any) -> bool:
    """Whether a custom derivative rule may skip this tangent."""
    return isinstance(tangent, SymbolicZero)


def as_array(values: Any) -> Any:
    """A NumPy array of concrete values, in their own precision; a JAX array of traced ones."""
    nested = isinstance(values, list | tuple | Array)
    return jnp.asarray(values) if nested and is_traced(values) else np.asarray(values)


def promote(tree: Tree) -> Tree:
    """Cast every leaf to the floating type that the leaves have in common."""
    dtype = jnp.result_type(float, *jax.tree.leaves(tree))
    dtype = jnp.promote_types(dtype, jnp.float32)
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), tree)


def matmul(a: Array, b: Array) -> Array:
    """A matrix product in full precision, which is not the default on accelerators."""
    return jnp.matmul(a, b, precision=jax.lax.Precision.HIGHEST)


def ordered(a: Array, b: Array) -> tuple[Array, Array]:
    """The smaller and the larger value. Unlike min and max, smooth formulas stay so at a == b."""
    swap = a > b
    return jnp.where(swap, b, a), jnp.where(swap, a, b)


def sign_of(x: Array) -> Array:
    """-1 below zero and +1 elsewhere, so that ``sign_of(x) * x`` has a derivative at zero."""
    return jnp.where(x < 0, -1, 1).astype(x.dtype)


def inside_unit_interval(u: Array) -> Array:
    """Move 0 and 1 to the nearest values at which logarithms and quantiles are finite."""
    limits = jnp.finfo(u.dtype)
    return jnp.where(u < limits.tiny, limits.tiny, jnp.where(u >= 1, 1 - limits.epsneg, u))


def uniform(key: Array, shape: tuple[int, ...], dtype: Any = float) -> Array:
    """``jax.random.uniform``. The draws are the same, but a flat shape compiles much sooner."""
    return jax.random.uniform(key, (math.prod(shape),), dtype).reshape(shape)


def open_uniform(key: Array, shape: tuple[int, ...], dtype: Any) -> Array:
    """Uniform draws that are never 0 or 1."""
    return uniform(key, shape, dtype) + jnp.finfo(dtype).epsneg


def as_points(u: Any, dim: int) -> Any:
    """Check that ``u`` holds points with ``dim`` coordinates on its last axis."""
    points = as_array(u)
    if points.ndim == 0 or points.shape[-1] != dim:
        raise ValueError(
            f"points must have shape (..., {dim}), one coordinate a column, "
            f"but their shape is {points.shape}"
        )
    if not is_traced(points) and np.isnan(points).any():
        raise ValueError("the points contain NaN; remove or replace the missing values")
    return points


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``, and name the choices if it is not."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"unknown {name} {value!r}; choose from {listed}")
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_share(name: str, value: Any, example: float) -> float:
    """Return ``value`` if it is a number strictly between 0 and 1."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise ValueError(f"{name} must lie between 0 and 1, such as {example}, not {value!r}")
    return float(value)


def check_positive(name: str, value: Any, hint: str = "") -> float:
    """Return ``value`` as a float if it is one positive, finite number."""
    array = np.asarray(value)
    if array.shape != () or array.dtype.kind not in "iuf" or not 0 < array < math.inf:
        raise ValueError(f"{name} must be one positive number, not {value!r}{hint}")
    return float(array)


def largest_divisor(size: int, limit: int) -> int:
    """The largest batch up to ``limit`` that leaves no remainder, which would compile again."""
    return next(k for k in range(max(min(limit, size), 1), 0, -1) if size % k == 0)


def refuse_unused(context: str, **given: bool) -> None:
    """Refuse the first of the named options that was given, as it would have no effect."""
    for name, is_given in given.items():
        if is_given:
            raise ValueError(f"{name} does not apply to {context}; leave it out")


def check_integer(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    """Return ``value`` as an int if it is a whole number from ``low`` to ``high``."""
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        span = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {span}, not {value!r}")
    return int(value)
