"""Smooth regressions of one column on numeric covariates, in NumPy. Rows are on the first axis."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit

_MOST_STEPS, _TOLERANCE = 100, 1e-4


class Splines(NamedTuple):
    """A constant, and a natural cubic spline in each covariate. Two knots make a line."""

    knots: list[np.ndarray]

    @classmethod
    def of(cls, covariates: np.ndarray, size: int) -> "Splines":
        levels = np.linspace(0, 1, size + 1)
        return cls([np.unique(np.quantile(column, levels)) for column in covariates.T])

    def __call__(self, covariates: np.ndarray) -> np.ndarray:
        from scipy.interpolate import CubicSpline

        blocks = [np.ones((len(covariates), 1))]
        for knots, values in zip(self.knots, covariates.T, strict=True):
            if len(knots) > 1:
                cardinal = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
                blocks.append(cardinal(np.clip(values, knots[0], knots[-1])))
        return np.hstack(blocks)


def _inverse(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.linalg.pinv((basis.T * weights) @ basis, hermitian=True)


def _robust_weights(residuals: np.ndarray, degrees: float) -> np.ndarray:
    """The weights of a Student's t regression: the derivative of the loss, over the residual."""
    return (degrees + 1) / (degrees + residuals**2)


class LocationScale(NamedTuple):
    """y = location + scale * residual, where the location and the log scale are linear."""

    of_location: np.ndarray
    of_scale: np.ndarray
    residuals: np.ndarray
    loglik: float
    degrees: float

    @classmethod
    def fitted(
        cls, y: np.ndarray, basis: np.ndarray, weights: np.ndarray, degrees: float
    ) -> "LocationScale":
        """Maximise Student's likelihood by alternating steps, from the median and the MAD."""
        constant, deviations = np.eye(basis.shape[1])[0], np.abs(y - np.median(y))
        location = constant * np.median(y)
        scale = constant * np.log(np.median(deviations) or deviations.mean())
        for_scale = _inverse(basis, weights) * (degrees + 3) / (2 * degrees)
        for _ in range(_MOST_STEPS):
            spread = np.exp(basis @ scale)
            residuals = (y - basis @ location) / spread
            working = weights * _robust_weights(residuals, degrees) * (spread.mean() / spread) ** 2
            move = _inverse(basis, working) @ (basis.T @ (working * spread * residuals))
            residuals -= (shift := basis @ move / spread)
            step = for_scale @ (
                basis.T @ (weights * (residuals**2 * _robust_weights(residuals, degrees) - 1))
            )
            location, scale = location + move, scale + step / max(np.abs(step).max(), 1)
            if max(np.abs(shift).max(), np.abs(step).max()) < _TOLERANCE:
                break
        residuals = (y - basis @ location) / np.exp(basis @ scale)
        losses = (degrees + 1) / 2 * np.log1p(residuals**2 / degrees) + basis @ scale
        constant_part = betaln(degrees / 2, 0.5) + np.log(degrees) / 2
        return cls(location, scale, residuals, float(-weights @ (losses + constant_part)), degrees)

    def slopes(self, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each residual's derivatives in the coefficients, less what shifts all residuals alike."""
        over_scale = basis / np.exp(basis @ self.of_scale)[:, None]
        by_location, by_scale = (x - np.average(x, 0, weights) for x in (over_scale, basis))
        return -np.hstack([by_location, self.residuals[:, None] * by_scale])

    def influence(self, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each row's contribution to the error of the coefficients."""
        e, over_scale = self.residuals, basis / np.exp(basis @ self.of_scale)[:, None]
        robust = _robust_weights(e, self.degrees)
        slope, curvature = e * robust, robust * (self.degrees - e**2) / (self.degrees + e**2)
        scores = np.hstack([slope[:, None] * over_scale, (e * slope - 1)[:, None] * basis])
        mixed = (over_scale.T * (weights * (slope + e * curvature))) @ basis
        hessian = np.block(
            [
                [(over_scale.T * (weights * curvature)) @ over_scale, mixed],
                [mixed.T, (basis.T * (weights * e * (slope + e * curvature))) @ basis],
            ]
        )
        units = np.abs(np.diag(hessian)) ** -0.5  # the location is in the data's units
        inverse = units[:, None] * np.linalg.pinv(units[:, None] * hessian * units) * units
        return weights[:, None] * scores @ inverse


def logistic_probabilities(
    events: np.ndarray, basis: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Fitted probabilities of a logistic regression. A slight ridge copes with separation.

    The objective is strictly concave, so plain Newton's steps serve. They are quicker than
    ``search.maximise``.
    """
    coefficients, ridge = np.zeros(basis.shape[1]), 0.01 * np.eye(basis.shape[1])
    for _ in range(_MOST_STEPS):
        fitted = expit(basis @ coefficients)
        gradient = basis.T @ (weights * (events - fitted)) - ridge @ coefficients
        hessian = (basis.T * (weights * fitted * (1 - fitted))) @ basis + ridge
        step = np.linalg.solve(hessian, gradient)
        coefficients += step / max(np.abs(step).max() / 2, 1)
        if np.abs(step).max() < _TOLERANCE:
            break
    return expit(basis @ coefficients)
