"""Adjusting a sample for covariates, with the checks before and after."""

import itertools

import numpy as np
from scipy.special import chdtri

from jaxcop.core.columns import Column
from jaxcop.core.notices import warn
from jaxcop.core.words import in_words
from jaxcop.samples.cycles import period_left
from jaxcop.samples.data import Data
from jaxcop.samples.features import refusal
from jaxcop.samples.regressions import ROWS_PER_COEFFICIENT, mid_cdf
from jaxcop.samples.residual_ranks import Adjusted, makes_groups
from jaxcop.samples.strata import stratified
from jaxcop.samples.strong_dependence import warn_if_residuals_are_too_dependent

_RESIDUAL_BINS, _SIGNIFICANCE = 5, 1e-4
# Dependence does little harm if Pearson's chi-square over n is below this.
_HARMLESS = 0.02
# Where a regression is impossible, a number with so few values, such as the month, makes groups.
_MOST_NUMBERED_GROUPS = 12
_USE_CATEGORIES = "give the covariates as categories, such as the month or bands of age"


def adjusted_for(data: Data, covariates: list[Column]) -> Data:
    names = tuple(str(covariate.label) for covariate in covariates)
    design, n = data.design._replace(covariates=names), data.design.n
    if design.lower_bounds is not None:
        return _in_strata(data._replace(design=design), covariates)
    adjusted = Adjusted.of(data.columns, covariates, design.row_weights, design)
    if adjusted.tied and all(makes_groups(_as_categories(x)) for x in covariates):
        return _in_strata(data._replace(design=design), covariates)
    _warn_of_small_groups(adjusted)
    has_cycles = _warn_of_cycles(adjusted)
    if not has_cycles and any(selection.is_ambiguous for selection in adjusted.selections):
        warn(
            f"a trend in {in_words(names)} cannot be told apart from the autocorrelation of this "
            "series, and the dependence changes with how much of its low-frequency variation is "
            "removed; if the series has no trend, do not adjust for one, and else use its "
            "differences or the residuals of a time-series model"
        )
    elif not has_cycles:
        sizes = [n / selection.design_effect for selection in adjusted.selections]
        _warn_if_still_dependent(adjusted, min(sizes, default=design.cautious_size))
    residuals = Data.of(adjusted.columns, design)._replace(adjusted=adjusted)
    if adjusted.selections:
        warn_if_residuals_are_too_dependent(residuals)
    return residuals


def _as_categories(covariate: Column) -> Column:
    values, codes, counts = np.unique(covariate.values, return_inverse=True, return_counts=True)
    are_few = len(values) <= _MOST_NUMBERED_GROUPS and counts.min() >= ROWS_PER_COEFFICIENT
    if makes_groups(covariate) or covariate.is_time or not are_few:
        return covariate
    return covariate._replace(values=codes, levels=tuple(f"{x:g}" for x in values))


def _in_strata(data: Data, covariates: list[Column]) -> Data:
    categories, design = list(map(_as_categories, covariates)), data.design
    if numeric := [str(x.label) for x in categories if not makes_groups(x)]:
        feature = next(x for x in design.features if x.name in ("censored", "missing"))
        remedy = _USE_CATEGORIES + ', or pass nan_policy="omit"' * (feature.name == "missing")
        raise refusal(f"a regression on {in_words(numeric)}", feature.words, remedy)
    adjusted = Adjusted.in_groups(data.columns, categories, design.row_weights)
    _warn_of_small_groups(adjusted)
    return stratified(data, adjusted)._replace(adjusted=adjusted)


def _warn_of_small_groups(adjusted: Adjusted) -> None:
    if (count := len(adjusted.groups)) > max((n := len(adjusted.weights)) ** 0.5 / 2, 2):
        warn(
            f"ranks within {count} groups of about {n // count} rows are coarse, which biases fits "
            "and tests; merge some categories"
        )


def _warn_of_cycles(adjusted: Adjusted) -> bool:
    """Warn if residuals have a cycle in a numeric covariate, and return whether they have."""
    for x in itertools.filterfalse(makes_groups, adjusted.covariates):
        for column, u in zip(adjusted.raw, adjusted.u, strict=True):
            if period := period_left(x.as_floats(), u, adjusted.weights):
                warn(
                    f"column {column.label!r} still has a cycle in {x.label}, with a period of "
                    f"about {period:.3g}{' years' * x.is_time}, and such seasonality causes "
                    "spurious dependence between the columns; add the position in the cycle, such "
                    "as the month or the day of the year, to the covariates"
                    + ", or give dates"
                    * (not x.is_time)
                )
                return True
    return False


def _depends_on(cells: np.ndarray, u: np.ndarray, weights: np.ndarray, effective_n: float) -> bool:
    """Pearson's chi-square test of independence between the cells and the binned residuals."""
    cells = np.unique(cells, return_inverse=True)[1]
    table = np.zeros((cells.max() + 1, _RESIDUAL_BINS))
    np.add.at(table, (cells, (_RESIDUAL_BINS * u).astype(int)), weights / weights.sum())
    expected = np.outer(table.sum(axis=1), table.sum(axis=0))
    distance = np.sum((table - expected) ** 2 / np.maximum(expected, 1e-300))
    degrees = max(len(table) - 1, 1) * (_RESIDUAL_BINS - 1)
    return distance > max(chdtri(degrees, _SIGNIFICANCE) / effective_n, _HARMLESS)


def _warn_if_still_dependent(adjusted: Adjusted, effective_n: float) -> None:
    """Warn if residuals depend on a numeric covariate, or on two of them together."""
    weights, bins = adjusted.weights, int(np.clip(effective_n // 60, 4, 40))
    cdfs = {x.label: mid_cdf(x.values, weights) for x in adjusted.covariates if not makes_groups(x)}
    cells = {str(label): np.floor(bins * cdf) for label, cdf in cdfs.items()}
    for (a, x), (b, y) in itertools.combinations(cdfs.items(), 2):
        cells[f"{a} and {b} together"] = 3 * np.floor(3 * x) + np.floor(3 * y)
    for column, u in zip(adjusted.raw, adjusted.u, strict=True):
        if names := [name for name in cells if _depends_on(cells[name], u, weights, effective_n)]:
            warn(
                f"column {column.label!r} still depends on {names[0]} after a regression of its "
                "location and scale, and that causes spurious dependence between the columns; "
                "transform the column, or give that covariate as categories"
            )


def tied_refusal(adjusted: Adjusted | None, procedure: str) -> str | None:
    """Why a procedure that measures dependence cannot take these residuals, if it cannot."""
    if adjusted is None or not adjusted.tied:
        return None
    labels = [repr(adjusted.raw[j].label) for j in adjusted.tied]
    return (
        f"{procedure} cannot allow for numeric covariates with the wide ties of "
        f"{in_words(labels)}, because regression residuals do not keep ties; {_USE_CATEGORIES}. "
        "Only independence_test and pqd_test take them as they are"
    )
