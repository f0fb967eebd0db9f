"""Checks of arguments, whose errors name the cause and the remedy."""

import math
import numbers
from collections.abc import Hashable, Sequence
from typing import Any, TypeVar, cast, get_args

import numpy as np
from jax import Array

from jaxcop.core.tracing import as_array, as_input, holds_nan
from jaxcop.core.types import AnyArray, ArrayLike

Choice = TypeVar("Choice")


def as_points(u: ArrayLike, dim: int) -> AnyArray:
    """Check that ``u`` holds points with ``dim`` coordinates on its last axis."""
    points = u if isinstance(u, Array) else as_array(u)
    if points.ndim == 0 or points.shape[-1] != dim:
        raise ValueError(
            f"points must have shape (..., {dim}), one coordinate a column, "
            f"but their shape is {points.shape}"
        )
    if holds_nan(points):
        raise ValueError("the points contain NaN; remove or replace the missing values")
    return points


def as_levels(t: ArrayLike) -> AnyArray:
    """Check that ``t`` holds numbers, in any shape."""
    return as_points(as_input(t)[..., None], 1)[..., 0]


def check_key(key: object) -> Array:
    """Return ``key`` if it is a JAX key."""
    if isinstance(key, numbers.Number | np.random.Generator) or key is None:
        raise TypeError(f"key must be a JAX key, such as jax.random.key(0), not {key!r}")
    return cast(Array, key)


def check_choice(name: str, value: Choice, choices: Any) -> Choice:
    """Return ``value`` if it is among ``choices``: a ``Literal`` alias, or some strings."""
    choices = get_args(choices) or choices
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"unknown {name} {value!r}; choose from {listed}")
    return value


def check_flag(name: str, value: object) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_share(name: str, value: object, example: float) -> float:
    """Return ``value`` if it is a number strictly between 0 and 1."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise ValueError(f"{name} must lie between 0 and 1, such as {example}, not {value!r}")
    return float(value)


def check_positive(name: str, value: object, hint: str = "") -> float:
    """Return ``value`` as a float if it is one positive, finite number."""
    array = np.asarray(value)
    if array.shape != () or array.dtype.kind not in "iuf" or not 0 < array < math.inf:
        raise ValueError(f"{name} must be one positive number, not {value!r}{hint}")
    return float(array)


def check_integer(name: str, value: int | np.integer, low: int = 1, high: int | None = None) -> int:
    """Return ``value`` as an int if it is a whole number from ``low`` to ``high``."""
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not is_whole or value < low or (high is not None and value > high):
        span = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {span}, not {value!r}")
    return int(value)


def refuse_unused(context: str, **options: bool) -> None:
    """Refuse the first of the named options that was given, as it would have no effect."""
    for name, is_given in options.items():
        if is_given:
            raise ValueError(f"{name} does not apply to {context}; leave it out")


def brief(value: object) -> str:
    """A short description of a value, for an error message. For a result it adds the remedy."""
    if hasattr(value, "copula"):
        return f"a {type(value).__name__}; pass its copula, result.copula"
    text = repr(value)
    return text if len(text) <= 80 and "\n" not in text else f"a {type(value).__name__}"


def position_of(column: object, labels: Sequence[str | int], option: str) -> int:
    """The index of a column that the user names by its label, or by its number from 0."""
    positions: dict[Hashable, int] = {j: j for j in range(len(labels))}
    positions |= {name: j for j, name in enumerate(labels)}
    if not isinstance(column, Hashable) or column not in positions:
        raise ValueError(f"{option} names the column {column!r}; choose from {list(labels)}")
    return positions[column]
