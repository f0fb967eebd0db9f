"""JAX's loops, made to work under ``shard_map``.

There a loop's initial state must declare the axes of the mesh along which it will vary.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax

from jaxcop.core.internals import varying_like
from jaxcop.core.types import PyTree

State = TypeVar("State")


def while_loop(
    condition: Callable[[State], Any], step: Callable[[State], State], start: State
) -> State:
    return jax.lax.while_loop(condition, step, varying_like(start, step))


def fori_loop(low: Any, high: Any, step: Callable[[Any, State], State], start: State) -> State:
    return jax.lax.fori_loop(
        low, high, step, varying_like(start, lambda state: (high, step(low, state)))
    )


def scan(
    step: Callable[[State, Any], tuple[State, Any]], start: State, items: PyTree, **options: Any
) -> tuple[State, Any]:
    def first_step(state: State) -> State:
        return step(state, jax.tree.map(lambda leaf: leaf[0], items))[0]

    return jax.lax.scan(step, varying_like(start, first_step), items, **options)
