"""Location-scale regressions of one group's columns on its numeric covariates."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jaxcop.numerics.regression import (
    LocationScale,
    Splines,
    Wave,
    leverages,
    logistic_probabilities,
)

ROWS_PER_COEFFICIENT = 10
_MOST_LEVELS, _WAVES_FOR_TIES = 12, 4
_HIGH_LEVERAGE, _MOST_PASSES = 0.3, 3


def mid_cdf(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Average ranks over n + 1, with the weights scaled to mean 1."""
    level = np.unique(values, return_inverse=True)[1]
    counts = np.bincount(level, weights / weights.mean())
    return (np.cumsum(counts) - (counts - 1) / 2)[level] / (len(values) + 1)


class Terms(NamedTuple):
    """The size of each covariate's spline, and the waves of their cycles."""

    sizes: tuple[int, ...]
    waves: tuple[Wave, ...] = ()

    def splines(self, numbers: np.ndarray, weights: np.ndarray) -> tuple[Splines, Splines]:
        """Those of the location and of the scale, which stays level beyond rows of low leverage.

        The location passes through a lone row. A scale that could shrink to zero there would
        make the likelihood unbounded.
        """
        location = scale = Splines.of(numbers, *self)
        for _ in range(_MOST_PASSES):
            is_low = leverages(scale._replace(waves=())(numbers), weights) < _HIGH_LEVERAGE
            if is_low.all():
                break
            numbers, weights = numbers[is_low], weights[is_low]
            scale = Splines.of(numbers, *self)
        return location, scale


class Regression(NamedTuple):
    """The regression of a column, or of its logarithm if that fits better."""

    splines: tuple[Splines, Splines]
    fit: LocationScale
    is_logarithm: bool

    @classmethod
    def of_each(
        cls,
        columns: np.ndarray,
        numbers: np.ndarray,
        weights: np.ndarray,
        terms: Terms,
        degrees: float,
    ) -> list["Regression"]:
        splines, regressions = terms.splines(numbers, weights), []
        basis, scale_basis = (part(numbers) for part in splines)
        for y in columns:
            fits = [LocationScale.fitted(y, basis, weights, degrees, scale_basis)]
            if y.min() > 0 and y.max() > 2 * y.min():
                fit = LocationScale.fitted(np.log(y), basis, weights, degrees, scale_basis)
                fits.append(fit._replace(loglik=fit.loglik - weights @ np.log(y)))
            best = int(np.argmax([fit.loglik for fit in fits]))
            regressions.append(cls(splines, fits[best], bool(best)))
        return regressions

    def predict(self, numbers: np.ndarray, residuals: np.ndarray | float) -> np.ndarray:
        """The column's values at these covariates and standardised residuals."""
        basis, scale_basis = (part(numbers) for part in self.splines)
        y = basis @ self.fit.of_location + np.exp(scale_basis @ self.fit.of_scale) * residuals
        return np.exp(y) if self.is_logarithm else y

    def effect(
        self, slopes: np.ndarray, u: np.ndarray, numbers: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Each row's influence, through the coefficients, on sums with ``slopes`` (m, n) in u."""
        (basis, scale_basis), fit = (part(numbers) for part in self.splines), self.fit
        rates = _density(fit.residuals, u)[:, None] * fit.slopes(basis, scale_basis, weights)
        return slopes @ rates @ fit.influence(basis, scale_basis, weights).T


def _density(residuals: np.ndarray, u: np.ndarray) -> np.ndarray:
    """The density at each residual, from the slope of the quantiles in their normal scores."""
    scores, order, bandwidth = ndtri(u), np.argsort(u), len(u) ** -0.2
    ends = np.clip([scores - bandwidth, scores + bandwidth], scores.min(), scores.max())
    low, high = np.interp(ends, scores[order], residuals[order])
    normal = np.exp(-(scores**2) / 2) / (2 * np.pi) ** 0.5
    return normal * (ends[1] - ends[0]) / np.maximum(high - low, 1e-9)


def randomised_cdf(
    y: np.ndarray,
    numbers: np.ndarray,
    cycles: list[tuple[Wave, ...]],
    weights: np.ndarray,
    uniforms: np.ndarray,
) -> np.ndarray:
    """Randomised quantile residuals, between P(Y < y) and P(Y <= y) (Dunn and Smyth 1996).

    They are independent if the columns are, but understate any dependence.
    """
    levels = np.unique(np.quantile(y, np.arange(1, _MOST_LEVELS) / _MOST_LEVELS, method="lower"))
    if len(distinct := np.unique(y)) <= _MOST_LEVELS:
        levels = distinct
    levels = levels[levels < y.max()]
    sizes = [min(round(len(y) ** 0.25), 12)] * numbers.shape[1]
    waves = [wave for cycle in cycles for wave in cycle[:_WAVES_FOR_TIES]]
    basis = Splines.of(numbers, sizes, waves[: len(y) // (2 * ROWS_PER_COEFFICIENT)])(numbers)
    probabilities = [logistic_probabilities(y <= level, basis, weights) for level in levels]
    edges = np.sort([0 * uniforms, *probabilities, 1 + 0 * uniforms], axis=0)
    cell = np.searchsorted(levels, y)
    low, high = np.take_along_axis(edges, np.stack([cell, cell + 1]), 0)
    return low + (high - low) * uniforms
