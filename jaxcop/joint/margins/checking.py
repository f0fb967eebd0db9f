"""Checks of a margin against its column: Kolmogorov-Smirnov, and for a limit in a tail."""

import dataclasses

import numpy as np

from jaxcop.core.notices import advice, warn
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.margins.given import GivenMargin
from jaxcop.joint.margins.likelihood import Values
from jaxcop.joint.margins.pareto import UNIFORM_SHAPE

# A true distribution exceeds this bound once in 10,000 times. A small distance does little harm.
_BOUND, _LEAST_DISTANCE = 2.2, 0.05
_NEIGHBOURS, _LEAST_INNER_SHARE = 10, 0.02


def checked(margin: Margin, empirical: EmpiricalMargin, effective_n: float) -> Margin:
    """The margin with its ``check`` filled in. A poor fit also gives a warning."""
    values, first = np.unique(empirical.values, return_index=True)
    before, after = empirical.steps[first], empirical.steps[np.append(first[1:], -1)]
    # Rounded values stand for all that lie halfway to their neighbours.
    middles = (values[1:] + values[:-1]) / 2
    edges = margin.cdf(np.concatenate([[-np.inf], middles, [np.inf]]))
    # A discrete margin steps at the value itself, and a continuous one passes it on the way.
    distances = np.min(np.abs([edges[1:-1], margin.cdf(values[:-1])] - after[:-1]), axis=0)
    is_outside = (edges[1:] <= 0) | (margin.sf(np.append(-np.inf, middles)) <= 0)
    distance, outside = np.max(distances), float(np.sum((after - before)[is_outside]))
    check = f"its cdf is at most {distance:.3f} from that of the data"
    if not distance <= max(_BOUND / effective_n**0.5, _LEAST_DISTANCE) or outside > 0:
        check += f", and {outside:.2g} of them lie outside its range" * (outside > 0)
        remedy = "choose another, such as 'pareto-tail'"
        if isinstance(margin, GivenMargin) and (family := getattr(margin.distribution, "name", "")):
            remedy = f"pass the name {family!r} to fit it"
        warn(f"the margin of column {margin.label!r} does not fit the data: {check}; {remedy}")
        check += ": it does not fit"
    return dataclasses.replace(margin, check=check)


def _limit_in(x: np.ndarray, threshold: float) -> tuple[float, int] | None:
    """A value above the threshold that repeats far more often than its neighbours, and how often.

    Rounding ties the neighbours too. Round numbers are heaped, so below the largest value only a
    large tie counts.
    """
    distinct, counts = np.unique(x, return_counts=True)
    is_large = (distinct == distinct[-1]) | (counts >= _LEAST_INNER_SHARE * len(x))
    for k in np.flatnonzero(is_large & (distinct > threshold))[::-1]:
        below = counts[max(k - _NEIGHBOURS, 0) : k]
        if len(below) == _NEIGHBOURS and counts[k] > 3 * np.sort(below)[-2]:
            return float(distinct[k]), int(counts[k])
    return None


def warn_of_limits(margin: Margin, values: Values) -> None:
    """Warn if a fitted tail takes values at a limit for exact ones, or ends at the largest."""
    x, params = values.x[~values.censored], margin.params
    if limit := _limit_in(x, params.get("threshold", np.median(values.x))):
        warn(
            f"{limit[1]} values of column {margin.label!r} equal {limit[0]:g}, as at a limit, and "
            "its margin treats them as uncensored, which distorts its tail; if they are "
            f"right-censored, flag them with {advice('censored=', '--censored')}"
        )
    elif "threshold" in params and params["shape"] <= UNIFORM_SHAPE:
        warn(
            f"the Pareto tail of column {margin.label!r} has a shape of -1, the lowest that "
            "maximum likelihood allows, so it ends at the largest value and cannot extrapolate; "
            "lower the threshold"
        )
    if "lower threshold" in params and (limit := _limit_in(-x, -params["lower threshold"])):
        warn(
            f"{limit[1]} values of column {margin.label!r} equal {-limit[0]:g}, as at a floor, "
            "which distorts its lower tail; 'pareto-tail' keeps that end as observed"
        )
