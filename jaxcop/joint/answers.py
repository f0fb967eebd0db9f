"""The formulas behind ``Joint``'s methods, each for all the distributions of a ``Stack``.

A formula raises ``NotImplementedError`` for a batch of resamples that it cannot take at once.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.core.tracing import library_for
from jaxcop.joint.conditioning import Condition, Ranges
from jaxcop.joint.curves import Surface, design_events
from jaxcop.joint.dependence import Probability
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.stack import Stack


def _check_kind(stack: Stack, kind: str) -> None:
    if kind == "kendall" and stack.dependence.is_stack and stack.dependence.simulates_kendall:
        raise NotImplementedError("Kendall's function is simulated for one copula at a time")


def probability(stack: Stack, points: np.ndarray, kind: str) -> Probability:
    """The cdf at each point, or for a kind of return period the probability of a worse event."""
    _check_kind(stack, kind)
    dependence, x = stack.dependence, stack.repeated(points)
    u, u_bar = stack.of_columns("cdf", x), stack.of_columns("sf", x)
    if kind == "or":
        value, error = dependence.any_above(u, u_bar)
    elif kind == "and":
        value, error = dependence.all_above(u_bar)
    else:
        value, error = dependence.all_below(u) if kind == "cdf" else dependence.above_level_of(u)
    return Probability(*library_for(value).broadcast_arrays(value, error))


def design_event(
    stack: Stack, probability: float, kind: Any, fitted: list[Margin]
) -> tuple[np.ndarray, list[str]]:
    _check_kind(stack, kind)
    points, how_chosen = design_events(Surface(stack, probability, kind), fitted)
    return points, [how_chosen] * len(stack)


def quantile(
    stack: Stack, q: float, column: int, values: Mapping[int, float], ranges: Ranges
) -> tuple[np.ndarray]:
    """A quantile beyond a resample's margin is infinite, which leaves the interval open."""
    conditions = [Condition.of(stack.dependence, row, values, ranges) for row in stack.margins]
    if stack.dependence.is_stack:
        if not all(condition.is_interior_point for condition in conditions):
            raise NotImplementedError("atoms, ranges and far tails take one copula at a time")
        points = np.array([condition.lower_ends for condition in conditions])
        levels = np.full((len(stack), 1), q)
        u = stack.dependence.quantiles_given(tuple(values), (column,), points, levels)[:, 0]
        u_bar = 1 - u
    else:
        u, u_bar = np.reshape(conditions[0].quantile(column, q), (2, 1))
    x = stack.of_column(column, "quantile", u, u_bar)
    is_reached = stack.of_column(column, "reaches", u)
    if stack.is_resampled:
        return (np.where(is_reached, x, np.where(u > 0.5, np.inf, -np.inf)),)
    if not is_reached.all():
        warn(
            f"the quantile lies beyond the values of column {stack.margins[0][column].label!r}, "
            "and an empirical margin cannot extrapolate, so this is its last value; give that "
            "column a margin such as 'pareto-tail'"
        )
    return (x,)
