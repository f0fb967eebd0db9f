"""Roots and implicit derivatives on a box.

Each loop evaluates its function in one place, which keeps compilation short. It reports a failure
to converge by a flag, and not by an exception.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core import loops
from jaxcop.core.internals import varying_like, with_closure_as_argument
from jaxcop.core.tracing import namespace_of
from jaxcop.core.types import Function, PyTree

Box = tuple[Any, ...]

_MAX_STEPS = 200
_LONGEST_STEP = 2.0


def solve_linear(matrix: Any, right: Any) -> Any:
    """``matrix^-1 right``, which is not finite if the matrix is singular."""
    if matrix.shape == (1, 1):  # no call of LAPACK
        return right / matrix[0, 0]
    try:
        return namespace_of(matrix, right).linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        return np.full(right.shape, np.nan)


def is_blocked(z: Array, push: Array, box: Box) -> Array:
    """Whether each coordinate is pushed against a face of the box."""
    return ((z <= box[0]) & (push < 0)) | ((z >= box[1]) & (push > 0))


def with_implicit_derivative(
    sought: Literal["root", "maximum"],
    function: Function,
    search: Callable[[Array], tuple[Array, Array]],
    start: Array,
    box: Box,
) -> tuple[Array, Array]:
    """Run ``search``, and differentiate its result by the implicit function theorem.

    The result is a root of a decreasing function or a maximum, as ``sought`` says, or lies on a
    face of the box. ``jax.lax.custom_root`` would trace the derivative even if it is never asked
    for.
    """
    start = varying_like(start, function)
    function_of, for_function = with_closure_as_argument(function, start)
    search_of, for_search = with_closure_as_argument(search, start)

    def residual(inputs: PyTree, z: Array) -> Array:
        for_function, box = inputs

        def value(z: Array) -> Array:
            return function_of(for_function, z)[0]

        push = value(z) if sought == "root" else jax.jacfwd(value)(z)
        return jnp.where(is_blocked(z, push, box), z, push)

    @jax.custom_jvp
    def solve(for_residual: PyTree, for_search: PyTree, start: Array) -> tuple[Array, Array]:
        z, converged = search_of(for_search, start)
        return z, converged.astype(z.dtype)

    @solve.defjvp
    def implicitly(primals: PyTree, tangents: PyTree) -> PyTree:
        z, converged = solve(*primals)
        _, moved = jax.jvp(lambda inputs: residual(inputs, z), primals[:1], tangents[:1])
        jacobian = jax.jacfwd(lambda z: residual(primals[0], z))(z)
        if z.ndim == 0:  # on a flat stretch any root serves, so this one may stay
            change = -moved / jnp.where(jacobian == 0, jnp.inf, jacobian)
        else:
            change = -solve_linear(jacobian, moved)
        return (z, converged), (change, jnp.zeros_like(converged))

    z, converged = solve((for_function, box), for_search, start)
    return z, converged > 0


class _Search(NamedTuple):
    z: Array
    left: Array
    right: Array
    moved: Array
    steps_taken: Array


def find_root(increasing: Function, start: Array, box: Box) -> tuple[Array, Array]:
    """The root of an increasing scalar function, or the nearer end of the box; and convergence."""
    tolerance = float(jnp.finfo(start.dtype).eps) ** (2 / 3)

    def step(state: _Search) -> _Search:
        z, left, right, _, count = state
        value, slope = jax.jvp(increasing, (z,), (jnp.ones_like(z),))
        left, right = jnp.where(value < 0, z, left), jnp.where(value > 0, z, right)
        longest = _LONGEST_STEP * jnp.maximum(count - 2, 1).astype(z.dtype)  # a far root is reached
        is_sloped = (slope > 0) & jnp.isfinite(value + slope)
        move = jnp.where(is_sloped, -value / slope, -jnp.sign(value) * longest)
        newton = z + jnp.clip(move, -longest, longest)
        bracketed = ((left < newton) & (newton < right)) | (jnp.abs(move) <= tolerance)
        new = jnp.clip(jnp.where(bracketed, newton, (left + right) / 2), *box)
        return _Search(new, left, right, jnp.abs(new - z), count + 1)

    def search(start: Array) -> tuple[Array, Array]:
        far = jnp.full_like(start, jnp.inf)
        z, _, _, moved, _ = loops.while_loop(
            lambda state: (state.moved > tolerance) & (state.steps_taken < _MAX_STEPS),
            step,
            _Search(jnp.clip(start, *box), -far, far, far, jnp.int32(0)),
        )
        return z, moved <= tolerance

    return with_implicit_derivative("root", lambda z: -increasing(z), search, start, box)


def derivatives(function: Function, z: Array) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian in one forward pass."""

    def gradient_twice(z: Array) -> tuple[Array, tuple[Array, Array]]:
        gradient, value = jax.jacfwd(lambda z: (function(z),) * 2, has_aux=True)(z)
        return gradient, (value, gradient)

    hessian, (value, gradient) = jax.jacfwd(gradient_twice, has_aux=True)(z)
    return value, gradient, hessian
