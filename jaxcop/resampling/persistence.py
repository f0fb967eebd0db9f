"""The persistence of serial dependence, in the series whose means a procedure depends on.

Time-varying volatility or correlation is weak at each lag, but persistent. So autocorrelations are
summed with weights phi^lag, for time scales from one row to an eighth of the series. The most
significant sum gives the fitted autocorrelation share * phi^lag. Concrete values stay in NumPy.
"""

import functools
from typing import NamedTuple

import numpy as np

from jaxcop.core.tracing import library_for
from jaxcop.core.types import AnyArray
from jaxcop.numerics.rows import Count, Rows
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import missing_at_mean

_TIME_SCALES = 2 ** np.arange(-1, 12.5, 0.5)
_MOST_PAIRS = 8


class Persistence(NamedTuple):
    """For each series, the autocorrelation ``share * decay**lag``, and the normal score for it."""

    score: AnyArray
    share: AnyArray
    decay: AnyArray

    @property
    def inflation(self) -> AnyArray:
        """The variance inflation factor of the mean."""
        return 1 + 2 * self.share * self.decay / (1 - self.decay)

    def moment(self, order: int) -> AnyArray:
        """The sum over all lags of |lag|^order times the autocorrelation, for order 1 or 2."""
        first = 2 * self.share * self.decay / (1 - self.decay) ** 2
        return first if order == 1 else first * (1 + self.decay) / (1 - self.decay)


def centred(series: AnyArray, rows: Rows, split: Count | None = None) -> AnyArray:
    """Subtract the mean; with a ``split``, separately before that row and from it on."""
    xp, index = library_for(series, rows, split), np.arange(rows.capacity)
    ends = [0, rows.n] if split is None else [0, split, rows.n]

    def of_part(start: Count, stop: Count) -> AnyArray:
        is_inside = (index >= start) & (index < stop)
        total = xp.sum(xp.where(is_inside, series, 0), axis=-1, keepdims=True)
        return xp.where(
            is_inside, series - total / xp.maximum(stop - start, 1).astype(series.dtype), 0
        )

    return functools.reduce(xp.add, map(of_part, ends, ends[1:]))


def autocovariances(centred: AnyArray, longest: int) -> AnyArray:
    """n times the autocovariances on the last axis, at the lags from 0 to ``longest``."""
    xp, size = library_for(centred), 1 << (centred.shape[-1] + longest).bit_length()
    return xp.fft.irfft(xp.abs(xp.fft.rfft(centred, size)) ** 2, size)[..., : longest + 1]


def persistence_of(series: AnyArray, rows: Rows, split: Count | None = None) -> Persistence:
    """The fitted autocorrelation of each series, of shape (k, n)."""
    xp, n = library_for(series, rows, split), rows.n
    lag = np.arange(1, min(rows.capacity, int(8 * _TIME_SCALES[-1])))
    covariances = autocovariances(centred(series, rows, split), len(lag))
    correlations = covariances[:, 1:] / xp.maximum(covariances[:, :1], 1e-30)
    decays = xp.asarray(np.exp(-1 / _TIME_SCALES), series.dtype)
    weights = xp.where(lag < n, decays[:, None] ** lag.astype(series.dtype), 0)
    # Taking the mean away lowers each autocorrelation of independent rows by 1 / n.
    sums = xp.sum((correlations[:, None] + 1 / n) * weights, axis=2)
    squares = xp.sum(weights**2, axis=1)
    # One plus twice a sum is like a mean of chi-squares, whose cube root is nearly normal.
    variance = 4 * squares / (9 * n)
    scores = (xp.cbrt(1 + 2 * sums) - 1 + variance) / xp.sqrt(variance)
    is_offered = np.maximum(8 * _TIME_SCALES, 5) <= n
    best = xp.argmax(xp.where(is_offered, sums / xp.sqrt(squares), -xp.inf), axis=1)
    share = xp.take_along_axis(sums / squares, best[:, None], axis=1)[:, 0]
    score = xp.max(xp.where(is_offered, scores, -xp.inf), axis=1)
    return Persistence(score, xp.clip(share, 0, 1 / decays[best]), decays[best])


def leading_terms(ranks: Ranks, degrees: tuple[int, ...] = (1, 2)) -> AnyArray:
    """The series of the smoothest parts of the empirical copula process, for neighbouring columns.

    Each is the influence function of the correlation of two polynomials in the ranks. Degree 1
    alone gives the strength of the dependence, and degree 2 adds its asymmetry and its tails.
    """
    xp, rows = library_for(ranks), ranks.rows
    used = ranks.map(lambda part: part[: _MOST_PAIRS + 1])
    x = missing_at_mean(used.doubled.astype(np.float32) / ranks.n - 1, used)

    def standardised(values: AnyArray) -> AnyArray:
        deviations = centred(values, rows)
        return deviations / xp.sqrt(
            xp.maximum(xp.sum(deviations**2, axis=1, keepdims=True) / ranks.n, 1e-12)
        )

    def term(a: AnyArray, b: AnyArray) -> AnyArray:
        correlation = xp.sum(a * b, axis=1, keepdims=True) / ranks.n
        return a * b - correlation * (a * a + b * b) / 2

    powers = [standardised(x**degree) for degree in degrees]
    if ranks.dim == 1:
        return xp.concatenate(powers)
    return xp.concatenate([term(a[:-1], b[1:]) for a in powers for b in powers])
