"""Freeing a sample of its covariates, with the checks of whether that can work and has worked."""

import itertools

import numpy as np
from scipy.special import chdtri

from jaxcop.core.columns import Column
from jaxcop.core.notices import warn
from jaxcop.results.text import in_words
from jaxcop.samples.adjusted import Freed, makes_groups
from jaxcop.samples.data import Data
from jaxcop.samples.residuals import mid_cdf

_RESIDUAL_BINS, _FALSE_ALARMS = 5, 1e-4
# Pearson's chi-square for each row, below which a table's dependence does little harm
_HARMLESS = 0.02


def freed_of(data: Data, covariates: list[Column]) -> Data:
    for feature in ("censored", "missing"):
        if words := data.features.get(feature):
            raise ValueError(
                f"columns with {words} cannot be freed of covariates; analyse each group of rows "
                "by itself" + ', or pass nan_policy="omit"' * (feature == "missing")
            )
    for each in covariates:
        if np.ptp(each.as_floats()) == 0:
            raise ValueError(f"the covariate {each.label!r} is constant; leave it out")
    ranks = data.ranks
    weights = np.ones(ranks.n) if ranks.weights is None else np.asarray(ranks.weights)
    freed = Freed.of(data.columns, covariates, weights, ranks.n / data.rough_worth)
    if len(freed.groups) > max(ranks.n**0.5 / 2, 2):
        warn(
            f"ranks within {len(freed.groups)} groups of about {ranks.n // len(freed.groups)} rows "
            "are coarse, which biases fits and tests; merge some categories"
        )
    _warn_if_still_dependent(freed, data.rough_worth)
    marks = ranks.weights, None, data.clusters
    left = Data.of(freed.columns, data.positions, data.lag_rule, *marks, n_given=data.n_given)
    return left._replace(freed=freed)


def _depends_on(cells: np.ndarray, u: np.ndarray, weights: np.ndarray, worth: float) -> bool:
    cells = np.unique(cells, return_inverse=True)[1]
    table = np.zeros((cells.max() + 1, _RESIDUAL_BINS))
    np.add.at(table, (cells, (_RESIDUAL_BINS * u).astype(int)), weights / weights.sum())
    expected = np.outer(table.sum(axis=1), table.sum(axis=0))
    distance = np.sum((table - expected) ** 2 / np.maximum(expected, 1e-300))
    degrees = max(cells.max(), 1) * (_RESIDUAL_BINS - 1)
    return distance > max(chdtri(degrees, _FALSE_ALARMS) / worth, _HARMLESS)


def _warn_if_still_dependent(freed: Freed, worth: float) -> None:
    """On any number, or on two of them together."""
    numbers = [each for each in freed.covariates if not makes_groups(each)]
    places = {each.label: mid_cdf(each.values, freed.weights) for each in numbers}
    bins = int(np.clip(worth // 60, 4, 40))
    cells: dict[str, np.ndarray] = {str(k): np.floor(bins * x) for k, x in places.items()}
    for (a, x), (b, y) in itertools.combinations(places.items(), 2):
        cells[f"{a} and {b} together"] = 3 * np.floor(3 * x) + np.floor(3 * y)
    for column, u in zip(freed.raw, freed.u, strict=True):
        if names := [k for k, x in cells.items() if _depends_on(x, u, freed.weights, worth)]:
            warn(
                f"column {column.label!r} still depends on {names[0]} after a regression of its "
                "location and scale, and that passes for dependence between the columns; transform "
                "the column, or give that covariate as categories"
            )


def tied_refusal(freed: Freed | None, procedure: str) -> str | None:
    """Why a procedure that measures dependence cannot take these residuals, if it cannot."""
    if freed is None or not freed.tied:
        return None
    return (
        f"{procedure} cannot allow for covariates with the wide ties of "
        f"{in_words([repr(freed.raw[j].label) for j in freed.tied])}, which no residual keeps; "
        "independence_test and pqd_test can, and so can dependence_curve along categories alone"
    )
