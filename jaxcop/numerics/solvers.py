"""Newton solvers on a box, differentiated implicitly.

Each loop evaluates its function in one place, which keeps compilation short. A failure is a flag.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.core.internals import varying_like, with_closure_as_argument
from jaxcop.core.types import PyTree
from jaxcop.numerics.arrays import matmul, sign_of

Function = Callable[[Array], Array]
Box = tuple[Array, Array]

_MAX_STEPS, _MOST_ESCAPES = 200, 3
_LONGEST_STEP = 2.0


def solve_linear(matrix: Array, right: Array) -> Array:
    """``matrix^-1 right``, without a LAPACK call for a single unknown."""
    return right / matrix[0, 0] if matrix.shape == (1, 1) else jnp.linalg.solve(matrix, right)


def is_blocked(z: Array, push: Array, box: Box) -> Array:
    """Whether each coordinate is pushed against a face of the box."""
    return ((z <= box[0]) & (push < 0)) | ((z >= box[1]) & (push > 0))


def inward(z: Array, box: Box) -> Array:
    """For each coordinate, the sign that leads away from the nearer face."""
    return sign_of(box[0] + box[1] - 2 * z)


def with_implicit_derivative(
    sought: Literal["root", "maximum"],
    function: Function,
    search: Callable[[Array], tuple[Array, Array]],
    start: Array,
    box: Box,
) -> tuple[Array, Array]:
    """Run ``search``, and differentiate its result as what is ``sought`` or as a face of the box.

    A root is that of a falling function. ``jax.lax.custom_root`` would trace the derivative whether
    or not it is ever asked for.
    """
    start = varying_like(start, function)
    (function_of, for_function), (search_of, for_search) = (
        with_closure_as_argument(each, start) for each in (function, search)
    )

    def residual(given: PyTree, z: Array) -> Array:
        for_function, box = given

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
        _, moved = jax.jvp(lambda given: residual(given, z), primals[:1], tangents[:1])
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
    """The zero of an increasing scalar function, or the nearer end of the box, and a flag."""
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


def _ascent(z: Array, gradient: Array, hessian: Array, box: Box) -> tuple[Array, Array, Array]:
    """Newton's step, uphill whatever the curvature, and twice the gain that it promises.

    Last comes a step along which the function curves upward, or zero if there is none.
    """
    blocked, eps = is_blocked(z, gradient, box), jnp.finfo(z.dtype).eps
    gradient = jnp.where(blocked, 0, gradient)
    hessian = jnp.where(blocked[:, None] | blocked[None], -jnp.eye(z.size, dtype=z.dtype), hessian)
    curvature, axes = (
        (hessian[0], jnp.ones_like(hessian)) if z.size == 1 else jnp.linalg.eigh(hessian)
    )
    step = matmul(axes, matmul(gradient, axes) / jnp.maximum(jnp.abs(curvature), eps))
    convex = axes[:, -1] * sign_of(jnp.sum(axes[:, -1] * inward(z, box))) / 4
    return step, jnp.sum(step * gradient), jnp.where(curvature[-1] > eps ** (1 / 3), convex, 0)


class _Climb(NamedTuple):
    best: Array
    value: Array
    step: Array
    radius: Array
    steps_taken: Array
    finished: Array
    converged: Array
    escapes: Array


def maximise(
    objective: Function, start: Array, box: Box, is_rough: bool = False, least_gain: Any = 0.0
) -> tuple[Array, Array]:
    """A local maximum of a function of a vector in the box, and a flag.

    The objective may be -inf in places, but not at the point of the box nearest the origin: from
    an impossible start the search falls back towards it. One that ``is_rough`` has lost half its
    digits to cancellation, so the search asks less of it. It also ends with a step that promises
    less than half of ``least_gain``, and is then off by a small multiple of that.
    """
    eps = float(jnp.finfo(start.dtype).eps)
    tolerance = eps ** (2 / 3)
    unseen, noise = (max(tolerance, 1e-6), eps**0.5) if is_rough else (tolerance, 16 * eps)
    least_gain = jnp.maximum(jnp.asarray(least_gain, start.dtype), unseen)

    def climb(state: _Climb) -> _Climb:
        trial = jnp.clip(state.best + state.step, *box)
        value, gradient, hessian = derivatives(objective, trial)
        possible = jnp.isfinite(value + jnp.sum(gradient) + jnp.sum(hessian))
        newton, gain, escape = _ascent(trial, gradient, hessian, box)
        accepted = possible & (value >= state.value - noise * (1 + jnp.abs(value)))

        tried = jnp.max(jnp.abs(state.step))
        radius = jnp.where(accepted, jnp.maximum(state.radius, 2 * tried), tried / 4)
        radius = jnp.minimum(radius, _LONGEST_STEP)
        is_flat = accepted & (gain < least_gain)
        is_saddle = is_flat & jnp.any(escape != 0) & (state.escapes < _MOST_ESCAPES)
        step: Array = jnp.where(is_saddle, escape, jnp.where(accepted, newton, state.step))
        step *= radius / jnp.maximum(jnp.max(jnp.abs(step)), radius + eps * eps)
        arrived = is_flat & ~is_saddle
        stalled = ~accepted & (radius < tolerance)
        # A climb that ends against the edge of the objective's domain has done what it can.
        at_wall = stalled & ~possible & jnp.isfinite(state.value)
        return _Climb(
            best=jnp.where(accepted, trial, state.best),
            value=jnp.where(accepted, value, state.value),
            step=jnp.where(stalled, 0, step),
            radius=radius,
            steps_taken=state.steps_taken + 1,
            finished=arrived | stalled,
            converged=arrived | at_wall,
            escapes=state.escapes + is_saddle.astype(jnp.int32),
        )

    def search(start: Array) -> tuple[Array, Array]:
        origin = jnp.clip(jnp.zeros_like(start), *box)
        one, none, no = jnp.ones((), start.dtype), jnp.int32(0), jnp.bool_(False)
        end = loops.while_loop(
            lambda state: ~state.finished & (state.steps_taken < _MAX_STEPS),
            climb,
            _Climb(origin, -jnp.inf * one, jnp.clip(start, *box) - origin, one, none, no, no, none),
        )
        # The last Newton step is too short to need checking, and it doubles the correct digits.
        return jnp.clip(end.best + jnp.where(end.converged, end.step, 0), *box), end.converged

    return with_implicit_derivative("maximum", objective, search, start, box)
