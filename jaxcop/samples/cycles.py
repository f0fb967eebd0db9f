"""Cycles in a covariate: those of the calendar, and any that residuals still have."""

import numpy as np
from scipy.special import ndtri

from jaxcop.numerics.regression import Wave

DAYS_A_YEAR = 365.2425
# How often a year, a week and a day repeat in a year, and the most harmonics of each
_CALENDAR = {1.0: 6, DAYS_A_YEAR / 7: 3, DAYS_A_YEAR: 6}
# A spline follows a cycle that repeats less often.
_FEWEST_REPEATS = 1.5
# A wave has the standard deviation 0.71. With less than this left, the others already span it.
_LEAST_NEW = 0.3

_OVERSAMPLING, _NEIGHBOURS = 4, 10
# A peak of the periodogram over the median of its neighbours. Noise reaches it once in 10 million.
_CRITICAL_RATIO = 60
_HARMLESS_SHARE = 0.03


def calendar_cycles(numbers: np.ndarray, times: list[int]) -> list[tuple[Wave, ...]]:
    """For each cycle of the covariates at the positions ``times``, the waves that rows resolve."""
    cycles = []
    for j in times:
        steps = np.diff(np.unique(numbers[:, j]))
        for frequency, harmonics in _CALENDAR.items():
            if steps.sum() * frequency < _FEWEST_REPEATS:
                continue
            # Nyquist's limit, with room for months of unequal length
            highest = min(harmonics, int(0.52 / (np.median(steps) * frequency)), len(steps) // 2)
            waves = [Wave(j, k * frequency, x) for k in range(1, highest + 1) for x in (0, 0.25)]
            basis = np.column_stack([np.ones(len(numbers)), *(wave(numbers) for wave in waves)])
            new = np.abs(np.diag(np.linalg.qr(basis, "r")))[1:] / len(numbers) ** 0.5
            cycles.append(tuple(waves[k] for k in np.flatnonzero(new > _LEAST_NEW)))
    return [cycle for cycle in cycles if cycle]


def period_left(covariate: np.ndarray, u: np.ndarray, weights: np.ndarray) -> float | None:
    """The period of the strongest cycle of residual ranks in a covariate, if they have one.

    A cycle is a narrow peak of the periodogram. Autocorrelation raises its neighbours too.
    """
    span, highest = np.ptp(covariate), len(np.unique(covariate)) // 2
    if highest < 2 * _NEIGHBOURS:
        return None
    cells = 2 * _OVERSAMPLING * highest
    cell = np.round((covariate - covariate.min()) / span * cells).astype(int)
    sums = np.bincount(cell, weights * ndtri(u)) / weights.sum()
    # The share of the variance in each frequency, which is in cycles over the span
    shares = 2 * np.abs(np.fft.rfft(sums, _OVERSAMPLING * cells)) ** 2
    shares = shares[: _OVERSAMPLING * (highest + _NEIGHBOURS + 1)]
    padded = np.pad(shares[_OVERSAMPLING:], (_OVERSAMPLING * (_NEIGHBOURS + 1), 0), "reflect")
    offered = np.arange(2 * _OVERSAMPLING, _OVERSAMPLING * highest + 1)
    strong = offered[shares[offered] > _HARMLESS_SHARE]
    around = padded[strong[:, None] + _OVERSAMPLING * np.arange(2 * _NEIGHBOURS + 1)]
    # A spline empties the frequencies on the lower side.
    background = np.maximum(np.median(around, 1), np.median(around[:, -_NEIGHBOURS:], 1))
    peaks = strong[shares[strong] > _CRITICAL_RATIO * background]
    return span * _OVERSAMPLING / peaks[np.argmax(shares[peaks])] if len(peaks) else None
