"""Freeing a sample of its covariates, with the checks of whether that can work and has worked."""

import itertools

import numpy as np
from scipy.special import chdtri

from jaxcop.core.columns import Column
from jaxcop.core.notices import warn
from jaxcop.core.words import in_words
from jaxcop.samples.data import Data
from jaxcop.samples.regressions import mid_cdf
from jaxcop.samples.residual_ranks import Adjusted, makes_groups

_RESIDUAL_BINS, _FALSE_ALARMS = 5, 1e-4
# Pearson's chi-square for each row, below which a table's dependence does little harm
_HARMLESS = 0.02


def adjusted_for(data: Data, covariates: list[Column]) -> Data:
    design = data.design
    for feature in design.features:
        if feature.name not in ("weights", "clusters"):
            raise ValueError(
                f"columns with {feature.words} cannot be freed of covariates; analyse each group "
                "of rows by itself" + ', or pass nan_policy="omit"' * (feature.name == "missing")
            )
    for each in covariates:
        if np.ptp(each.as_floats()) == 0:
            raise ValueError(f"the covariate {each.label!r} is constant; leave it out")
    n = design.n
    adjusted = Adjusted.of(data.columns, covariates, design.row_weights, n / design.cautious_size)
    if len(adjusted.groups) > max(n**0.5 / 2, 2):
        warn(
            f"ranks within {len(adjusted.groups)} groups of about {n // len(adjusted.groups)} rows "
            "are coarse, which biases fits and tests; merge some categories"
        )
    _warn_if_still_dependent(adjusted, design.cautious_size)
    names = tuple(str(covariate.label) for covariate in covariates)
    return Data.of(adjusted.columns, design._replace(covariates=names))._replace(adjusted=adjusted)


def _depends_on(cells: np.ndarray, u: np.ndarray, weights: np.ndarray, worth: float) -> bool:
    cells = np.unique(cells, return_inverse=True)[1]
    table = np.zeros((cells.max() + 1, _RESIDUAL_BINS))
    np.add.at(table, (cells, (_RESIDUAL_BINS * u).astype(int)), weights / weights.sum())
    expected = np.outer(table.sum(axis=1), table.sum(axis=0))
    distance = np.sum((table - expected) ** 2 / np.maximum(expected, 1e-300))
    degrees = max(cells.max(), 1) * (_RESIDUAL_BINS - 1)
    return distance > max(chdtri(degrees, _FALSE_ALARMS) / worth, _HARMLESS)


def _warn_if_still_dependent(adjusted: Adjusted, worth: float) -> None:
    """On any number, or on two of them together."""
    numbers = [each for each in adjusted.covariates if not makes_groups(each)]
    places = {each.label: mid_cdf(each.values, adjusted.weights) for each in numbers}
    bins = int(np.clip(worth // 60, 4, 40))
    cells: dict[str, np.ndarray] = {str(k): np.floor(bins * x) for k, x in places.items()}
    for (a, x), (b, y) in itertools.combinations(places.items(), 2):
        cells[f"{a} and {b} together"] = 3 * np.floor(3 * x) + np.floor(3 * y)
    for column, u in zip(adjusted.raw, adjusted.u, strict=True):
        if names := [k for k, x in cells.items() if _depends_on(x, u, adjusted.weights, worth)]:
            warn(
                f"column {column.label!r} still depends on {names[0]} after a regression of its "
                "location and scale, and that passes for dependence between the columns; transform "
                "the column, or give that covariate as categories"
            )


def tied_refusal(adjusted: Adjusted | None, procedure: str) -> str | None:
    """Why a procedure that measures dependence cannot take these residuals, if it cannot."""
    if adjusted is None or not adjusted.tied:
        return None
    labels = [repr(adjusted.raw[j].label) for j in adjusted.tied]
    return (
        f"{procedure} cannot allow for covariates with the wide ties of "
        f"{in_words(labels)}, which no residual keeps; "
        "independence_test and pqd_test can, and so can dependence_curve along categories alone"
    )
