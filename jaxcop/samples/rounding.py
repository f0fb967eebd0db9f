"""Rounded values: how much of a column their ties hide, and when that may be ignored."""

import numpy as np

# The largest share of a column's variance that ties may hide
MOST_HIDDEN = 0.05
# The largest bias of a correlation, in standard errors
_LARGEST_BIAS = 0.5
_WEAKEST_CORRELATION = 0.2


def hidden_variance(scores: np.ndarray, ties: np.ndarray) -> float:
    """The mean variance of normal scores among the rows that have the same label in ``ties``."""
    _, tie, sizes = np.unique(ties, return_inverse=True, return_counts=True)
    return float(np.mean((scores - (np.bincount(tie, scores) / sizes)[tie]) ** 2))


def too_coarse(hidden: np.ndarray, scores: np.ndarray) -> list[int]:
    """The columns whose ties may not be broken at random, for the variances that those hide.

    That is an error of measurement, which lowers a correlation r of the normal ``scores`` (d, n) by
    r times the two columns' hidden variances. The standard error of r is (1 - r^2) / sqrt(n).
    """
    d, n = scores.shape
    r = np.maximum(np.abs(np.corrcoef(scores)).reshape(d, d), _WEAKEST_CORRELATION) * (
        1 - np.eye(d)
    )
    bias = np.add.outer(hidden, hidden) * r * n**0.5 / np.maximum(1 - r**2, 1e-6)
    is_to_blame = (bias > _LARGEST_BIAS) & np.greater_equal.outer(hidden, hidden / 4)
    return np.flatnonzero(is_to_blame.any(axis=1) | (hidden > MOST_HIDDEN)).tolist()


def jittered(values: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Each tied value at a random point of its rounding step, the gap to its nearest neighbour."""
    levels, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    return values + (np.minimum(gaps[:-1], gaps[1:]) * (counts > 1))[level] * (uniforms - 0.5)
