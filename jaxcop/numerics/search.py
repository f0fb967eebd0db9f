"""The search for a maximum in a box: one state and one step, for every likelihood.

JAX arrays run it in a JAX loop, with an implicit derivative. NumPy arrays run it in a Python loop,
for one problem or for a batch of them on the first axis. Coordinates are on the last axis.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.core import loops
from jaxcop.core.tracing import namespace_of
from jaxcop.core.types import Function
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.differences import Taylor
from jaxcop.numerics.solvers import Box, is_blocked, with_implicit_derivative

# The objective and its derivatives at z, for those problems of a batch that are chosen, or for all
Expansion = Callable[[Any, np.ndarray | None], Taylor]

_MOST_STEPS, _MOST_STEPS_BY_SECANTS, _MOST_ESCAPES = 200, 500, 3
_LONGEST_STEP, _MOST_SECANTS = 2.0, 20


class _Secants(NamedTuple):
    """The memory of L-BFGS: the latest steps, the gradient's decreases, and its current value."""

    steps: Any
    falls: Any
    gradient: Any


class _State(NamedTuple):
    """The next trial is ``best + step``, and no step is longer than ``radius``."""

    best: Any
    value: Any
    step: Any
    radius: Any
    steps_taken: Any
    finished: Any
    converged: Any
    escapes: Any
    secants: _Secants | None


class _Tolerances(NamedTuple):
    """The gain below which the search has converged, and the objective's relative rounding."""

    least_gain: Any
    noise: float


def _times(matrix: Any, vector: Any) -> Any:
    return (matrix * vector[..., None, :]).sum(axis=-1)


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    """``where`` with one condition for each problem."""
    xp = namespace_of(condition, chosen, other)
    extra_axes = max(xp.ndim(chosen), xp.ndim(other)) - xp.ndim(condition)
    return xp.where(xp.reshape(condition, xp.shape(condition) + (1,) * extra_axes), chosen, other)


def _newton(z: Any, gradient: Any, hessian: Any, is_free: Any, box: Box) -> tuple[Any, Any]:
    """Newton's step, made to go uphill; and a step that escapes from a saddle, or else zero."""
    xp, eps = namespace_of(z, hessian), np.finfo(z.dtype).eps
    are_free = is_free[..., :, None] & is_free[..., None, :]
    hessian = xp.where(are_free, hessian, -xp.eye(z.shape[-1], dtype=z.dtype))
    curvature, axes = (
        (hessian[..., 0], xp.ones_like(hessian)) if z.shape[-1] == 1 else xp.linalg.eigh(hessian)
    )
    along_axes = _times(xp.swapaxes(axes, -1, -2), gradient) / xp.maximum(xp.abs(curvature), eps)
    convex = axes[..., -1] / 4
    leads_inward = xp.where(2 * z > box[0] + box[1], -convex, convex).sum(axis=-1) >= 0
    escape = _where(curvature[..., -1] > eps ** (1 / 3), _where(leads_inward, convex, -convex), 0)
    return _times(axes, along_axes), escape


def _with_secant(secants: _Secants, step: Any, fall: Any, is_wanted: Any) -> _Secants:
    """Append a secant, if the objective is concave along it. Its curvature is scaled to 1."""
    xp, curvature = namespace_of(step, fall), (step * fall).sum(axis=-1)
    is_kept = is_wanted & (curvature > np.finfo(step.dtype).tiny)
    scale = xp.sqrt(xp.where(is_kept, curvature, 1))[..., None]

    def appended(rows: Any, new: Any) -> Any:
        longer = xp.concatenate([rows[..., 1:, :], (new / scale)[..., None, :]], axis=-2)
        return _where(is_kept, longer, rows)

    return secants._replace(
        steps=appended(secants.steps, step), falls=appended(secants.falls, fall)
    )


def _inverse_of_unit_triangle(matrix: Any) -> Any:
    """The inverse of the identity plus the part above the diagonal, by blocks that double in size.

    Two batched calls into LAPACK in one program can hang XLA's threads, so this makes none.
    """
    xp, size = namespace_of(matrix), matrix.shape[-1]
    row, column = np.indices((size, size))
    inverse = xp.broadcast_to(xp.eye(size, dtype=matrix.dtype), matrix.shape)
    for level in range((size - 1).bit_length()):
        joins_two_blocks = (row < column) & ((row ^ column) >> level == 1)
        joining = xp.where(xp.broadcast_to(joins_two_blocks, matrix.shape), matrix, 0)
        inverse = inverse - matmul(matmul(inverse, joining), inverse)
    return inverse


def _quasi_newton(secants: _Secants, gradient: Any) -> Any:
    """The step of L-BFGS, in the compact form of Byrd, Nocedal and Schnabel (1994)."""
    xp, (steps, falls, _) = namespace_of(secants, gradient), secants
    products = (steps[..., :, None, :] * falls[..., None, :, :]).sum(axis=-1)
    inverse = _inverse_of_unit_triangle(products)
    latest = (falls[..., -1, :] ** 2).sum(axis=-1, keepdims=True)
    first = _times(inverse, _times(steps, gradient))
    rest = (gradient - _times(xp.swapaxes(falls, -1, -2), first)) / xp.where(latest > 0, latest, 1)
    second = _times(xp.swapaxes(inverse, -1, -2), first - _times(falls, rest))
    return rest + _times(xp.swapaxes(steps, -1, -2), second)


def _start(start: Any, box: Box, by_secants: bool) -> _State:
    """The first state. If the objective is not finite at the start, steps shrink to the origin."""
    xp, batch = namespace_of(start), start.shape[:-1]
    origin, one = xp.clip(xp.zeros_like(start), *box), xp.ones(batch, start.dtype)
    no, none = xp.zeros(batch, bool), xp.zeros(batch, np.int32)
    empty = xp.zeros((*batch, _MOST_SECANTS, start.shape[-1]), start.dtype)
    secants = _Secants(empty, empty, xp.zeros_like(start)) if by_secants else None
    return _State(
        origin, -np.inf * one, xp.clip(start, *box) - origin, one, none, no, no, none, secants
    )


def _step(state: _State, expand: Callable[[Any], Taylor], box: Box, limits: _Tolerances) -> _State:
    """Try the step. If the value is no worse, accept it and choose the next; else shorten it."""
    xp, eps = namespace_of(state), float(np.finfo(state.best.dtype).eps)
    trial, secants = xp.clip(state.best + state.step, *box), state.secants
    value, gradient, hessian = expand(trial)
    total = value + gradient.sum(axis=-1) + (0 if hessian is None else hessian.sum(axis=(-1, -2)))
    is_finite = xp.isfinite(total)
    is_accepted = is_finite & (value >= state.value - limits.noise * (1 + xp.abs(value)))

    is_free = ~is_blocked(trial, gradient, box) & is_finite[..., None]
    gradient = xp.where(is_free, gradient, 0)
    if secants is None:
        uphill, escape = _newton(trial, gradient, hessian, is_free, box)
    else:
        fall = xp.where(is_free, secants.gradient - gradient, 0)
        has_moved = is_accepted & xp.isfinite(state.value)
        secants = _with_secant(secants, trial - state.best, fall, has_moved)
        secants = secants._replace(gradient=_where(is_accepted, gradient, secants.gradient))
        uphill, escape = xp.where(is_free, _quasi_newton(secants, gradient), 0), 0 * gradient

    tried = xp.abs(state.step).max(axis=-1)
    radius = xp.where(is_accepted, xp.maximum(state.radius, 2 * tried), tried / 4)
    radius = xp.minimum(radius, _LONGEST_STEP)
    is_flat = is_accepted & ((uphill * gradient).sum(axis=-1) < limits.least_gain)
    is_saddle = is_flat & (escape != 0).any(axis=-1) & (state.escapes < _MOST_ESCAPES)
    step = _where(is_saddle, escape, _where(is_accepted, uphill, state.step))
    step *= (radius / xp.maximum(xp.abs(step).max(axis=-1), radius + eps * eps))[..., None]

    has_arrived, has_stalled = is_flat & ~is_saddle, ~is_accepted & (radius < eps ** (2 / 3))
    # Stalling at the edge of the objective's domain counts as convergence.
    is_at_edge = has_stalled & ~is_finite & xp.isfinite(state.value)
    most_steps = _MOST_STEPS if secants is None else _MOST_STEPS_BY_SECANTS
    return _State(
        best=_where(is_accepted, trial, state.best),
        value=xp.where(is_accepted, value, state.value),
        step=_where(has_stalled, 0, step),
        radius=radius,
        steps_taken=state.steps_taken + 1,
        finished=has_arrived | has_stalled | (state.steps_taken + 1 >= most_steps),
        converged=has_arrived | is_at_edge,
        escapes=state.escapes + is_saddle.astype(np.int32),
        secants=secants,
    )


def _end(state: _State, box: Box) -> tuple[Any, Any]:
    # The last step is too short to need checking, and Newton's doubles the correct digits.
    z = state.best + _where(state.converged, state.step, 0)
    return namespace_of(z).clip(z, *box), state.converged


def _in_python(step: Callable[[_State, np.ndarray | None], _State], state: _State) -> _State:
    """Each step is taken only by the problems that have not finished."""
    while not state.finished.any():
        state = step(state, None)
    state = jax.tree.map(np.array, state)  # to be written to
    while not state.finished.all():
        chosen = np.flatnonzero(~state.finished)
        moved = step(jax.tree.map(lambda leaf, chosen=chosen: leaf[chosen], state), chosen)
        for whole, part in zip(jax.tree.leaves(state), jax.tree.leaves(moved), strict=True):
            whole[chosen] = part
    return state


def maximise(
    objective: Function | None,
    start: Any,
    box: Box,
    expansion: Expansion,
    *,
    by_secants: bool = False,
    is_noisy: bool = False,
    least_gain: Any = 0.0,
) -> tuple[Any, Any]:
    """A local maximum of a function of a vector in the box, and whether the search converged.

    The search reads only the ``expansion``; the ``objective`` gives a JAX result its derivative. It
    takes Newton's steps, or ``by_secants`` those of L-BFGS, which need no Hessian. The objective
    may be -inf in places, but not at the point of the box nearest the origin. One that ``is_noisy``
    has lost half its digits to cancellation, so the tolerances are wider. The search also ends at a
    step whose predicted gain is below half of ``least_gain``, and is then off by a small multiple
    of that.
    """
    xp, eps = np if isinstance(start, np.ndarray) else jnp, float(np.finfo(start.dtype).eps)
    # The last of Newton's steps squares the error, and the last by secants does not.
    tolerance, noise = (eps, 256 * eps) if by_secants else (eps ** (2 / 3), 16 * eps)
    if is_noisy:
        tolerance, noise = max(eps ** (2 / 3), 0 if by_secants else 1e-6), eps**0.5
    limits = _Tolerances(xp.maximum(xp.asarray(least_gain, start.dtype), tolerance), noise)

    def step(state: _State, chosen: np.ndarray | None = None) -> _State:
        return _step(state, lambda z: expansion(z, chosen), box, limits)

    if xp is np:
        with np.errstate(all="ignore"):
            return _end(_in_python(step, _start(start, box, by_secants)), box)

    def search(start: Any) -> tuple[Any, Any]:
        first = _start(start, box, by_secants)
        return _end(loops.while_loop(lambda state: ~state.finished, step, first), box)

    assert objective is not None  # for the derivative
    return with_implicit_derivative("maximum", objective, search, start, box)
