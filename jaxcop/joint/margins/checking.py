"""A Kolmogorov-Smirnov check of a margin against its column."""

import dataclasses

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.margins.given import GivenMargin

# A true distribution exceeds this bound once in 10,000 times. A small distance does little harm.
_BOUND, _LEAST_DISTANCE = 2.2, 0.05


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
