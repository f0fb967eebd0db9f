"""Ties, censoring and missing values within groups, each of which keeps its own margins.

No residual keeps a tie or a lower bound. But on its group's margin each is an interval of the
copula's scale, which a likelihood can read.
"""

import numpy as np
from scipy.special import ndtri

from jaxcop.core.columns import Column
from jaxcop.core.words import in_words
from jaxcop.ranks.steps import Steps, steps_of
from jaxcop.samples.data import Data
from jaxcop.samples.features import refusal
from jaxcop.samples.residual_ranks import Adjusted
from jaxcop.samples.rounding import hidden_variance, too_coarse, uniforms_for_ties

# The least share of the values above their group's lowest tie that a common floor must leave
_LEAST_ABOVE_FLOOR = 0.25


def _steps_by_row(data: Data) -> Steps:
    steps = steps_of(data.ranks.padded(), np.float64)
    return Steps(*(np.take_along_axis(x, np.asarray(data.ranks.place), 1) for x in steps))


def _ordered_by(data: Data, first: np.ndarray, second: np.ndarray) -> list[Column]:
    """Columns in the order of two keys (d, n). Rows tie only if both of their keys do."""
    return [
        Column(x.label, np.unique(keys, axis=1, return_inverse=True)[1].ravel(), x.missing)
        for x, *keys in zip(data.columns, first, second, strict=True)
    ]


def stratified(data: Data, adjusted: Adjusted) -> Data:
    """The data with the groups as strata, and each column in the order of the groups' cdfs."""
    strata, ranks = np.empty(data.design.n, int), data.ranks
    for k, group in enumerate(adjusted.groups):
        strata[group.rows] = k
    design = data.design._replace(strata=strata)
    order = np.take_along_axis(np.asarray(ranks.below), np.asarray(ranks.place), 1)
    by_group = Data.of(_ordered_by(data, np.broadcast_to(strata, order.shape), order), design)
    _, low, high, _ = _steps_by_row(by_group)
    if design.censored is not None:
        high = np.where(design.censored, low, high)
    return Data.of(_ordered_by(data, low + high, by_group.values), design)


def pooled(data: Data, procedure: str, breaks_ties: bool = False) -> Data:
    """The data on common margins, for a procedure that cannot take strata.

    A value takes the middle of its tie. If that hides too much, as with dry days, the widest of the
    groups' lowest ties becomes a floor for all, which is then an ordinary tie. A test of
    independence ``breaks_ties`` at random instead, which keeps independent columns so.
    """
    if (design := data.design).strata is None:
        return data
    _, low, high, _ = _steps_by_row(data)
    is_bound = np.zeros(low.shape, bool) if design.lower_bounds is None else design.lower_bounds
    ties = np.array([column.values for column in data.columns])
    is_tied = ~is_bound & np.array([np.bincount(tie)[tie] > 1 for tie in ties])
    drawn = low + (high - low) * uniforms_for_ties(low.shape)
    u = np.where(is_bound, low, np.where(is_tied & breaks_ties, drawn, (low + high) / 2))

    def coarse_columns(floors: np.ndarray) -> list[int]:
        points = np.maximum(np.where(is_tied, drawn, u), floors)
        scores = np.where(is_bound, 0, ndtri((design.n * points + 0.5) / (design.n + 1)))
        return too_coarse(np.array(list(map(hidden_variance, scores, ties))), scores)

    if not breaks_ties and (coarse := coarse_columns(np.zeros((len(u), 1)))):
        is_lowest = is_tied & (low < 1e-12)
        floors = np.max(high * is_lowest, axis=1, keepdims=True)
        least_above = _LEAST_ABOVE_FLOOR * np.sum(~is_lowest & ~is_bound, axis=1)
        if design.censored is None and np.all(np.sum(u > floors, axis=1) > least_above):
            u, coarse = np.maximum(u, floors), coarse_columns(floors)
        if coarse:
            raise refusal(
                procedure,
                f"the wide ties of {in_words([repr(data.labels[j]) for j in coarse])}, which "
                f"differ too much between the groups of {in_words(design.covariates)}",
                "pass one group as sample.at(value), or leave out those that are nearly all one "
                "value; fit, compare and confidence_interval take all of them, for a family",
            )
    columns = [Column(x.label, v, x.missing) for x, v in zip(data.columns, u, strict=True)]
    common = Data.of(columns, design._replace(strata=None))
    return common._replace(adjusted=data.adjusted, along=data.along)
