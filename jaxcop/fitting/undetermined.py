"""Finding the parameters that concrete data do not determine.

A likelihood is highest at the boundary if the search ends there. It is flat up to there if no two
rows are certainly concordant, or none discordant, as when no row is above zero in both columns:
perfect dependence then explains the data, and a search stops anywhere on the way to it.
"""

from collections.abc import Iterator

import numpy as np

from jaxcop.families.model import Model
from jaxcop.numerics.pairs import all_pairs
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.steps import steps_of
from jaxcop.ranks.summaries import Ties

_AT_THE_END = 1e-6


def _has_ordered_rows(low: np.ndarray, high: np.ndarray) -> bool:
    """Whether one row's intervals (2, n) both end before another's begin."""
    order = np.argsort(high[0])
    lowest_end = np.minimum.accumulate(high[1, order])
    earlier = np.searchsorted(high[0, order], low[0], "right")
    return bool(np.any((earlier > 0) & (lowest_end[earlier - 1] <= low[1])))


def _are_perfect(ranks: Ranks) -> Iterator[tuple[bool, bool]]:
    """For each pair of columns, whether perfect negative, and perfect positive, dependence fits."""
    ends = ranks[1:3] if ranks.strata is None else steps_of(ranks.padded(), np.float64)[1:3]
    low, high = (np.take_along_axis(np.asarray(x), np.asarray(ranks.place), 1) for x in ends)
    if ranks.censored is not None:
        high = np.where(ranks.censored, ranks.n, high)
    for j, k in all_pairs(ranks.dim):
        reflected = np.stack([low[j], -high[k]]), np.stack([high[j], -low[k]])
        yield not _has_ordered_rows(low[[j, k]], high[[j, k]]), not _has_ordered_rows(*reflected)


def flat_values(model: Model, ranks: Ranks) -> np.ndarray:
    """For each free value, whether perfect dependence explains the columns that it belongs to."""
    if not model.free or (ranks.censored is None and not Ties(ranks).are_wide):
        return np.zeros(model.size, bool)
    perfect = np.array(list(_are_perfect(ranks)))
    by_parameter = [
        perfect.any(axis=1) if transform.size > 1 else [perfect.all(axis=0).any()]
        for transform in model.transforms.values()
    ]
    return np.concatenate(by_parameter)


def undetermined_values(fitted: Model, ranks: Ranks, at_boundary: bool) -> np.ndarray:
    """For each free value of ``fitted.start``, whether it is flat or at the end of its range."""
    is_undetermined = flat_values(fitted, ranks)
    if at_boundary and fitted.free:
        z, (low, high) = np.asarray(fitted.coordinates()), map(np.asarray, fitted.box())
        is_undetermined = is_undetermined | (np.minimum(z - low, high - z) < _AT_THE_END)
    return is_undetermined
