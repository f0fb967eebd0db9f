"""Kernels: pointwise formulas of a family, compiled once for any number of points.

Under ``jit`` a kernel is an ordinary function. On NumPy arrays it runs a block of fixed shape at a
time, so its program depends on neither the number of rows nor that of replicates or edges. A block
is a few lines of points, and each line has parameters of its own.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxcop.core.tracing import is_numpy
from jaxcop.core.types import PyTree
from jaxcop.execution.batching import divide_up, extended
from jaxcop.execution.programs import Program


class _Block(NamedTuple):
    lines: int
    width: int


# The values in a block, by item size. Only replicates are in float32, and they are many.
_VALUES = {8: 2**13, 4: 2**16}
# The points in a line. Every size class is a multiple of the narrow width. The wide range is for a
# formula that does much work once for each line, such as factoring a matrix.
_NARROW, _WIDE = 64, (256, 1024)


def _block_for(points: np.ndarray, has_lines: bool, is_wide: bool) -> _Block:
    """``points`` has the shape (..., batch, points). The more columns they have, the fewer fit."""
    count = _VALUES[points.itemsize] // math.prod(points.shape[:-2])
    if not has_lines:
        # The data's own cdf may be costly, and is seldom wanted at many points.
        return _Block(1, max(count // 2 if points.itemsize == 8 else count, _NARROW))
    if is_wide:
        return _Block(1, int(np.clip(count, *_WIDE)))
    return _Block(max(count // _NARROW, 1), _NARROW)


def _blocks(z: np.ndarray | None, leaves: list[np.ndarray], block: _Block) -> list[tuple]:
    """The coordinates and the points of each block, from leaves (..., batch, whole lines)."""
    batch, length = 1 if z is None else z.shape[1], leaves[0].shape[-1]
    total = batch * length // block.width

    def as_lines(leaf: np.ndarray) -> np.ndarray:
        whole = leaf if leaf.shape[-2] == batch else np.repeat(leaf, batch, axis=-2)
        return whole.reshape(*leaf.shape[:-2], total, block.width)

    lines = list(map(as_lines, leaves))
    z = None if z is None else np.repeat(z, length // block.width, axis=1)
    spans = [slice(first, first + block.lines) for first in range(0, total, block.lines)]
    return [
        (
            None if z is None else extended(z[:, span], -1, block.lines),
            [extended(leaf[..., span, :], -2, block.lines) for leaf in lines],
        )
        for span in spans
    ]


class Kernel:
    """``function(*options, model, z, points)``, where the ``options`` are not arrays.

    ``z`` has the coordinates of one copula, of shape (p,), or is None for the model's own values.
    The leaves of ``points`` and of the result have the points on their last axis. On the host ``z``
    may be (p, batch), and the leaves then have that batch, or an axis of length one, before the
    points. A result may instead be a sum over the points, on an axis of length one. For that the
    function takes ``weights`` too, which are zero in a line's padding.
    """

    def __init__(self, function: Callable[..., PyTree], is_wide: bool) -> None:
        # Flat lists of arrays, since taking a model apart in each call would outlast the block.
        @functools.wraps(function)
        def on_block(options: tuple, trees: tuple, held: list, z: Any, leaves: list) -> PyTree:
            def on_line(z: Any, leaves: list) -> PyTree:
                return function(*options, trees[0].unflatten(held), z, *trees[1].unflatten(leaves))

            if leaves[0].shape[-2] > 1:
                return jax.vmap(on_line, (-1, -2), -2)(z, leaves)
            # One line needs no vmap, which would slow tracing.
            results = on_line(None if z is None else z[:, 0], [x[..., 0, :] for x in leaves])
            return jax.tree.map(lambda leaf: leaf[..., None, :], results)

        self.function, self.is_wide = function, is_wide
        self.program = Program(on_block, (0, 1), runs_once=False)

    def __call__(self, *arguments: Any, weights: Any = None) -> PyTree:
        *options, model, z, points = arguments
        by_point = (points,) if weights is None else (points, weights)
        (held, model_tree), (leaves, points_tree) = map(jax.tree.flatten, (model, by_point))
        if not is_numpy(held, z, leaves):
            return self.function(*options, model, z, *by_point)

        is_batch, count = z is not None and z.ndim == 2, leaves[0].shape[-1]
        if not is_batch:
            z, leaves = None if z is None else z[:, None], [x[..., None, :] for x in leaves]
        block = _block_for(leaves[0], z is not None, self.is_wide)
        length = block.width * divide_up(count, block.width)
        leaves = [extended(leaf, -1, length) for leaf in leaves]
        if weights is not None:
            leaves[-1] = leaves[-1] * (np.arange(length) < count)
        held = [np.asarray(leaf, (leaves[0] if z is None else z).dtype) for leaf in held]
        blocks = _blocks(z, leaves, block)

        statics = tuple(options), (model_tree, points_tree)
        compiled = self.program.executable(*statics, held, *blocks[0], effort="kernel")
        batch, lines_each = 1 if z is None else z.shape[1], length // block.width

        def joined(*results: jax.Array) -> np.ndarray:
            whole = np.concatenate(results, axis=-2) if len(results) > 1 else np.asarray(results[0])
            *leading, _, width = whole.shape
            whole = whole[..., : batch * lines_each, :].reshape(*leading, batch, lines_each * width)
            whole = whole[..., :count] if width > 1 else whole.sum(axis=-1, keepdims=True)
            return whole if is_batch else whole[..., 0, :]

        return jax.tree.map(joined, *[compiled(held, *inputs) for inputs in blocks])


def kernel(is_wide: bool = False) -> Callable[[Callable[..., PyTree]], Kernel]:
    """``is_wide`` is for a formula that does much work once for each copula."""
    return lambda function: Kernel(function, is_wide)
