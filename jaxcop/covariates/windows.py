"""A target in windows along a covariate, or in groups (Gijbels, Veraverbeke and Omelka 2011).

A window weights the rows by a kernel and ranks them anew. One step along the influence function
then turns the local constant estimate into a local linear one, which has no boundary bias.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxcop.execution.host import on_host_if
from jaxcop.execution.programs import program
from jaxcop.execution.threads import in_parallel
from jaxcop.intervals.targets import Target
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.persistence import persistence_of

_BINS, _COARSE_BINS = 100, 20
_WIDEST, _NARROWEST, _FEWEST_IN_HALF_A_WINDOW = 0.7, 0.03, 50
# Larger than the 2 of Mallows' C_p, so that noise is seldom taken for curvature
_PENALTY = 3.0
# The best bandwidth for an estimate leaves a bias that a band would not cover.
_UNDERSMOOTHING = 0.45


class Window(NamedTuple):
    """The rows' ``weights`` in the local constant, and the factors that make it local linear."""

    weights: np.ndarray
    factors: np.ndarray | float = 1.0

    @classmethod
    def of_group(cls, value: float, values: np.ndarray, weights: np.ndarray) -> "Window":
        return cls(weights * (values == value))

    @classmethod
    def around(cls, centre: float, places: np.ndarray, width: float, weights: Any) -> "Window":
        """Epanechnikov's kernel in the ``places``, which are the covariate's ranks over n + 1."""
        offsets = (places - centre) / width
        kernel = weights * np.maximum(1 - offsets**2, 0)
        mean = np.average(offsets, weights=kernel)
        variance = np.average((offsets - mean) ** 2, weights=kernel)
        return cls(kernel, 1 - mean * (offsets - mean) / (variance + 1e-6))


class LocalEstimates(NamedTuple):
    """At m points, the local constant estimates and the rows' influence on the local linear ones.

    A target of k numbers has ``values`` (m, k) and ``influence`` (m, k, n).
    """

    values: np.ndarray
    influence: np.ndarray
    at_boundary: np.ndarray

    @property
    def first(self) -> "LocalEstimates":
        """The target's first number, without its axis."""
        return self._replace(values=self.values[:, 0], influence=self.influence[:, 0])


@program(runs_once=False)
def _with_influence(target: Target, ranks: Ranks) -> tuple[Array, Array, Array | bool]:
    ready, value = target.at(ranks)
    return value.estimate, ready.influence(ranks), value.at_boundary | value.failed


def in_windows(
    target: Target,
    ranks: Ranks,
    windows: Sequence[Callable[[], Window]],
    advance: Callable[[int], object],
) -> LocalEstimates:
    """Estimate on padded ranks. Each window is made when it is needed, to save memory."""
    # A program for the cells of a censored fit would take long to compile.
    with_influence = on_host_if(target.reads_intervals, _with_influence)

    def estimate(make: Callable[[], Window]) -> tuple[np.ndarray, np.ndarray, bool]:
        weights, factors = make()
        padded: Any = np.pad(weights, (0, ranks.capacity - ranks.n))
        weighted = ranks._replace(weights=padded, units=None)
        value, influence, flag = jax.device_get(with_influence(target, weighted))
        advance(1)
        return value, factors * np.nan_to_num(influence[:, : ranks.n], posinf=0, neginf=0), flag

    return LocalEstimates(*map(np.array, zip(*in_parallel(estimate, windows), strict=True)))


def _binned(places: np.ndarray, bins: int, *values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each row's bin, among those that hold a row, and each bin's sums."""
    of_row = np.unique((bins * places).astype(int), return_inverse=True)[1]
    return of_row, *(np.bincount(of_row, vector) for vector in values)


def without_trend(influence: np.ndarray, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The influence minus its trend in the covariate, which would look like autocorrelation."""
    bins = min(_COARSE_BINS, max(len(places) // 25, 1))
    of_row, totals, sizes = _binned(places, bins, influence, weights)
    return influence - weights * (totals / sizes)[of_row]


def serial_inflation(u: np.ndarray, places: np.ndarray, overall: float) -> float:
    """The factor by which autocorrelation inflates the variance in a window, from the whole series.

    ``overall`` is that of the detrended influence, which has lost its slowest part. Bartlett's
    formula has not, since it needs only the margins ``u``. A covariate that jumps about puts
    distant rows into a window, which lowers both.
    """
    _, shares, decays = persistence_of(np.vstack([u, places]), Rows(len(places)))
    decay = np.prod(decays)
    bartlett = 1 + 2 * np.prod(shares) * decay / (1 - decay)
    return float(max(bartlett, 1 + (overall - 1) * shares[-1] * decays[-1]))


def chosen_width(
    influence: np.ndarray, places: np.ndarray, weights: np.ndarray, variance: float, size: float
) -> float:
    """The bandwidth by Mallows' C_p, for smoothing the influence function of the overall estimate.

    ``variance`` is that of the estimate, and ``size`` is the effective sample size.
    """
    _, totals, moments, sizes = _binned(places, _BINS, influence, weights * places, weights)
    means, centres = totals / sizes, moments / sizes

    def risk(width: float) -> float:
        windows = [Window.around(centre, centres, width, sizes) for centre in centres]
        smoother = np.array([kernel * factors / kernel.sum() for kernel, factors in windows])
        misfit = np.average((means - smoother @ means) ** 2, weights=sizes)
        return misfit + _PENALTY * variance * np.trace(smoother)

    least = min(max(_FEWEST_IN_HALF_A_WINDOW / size, _NARROWEST), 1.0)
    widths = np.geomspace(max(_WIDEST, least), least, 12)
    return max(_UNDERSMOOTHING * float(min(widths, key=risk)), least)
