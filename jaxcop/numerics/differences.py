"""Derivatives by central differences, used where autodiff would compile another program.

Coordinates come on the first axes. Functions of NumPy arrays are differenced in float64.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.core.tracing import namespace_of
from jaxcop.core.types import PyTree
from jaxcop.numerics.solvers import Box

# About the cube root of the rounding error, so that a slope has ten digits
_SHORT_STEP = 1e-5
_VALUES_AT_ONCE = 2**16


class Taylor(NamedTuple):
    """A function's value, gradient and Hessian. The derivatives may be left out."""

    value: Any
    gradient: Any = None
    hessian: Any = None


def slope_along(function: Callable[[Any], PyTree], x: Any, direction: Any) -> PyTree:
    """The derivative in a direction: by autodiff under ``jit``, and by a difference on the host."""
    if namespace_of(x, direction) is jnp:
        # Under shard_map a tangent has to vary along the same axes as x, which the zeros ensure.
        return jax.jvp(function, (x,), (jnp.zeros_like(x) + direction,))[1]
    ahead, behind = (function(x + step * direction) for step in (_SHORT_STEP, -_SHORT_STEP))
    with np.errstate(invalid="ignore"):
        return jax.tree.map(lambda a, b: (a - b) / (2 * _SHORT_STEP), ahead, behind)


def inside(z: Any, box: Box) -> Any:
    """On the host, move z just inside the box, so that a central difference stays in it."""
    return z if namespace_of(z) is jnp else np.clip(z, box[0] + _SHORT_STEP, box[1] - _SHORT_STEP)


def jacobian(function: Callable[[Any], Any], z: Any) -> Any:
    """``slope_along`` each coordinate of a vector."""
    units = namespace_of(z).eye(len(z), dtype=z.dtype)
    if namespace_of(z) is jnp:
        return jax.vmap(lambda unit: slope_along(function, z, unit))(units)
    slopes = [slope_along(function, z, unit) for unit in units]
    return np.stack(slopes) if slopes else np.zeros((0, *np.shape(function(z))))


def slopes_by_column(function: Callable[[Any], Any], u: Any) -> tuple[Any, Any]:
    """A function that works point by point on (d, ..., m) in the unit cube, and its d derivatives.

    On the host a step shrinks towards the faces, and the slope on a face is zero.
    """
    if namespace_of(u) is jnp:
        axes = jnp.eye(len(u), dtype=u.dtype)[:, :, None]
        directions = jnp.zeros_like(u)[None] + axes
        return jax.vmap(lambda d: jax.jvp(function, (u,), (d,)), out_axes=(None, 0))(directions)
    room = np.minimum(u, 1 - u)
    room = np.where(1 - u > 1e-11, room, 0)  # a shorter step would be lost to rounding
    units = np.eye(len(u)).reshape(len(u), -1, *[1] * (u.ndim - 1))
    steps = [0, *(sign * _SHORT_STEP * unit for unit in units for sign in (1, -1))]
    # One call takes several shifted copies side by side, unless they are large.
    at_once, values = max(_VALUES_AT_ONCE // u.size, 1), []
    for first in range(0, len(steps), at_once):
        copies = [u + step * room for step in steps[first : first + at_once]]
        values += np.split(function(np.concatenate(copies, axis=-1)), len(copies), axis=-1)
    runs = np.where(room > 0, 2 * _SHORT_STEP * room, np.inf)
    with np.errstate(invalid="ignore"):
        rises = [ahead - behind for ahead, behind in zip(values[1::2], values[2::2], strict=True)]
    return values[0], np.stack([rise / run for rise, run in zip(rises, runs, strict=True)])


@functools.cache
def stencil(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points, in steps, and the weights of their values in the gradient and in the Hessian."""
    axes = np.eye(size)
    diagonals = [a + b for a, b in itertools.combinations(axes, 2)]
    half = np.array([*axes, *diagonals])
    points = np.concatenate([np.zeros((1, size)), half, -half])

    def at(point: np.ndarray) -> np.ndarray:
        return np.all(points == point, axis=1).astype(float)

    def curvature(direction: np.ndarray) -> np.ndarray:
        return at(direction) + at(-direction) - 2 * at(0 * direction)

    gradient = np.array([(at(a) - at(-a)) / 2 for a in axes])
    hessian = np.array(
        [
            [
                curvature(a) if a @ b else (curvature(a + b) - curvature(a) - curvature(b)) / 2
                for b in axes
            ]
            for a in axes
        ]
    )
    return points, gradient, hessian


def by_differences(function: Callable[[Any], Any], z: Any, box: Box, power: float = 0.2) -> Taylor:
    """The expansion at ``z`` (p, ...), from a stencil in the box.

    ``function`` takes the points of the stencil on a new first axis, and its values end in the
    later axes of ``z``. The step is eps^``power``. By default it is long,
    because the function may itself be a difference that has lost digits: in float64 the gradient
    is then right to about seven.
    """
    xp, step = namespace_of(z), float(np.finfo(z.dtype).eps) ** power
    points, for_gradient, for_hessian = (xp.asarray(part, z.dtype) for part in stencil(len(z)))
    later = (..., *[None] * (z.ndim - 1))
    centre = xp.clip(z, box[0][later] + step, box[1][later] - step)
    values = function(centre[None] + step * points[later])
    exactly = {} if xp is np else {"precision": "highest"}
    # Subtracting the central value first keeps the rounding error that of the differences.
    changes = values - values[:1]
    gradient = xp.tensordot(for_gradient, changes, 1, **exactly) / step
    hessian = xp.tensordot(for_hessian, changes, 1, **exactly) / step**2
    offset = (z - centre).reshape(len(z), *[1] * (values.ndim - z.ndim), *z.shape[1:])
    slope_change = (hessian * offset[None]).sum(axis=1)
    return Taylor(
        values[0] + ((gradient + slope_change / 2) * offset).sum(axis=0),
        gradient + slope_change,
        hessian,
    )
