"""Compiling the methods of copulas and estimates, which the high-level functions call too."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from jaxcop.execution.platforms import IS_HIGH_LEVEL
from jaxcop.execution.programs import program


def method_program(*static: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """``@program`` within a high-level function, and ``jax.jit`` elsewhere.

    A user's direct call has to obey ``jax.disable_jit`` and a mesh. It may also be one of many in a
    loop, where looking up a ``Program`` would take several times as long as running it.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        stored = program(*static, runs_once=False)(function)
        jitted = jax.jit(function, static_argnums=static)

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            return (stored if IS_HIGH_LEVEL.get() else jitted)(*arguments)

        return call

    return decorate
