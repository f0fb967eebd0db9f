"""What is left of one group's columns, once its numeric covariates are allowed for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jaxcop.numerics.regression import LocationScale, Splines, logistic_chances

_SIZES = (1, 2, 3, 5, 8, 12, 18)
ROWS_A_COEFFICIENT = 10
# In log-likelihood, for each coefficient: between Akaike's and Schwarz's
_PENALTY = 1.5
_MOST_LEVELS = 12
# So that columns which repeat each other have a finite likelihood
_RIDGE = 1e-3
# Of Student's law. The first gives an outlier next to no say; without any, the second is sharper.
_HEAVY, _LIGHT = 4.0, 30.0


def mid_cdf(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Average ranks over n + 1, with the weights counted in rows."""
    level = np.unique(values, return_inverse=True)[1]
    counts = np.bincount(level, weights / weights.mean())
    return (np.cumsum(counts) - (counts - 1) / 2)[level] / (len(values) + 1)


class Regression(NamedTuple):
    """Of a column, or if that fits better of its logarithm."""

    splines: Splines
    fit: LocationScale
    is_logarithm: bool

    @classmethod
    def of(
        cls, y: np.ndarray, splines: Splines, basis: np.ndarray, weights: np.ndarray, degrees: float
    ) -> "Regression":
        fits = [LocationScale.fitted(y, basis, weights, degrees)]
        if y.min() > 0 and y.max() > 2 * y.min():
            fit = LocationScale.fitted(np.log(y), basis, weights, degrees)
            fits.append(fit._replace(loglik=fit.loglik - weights @ np.log(y)))
        best = int(np.argmax([each.loglik for each in fits]))
        return cls(splines, fits[best], bool(best))

    def at(self, numbers: np.ndarray) -> np.ndarray:
        """The column's values if the rows had these covariates."""
        basis, fit = self.splines(numbers), self.fit
        y = basis @ fit.of_location + np.exp(basis @ fit.of_scale) * fit.residuals
        return np.exp(y) if self.is_logarithm else y

    def effect(
        self, slopes: np.ndarray, u: np.ndarray, numbers: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Each row's, through the coefficients, on sums that have these slopes (m, n) in u."""
        basis = self.splines(numbers)
        rates = _density(self.fit.residuals, u)[:, None] * self.fit.slopes(basis, weights)
        return slopes @ rates @ self.fit.influence(basis, weights).T


def _density(residuals: np.ndarray, u: np.ndarray) -> np.ndarray:
    """At each residual, from the slope of the quantiles in their normal scores."""
    scores, order, reach = ndtri(u), np.argsort(u), len(u) ** -0.2
    ends = np.clip([scores - reach, scores + reach], scores.min(), scores.max())
    low, high = np.interp(ends, scores[order], residuals[order])
    normal = np.exp(-(scores**2) / 2) / (2 * np.pi) ** 0.5
    return normal * (ends[1] - ends[0]) / np.maximum(high - low, 1e-9)


def _joint_loglik(found: Sequence[Regression], weights: np.ndarray) -> float:
    """With a Gaussian copula: a bend too slight to show in a margin can blur a narrow ridge."""
    scores = ndtri([mid_cdf(each.fit.residuals, weights) for each in found])
    corr = (scores * weights) @ scores.T / weights.sum() + _RIDGE * np.eye(len(found))
    return sum(each.fit.loglik for each in found) - weights.sum() / 2 * np.linalg.slogdet(corr)[1]


def regressions(
    columns: Sequence[np.ndarray], numbers: np.ndarray, weights: np.ndarray, repeats: float
) -> list[Regression]:
    """All share their splines, so that the errors of the fits depend as the columns do.

    ``repeats`` is the number of rows that are worth one independent row.
    """
    most, tried = len(numbers) // ROWS_A_COEFFICIENT - 1, []
    for size in (each for each in _SIZES if each == 1 or each * numbers.shape[1] <= most / 2):
        basis = (splines := Splines.of(numbers, size))(numbers)
        found = [Regression.of(y, splines, basis, weights, _HEAVY) for y in columns]
        coefficients = 2 * basis.shape[1] * len(columns)
        tried.append((_joint_loglik(found, weights) / repeats - _PENALTY * coefficients, found))
        if len(tried) - np.argmax([merit for merit, _ in tried]) > 2:
            break
    heavy = max(tried, key=lambda each: each[0])[1]
    basis = (splines := heavy[0].splines)(numbers)
    light = [Regression.of(y, splines, basis, weights, _LIGHT) for y in columns]
    return [max(both, key=lambda each: each.fit.loglik) for both in zip(heavy, light, strict=True)]


def drawn_within_ties(
    y: np.ndarray, numbers: np.ndarray, weights: np.ndarray, uniforms: np.ndarray
) -> np.ndarray:
    """A point between P(Y < y) and P(Y <= y), given the numbers (Dunn and Smyth 1996).

    Such points are independent if the columns are, but understate any dependence.
    """
    levels = np.unique(np.quantile(y, np.arange(1, _MOST_LEVELS) / _MOST_LEVELS, method="lower"))
    if len(distinct := np.unique(y)) <= _MOST_LEVELS:
        levels = distinct
    levels = levels[levels < y.max()]
    basis = Splines.of(numbers, min(round(len(y) ** 0.25), 12))(numbers)
    chances = [logistic_chances(y <= level, basis, weights) for level in levels]
    edges = np.sort([0 * uniforms, *chances, 1 + 0 * uniforms], axis=0)
    cell = np.searchsorted(levels, y)
    low, high = np.take_along_axis(edges, np.stack([cell, cell + 1]), 0)
    return low + (high - low) * uniforms
