"""Smooth regressions of one column on numeric covariates, in NumPy. Rows are on the first axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit

_MOST_STEPS, _TOLERANCE = 100, 1e-4


class Wave(NamedTuple):
    """A harmonic term, cos(2 pi (frequency x - phase)), in the covariate x of this position."""

    covariate: int
    frequency: float
    phase: float

    def __call__(self, covariates: np.ndarray) -> np.ndarray:
        return np.cos(2 * np.pi * (self.frequency * covariates[:, self.covariate] - self.phase))


class Splines(NamedTuple):
    """A constant, a natural cubic spline in each covariate, and waves. Two knots make a line."""

    knots: list[np.ndarray]
    waves: tuple[Wave, ...]

    @classmethod
    def of(cls, covariates: np.ndarray, sizes: Sequence[int], waves: Sequence[Wave]) -> "Splines":
        levels = [np.linspace(0, 1, size + 1) for size in sizes]
        knots = [np.unique(np.quantile(*pair)) for pair in zip(covariates.T, levels, strict=True)]
        return cls(knots, tuple(waves))

    def __call__(self, covariates: np.ndarray) -> np.ndarray:
        from scipy.interpolate import CubicSpline

        blocks = [np.ones((len(covariates), 1))]
        for knots, values in zip(self.knots, covariates.T, strict=True):
            if len(knots) > 1:
                cardinal = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
                blocks.append(cardinal(np.clip(values, knots[0], knots[-1])))
        return np.column_stack([*blocks, *(wave(covariates) for wave in self.waves)])


def _inverse(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.linalg.pinv((basis.T * weights) @ basis, hermitian=True)


def leverages(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share that each row has in its own fitted value, under least squares."""
    return weights * np.sum(basis @ _inverse(basis, weights) * basis, axis=1)


def _robust_weights(residuals: np.ndarray, degrees: float) -> np.ndarray:
    """The weights of a Student's t regression: the derivative of the loss, over the residual."""
    return (degrees + 1) / (degrees + residuals**2)


class LocationScale(NamedTuple):
    """y = location + scale * residual, where the location and the log scale are linear.

    The location has a ``basis``, and the log scale a ``scale_basis``. Both start with a constant.
    """

    of_location: np.ndarray
    of_scale: np.ndarray
    residuals: np.ndarray
    loglik: float
    degrees: float

    @classmethod
    def fitted(
        cls,
        y: np.ndarray,
        basis: np.ndarray,
        weights: np.ndarray,
        degrees: float,
        scale_basis: np.ndarray | None = None,
    ) -> "LocationScale":
        """Maximise Student's likelihood by alternating steps, from the median and the MAD."""
        scale_basis = basis if scale_basis is None else scale_basis
        location, scale = np.zeros(basis.shape[1]), np.zeros(scale_basis.shape[1])
        deviations = np.abs(y - np.median(y))
        location[0], scale[0] = np.median(y), np.log(np.median(deviations) or deviations.mean())
        for_scale = _inverse(scale_basis, weights) * (degrees + 3) / (2 * degrees)
        for _ in range(_MOST_STEPS):
            spread = np.exp(scale_basis @ scale)
            residuals = (y - basis @ location) / spread
            working = weights * _robust_weights(residuals, degrees) * (spread.mean() / spread) ** 2
            move = _inverse(basis, working) @ (basis.T @ (working * spread * residuals))
            residuals -= (shift := basis @ move / spread)
            excess = residuals**2 * _robust_weights(residuals, degrees) - 1
            step = for_scale @ (scale_basis.T @ (weights * excess))
            location, scale = location + move, scale + step / max(np.abs(step).max(), 1)
            if max(np.abs(shift).max(), np.abs(step).max()) < _TOLERANCE:
                break
        residuals = (y - basis @ location) / np.exp(scale_basis @ scale)
        losses = (degrees + 1) / 2 * np.log1p(residuals**2 / degrees) + scale_basis @ scale
        constant_part = betaln(degrees / 2, 0.5) + np.log(degrees) / 2
        return cls(location, scale, residuals, float(-weights @ (losses + constant_part)), degrees)

    def slopes(self, basis: np.ndarray, scale_basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each residual's derivatives in the coefficients, less what shifts all residuals alike."""
        over_scale = basis / np.exp(scale_basis @ self.of_scale)[:, None]
        by_location, by_scale = (x - np.average(x, 0, weights) for x in (over_scale, scale_basis))
        return -np.hstack([by_location, self.residuals[:, None] * by_scale])

    def influence(
        self, basis: np.ndarray, scale_basis: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Each row's contribution to the error of the coefficients."""
        e, over_scale = self.residuals, basis / np.exp(scale_basis @ self.of_scale)[:, None]
        robust = _robust_weights(e, self.degrees)
        slope, curvature = e * robust, robust * (self.degrees - e**2) / (self.degrees + e**2)
        scores = np.hstack([slope[:, None] * over_scale, (e * slope - 1)[:, None] * scale_basis])
        mixed = (over_scale.T * (weights * (slope + e * curvature))) @ scale_basis
        hessian = np.block(
            [
                [(over_scale.T * (weights * curvature)) @ over_scale, mixed],
                [mixed.T, (scale_basis.T * (weights * e * (slope + e * curvature))) @ scale_basis],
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
