"""Code that runs either way: on the host, in NumPy between compiled steps, or as one JAX program.

The high-level functions hold a sample in NumPy arrays. Then a family's formulas run as kernels, and
all else is NumPy or a program that every family shares. With JAX arrays the same lines are traced.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxcop.core.internals import is_inside_jit
from jaxcop.core.tracing import is_numpy
from jaxcop.core.types import PyTree, Tree
from jaxcop.execution.batching import extended
from jaxcop.execution.budget import budget_of
from jaxcop.execution.platforms import default_device, setting
from jaxcop.execution.programs import Effort, Program


def in_numpy(tree: Tree) -> Tree:
    """The tree with NumPy arrays for its JAX arrays."""
    return jax.tree.map(
        lambda leaf: np.asarray(leaf) if isinstance(leaf, jax.Array) else leaf, tree
    )


def compiled_step(*static: int) -> Callable[[Callable[..., PyTree]], Callable[..., PyTree]]:
    """Decorate JAX code that the host runs as a program, from NumPy arrays to NumPy arrays."""

    def decorate(function: Callable[..., PyTree]) -> Callable[..., PyTree]:
        compiled = Program(function, static, runs_once=True)

        @functools.wraps(function)
        def step(*arguments: Any) -> PyTree:
            if not is_numpy(arguments) or is_inside_jit():
                return function(*arguments)
            return in_numpy(compiled(*arguments))

        return step

    return decorate


class Keys(NamedTuple):
    """A batch of Threefry keys on the host, as their raw 32-bit words."""

    words: Any


_CHUNK = contextvars.ContextVar[int]("chunk")


@contextlib.contextmanager
def on_host(chunk: int) -> Iterator[None]:
    """The settings for a batch on the host, whose programs take up to ``chunk`` items at once."""
    with setting(_CHUNK, chunk), np.errstate(all="ignore"):
        yield


class ForEach:
    """JAX code for one item, its last argument. The host gives it a batch, on the first axis."""

    def __init__(
        self, function: Callable[..., PyTree], static: tuple[int, ...], effort: Effort
    ) -> None:
        @functools.wraps(function)
        def for_chunk(*arguments: Any) -> PyTree:
            *shared, items = arguments
            if isinstance(items, Keys):
                items = jax.random.wrap_key_data(items.words, impl="threefry2x32")
            return jax.vmap(functools.partial(function, *shared))(items)

        self.function, self.effort = function, effort
        self.program = Program(for_chunk, static, runs_once=False)

    def __call__(self, *arguments: Any, is_batch: bool) -> PyTree:
        if not is_batch:
            return self.function(*arguments)
        *shared, items = arguments
        count = len(jax.tree.leaves(items)[0])

        def chunk_at(first: int, size: int) -> PyTree:
            return jax.tree.map(lambda leaf: extended(leaf[first : first + size], 0, size), items)

        budget = budget_of(default_device())
        size, compiled = self.program.largest_batch(
            lambda size: (*shared, chunk_at(0, size)), _CHUNK.get(), budget, self.effort
        )
        chunks = [chunk_at(first, size) for first in range(0, count, size)]
        results = [compiled(*self.program.dynamic((*shared, chunk))) for chunk in chunks]
        return jax.tree.map(lambda *leaves: np.concatenate(leaves)[:count], *results)


def for_each(*static: int, searches: bool = False) -> Callable[[Callable[..., PyTree]], ForEach]:
    """Decorate code for one item. With ``searches`` it is a solver, and is optimised less."""
    return lambda function: ForEach(function, static, "little" if searches else "loops")


def on_host_if(is_possible: bool, program: Program) -> Callable[..., PyTree]:
    """The program's function, run on the host if possible; otherwise the compiled program."""
    return np.errstate(all="ignore")(program.function) if is_possible else program
