"""What the choice of a method looks at. It is computed in NumPy, on ranks that are not traced."""

import math

import numpy as np
from scipy.special import ndtri

from jaxcop.core.notices import warn
from jaxcop.core.tracing import is_traced
from jaxcop.numerics.pairs import upper_triangle
from jaxcop.ranks.ranking import Ranks

_HEAVY_TIES = 1.0
_WIDE_TIES = 0.1
_UNEVEN = 3.0


def tie_sizes(ranks: Ranks) -> np.ndarray:
    """How many values are equal to the one at each place, of shape (d, n)."""
    return np.asarray(ranks.upto) - np.asarray(ranks.below)


def has_ties(ranks: Ranks) -> bool:
    return bool(np.any(tie_sizes(ranks) > 1))


def may_have_ties(ranks: Ranks) -> bool:
    return is_traced(ranks) or has_ties(ranks)


def _tie_weights(ranks: Ranks) -> np.ndarray:
    return np.mean(tie_sizes(ranks).astype(float) ** 2 - 1, axis=1) / ranks.n


def tie_weight(ranks: Ranks) -> float:
    """The largest, over columns, of n times the sum of the cubed shares of its tied values.

    Ignoring ties shifts a Cramer-von Mises statistic by an amount of this order.
    """
    return float(np.max(_tie_weights(ranks)))


def has_heavy_ties(ranks: Ranks) -> bool:
    """Whether breaking the ties at random changes the copula enough for a test to notice."""
    return tie_weight(ranks) > _HEAVY_TIES


def has_uneven_ties(ranks: Ranks) -> bool:
    """Whether one column has heavy ties, and another much lighter ones."""
    return has_heavy_ties(ranks) and tie_weight(ranks) > _UNEVEN * np.min(_tie_weights(ranks))


def tie_width(ranks: Ranks) -> float:
    """Roughly by how many standard errors the ties move a fit on average ranks.

    A tie hides the variance of the normal scores within it. To a correlation r that is like an
    error of measurement, whose bias is in proportion to it; the standard error is (1 - r^2) /
    sqrt(n). Many narrow ties hide next to nothing.
    """
    below, n = np.asarray(ranks.below), ranks.n
    scores = ndtri(np.arange(1, n + 1) / (n + 1))
    totals = np.stack([np.bincount(starts, scores, n)[starts] for starts in below])
    blurred = totals / tie_sizes(ranks)
    hidden = np.mean((scores - blurred) ** 2, axis=1)
    correlations = np.corrcoef(np.take_along_axis(blurred, np.asarray(ranks.place), axis=1))
    strongest = np.max(np.abs(correlations - np.eye(ranks.dim)), axis=1)
    return float(np.max(hidden * n**0.5 / np.maximum(1 - strongest**2, 1e-6)))


def has_wide_ties(ranks: Ranks) -> bool:
    """Whether the ties could move a fit on average ranks noticeably."""
    return has_ties(ranks) and tie_width(ranks) > _WIDE_TIES


def warn_if_ties_are_wide(ranks: Ranks, estimate: str) -> None:
    if has_wide_ties(ranks):
        warn(
            f"the data have wide ties, which bias the estimate of {estimate}; rely on a family "
            "that jaxcop.fit has fitted and jaxcop.gof_test has passed, since those allow for ties"
        )


def degrees_of_freedom(ranks: Ranks) -> int:
    """How many numbers the table of counts has beyond its margins: 1 for two binary columns."""
    distinct = np.sum(np.asarray(ranks.below) == np.arange(ranks.n), axis=1).tolist()
    return math.prod(distinct) - 1 - sum(count - 1 for count in distinct)


def doubled_ranks(ranks: Ranks) -> np.ndarray:
    """Twice the average ranks, less one, by row."""
    by_place = np.asarray(ranks.below) + np.asarray(ranks.upto)
    return np.take_along_axis(by_place, np.asarray(ranks.place), axis=1)


def first_equal_rows(ranks: Ranks) -> np.ndarray:
    """For each row, the first that equals it in every column."""
    _, first, kind = np.unique(doubled_ranks(ranks), axis=1, return_index=True, return_inverse=True)
    return first[kind.ravel()]


def mean_rho(ranks: Ranks) -> float:
    """Spearman's rho, averaged over the pairs of columns."""
    return float(np.mean(upper_triangle(np.corrcoef(doubled_ranks(ranks)))))
