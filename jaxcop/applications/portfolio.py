"""The upper tail of a sum of losses that have empirical margins and are joined by a copula."""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxcop.applications.joint.margins import ObservedMargin
from jaxcop.core.batching import divide_up
from jaxcop.core.types import Distribution
from jaxcop.inference.inputs.seeds import key_of

_VALUES_AT_ONCE = 2**20


class Risk(NamedTuple):
    """The value at risk and the expected shortfall, with their Monte Carlo errors."""

    value: float
    shortfall: float
    value_error: float = 0.0
    shortfall_error: float = 0.0


class Portfolio(NamedTuple):
    """The position in each column, and the margins of their returns."""

    positions: np.ndarray
    margins: list[ObservedMargin]

    @property
    def losses(self) -> np.ndarray:
        """Of shape (d, n), with each row in the order of its column's ascending returns."""
        return -self.positions[:, None] * np.array([each.values for each in self.margins])

    @property
    def edges(self) -> np.ndarray:
        """Where those lie on the copula's scale. The last takes any share that is left."""
        return np.array([np.append(each.shares[:-1], 1) for each in self.margins])


def _quantile(losses: np.ndarray, level: float, weights: np.ndarray | None = None) -> float:
    """The smallest loss whose empirical cdf reaches the level."""
    if weights is not None:
        order = np.argsort(losses)
        shares = np.cumsum(weights[order]) / weights.sum()
        return float(losses[order[np.searchsorted(shares[:-1], level - 1e-12)]])
    rank = min(max(math.ceil(len(losses) * level - 1e-9), 1), len(losses))
    return float(np.partition(losses, rank - 1)[rank - 1])


def observed_risk(totals: np.ndarray, level: float, weights: Any = None) -> Risk:
    value = _quantile(totals, level, weights)
    excess = np.average(np.maximum(totals - value, 0), weights=weights)
    return Risk(value, value + float(excess) / (1 - level))


def _exact_quantile(
    copula: Distribution, losses: np.ndarray, edges: np.ndarray, level: float
) -> float:
    """For two columns of losses, in the order of their returns, by bisection over the n^2 sums."""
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

    def stretch(j: int, above: np.ndarray) -> np.ndarray:
        """The ends of the stretch of u on which this column's loss is larger."""
        count = np.searchsorted(ascending[j], above, "right")
        rises, ones = losses[j, 0] <= losses[j, -1], np.ones_like(above)
        return np.stack([edges[j, count], ones] if rises else [0 * ones, edges[j, n - count]])

    corners = np.broadcast_arrays(stretch(0, middles)[:, None], stretch(1, value - middles)[None])
    cdf = np.asarray(copula.cdf(np.stack(corners, axis=-1)), float)
    return float((cdf[1, 1] - cdf[1, 0] - cdf[0, 1] + cdf[0, 0]) @ np.diff(cuts))


def exact_risk(copula: Distribution, held: Portfolio, level: float) -> Risk:
    losses, edges = held.losses, held.edges
    value = _exact_quantile(copula, losses, edges, level)
    return Risk(value, value + _mean_excess(copula, losses, edges, value) / (1 - level))


def simulated_totals(copula: Distribution, held: Portfolio, draws: int, seed: int) -> np.ndarray:
    dim, parts = len(held.margins), []
    size = min(max(_VALUES_AT_ONCE // dim, 1), draws)
    for number in range(divide_up(draws, size)):
        u = np.asarray(copula.sample(jax.random.fold_in(key_of(seed), number), size))
        returns = [each.quantile(x, 1 - x) for each, x in zip(held.margins, u.T, strict=True)]
        parts.append(-held.positions @ returns)
    return np.concatenate(parts)[:draws]


def simulated_risk(totals: np.ndarray, level: float) -> Risk:
    """The value's error comes from the neighbouring quantiles."""
    risk, reach = observed_risk(totals, level), 2 * math.sqrt(level * (1 - level) / len(totals))
    spread = float(np.std(np.maximum(totals - risk.value, 0)))
    return risk._replace(
        value_error=(_quantile(totals, level + reach) - _quantile(totals, level - reach)) / 4,
        shortfall_error=spread / (1 - level) / math.sqrt(len(totals)),
    )
