"""Freeing columns of covariates (Gijbels, Omelka and Veraverbeke 2015).

Categories make groups. Within each, a column is regressed on the numbers, and then ranked.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxcop.core.columns import Column
from jaxcop.ranks.ranking import rank_columns
from jaxcop.ranks.summaries import Ties
from jaxcop.samples.regressions import (
    ROWS_A_COEFFICIENT,
    Regression,
    drawn_within_ties,
    mid_cdf,
    regressions,
)

_MOST_VALUES_AS_GROUPS, _FEWEST_FOR_A_VALUE = 8, 30
_ROUNDING = 1e-9


def makes_groups(covariate: Column) -> bool:
    """Categories do, and so do numbers that take few values, each of them often."""
    counts = np.unique(covariate.values, return_counts=True)[1]
    are_few = len(counts) <= _MOST_VALUES_AS_GROUPS and counts.min() >= _FEWEST_FOR_A_VALUE
    return covariate.levels is not None or are_few


class Group(NamedTuple):
    """Its rows, their numeric covariates (rows, k), and the regressions by column."""

    rows: np.ndarray
    numbers: np.ndarray
    fits: dict[int, Regression]


class Adjusted(NamedTuple):
    """``u`` (d, n) is what is left of the ``raw`` columns. Weights have the mean 1.

    The columns that are ``tied`` have wide ties, within which their points are drawn.
    """

    covariates: list[Column]
    raw: list[Column]
    weights: np.ndarray
    groups: list[Group]
    u: np.ndarray
    tied: list[int]

    @classmethod
    def of(
        cls, raw: list[Column], covariates: list[Column], weights: np.ndarray, repeats: float
    ) -> "Adjusted":
        values, weights = np.stack([each.as_floats() for each in raw]), weights / weights.mean()
        plain = [j for j, y in enumerate(values) if not _has_wide_ties(y)]
        groups, residuals, explained = _groups(covariates), values.copy(), np.empty(values.shape)
        for rows, numbers, fits in groups:
            own = values[:, rows]
            explained[:, rows] = np.median(own, axis=1, keepdims=True)
            if numbers.size and (varied := [j for j in plain if np.ptp(own[j])]):
                found = regressions(list(own[varied]), numbers, weights[rows], repeats)
                fits.update(zip(varied, found, strict=True))
            for j, each in fits.items():
                residuals[j, rows] = each.fit.residuals
                explained[j, rows] = each._replace(fit=each.fit._replace(residuals=0 * rows)).at(
                    numbers
                )
                if np.ptp(own[j] - explained[j, rows]) <= _ROUNDING * np.ptp(own[j]):
                    raise ValueError(
                        f"the covariates determine column {raw[j].label!r}, so nothing is left of "
                        "it; leave that column out"
                    )
        tied = [
            j for j, y in enumerate(values) if j not in plain or _has_wide_ties(y, explained[j])
        ]

        u, uniforms = np.empty(values.shape), np.random.default_rng(0).random(values.shape)
        for rows, numbers, _ in groups:
            for j, y in enumerate(residuals[:, rows]):
                if j in tied:
                    y = drawn_within_ties(
                        values[j, rows], numbers, weights[rows], uniforms[j, rows]
                    )
                u[j, rows] = mid_cdf(y, weights[rows])
        return cls(covariates, raw, weights, groups, u, tied)

    @property
    def columns(self) -> list[Column]:
        return [Column(x.label, u, x.missing) for x, u in zip(self.raw, self.u, strict=True)]

    def effect(self, slopes: np.ndarray) -> np.ndarray:
        """Each row's influence on means of terms, through the ranks and the regressions.

        ``slopes`` (d, m, n) are those of the m weighted terms in each column's u.
        """
        found = np.zeros(slopes.shape[1:])
        for rows, numbers, fits in self.groups:
            weights = self.weights[rows]
            for j, (own, u) in enumerate(zip(slopes[..., rows], self.u[:, rows], strict=True)):
                falling = np.argsort(-u)
                above = np.cumsum(own[:, falling], axis=1)[:, np.argsort(falling)] - own / 2
                found[:, rows] += (above - own @ u[:, None]) * weights / weights.sum()
                if j in fits:
                    found[:, rows] += fits[j].effect(own, u, numbers, weights)
        return found

    def at(self, point: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the point's group, and their values (d, rows) if they had its numbers."""
        parts = list(zip(self.covariates, point, map(makes_groups, self.covariates), strict=True))
        for rows, _, fits in self.groups:
            if all(each.values[rows[0]] == x for each, x, is_group in parts if is_group):
                numbers = np.array([[x for _, x, is_group in parts if not is_group]], float)
                values = np.stack([each.as_floats()[rows] for each in self.raw])
                for j, each in fits.items():
                    values[j] = each.at(numbers)
                return rows, values
        raise ValueError("no row is in that group; give categories that occur together")


def _has_wide_ties(values: np.ndarray, explained: np.ndarray | None = None) -> bool:
    """The more the covariates explain of a column, the more of the rest its ties hide."""
    others = [] if explained is None else [np.argsort(np.argsort(explained, kind="stable"))]
    return Ties(rank_columns(np.stack([values, *others]))).are_wide


def _groups(covariates: list[Column]) -> list[Group]:
    table, is_group = (
        np.stack([x.as_floats() for x in covariates]),
        np.array(list(map(makes_groups, covariates))),
    )
    of_row = np.zeros(table.shape[1], int)
    if is_group.any():
        of_row = np.unique(table[is_group], axis=1, return_inverse=True)[1].ravel()
    numbers, sizes = table[~is_group].T, np.bincount(of_row)
    if sizes.min() < (needed := ROWS_A_COEFFICIENT * (1 + numbers.shape[1])):
        raise ValueError(
            f"these covariates need {needed} rows in each of their groups, and one has "
            f"{sizes.min()}; merge the rare categories, or give fewer covariates"
        )
    by_group = np.split(np.argsort(of_row, kind="stable"), np.cumsum(sizes)[:-1])
    return [Group(rows, numbers[rows], {}) for rows in by_group]
