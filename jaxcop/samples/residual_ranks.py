"""Ranks that are adjusted for covariates (Gijbels, Omelka and Veraverbeke 2015).

Categorical covariates split the rows into groups. Within a group, each column is regressed on the
numeric covariates, and its residuals are ranked.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from jaxcop.core.columns import Column
from jaxcop.ranks.ranking import rank_columns
from jaxcop.ranks.summaries import Ties
from jaxcop.samples.cycles import calendar_cycles
from jaxcop.samples.design import SamplingDesign
from jaxcop.samples.regressions import ROWS_PER_COEFFICIENT, Regression, mid_cdf, randomised_cdf
from jaxcop.samples.rounding import MOST_HIDDEN, hidden_variance, too_coarse, uniforms_for_ties
from jaxcop.samples.term_selection import Selection, select_regressions

MOST_VALUES_AS_GROUPS, _FEWEST_FOR_A_VALUE = 8, 30
_ROUNDING = 1e-9
# Ties that are narrow in themselves may do this many times the harm, under strong dependence.
_SLACK = 4


def makes_groups(covariate: Column) -> bool:
    """Whether a covariate is categorical, or takes few values and each of them often."""
    counts = np.unique(covariate.values, return_counts=True)[1]
    are_few = len(counts) <= MOST_VALUES_AS_GROUPS and counts.min() >= _FEWEST_FOR_A_VALUE
    return covariate.levels is not None or bool(are_few)


class Group(NamedTuple):
    """A group's rows, their numeric covariates (rows, k), and its regressions by column."""

    rows: np.ndarray
    numbers: np.ndarray
    regressions: dict[int, Regression]


class Adjusted(NamedTuple):
    """The pseudo-observations ``u`` (d, n) of the residuals of the ``raw`` columns.

    The weights have mean 1. The ``tied`` columns have ties that residuals cannot ignore, so theirs
    are randomised. Groups that keep their own margins, as strata, have no ``u``.
    """

    covariates: list[Column]
    raw: list[Column]
    weights: np.ndarray
    groups: list[Group]
    u: Any
    tied: list[int]
    selections: list[Selection]

    @classmethod
    def for_nothing(cls, raw: list[Column], weights: np.ndarray) -> "Adjusted":
        """The plain ranks, as one group without regressions."""
        values, n = [column.as_floats() for column in raw], len(weights)
        u = np.array([mid_cdf(y, weights) for y in values])
        group = Group(np.arange(n), np.empty((n, 0)), {})
        return cls([], raw, weights / weights.mean(), [group], u, [], [])

    @classmethod
    def in_groups(
        cls, raw: list[Column], covariates: list[Column], weights: np.ndarray
    ) -> "Adjusted":
        return cls(covariates, raw, weights / weights.mean(), _groups(covariates), None, [], [])

    @classmethod
    def of(
        cls,
        raw: list[Column],
        covariates: list[Column],
        weights: np.ndarray,
        design: SamplingDesign,
    ) -> "Adjusted":
        values, weights = np.stack([column.as_floats() for column in raw]), weights / weights.mean()
        numeric = [covariate for covariate in covariates if not makes_groups(covariate)]
        hidden = np.array([hidden_variance(_normal_scores(y), y) for y in values])
        wide = [j for j, y in enumerate(values) if _has_wide_ties(y)]
        regressed = [
            j for j, x in enumerate(hidden) if j not in wide or (numeric and x <= MOST_HIDDEN)
        ]
        groups, residuals, fitted = _groups(covariates), values.copy(), np.empty(values.shape)
        times = [j for j, covariate in enumerate(numeric) if covariate.is_time]
        cycles, selections = [calendar_cycles(group.numbers, times) for group in groups], []
        for (rows, numbers, regressions), waves in zip(groups, cycles, strict=True):
            in_group = values[:, rows]
            fitted[:, rows] = np.median(in_group, axis=1, keepdims=True)
            if numbers.size and (varying := [j for j in regressed if np.ptp(in_group[j])]):
                chosen = select_regressions(
                    in_group[varying], numbers, waves, weights[rows], design.of_rows(rows)
                )
                regressions.update(zip(varying, chosen.regressions, strict=True))
                selections.append(chosen)
            for j, regression in regressions.items():
                residuals[j, rows] = regression.fit.residuals
                fitted[j, rows] = regression.predict(numbers, residuals=0)
                if np.ptp(in_group[j] - fitted[j, rows]) <= _ROUNDING * np.ptp(in_group[j]):
                    raise ValueError(
                        f"the covariates determine column {raw[j].label!r}, so its residuals are "
                        "zero; leave that column out"
                    )
        u = np.empty(values.shape)
        for rows, _, _ in groups:
            u[:, rows] = [mid_cdf(y, weights[rows]) for y in residuals[:, rows]]
        tied = [j for j, y in enumerate(values) if j in wide or _has_wide_ties(y, fitted[j])]
        if numeric and hidden.any():
            explained = np.mean(_normal_scores(values) * _normal_scores(fitted), axis=1) ** 2
            coarse, far_too_coarse = (
                too_coarse(hidden / (1 - explained), ndtri(u), slack) for slack in (1, _SLACK)
            )
            tied = [j for j in coarse if j in tied or j in far_too_coarse]
        uniforms = uniforms_for_ties(values.shape)
        for (rows, numbers, _), waves in zip(groups, cycles, strict=True):
            for j in tied if numeric else ():
                y = randomised_cdf(
                    values[j, rows], numbers, waves, weights[rows], uniforms[j, rows]
                )
                u[j, rows] = mid_cdf(y, weights[rows])
        return cls(covariates, raw, weights, groups, u, tied, selections)

    @property
    def columns(self) -> list[Column]:
        return [Column(x.label, u, x.missing) for x, u in zip(self.raw, self.u, strict=True)]

    def effect(self, slopes: np.ndarray) -> np.ndarray:
        """Each row's influence on the means of m terms, through the ranks and the regressions.

        ``slopes`` (d, m, n) are the derivatives of the weighted terms in each column's u.
        """
        influence = np.zeros(slopes.shape[1:])
        for rows, numbers, regressions in self.groups:
            weights = self.weights[rows]
            for j, (slope, u) in enumerate(zip(slopes[..., rows], self.u[:, rows], strict=True)):
                descending = np.argsort(-u)
                above = np.cumsum(slope[:, descending], 1)[:, np.argsort(descending)] - slope / 2
                influence[:, rows] += (above - slope @ u[:, None]) * weights / weights.sum()
                if j in regressions:
                    influence[:, rows] += regressions[j].effect(slope, u, numbers, weights)
        return influence

    def at(self, point: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the point's group, and their values (d, rows) at its numeric covariates."""
        table, is_grouping = _covariate_table(self.covariates)
        categories, numbers = np.array(point)[is_grouping], np.array([point])[:, ~is_grouping]
        for rows, _, regressions in self.groups:
            if np.array_equal(table[is_grouping, rows[0]], categories):
                values = np.stack([column.as_floats()[rows] for column in self.raw])
                for j, regression in regressions.items():
                    values[j] = regression.predict(numbers, regression.fit.residuals)
                return rows, values
        raise ValueError("no row is in that group; give categories that occur together")


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Those of the ranks on the last axis, with the rows of a tie in their own order."""
    return ndtri((np.argsort(np.argsort(values, kind="stable")) + 1) / (values.shape[-1] + 1))


def _has_wide_ties(values: np.ndarray, fitted: np.ndarray | None = None) -> bool:
    """Ties hide more of the residuals when a column depends strongly on its ``fitted`` values."""
    others = [] if fitted is None else [np.argsort(np.argsort(fitted, kind="stable"))]
    return Ties(rank_columns(np.stack([values, *others]))).are_wide


def _covariate_table(covariates: list[Column]) -> tuple[np.ndarray, np.ndarray]:
    """The k covariates as floats of shape (k, n), and which of them make groups."""
    table = np.stack([covariate.as_floats() for covariate in covariates])
    return table, np.array([makes_groups(covariate) for covariate in covariates])


def _groups(covariates: list[Column]) -> list[Group]:
    table, is_grouping = _covariate_table(covariates)
    group_of_row = np.zeros(table.shape[1], int)
    if is_grouping.any():
        group_of_row = np.unique(table[is_grouping], axis=1, return_inverse=True)[1].ravel()
    numbers, sizes = table[~is_grouping].T, np.bincount(group_of_row)
    if sizes.min() < (needed := ROWS_PER_COEFFICIENT * (1 + numbers.shape[1])):
        raise ValueError(
            f"these covariates need {needed} rows in each of their groups, and one has "
            f"{sizes.min()}; merge the rare categories, give fewer covariates, or give times as "
            "dates"
        )
    by_group = np.split(np.argsort(group_of_row, kind="stable"), np.cumsum(sizes)[:-1])
    return [Group(rows, numbers[rows], {}) for rows in by_group]
