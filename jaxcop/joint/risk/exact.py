"""The exact risk of a sum of two losses that have empirical margins and are joined by a copula."""

from collections.abc import Sequence

import numpy as np

from jaxcop.core.types import Distribution
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.risk.measures import Risk


def _exact_quantile(
    copula: Distribution, losses: np.ndarray, edges: np.ndarray, level: float
) -> float:
    """The value at risk, by bisection over the n^2 possible sums."""
    first, second, n = losses[0], np.sort(losses[1]), losses.shape[1]
    rises = losses[1, 0] <= losses[1, -1]
    strips = np.stack([edges[0, :-1], edges[0, 1:]])
    low, high = first.min() + second[0], first.max() + second[-1]
    tolerance = 1e-14 * max(abs(low), abs(high))
    while high - low > 4 * tolerance:
        count = np.searchsorted(second, (low + high) / 2 - first, "right")
        v = np.broadcast_to(edges[1, count if rises else n - count], strips.shape)
        below = np.diff(np.asarray(copula.cdf(np.stack([strips, v], axis=-1))), axis=0).sum()
        if (below if rises else 1 - below) >= level - 1e-10:
            high = np.max((first + second[count - 1])[count > 0])
        else:
            low = np.min((first + second[count % n])[count < n])
    return float(high)


def _mean_excess(
    copula: Distribution, losses: np.ndarray, edges: np.ndarray, value: float
) -> float:
    """E max(A + B - value, 0): the integral over s of P(A > s, B > value - s), a step function."""
    n, ascending = losses.shape[1], np.sort(losses, axis=1)
    cuts = np.sort(np.concatenate([ascending[0], value - ascending[1]]))
    middles = (cuts[1:] + cuts[:-1]) / 2

    def interval(j: int, above: np.ndarray) -> np.ndarray:
        """The ends of the interval of u on which column j's loss exceeds ``above``."""
        count = np.searchsorted(ascending[j], above, "right")
        rises, ones = losses[j, 0] <= losses[j, -1], np.ones_like(above)
        return np.stack([edges[j, count], ones] if rises else [0 * ones, edges[j, n - count]])

    corners = np.broadcast_arrays(interval(0, middles)[:, None], interval(1, value - middles)[None])
    cdf = np.asarray(copula.cdf(np.stack(corners, axis=-1)), float)
    return float((cdf[1, 1] - cdf[1, 0] - cdf[0, 1] + cdf[0, 0]) @ np.diff(cuts))


def exact_risk(
    copula: Distribution,
    margins: Sequence[EmpiricalMargin],
    positions: np.ndarray,
    levels: Sequence[float],
) -> Risk:
    # Each column's losses, in the order of its ascending returns
    losses = -positions[:, None] * np.array([margin.values for margin in margins])
    # Their cells on the copula's scale. The last one takes any mass that censoring leaves over.
    edges = np.array([np.append(margin.steps[:-1], 1) for margin in margins])
    values = [_exact_quantile(copula, losses, edges, level) for level in levels]
    shortfalls = [
        value + _mean_excess(copula, losses, edges, value) / (1 - level)
        for value, level in zip(values, levels, strict=True)
    ]
    return Risk.exact(values, shortfalls)
