"""The value at risk and the expected shortfall of a weighted sample of losses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.checks import check_share


class Risk(NamedTuple):
    """The value at risk and the expected shortfall, with their Monte Carlo errors, by level.

    ``allocated`` has each column's contribution to the shortfall, or NaN if the loss cannot be
    split. ``beyond_margins`` is the share of the tail in which some column lies beyond the values
    of an empirical margin. ``is_unreached`` says that the draws miss much of the loss's tail.
    """

    value: np.ndarray
    shortfall: np.ndarray
    value_error: np.ndarray
    shortfall_error: np.ndarray
    allocated: Any = None
    beyond_margins: Any = None
    is_unreached: Any = None

    @classmethod
    def exact(cls, values: Sequence[float], shortfalls: Sequence[float]) -> "Risk":
        return cls(np.array(values), np.array(shortfalls), *np.zeros((2, len(values))))


def checked_levels(level: float | Sequence[float], example: float) -> list[float]:
    return [check_share("level", x, example) for x in np.ravel(level).tolist() or [level]]


def tail_of(losses: np.ndarray, weights: Any, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The smallest loss whose cdf reaches the level, and each loss's weight in the shortfall."""
    order = np.argsort(losses, axis=-1)
    weights = np.broadcast_to(1.0 if weights is None else weights, losses.shape)
    weights = np.take_along_axis(weights, order, -1)
    masses = weights / weights.sum(axis=-1, keepdims=True)
    cdf = np.cumsum(weights, axis=-1) / weights.sum(axis=-1, keepdims=True)
    at = np.sum(cdf[..., :-1] < level - 1e-12, axis=-1, keepdims=True)
    value = np.take_along_axis(losses, np.take_along_axis(order, at, -1), -1)
    # Differences of the cdf would round away the tiny masses of the largest losses.
    tail_mass = np.empty(losses.shape)
    np.put_along_axis(tail_mass, order, np.clip(cdf - level, 0, masses), -1)
    return value[..., 0], tail_mass / (1 - level)


def empirical_risk(losses: np.ndarray, weights: Any, levels: Sequence[float]) -> Risk:
    tails = [tail_of(losses, weights, level) for level in levels]
    values = [float(value) for value, _ in tails]
    return Risk.exact(values, [float(tail_weights @ losses) for _, tail_weights in tails])
