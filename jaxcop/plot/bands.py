"""Pointwise confidence bands for the plots of a ``Joint``, by the bootstrap of its intervals."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.checks import check_share, refuse_unused
from jaxcop.core.notices import JaxcopWarning
from jaxcop.core.options import PeriodKind
from jaxcop.joint import answers
from jaxcop.joint.bootstrap import Answer, bootstrap_answer
from jaxcop.joint.joint import Joint
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.stack import Stack
from jaxcop.resampling.schedule import DEFAULT_RESAMPLES, Schedule
from jaxcop.resampling.seeds import Rng

# No resample exceeds the largest value, so a band covers too seldom with fewer values beyond it.
_FEWEST_BEYOND = 5
# Points of each spacing on an axis, which place a band's edge to about 3% of its width
_GRID = 24
# Resamples at a time. The driver does not know of the memory that the grid takes.
_BATCH = 16
# Values of -log C, in which Kendall's function is nearly straight on log scales
_DEPTHS = np.geomspace(1e-9, 5, 40)


class Band(NamedTuple):
    confidence_level: float
    n_resamples: int
    rng: Rng

    @classmethod
    def checked(cls, level: float | None, n_resamples: int, rng: Rng) -> "Band | None":
        if level is not None:
            return cls(check_share("confidence_level", level, 0.95), n_resamples, rng)
        refuse_unused(
            "a plot without confidence_level",
            n_resamples=n_resamples != DEFAULT_RESAMPLES,
            rng=not (isinstance(rng, int) and rng == 0),
        )
        return None

    @property
    def label(self) -> str:
        return f"{100 * self.confidence_level:g}% pointwise band"


def has_band_at(margin: Margin, u_bar: np.ndarray) -> np.ndarray:
    """Whether the margin extrapolates, or has enough values beyond the quantile 1 - ``u_bar``."""
    last = margin.values[-_FEWEST_BEYOND:][0] if isinstance(margin, EmpiricalMargin) else np.inf
    return margin.quantile(1 - u_bar, u_bar) < last


def of_margins(
    joint: Joint,
    j: int,
    entries: Sequence[Any],
    statistic: Callable[[Margin], Any],
    band: Band | None,
) -> list[np.ndarray]:
    """A statistic of each of several margins for column j, and then the ends of any band."""
    columns = range(len(joint.columns))
    candidates = [
        dataclasses.replace(joint._sources, entries=tuple(x if k == j else None for k in columns))
        for x in entries
    ]
    with warnings.catch_warnings(action="ignore", category=JaxcopWarning):
        estimate = np.hstack([statistic(sources.margins()[j]) for sources in candidates])
    if band is None:
        return [estimate]

    def of_resamples(_: object, weights: np.ndarray, cdfs: np.ndarray) -> Iterator[np.ndarray]:
        for refits in zip(*(sources.refits(weights, cdfs) for sources in candidates), strict=True):
            is_fitted = all(margins[j] is not None for margins in refits)
            yield np.hstack([statistic(x[j]) for x in refits]) if is_fitted else np.nan * estimate

    answer, schedule = (
        Answer(of_resamples, estimate, "the band"),
        Schedule.checked(band.n_resamples, None, None),
    )
    interval = bootstrap_answer(
        answer, *joint._fit_and_data(), band.confidence_level, schedule, band.rng, None
    )
    return [estimate, np.asarray(interval.low), np.asarray(interval.high)]


def _axis(margin: Margin, on_curves: np.ndarray, edge: float) -> np.ndarray:
    """Quantiles, which resolve short periods, and even steps, which go on to the picture's edge."""
    low, high = min(on_curves.min(), float(margin.ppf(0.01))), on_curves.max()
    end = max(high + (high - low) / 2, edge)
    end = margin.values[-1] if isinstance(margin, EmpiricalMargin) else end
    u_bar = np.geomspace(0.99, max(margin.sf(high) / 10, 1e-12), _GRID)
    quantiles = np.minimum(margin.quantile(1 - u_bar, u_bar), end)
    return np.union1d(quantiles, np.linspace(low, end, _GRID))


def _on_grid(stack: Stack, grid: np.ndarray, kind: PeriodKind) -> tuple[np.ndarray]:
    """The probabilities of worse events. Kendall's function may be slow, so it is interpolated."""
    if kind != "kendall":
        return (answers.probability(stack, grid, kind).value,)
    depths = -np.log(np.clip(answers.probability(stack, grid, "cdf").value, 1e-300, 1 - 1e-16))
    at_nodes = stack.dependence.above_level(stack.repeated(np.exp(-_DEPTHS))).value
    logs = zip(np.log(depths), np.log(np.maximum(at_nodes, 1e-300)), strict=True)
    return (np.exp([np.interp(x, np.log(_DEPTHS), y) for x, y in logs]),)


def of_periods(
    joint: Joint,
    on_curves: np.ndarray,
    corner: np.ndarray,
    kind: PeriodKind,
    storm_gap: int | None,
    band: Band,
) -> tuple[np.ndarray, np.ndarray]:
    """A grid (m, k, 2) that reaches the corner, and the intervals (2, m, k) of its event rates."""
    grid = np.stack(np.meshgrid(*map(_axis, joint._margins, on_curves.T, corner)), axis=-1)

    def the_band(joint: Joint) -> np.ndarray:
        return joint._compute(_on_grid, grid, kind)[0]

    interval = joint.confidence_interval(the_band, batch=_BATCH, **band._asdict())
    rates = np.array([interval.low, interval.high])
    if storm_gap is not None:  # every resample has the data's extremal index
        rates *= joint._extremal_index(joint._exceedance(grid), kind, storm_gap)
    return grid, rates
