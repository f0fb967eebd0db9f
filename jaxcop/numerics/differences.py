"""Derivatives in a few coordinates by central differences.

All points of the stencil share one evaluation under ``vmap``. For a large formula that compiles
several times sooner than two orders of autodiff, and runs no slower.
"""

import itertools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.solvers import Box


def stencil(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points, in steps, and the weights of their values in the gradient and in the Hessian."""
    axes = np.eye(size)
    diagonals = [a + b for a, b in itertools.combinations(axes, 2)]
    half = np.array([*axes, *diagonals])
    points = np.concatenate([np.zeros((1, size)), half, -half])

    def at(point: np.ndarray) -> np.ndarray:
        return np.all(points == point, axis=1).astype(float)

    def bend(direction: np.ndarray) -> np.ndarray:
        return at(direction) + at(-direction) - 2 * at(0 * direction)

    gradient = np.array([(at(a) - at(-a)) / 2 for a in axes])
    hessian = np.array(
        [[bend(a) if a @ b else (bend(a + b) - bend(a) - bend(b)) / 2 for b in axes] for a in axes]
    )
    return points, gradient, hessian


def by_differences(
    function: Callable[[Array], Array], z: Array, box: Box
) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian, from points in the box. Coordinates come on the last axes.

    The step is long, because the function may itself be a difference that has lost digits. In
    float64 the gradient is right to about seven.
    """
    step = float(jnp.finfo(z.dtype).eps) ** 0.2
    points, for_gradient, for_hessian = (jnp.asarray(part, z.dtype) for part in stencil(len(z)))
    centre = jnp.clip(z, box[0] + step, box[1] - step)
    values = jax.vmap(function, out_axes=-1)(centre[None] + step * points)
    gradient = matmul(values, for_gradient.T) / step
    hessian = jnp.tensordot(values, for_hessian, (-1, -1), precision="highest") / step**2
    back = z - centre
    turn = matmul(hessian, back)
    return values[..., 0] + matmul(gradient + turn / 2, back), gradient + turn, hessian
