"""A user's function: checking what it returns, and identifying it by what it computes.

JAX caches by a function's identity. One that reads a variable would then keep its first answer,
and a new ``lambda`` would be compiled again though nothing has changed.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.internals import constants_in_text
from jaxcop.core.tracing import is_traced
from jaxcop.execution.platforms import in_float64

# The text of a program only points to a callback, and to a constant that JAX passes beside it.
_NOT_IN_TEXT = re.compile(r"@\w*callback|jax\.const")


def version_of(function: Callable[..., Any], *arguments: Any) -> Hashable:
    """A value that two functions share if they compute the same from arguments like these.

    It says nothing of their derivatives, for which they may have rules of their own.
    """

    def anonymous(*inputs: Any) -> Any:
        return function(*inputs)

    if is_traced(jax.make_jaxpr(anonymous)(*arguments).consts):
        return object()
    with constants_in_text():
        lowered = jax.jit(anonymous, keep_unused=True).lower(*arguments)
    if _NOT_IN_TEXT.search(text := lowered.as_text()):
        return object()
    return hashlib.sha256(text.encode()).digest(), lowered.out_tree


class Versioned:
    """A function as a static argument, equal to any other of the same version."""

    def __init__(self, function: Callable[..., Any], version: Hashable) -> None:
        self.function, self.version, self._hash = function, version, hash(version)
        self.__name__ = getattr(function, "__name__", "function")

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Versioned) and (self.__name__, self.version) == (
            other.__name__,
            other.version,
        )

    def __repr__(self) -> str:
        return repr(self.function)

    def __reduce__(self) -> Any:
        raise TypeError("a user's function is not stored")


def name_of_function(function: object) -> str:
    return getattr(function, "__name__", "function").strip("<>")


def versioned(function: Callable[..., Any], use: Callable[..., Any], *arguments: Any) -> Versioned:
    """The function, identified by what ``use``, which calls it, now computes in float64."""
    inner = function.function if isinstance(function, Versioned) else function
    with in_float64():
        return Versioned(inner, version_of(use, *arguments))


@contextlib.contextmanager
def traceable(role: str, function: Callable[..., Any]) -> Iterator[None]:
    """Turn JAX's tracing errors into one that names the user's function."""
    try:
        yield
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise TypeError(
            f"the {role} {name_of_function(function)} cannot be traced; write it with jax.numpy, "
            "and with no Python branch or boolean mask that depends on the data"
        ) from error


def checked_call(
    role: str, function: Callable[..., Any], *arguments: Any, shapes: Sequence[tuple[int, ...]]
) -> Array:
    """The result of a user's function, if it is an array of one of the shapes."""
    with traceable(role, function):
        result = function(*arguments)
    is_array = isinstance(result, int | float | np.number | np.ndarray | Array)
    if not (is_array and np.shape(result) in shapes):
        wanted = " or ".join(f"shape {shape}" if shape else "one number" for shape in shapes)
        actual = f"shape {np.shape(result)}" if is_array else f"a {type(result).__name__}"
        raise TypeError(
            f"the {role} {name_of_function(function)} must return {wanted}, but returns {actual}"
        )
    return jnp.asarray(result)


def evaluated_now(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function at concrete arguments, even under ``jit``; None if its result is traced."""
    with jax.ensure_compile_time_eval():
        value = function(*arguments)
    return None if is_traced(value) else jax.device_get(value)
