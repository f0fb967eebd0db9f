"""Rounded values: how much of a column their ties hide, and when that may be ignored."""

import numpy as np

# The largest share of a column's variance that ties may hide
MOST_HIDDEN = 0.05
# The largest bias of a correlation, in standard errors. Coarse values in a dependent tail, as of
# Clayton's copula, were measured to bias a fit three times as much.
_LARGEST_BIAS = 0.12
# The same for the false dependence among rows that are tied in both columns, which a covariate puts
# in one order. A test of fit sees it.
_LARGEST_SHARED = 0.2
# Not a seed that someone would simulate data with, which would tie these draws to a covariate
_SEED = 0x9E3779B97F4A7C15


def uniforms_for_ties(shape: tuple[int, ...]) -> np.ndarray:
    """The same draws in every call, so that a sample needs no seed."""
    return np.random.default_rng(_SEED).random(shape)


def hidden_variance(scores: np.ndarray, ties: np.ndarray) -> float:
    """The mean variance of normal scores among the rows that have the same label in ``ties``."""
    _, tie, sizes = np.unique(ties, return_inverse=True, return_counts=True)
    return float(np.mean((scores - (np.bincount(tie, scores) / sizes)[tie]) ** 2))


def too_coarse(hidden: np.ndarray, scores: np.ndarray, slack: float = 1) -> list[int]:
    """The columns whose ties hide too much of their variance to be taken as points.

    That is an error of measurement, which lowers a correlation r of the normal ``scores`` (d, n) by
    r times the mean of the two ``hidden`` shares. The standard error of r is (1 - r^2) / sqrt(n).
    ``slack`` multiplies the harm that is tolerated.
    """
    d, n = scores.shape
    r = np.abs(np.corrcoef(scores))
    bias = np.add.outer(hidden, hidden) / 2 * r * n**0.5 / np.maximum(1 - r**2, 1e-6)
    shared = np.sqrt(n * np.outer(hidden, hidden))
    is_harmed = (bias > slack * _LARGEST_BIAS) | (shared > slack * _LARGEST_SHARED)
    is_to_blame = is_harmed & ~np.eye(d, dtype=bool) & np.greater_equal.outer(hidden, hidden / 4)
    return np.flatnonzero(is_to_blame.any(axis=1) | (hidden > MOST_HIDDEN)).tolist()
