"""The formulas of ``Joint``'s answers, each for all the distributions of a ``Stack``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.families.evaluation import simulates_kendall
from jaxcop.joint.conditioning import Condition, Ranges
from jaxcop.joint.curves import Surface, design_events
from jaxcop.joint.dependence import Chance
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.risk.simulation import Parts, simulated_risks
from jaxcop.joint.stack import Stack, StackedDependence

_DRAWS_IN_RESAMPLE = 2**12


class OneByOne(Exception):
    """This answer has no batched form, so each resample has to find its own."""


def _is_batched(stack: Stack) -> bool:
    return isinstance(stack.dependence, StackedDependence)


def _check_kind(stack: Stack, kind: str) -> None:
    if kind == "kendall" and _is_batched(stack) and simulates_kendall(stack.dependence.copula):
        raise OneByOne


def chance(stack: Stack, points: np.ndarray, kind: str) -> Chance:
    """That of an event worse than each point, or for the kind "cdf" of none above it."""
    _check_kind(stack, kind)
    dependence, x = stack.dependence, stack.repeated(points)
    u, rest = stack.of_columns("cdf", x), stack.of_columns("sf", x)
    if kind == "or":
        found = dependence.any_above(u, rest)
    elif kind == "and":
        found = dependence.all_above(rest)
    else:
        found = dependence.all_below(u) if kind == "cdf" else dependence.above_level_of(u)
    return Chance(*np.broadcast_arrays(*found))


def design_event(stack: Stack, chance: float, kind: Any, fitted: list[Margin]) -> tuple[Any, Any]:
    _check_kind(stack, kind)
    points, how = design_events(Surface(stack, chance, kind), fitted)
    return points, [how] * len(stack)


def quantile(
    stack: Stack, q: float, column: int, values: Mapping[int, float], ranges: Ranges
) -> tuple[np.ndarray]:
    """In a resample, one that its margin does not reach is infinite: the interval is then open."""
    conditions = [Condition.of(stack.dependence, each, values, ranges) for each in stack.margins]
    if not _is_batched(stack):
        u, rest = (np.reshape(each, 1) for each in conditions[0].quantile(column, q))
    elif any(
        each.stretches or each.cells[j].rests[1] < 1e-6 for each in conditions for j in each.cells
    ):
        raise OneByOne
    else:
        points = np.array([[cell.low for cell in each.cells.values()] for each in conditions]).T
        levels = np.full((1, len(stack)), q)
        (u,) = stack.dependence.quantiles_given(tuple(values), (column,), points, levels)
        rest = 1 - u
    found, is_known = (
        stack.of_column(column, "quantile", u, rest),
        stack.of_column(column, "is_known", u),
    )
    if stack.is_resampled:
        return (np.where(is_known, found, np.where(u > 0.5, np.inf, -np.inf)),)
    if not is_known.all():
        warn(
            f"the quantile lies beyond the values of column {stack.margins[0][column].label!r}, "
            "and an empirical margin cannot extrapolate, so this is its last value; give that "
            "column a margin such as 'pareto-tail'"
        )
    return (found,)


def bounds_of(ranges: Ranges, dim: int) -> np.ndarray:
    """The lowest and the highest value of each column."""
    return np.array([ranges.get(j, (-np.inf, np.inf)) for j in range(dim)]).T


def risk(
    stack: Stack,
    levels: Sequence[float],
    parts: Parts | None,
    ranges: Ranges,
    draws: int,
    seed: int,
) -> tuple[np.ndarray, ...]:
    """The fields of ``Risk``, with the levels on their second axis."""
    if ranges and _is_batched(stack):
        raise OneByOne
    found = simulated_risks(
        stack,
        parts or np.asarray,
        levels,
        max(_DRAWS_IN_RESAMPLE, draws // 64) if stack.is_resampled else draws,
        seed,
        is_two_sided=parts is not None,
        condition=Condition.of(stack.dependence, stack.margins[0], {}, ranges) if ranges else None,
        bounds=bounds_of(ranges, stack.dim),
    )
    return tuple(np.stack(field, axis=1) for field in zip(*found, strict=True))
