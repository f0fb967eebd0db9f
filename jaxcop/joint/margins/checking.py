"""Whether a margin fits its column."""

import dataclasses

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.empirical import ObservedMargin
from jaxcop.joint.margins.given import GivenMargin

# A true distribution fails Kolmogorov's bound once in 10,000 times. A small gap does little harm.
_BOUND, _LEAST_GAP = 2.2, 0.05


def checked(margin: Margin, observed: ObservedMargin, worth: float) -> Margin:
    """The margin with its check. ``worth`` is the number of independent rows."""
    values, first = np.unique(observed.values, return_index=True)
    before, after = observed.shares[first], observed.shares[np.append(first[1:], -1)]
    # Rounded values stand for all that lie halfway to their neighbours.
    middles = (values[1:] + values[:-1]) / 2
    edges = margin.cdf(np.concatenate([[-np.inf], middles, [np.inf]]))
    # A discrete margin steps at the value itself, and a continuous one passes it on the way.
    gaps = np.minimum(
        np.abs(edges[1:-1] - after[:-1]), np.abs(margin.cdf(values[:-1]) - after[:-1])
    )
    is_outside = (edges[1:] <= 0) | (margin.sf(np.append(-np.inf, middles)) <= 0)
    gap, outside = np.max(gaps), float(np.sum((after - before)[is_outside]))
    check = f"its cdf is at most {gap:.3f} from that of the data"
    if not gap <= max(_BOUND / worth**0.5, _LEAST_GAP) or outside > 0:
        check += f", and {outside:.2g} of them lie outside its range" * (outside > 0)
        family = getattr(margin.law, "name", None) if isinstance(margin, GivenMargin) else None
        remedy = (
            f"pass the name {family!r} to fit it"
            if family
            else "choose another, such as 'pareto-tail'"
        )
        warn(f"the margin of column {margin.label!r} does not fit the data: {check}; {remedy}")
        check += ": it does not fit"
    return dataclasses.replace(margin, check=check)
