"""Location-scale regressions of one group's columns on its numeric covariates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jaxcop.numerics.regression import LocationScale, Splines, logistic_probabilities

_SPLINE_SIZES = (1, 2, 3, 5, 8, 12, 18)
ROWS_PER_COEFFICIENT = 10
# The penalty on the log-likelihood for each coefficient, between those of AIC and BIC
_PENALTY = 1.5
_MOST_LEVELS = 12
# It keeps the likelihood of perfectly dependent columns finite.
_RIDGE = 1e-3
# Degrees of freedom of the t errors: one is robust to outliers, the other efficient without them.
_ROBUST_DF, _EFFICIENT_DF = 4.0, 30.0


def mid_cdf(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Average ranks over n + 1, with the weights scaled to mean 1."""
    level = np.unique(values, return_inverse=True)[1]
    counts = np.bincount(level, weights / weights.mean())
    return (np.cumsum(counts) - (counts - 1) / 2)[level] / (len(values) + 1)


class Regression(NamedTuple):
    """The regression of a column, or of its logarithm if that fits better."""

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
        best = int(np.argmax([fit.loglik for fit in fits]))
        return cls(splines, fits[best], bool(best))

    def predict(self, numbers: np.ndarray, residuals: np.ndarray | float) -> np.ndarray:
        """The column's values at these covariates and standardised residuals."""
        basis, fit = self.splines(numbers), self.fit
        y = basis @ fit.of_location + np.exp(basis @ fit.of_scale) * residuals
        return np.exp(y) if self.is_logarithm else y

    def effect(
        self, slopes: np.ndarray, u: np.ndarray, numbers: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Each row's influence, through the coefficients, on sums with ``slopes`` (m, n) in u."""
        basis = self.splines(numbers)
        rates = _density(self.fit.residuals, u)[:, None] * self.fit.slopes(basis, weights)
        return slopes @ rates @ self.fit.influence(basis, weights).T


def _density(residuals: np.ndarray, u: np.ndarray) -> np.ndarray:
    """The density at each residual, from the slope of the quantiles in their normal scores."""
    scores, order, bandwidth = ndtri(u), np.argsort(u), len(u) ** -0.2
    ends = np.clip([scores - bandwidth, scores + bandwidth], scores.min(), scores.max())
    low, high = np.interp(ends, scores[order], residuals[order])
    normal = np.exp(-(scores**2) / 2) / (2 * np.pi) ** 0.5
    return normal * (ends[1] - ends[0]) / np.maximum(high - low, 1e-9)


def _joint_loglik(regressions: Sequence[Regression], weights: np.ndarray) -> float:
    """The log-likelihood of all columns, with a Gaussian copula between their residuals.

    Curvature that is too slight to show in one margin can still weaken strong dependence.
    """
    scores = ndtri([mid_cdf(regression.fit.residuals, weights) for regression in regressions])
    corr = (scores * weights) @ scores.T / weights.sum() + _RIDGE * np.eye(len(regressions))
    marginal = sum(regression.fit.loglik for regression in regressions)
    return marginal - weights.sum() / 2 * np.linalg.slogdet(corr)[1]


def fit_regressions(
    columns: np.ndarray, numbers: np.ndarray, weights: np.ndarray, design_effect: float
) -> list[Regression]:
    """Regress all columns on the same splines, so that the fits' errors depend as the columns do.

    ``design_effect`` is the number of rows over the effective sample size.
    """
    most_coefficients = len(numbers) // ROWS_PER_COEFFICIENT - 1
    candidates, criteria = [], []
    for size in _SPLINE_SIZES:
        if size > 1 and size * numbers.shape[1] > most_coefficients / 2:
            break
        basis = (splines := Splines.of(numbers, size))(numbers)
        candidates.append([Regression.of(y, splines, basis, weights, _ROBUST_DF) for y in columns])
        penalty = _PENALTY * (2 * basis.shape[1] * len(columns))
        criteria.append(_joint_loglik(candidates[-1], weights) / design_effect - penalty)
        if len(criteria) - np.argmax(criteria) > 2:  # two larger sizes were no better
            break
    robust = candidates[criteria.index(max(criteria))]
    basis = (splines := robust[0].splines)(numbers)
    efficient = [Regression.of(y, splines, basis, weights, _EFFICIENT_DF) for y in columns]
    return [max(pair, key=lambda x: x.fit.loglik) for pair in zip(robust, efficient, strict=True)]


def randomised_cdf(
    y: np.ndarray, numbers: np.ndarray, weights: np.ndarray, uniforms: np.ndarray
) -> np.ndarray:
    """Randomised quantile residuals, between P(Y < y) and P(Y <= y) (Dunn and Smyth 1996).

    They are independent if the columns are, but understate any dependence.
    """
    levels = np.unique(np.quantile(y, np.arange(1, _MOST_LEVELS) / _MOST_LEVELS, method="lower"))
    if len(distinct := np.unique(y)) <= _MOST_LEVELS:
        levels = distinct
    levels = levels[levels < y.max()]
    basis = Splines.of(numbers, min(round(len(y) ** 0.25), 12))(numbers)
    probabilities = [logistic_probabilities(y <= level, basis, weights) for level in levels]
    edges = np.sort([0 * uniforms, *probabilities, 1 + 0 * uniforms], axis=0)
    cell = np.searchsorted(levels, y)
    low, high = np.take_along_axis(edges, np.stack([cell, cell + 1]), 0)
    return low + (high - low) * uniforms
