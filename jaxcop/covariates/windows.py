"""A target in windows along a covariate, or in groups (Gijbels, Veraverbeke and Omelka 2011).

A window weights the rows and ranks them anew. The rows' influence then gives the step from a
constant in the window to a line, which has no bias at the ends.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxcop.execution.programs import program
from jaxcop.execution.threads import in_parallel
from jaxcop.intervals.targets import Target
from jaxcop.ranks.ranking import Ranks

_BINS, _COARSE_BINS = 100, 20
_WIDEST, _NARROWEST, _FEWEST_IN_HALF_A_WINDOW = 0.7, 0.03, 50
# Heavier than Mallows' 2, so that noise seldom passes for a bend
_PENALTY = 3.0
# The best width for an estimate leaves a bias that a band would not cover.
_FOR_COVERAGE = 0.45


class Window(NamedTuple):
    """The rows' ``weights`` in the local constant, and the factors that make it a local line."""

    weights: np.ndarray
    factors: np.ndarray | float = 1.0

    @classmethod
    def of_value(cls, value: float, values: np.ndarray, given: np.ndarray) -> "Window":
        return cls(given * (values == value))

    @classmethod
    def around(cls, centre: float, places: np.ndarray, width: float, given: np.ndarray) -> "Window":
        gaps = (places - centre) / width
        weights = given * np.maximum(1 - gaps**2, 0)
        mean = np.average(gaps, weights=weights)
        variance = np.average((gaps - mean) ** 2, weights=weights)
        return cls(weights, 1 - mean * (gaps - mean) / (variance + 1e-6))


class Local(NamedTuple):
    """Estimates as constants in their windows, and the rows' influence on the lines (m, n)."""

    values: np.ndarray
    influence: np.ndarray
    at_boundary: np.ndarray


@program(runs_once=False)
def _with_influence(target: Target, ranks: Ranks) -> tuple[Array, Array, Array | bool]:
    ready, value = target.at(ranks)
    return value.estimate[0], ready.influence(ranks)[0], value.at_boundary | value.failed


def in_windows(
    target: Target,
    ranks: Ranks,
    windows: Iterable[Callable[[], Window]],
    advance: Callable[[int], object],
) -> Local:
    """``ranks`` are padded. Each window is made when it is needed."""

    def estimate(make: Callable[[], Window]) -> tuple[float, np.ndarray, bool]:
        weights, factors = make()
        padded: Any = np.pad(weights, (0, ranks.capacity - ranks.n))
        own = ranks._replace(weights=padded, units=None)
        value, influence, flag = jax.device_get(_with_influence(target, own))
        advance(1)
        return value, factors * np.nan_to_num(influence[: ranks.n], posinf=0, neginf=0), flag

    return Local(*map(np.array, zip(*in_parallel(estimate, list(windows)), strict=True)))


def _binned(places: np.ndarray, bins: int, *values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each row's bin, among those that hold a row, and each bin's sums."""
    of_row = np.unique((bins * places).astype(int), return_inverse=True)[1]
    return of_row, *(np.bincount(of_row, each) for each in values)


def without_trend(influence: np.ndarray, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Less the part that follows the covariate, which would pass for serial dependence."""
    bins = min(_COARSE_BINS, max(len(places) // 25, 1))
    of_row, totals, sizes = _binned(places, bins, influence, weights)
    return influence - weights * (totals / sizes)[of_row]


def chosen_width(
    influence: np.ndarray, places: np.ndarray, weights: np.ndarray, variance: float, worth: float
) -> float:
    """Mallows' choice for smoothing the rows' influence on the whole sample's estimate.

    ``variance`` is that of the estimate, and ``worth`` the number of independent rows.
    """
    _, totals, moments, sizes = _binned(places, _BINS, influence, weights * places, weights)
    means, centres = totals / sizes, moments / sizes

    def risk(width: float) -> float:
        windows = [Window.around(centre, centres, width, sizes) for centre in centres]
        smoother = np.array([each.weights * each.factors / each.weights.sum() for each in windows])
        misfit = np.average((means - smoother @ means) ** 2, weights=sizes)
        return misfit + _PENALTY * variance * np.trace(smoother)

    least = min(max(_FEWEST_IN_HALF_A_WINDOW / worth, _NARROWEST), 1.0)
    widths = np.geomspace(max(_WIDEST, least), least, 12)
    return max(_FOR_COVERAGE * float(min(widths, key=risk)), least)
