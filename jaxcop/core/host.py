"""Code that runs either way: on the host, in NumPy between compiled steps, or as one JAX program.

The high-level functions hold a sample in NumPy arrays. Then a family's formulas run as kernels, and
all else is NumPy or a program that every family shares. With JAX arrays the same lines are traced.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from jaxcop.core.internals import is_inside_jit
from jaxcop.core.programs import Effort, Program
from jaxcop.core.tracing import is_numpy
from jaxcop.core.types import PyTree

Tree = TypeVar("Tree")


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


class ForEach:
    """JAX code for one item, its last argument. The host gives it a batch, on the first axis."""

    def __init__(
        self, function: Callable[..., PyTree], static: tuple[int, ...], effort: Effort
    ) -> None:
        @functools.wraps(function)
        def for_batch(*arguments: Any) -> PyTree:
            return jax.vmap(functools.partial(function, *arguments[:-1]))(arguments[-1])

        self.function, self.effort = function, effort
        self.program = Program(for_batch, static, runs_once=False)

    def __call__(self, *arguments: Any, on_host: bool) -> PyTree:
        if not on_host:
            return self.function(*arguments)
        compiled = self.program.compile(*arguments, effort=self.effort)
        return in_numpy(compiled(*self.program.dynamic(arguments)))


def for_each(*static: int, effort: Effort = "usual") -> Callable[[Callable[..., PyTree]], ForEach]:
    return lambda function: ForEach(function, static, effort)


def on_host_if(is_possible: bool, program: Program) -> Callable[..., PyTree]:
    """The program's function, on the host; or the program itself, which has the sample's shape."""
    return np.errstate(all="ignore")(program.function) if is_possible else program
