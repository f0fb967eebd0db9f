"""Sizes of batches and blocks."""

from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np
from jax import Array

from jaxcop.core.types import PyTree
from jaxcop.execution.platforms import by_platform

Whole = TypeVar("Whole", int, Array)

# The most values in a table that is held at once
BLOCK = 2**20
# On an accelerator each step of a loop is a launch, and no cache has to hold the table.
LARGE_BLOCK = 2**24


def divide_up(total: Whole, size: int) -> Whole:
    """``total / size``, rounded up."""
    return (total + size - 1) // size


def even_batch(total: int, limit: int) -> int:
    """The smallest batch that covers ``total`` in as few steps as ``limit`` allows."""
    return divide_up(total, divide_up(total, limit))


def extended(values: np.ndarray, axis: int, length: int) -> np.ndarray:
    """Pad an axis to this length by repeating the last value, at which any formula is valid."""
    if values.shape[axis] == length:
        return values
    shape, known = list(values.shape), values.shape[axis]
    shape[axis] = length
    longer = np.empty(shape, values.dtype)
    source, target = values.swapaxes(axis, 0), longer.swapaxes(axis, 0)
    target[:known], target[known:] = source, source[-1:]
    return longer


def map_in_blocks(
    function: Callable[[PyTree], PyTree],
    items: PyTree,
    values_each: int,
    on_cpu: int = BLOCK,
    evenly: bool = False,
) -> PyTree:
    """``function`` of each item, for as many at once as fit a block.

    ``evenly`` fills the last batch with copies, since a remainder would compile the function twice.
    """
    count = len(jax.tree.leaves(items)[0])

    def batch_in(block: int) -> int:
        most = max(min(block // max(values_each, 1), count), 1)
        return even_batch(max(count, 1), most) if evenly else most

    def in_batches(size: int) -> PyTree:
        if not evenly or count % size == 0:
            return jax.lax.map(function, items, batch_size=None if size == 1 else size)
        index = np.minimum(np.arange(size * divide_up(count, size)), count - 1)
        filled = jax.tree.map(lambda leaf: leaf[index], items)
        return jax.tree.map(
            lambda leaf: leaf[:count], jax.lax.map(function, filled, batch_size=size)
        )

    small, large = batch_in(on_cpu), batch_in(LARGE_BLOCK)
    if small == large:
        return in_batches(small)
    return by_platform(lambda: in_batches(small), lambda: in_batches(large))


def largest_divisor(size: int, limit: int) -> int:
    """The largest batch up to ``limit`` that leaves no remainder, which would compile again."""
    return next(k for k in range(max(min(limit, size), 1), 0, -1) if size % k == 0)
