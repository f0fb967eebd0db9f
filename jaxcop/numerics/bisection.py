"""Bisection in NumPy, for functions that are not traced."""

from collections.abc import Callable

import numpy as np

from jaxcop.core.types import ArrayLike

_STEPS = 56


def bisect(
    increasing: Callable[[np.ndarray], np.ndarray],
    start: ArrayLike,
    end: ArrayLike,
    steps: int = _STEPS,
) -> np.ndarray:
    """The root of a function that increases from ``start`` to ``end``, element by element."""
    left, right = np.broadcast_arrays(np.asarray(start, float), np.asarray(end, float))
    for _ in range(steps):
        middle = (left + right) / 2
        is_below = increasing(middle) < 0
        left, right = np.where(is_below, middle, left), np.where(is_below, right, middle)
    return (left + right) / 2
