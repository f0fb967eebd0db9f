"""Kernels: pointwise formulas of a family, compiled once for any number of points.

Under ``jit`` a kernel is an ordinary function. On NumPy arrays it runs a block of fixed shape at a
time, so its program depends on neither the number of rows nor that of replicates or edges. A block
is a few lines of points, and each line has parameters of its own.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxcop.core.batching import divide_up
from jaxcop.core.platforms import default_device
from jaxcop.core.programs import Program
from jaxcop.core.tracing import cast, is_numpy
from jaxcop.core.types import PyTree

# An accelerator takes so many times more at once.
_ON_ACCELERATOR = 32


class _Block(NamedTuple):
    lines: int
    width: int


# The points of a pair in a block. Only replicates are in float32, and they come in thousands.
_POINTS = {"float64": 2**11, "float32": 2**15}
# The points of a line. Every size class is a multiple of the first. The second suits a formula that
# does much work once for each line, such as factoring a matrix.
_NARROW, _WIDE = 64, 1024


def _block_for(points: np.ndarray, has_lines: bool, is_wide: bool) -> _Block:
    """``points`` has the shape (..., batch, points). The more values each has, the fewer fit."""
    factor = 1 if default_device().platform == "cpu" else _ON_ACCELERATOR
    lines = factor * 2 * _POINTS[points.dtype.name] // (_NARROW * math.prod(points.shape[:-2]))
    if not has_lines:
        return _Block(1, _NARROW * max(lines, 1))
    return _Block(1, factor * _WIDE) if is_wide else _Block(max(lines, 1), _NARROW)


def _extended(values: np.ndarray, axis: int, length: int) -> np.ndarray:
    """The values, with the last repeated up to a length: any formula is valid there."""
    if values.shape[axis] == length:
        return values
    return values.take(np.arange(length), axis, mode="clip")


def _with_batch(tree: PyTree) -> PyTree:
    return jax.tree.map(lambda leaf: leaf[..., None, :], tree)


def _without_batch(tree: PyTree) -> PyTree:
    return jax.tree.map(lambda leaf: leaf[..., 0, :], tree)


class Kernel:
    """``function(*options, model, z, points)``, where the ``options`` are not arrays.

    ``z`` has the coordinates of one copula, of shape (p,), or is None for the model's own values.
    The leaves of ``points`` and of the result have the points on their last axis. On the host ``z``
    may be (p, batch), and the leaves then have that batch, or an axis of length one, before the
    points. A result may instead be a sum over the points, on an axis of length one. For that the
    function takes ``weights`` too, which are zero where a line has been filled up.
    """

    def __init__(self, function: Callable[..., PyTree], options: int, is_wide: bool) -> None:
        def on_block(*arguments: Any) -> PyTree:
            *shared, z, points = arguments
            if jax.tree.leaves(points)[0].shape[-2] > 1:
                on_line = jax.vmap(lambda z, points: function(*shared, z, *points), (-1, -2), -2)
                return on_line(z, points)
            # One line needs no vmap, which would slow tracing.
            z, points = jax.tree.map(lambda z: z[:, 0], z), _without_batch(points)
            return _with_batch(function(*shared, z, *points))

        on_block.__module__, on_block.__qualname__ = function.__module__, function.__qualname__
        on_block.__name__ = function.__name__
        self.function, self.options, self.is_wide = function, options, is_wide
        self.program = Program(on_block, tuple(range(options)), runs_once=False)

    def __call__(self, *arguments: Any, weights: Any = None) -> PyTree:
        *shared, z, points = arguments
        by_point = (points,) if weights is None else (points, weights)
        if not is_numpy(shared[-1], z, by_point):
            return self.function(*shared, z, *by_point)
        if z is not None and z.ndim == 2:
            return self._in_blocks(shared, z, by_point)
        z = None if z is None else z[:, None]
        return _without_batch(self._in_blocks(shared, z, _with_batch(by_point)))

    def _in_blocks(self, shared: list[Any], z: np.ndarray | None, by_point: tuple) -> PyTree:
        first_leaf = jax.tree.leaves(by_point)[0]
        lines, width = _block_for(first_leaf, z is not None, self.is_wide)
        batch, count = 1 if z is None else z.shape[1], first_leaf.shape[-1]
        lines_each = divide_up(count, width)
        length, all_lines = lines_each * width, batch * lines_each

        def as_lines(leaf: np.ndarray) -> np.ndarray:
            leading = leaf.shape[:-2]
            whole = np.broadcast_to(_extended(leaf, -1, length), (*leading, batch, length))
            return whole.reshape(*leading, all_lines, width)

        points, *weights = by_point
        weights = [_extended(each, -1, length) * (np.arange(length) < count) for each in weights]
        in_lines = jax.tree.map(as_lines, (points, *weights))
        z_of_line = None if z is None else np.repeat(z, lines_each, axis=1)

        def block_at(first: int) -> tuple[PyTree, PyTree]:
            span = slice(first, first + lines)
            return (
                None if z_of_line is None else _extended(z_of_line[:, span], -1, lines),
                jax.tree.map(lambda leaf: _extended(leaf[..., span, :], -2, lines), in_lines),
            )

        def joined(*blocks: jax.Array) -> np.ndarray:
            whole = np.concatenate(blocks, axis=-2) if len(blocks) > 1 else np.asarray(blocks[0])
            by_item = whole[..., :all_lines, :].reshape(
                *whole.shape[:-2], batch, lines_each * whole.shape[-1]
            )
            return by_item[..., :count] if whole.shape[-1] > 1 else by_item.sum(-1, keepdims=True)

        *options, model = shared
        model, blocks = (
            cast(model, first_leaf.dtype),
            list(map(block_at, range(0, all_lines, lines))),
        )
        compiled = self.program.executable(*options, model, *blocks[0], effort="little")
        model = model if len(blocks) < 4 else jax.device_put(model)
        return jax.tree.map(joined, *[compiled(model, *block) for block in blocks])


def kernel(options: int = 0, is_wide: bool = False) -> Callable[[Callable[..., PyTree]], Kernel]:
    """Decorate a function whose first so many arguments are ``options``."""
    return lambda function: Kernel(function, options, is_wide)
