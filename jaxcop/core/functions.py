"""Knowing a user's function by what it computes.

JAX knows a function by its identity. One that reads a variable would then keep its first answer,
and a new ``lambda`` would be compiled again though nothing has changed.
"""

import hashlib
import re
from collections.abc import Callable, Hashable
from typing import Any

import jax

from jaxcop.core.internals import constants_in_text
from jaxcop.core.tracing import is_traced

# The text of a program only points to a callback, and to a constant that JAX passes beside it.
_NOT_IN_TEXT = re.compile(r"@\w*callback|jax\.const")


def version_of(function: Callable[..., Any], *arguments: Any) -> Hashable:
    """A value that two functions share if they now compute the same from arguments like these.

    It says nothing of their derivatives, for which they may have rules of their own.
    """

    def anonymous(*given: Any) -> Any:
        return function(*given)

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
