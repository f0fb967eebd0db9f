"""Smooth regressions of one column on numbers, in NumPy. Rows are on the first axis."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit, log_expit

from jaxcop.numerics.differences import Taylor
from jaxcop.numerics.search import maximise

_MOST_STEPS, _SETTLED = 100, 1e-4


class Splines(NamedTuple):
    """A constant, and a natural cubic spline in each number. Two knots make a line."""

    knots: list[np.ndarray]

    @classmethod
    def of(cls, numbers: np.ndarray, size: int) -> "Splines":
        shares = np.linspace(0, 1, size + 1)
        return cls([np.unique(np.quantile(each, shares)) for each in numbers.T])

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        from scipy.interpolate import CubicSpline

        parts = [np.ones((len(numbers), 1))]
        for knots, values in zip(self.knots, numbers.T, strict=True):
            if len(knots) > 1:
                cardinal = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
                parts.append(cardinal(np.clip(values, knots[0], knots[-1])))
        return np.hstack(parts)


def _inverse(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.linalg.pinv((basis.T * weights) @ basis, hermitian=True)


def _pull(residuals: np.ndarray, degrees: float) -> np.ndarray:
    """The slope of the loss, over the residual."""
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
        """By Student's likelihood, in alternating steps from the median and its deviation."""
        constant, gaps = np.eye(basis.shape[1])[0], np.abs(y - np.median(y))
        location, scale = constant * np.median(y), constant * np.log(np.median(gaps) or gaps.mean())
        for_scale = _inverse(basis, weights) * (degrees + 3) / (2 * degrees)
        for _ in range(_MOST_STEPS):
            spread = np.exp(basis @ scale)
            residuals = (y - basis @ location) / spread
            own = weights * _pull(residuals, degrees) * (spread.mean() / spread) ** 2
            move = _inverse(basis, own) @ (basis.T @ (own * spread * residuals))
            residuals -= (shift := basis @ move / spread)
            step = for_scale @ (
                basis.T @ (weights * (residuals**2 * _pull(residuals, degrees) - 1))
            )
            location, scale = location + move, scale + step / max(np.abs(step).max(), 1)
            if max(np.abs(shift).max(), np.abs(step).max()) < _SETTLED:
                break
        residuals = (y - basis @ location) / np.exp(basis @ scale)
        losses = (degrees + 1) / 2 * np.log1p(residuals**2 / degrees) + basis @ scale
        constant_part = betaln(degrees / 2, 0.5) + np.log(degrees) / 2
        return cls(location, scale, residuals, float(-weights @ (losses + constant_part)), degrees)

    def slopes(self, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Those of each residual in the coefficients, less what moves all residuals alike."""
        over_scale = basis / np.exp(basis @ self.of_scale)[:, None]
        by_location, by_scale = (x - np.average(x, 0, weights) for x in (over_scale, basis))
        return -np.hstack([by_location, self.residuals[:, None] * by_scale])

    def influence(self, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each row's share in the coefficients' error."""
        e, over_scale = self.residuals, basis / np.exp(basis @ self.of_scale)[:, None]
        pull = _pull(e, self.degrees)
        slope, bend = e * pull, pull * (self.degrees - e**2) / (self.degrees + e**2)
        scores = np.hstack([slope[:, None] * over_scale, (e * slope - 1)[:, None] * basis])
        mixed = (over_scale.T * (weights * (slope + e * bend))) @ basis
        hessian = np.block(
            [
                [(over_scale.T * (weights * bend)) @ over_scale, mixed],
                [mixed.T, (basis.T * (weights * e * (slope + e * bend))) @ basis],
            ]
        )
        units = np.abs(np.diag(hessian)) ** -0.5  # the location has the data's
        inverse = units[:, None] * np.linalg.pinv(units[:, None] * hessian * units) * units
        return weights[:, None] * scores @ inverse


def logistic_chances(events: np.ndarray, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's chance of the event. A slight ridge bounds a fit that separates the rows."""
    ridge, far = 0.01 * np.eye(basis.shape[1]), np.full(basis.shape[1], np.inf)

    def expansion(coefficients: np.ndarray, _: object) -> Taylor:
        logits = basis @ coefficients
        fitted, shrinkage = expit(logits), ridge @ coefficients
        loglik = weights @ log_expit(np.where(events, logits, -logits))
        return Taylor(
            loglik - coefficients @ shrinkage / 2,
            basis.T @ (weights * (events - fitted)) - shrinkage,
            -(basis.T * (weights * fitted * (1 - fitted))) @ basis - ridge,
        )

    return expit(basis @ maximise(None, np.zeros(len(far)), (-far, far), expansion)[0])
