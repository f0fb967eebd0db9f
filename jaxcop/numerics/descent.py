"""Minimisation on a box by an optax optimiser, differentiated implicitly."""

from collections.abc import Hashable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.core.types import Function, Optimizer, PyTree
from jaxcop.execution.functions import version_of
from jaxcop.numerics.arrays import sign_of
from jaxcop.numerics.solvers import Box, is_blocked, with_implicit_derivative

_MOST_STEPS, _MOST_STEPS_OF_CUSTOM = 500, 20_000
_LONGEST_STEP = 1.0


class _Descent(NamedTuple):
    point: Array
    value: Array
    gradient: Array
    step: Array
    memory: PyTree
    steps_taken: Array


def version_of_optimizer(optimizer: Optimizer) -> Hashable:
    if not (callable(getattr(optimizer, "init", 0)) and callable(getattr(optimizer, "update", 0))):
        raise TypeError(
            f"optimizer must be an optax optimiser, such as optax.adam(0.05), not {optimizer!r}"
        )
    import optax

    def step(point: Array) -> PyTree:
        extras = {"value": jnp.sum(point), "grad": point, "value_fn": jnp.sum}
        solver = optax.with_extra_args_support(optimizer)
        with jax.numpy_dtype_promotion("standard"):
            return solver.update(point, solver.init(point), point, **extras)[0]

    return version_of(step, jax.ShapeDtypeStruct((2,), jnp.result_type(float)))


def _value_and_gradient(loss: Function, point: Array) -> tuple[Array, Array]:
    if point.size > 2:
        return jax.value_and_grad(loss)(point)
    gradient, value = jax.jacfwd(lambda point: (loss(point),) * 2, has_aux=True)(point)
    return value, gradient


def minimise(
    loss: Function, start: Array, box: Box, scale: Array, optimizer: Optimizer | None = None
) -> tuple[Array, Array]:
    """A local minimum of a function of a vector in the box, and whether it converged.

    The optimiser moves ``scale * z``, in which the curvature should be about 1. The default is
    L-BFGS. Its steps are shortened only when they fail, so that the loop evaluates the loss in one
    place: under ``vmap`` a line search would make every replicate wait for the slowest.
    """
    import optax  # only this fit needs it, and it slows the import of jaxcop

    is_default = optimizer is None
    default = optax.lbfgs(memory_size=min(2 * start.size - 1, 20), linesearch=None)
    solver = optax.with_extra_args_support(default if is_default else optimizer)
    most_steps = _MOST_STEPS if is_default else _MOST_STEPS_OF_CUSTOM
    eps = float(jnp.finfo(start.dtype).eps)
    ends = box[0] * scale, box[1] * scale

    def scaled_loss(point: Array) -> Array:
        return loss(point / scale)

    def is_flat(state: _Descent) -> Array:
        return jnp.max(jnp.abs(state.gradient)) < eps**0.5

    def advance(state: _Descent) -> _Descent:
        trial = jnp.clip(state.point + state.step, *ends)
        value, gradient = _value_and_gradient(scaled_loss, trial)
        # A start that is stationary need not be a minimum, so the search begins beside it.
        is_stuck = (state.steps_taken == 0) & (jnp.max(jnp.abs(gradient)) < eps**0.5)
        gradient = jnp.where(is_blocked(trial, -gradient, ends), 0, gradient)
        with jax.numpy_dtype_promotion("standard"):  # optax mixes its integers
            step, memory = solver.update(
                gradient, state.memory, trial, value=value, grad=gradient, value_fn=scaled_loss
            )
        accepted = jnp.isfinite(value + jnp.sum(gradient)) & ~is_stuck
        if is_default:
            accepted &= value <= state.value + 256 * eps * (1 + jnp.abs(value))
            step = jnp.where(gradient == 0, 0, step)
            step = jnp.where(jnp.sum(step * gradient) < 0, step, -step)
            step = jnp.where(jnp.sum(step * gradient) < 0, step, -gradient)
            step /= jnp.maximum(jnp.max(jnp.abs(step / scale)) / _LONGEST_STEP, 1)
        moved = _Descent(trial, value, gradient, step, memory, state.steps_taken)
        inward = sign_of(ends[0] + ends[1] - 2 * trial)
        chosen = jax.tree.map(
            lambda new, old: jnp.where(accepted, new, old).astype(old.dtype),
            moved,
            state._replace(step=jnp.where(is_stuck, scale * inward / 10, state.step / 4)),
        )
        return chosen._replace(steps_taken=state.steps_taken + 1)

    def search(start: Array) -> tuple[Array, Array]:
        point, far = jnp.clip(start, *box) * scale, jnp.full((), jnp.inf, start.dtype)
        memory = jax.tree.map(jnp.asarray, solver.init(point))
        end = loops.while_loop(
            lambda state: ~is_flat(state) & (state.steps_taken < most_steps),
            advance,
            _Descent(point, far, point + far, 0 * point, memory, jnp.int32(0)),
        )
        z = jnp.where(end.point >= ends[1], box[1], end.point / scale)
        return jnp.where(end.point <= ends[0], box[0], z), is_flat(end)

    return with_implicit_derivative("maximum", lambda z: -loss(z), search, start, box)
