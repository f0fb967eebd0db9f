"""Pictures of the tails, and of return periods."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxcop.core.checks import as_points
from jaxcop.core.labels import has_names
from jaxcop.core.notices import warn
from jaxcop.core.options import PeriodKind
from jaxcop.core.tracing import cast
from jaxcop.core.words import in_words
from jaxcop.execution.platforms import in_float64
from jaxcop.goodness_of_fit.completed import differences_on_diagonal
from jaxcop.intervals.options import checked_interval
from jaxcop.intervals.run import run_interval
from jaxcop.intervals.tails import ObservedTails, tail_curves
from jaxcop.joint.base import rate_of
from jaxcop.joint.frames import read_points
from jaxcop.joint.joint import Joint
from jaxcop.nonparametric.empirical import EmpiricalCopula
from jaxcop.nonparametric.pickands import pickands as estimate_pickands
from jaxcop.plot.bands import Band, has_band_at, of_periods
from jaxcop.plot.display_names import described
from jaxcop.plot.inputs import ModelLike, Pair, Shown, picture, read_pair
from jaxcop.plot.style import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    column_name,
    expect,
    labelled,
    legend_below,
    literal,
)
from jaxcop.resampling.schedule import DEFAULT_RESAMPLES, Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.results.text import count_of
from jaxcop.samples.data import Data
from jaxcop.samples.sample import DataLike, Sample

_LEVELS = np.linspace(0, 1, 101)
_THRESHOLDS = 25
_EVENTS = {
    "and": "both values are exceeded",
    "or": "either value is exceeded",
    "kendall": "the joint cdf is exceeded",
}


def _names(shown: Shown) -> str:
    return in_words(list(map(column_name, shown.data.labels)))


def _model_line(ax: Axes, shown: Shown, x: np.ndarray, y: object) -> None:
    ax.plot(x, np.asarray(y), "--", color=ORANGE, label=literal(described(shown.copula)))


def _observed_tails(data: Data, p: Any, rng: Rng) -> list[Any]:
    """The estimates, the low ends and the high ends, each by tail and threshold."""
    target, schedule = ObservedTails(p, "count"), Schedule(DEFAULT_RESAMPLES)
    interval = checked_interval(target, 0.95, data.design.lag_rule, schedule)
    result = run_interval(interval, data, rng, None)
    return [result.estimate, result.low, result.high]


def _completed_tails(shown: Shown, p: np.ndarray) -> list[Any]:
    """The same, with the model redistributing censored values; NaN beyond the exact values."""
    if shown.copula is None:
        raise ValueError(
            "censored values hide the empirical tail dependence; pass a model, or a family"
        )
    ranks, levels = shown.data.ranks.padded(), np.concatenate([p, 1 - p])
    lags = shown.data.design.lag_rule.choose(ranks)
    diagonal = differences_on_diagonal(cast(shown.copula, np.float64), ranks, levels, lags)
    residuals, errors = (np.reshape(x, (2, -1)) / p for x in diagonal)
    exact = np.where(np.asarray(shown.data.ranks.censored), 0, shown.data.pseudo_obs)
    is_reached = (levels <= exact.max(axis=1).min()).reshape(2, -1)
    centre = np.where(is_reached, np.asarray(tail_curves(shown.copula, p)) + residuals, np.nan)
    return [np.clip(centre + score * errors, 0, 1) for score in (0, -1.96, 1.96)]


@picture(
    "tail_dependence",
    ties="unless wide",
    weights=True,
    censored="with a model",
    missing=True,
    time_series=True,
    own_family=True,
)
@in_float64()
def tail_dependence(
    data: DataLike,
    model: ModelLike | None = None,
    *,
    pair: Pair = None,
    time_series: bool = False,
    rng: Rng = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot tail dependence against the threshold, with 95% intervals, beside a model's curve.

    The left half has the lower tail and the right half the upper. The limits lie at the two ends.
    The model redistributes the mass of censored values, and a tick marks each one's lower bound.

    Args:
        time_series: whether the intervals allow for serial dependence.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.tail_dependence(jc.load_engel(), jc.Gumbel(4.0)).get_title()
        'Tail dependence of income and foodexp'
    """
    shown = read_pair(data, pair, model, uses_design=True)
    if not (is_censored := shown.data.design.censored is not None):
        shown.data.ties.warn_if_wide("tail dependence")
    n = shown.data.ranks.n
    # A whole number of rows in each tail keeps the curve from being jagged.
    p = np.round(n * np.geomspace(min(max(5 / n, 0.005), 0.4), 0.5, _THRESHOLDS)) / n
    curves = _completed_tails(shown, p) if is_censored else _observed_tails(shown.data, p, rng)

    def across(tails: object) -> np.ndarray:
        lower, upper = np.asarray(tails)
        return np.concatenate([lower, upper[::-1]])

    title, x = f"Tail dependence of {_names(shown)}", across([p, 1 - p])
    x_label = "threshold: lower tail left, upper tail right"
    ax = labelled(ax, title, x_label, "conditional exceedance probability")
    estimate, low, high = map(across, curves)
    ax.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    ax.plot(x, estimate, color=BLUE, label="data, with 95% intervals")
    if is_censored:
        bounds = shown.data.pseudo_obs[np.asarray(shown.data.ranks.censored)]
        ax.scatter(
            bounds, 0 * bounds + 0.015, c=GREY, marker="|", lw=0.5, label="censored (lower bound)"
        )
    ax.plot([0, 0.5, 1], [0, 0.5, 0], ":", color=GREY, label="independence")
    if model is not None:
        fine = np.geomspace(1e-3, 0.5, 100)
        _model_line(ax, shown, across([fine, 1 - fine]), across(tail_curves(shown.copula, fine)))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return legend_below(ax, 2)


@picture("pickands", ties="unless wide", own_family=True)
@in_float64()
def pickands(
    data: DataLike, model: ModelLike | None = None, *, pair: Pair = None, ax: Axes | None = None
) -> Axes:
    """Plot the CFG and Pickands estimates of the Pickands dependence function.

    A model's curve is -log C(exp(t - 1), exp(-t)), which is that function for an extreme-value one.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.pickands(jc.load_engel(), jc.Gumbel(4.0)).get_ylabel()
        'A(t)'
    """
    shown, t = read_pair(data, pair, model), _LEVELS
    ax = labelled(ax, f"Pickands' function of {_names(shown)}", "t", "A(t)")
    ax.plot([0, 0.5, 1, 0], [1, 0.5, 1, 1], ":", color=GREY, label="bounds")
    values = shown.data.pseudo_obs.T
    cfg, classical = (estimate_pickands(values, t, method) for method in ("cfg", "pickands"))
    ax.plot(t, cfg, color=BLUE, label="CFG estimate")
    ax.plot(t, classical, color=COLOURS[2], label="Pickands' estimate")
    if model is not None:
        _model_line(ax, shown, t, -np.log(shown.copula.cdf(np.exp(np.stack([t - 1, -t], axis=1)))))
    return legend_below(ax, 2)


@picture("kendall_function", ties="unless wide", own_family=True)
@in_float64()
def kendall_function(
    data: DataLike, model: ModelLike | None = None, *, pair: Pair = None, ax: Axes | None = None
) -> Axes:
    """Plot Kendall's function minus t, for the data and a model. Perfect dependence has 0.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.kendall_function(jc.load_engel(), jc.Gumbel(4.0)).get_ylabel()
        'K(t) - t'
    """
    shown, t = read_pair(data, pair, model), _LEVELS[1:]
    shown.data.ties.warn_if_wide("Kendall's function")
    ax = labelled(ax, f"Kendall's function of {_names(shown)}", "t", "K(t) - t")
    empirical = EmpiricalCopula(shown.data.pseudo_obs.T)
    ax.plot(t, empirical.kendall_function(t) - t, color=BLUE, label="data")
    ax.plot(t, -t * np.log(t), ":", color=GREY, label="independence")
    if model is not None:
        _model_line(ax, shown, t, shown.copula.kendall_function(t) - t)
    return legend_below(ax, 2)


_POINTS = picture(
    "return_periods",
    covariates=False,
    weights="in the joint",
    censored="in the joint",
    missing="in the joint",
    own_family=True,
    most_columns=2,
    needs_numbers=True,
)


def _points_of(joint: Joint, data: DataLike | None) -> np.ndarray:
    """The complete rows, of shape (2, n)."""
    if data is None:
        return np.empty((2, 0)) if joint._sources.data is None else joint._sources.data.values
    if isinstance(data, Sample):
        rows = _POINTS.read(data, {})._data
        by_name = has_names(joint.columns) and has_names(rows.labels)
        data = dict(zip(rows.labels, rows.values, strict=True)) if by_name else rows.values.T
    points = np.atleast_2d(read_points(data, joint.columns, [None, None]))
    return np.asarray(as_points(points[~np.isnan(points).any(axis=-1)], 2)).T


def _period_band(ax: Axes, grid: np.ndarray, rates: np.ndarray, rate: float, colour: str) -> None:
    """Shade the points whose interval holds the rate.

    The distance from the interval's middle is smooth, so the band may be narrower than a cell.
    """
    low, high = np.log(np.maximum(rates / rate, [[[1e-4]], [[1e-3]]]))
    distance = (low + high) / np.maximum(high - low, 1e-9)
    ax.contourf(grid[..., 0], grid[..., 1], distance, [-1, 1], colors=[colour], alpha=0.2)


@in_float64()
def return_periods(
    joint: Joint,
    periods: Sequence[float] = (10, 50, 100),
    kind: PeriodKind = "and",
    *,
    data: DataLike | None = None,
    events_per_year: float | None = None,
    storm_gap: int | None = None,
    confidence_level: float | None = None,
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Rng = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot curves of equal return period in the data's units, each with its design event.

    Args:
        joint: a ``Joint`` of two columns.
        periods: in rows, or with ``events_per_year`` in years.
        kind: ``"and"``, ``"or"`` or ``"kendall"``; ``Joint.return_period`` defines them.
        data: points to show. None shows the joint's own data, if it has any.
        confidence_level: that of a pointwise band around each curve; None draws none. It holds the
            points whose return period has an interval, by ``Joint.confidence_interval``, that
            includes the curve's. For a period as long as the record, 95% covers about 91%.
        rng: the seed of the bands.

    Returns:
        The axes.

    Raises:
        ValueError: if a curve lies beyond empirical margins, or the joint has more than two
            columns.

    Examples:
        >>> import jaxcop as jc
        >>> joint = jc.Joint(jc.Gumbel(4.0), jc.load_engel())
        >>> jc.plot.return_periods(joint, [5, 20]).get_title()
        'Return periods: both values are exceeded'
    """
    expect(joint, Joint)
    band = Band.checked(confidence_level, n_resamples, rng)
    curves = [
        joint.level_curve(period, kind, events_per_year=events_per_year, storm_gap=storm_gap)
        for period in periods
    ]
    ax = labelled(ax, f"Return periods: {_EVENTS[kind]}", *map(column_name, joint.columns))
    points = _points_of(joint, data)
    ax.scatter(points[0], points[1], s=8, c=GREY, linewidths=0)
    unit = "event" if events_per_year is None else "year"
    for curve, colour in zip(curves, itertools.cycle(COLOURS)):
        ax.plot(*curve.points.T, color=colour, label=count_of(curve.period, unit))
        if curve.most_likely is not None:
            ax.plot(*curve.most_likely, "o", color=colour)
    if band is not None:
        rarest = np.array([1 / (max(periods) * rate_of(events_per_year))])
        if not all(has_band_at(margin, rarest) for margin in joint._margins):
            warn(
                "an empirical margin has fewer than five values beyond the longest period, so its "
                "band's coverage is too low; give each column a margin such as 'pareto-tail'"
            )
        on_curves = np.concatenate([curve.points for curve in curves])
        corner = np.array([ax.get_xlim()[1], ax.get_ylim()[1]])
        grid, rates = of_periods(joint, on_curves, corner, kind, storm_gap, band)
        for curve, colour in zip(curves, itertools.cycle(COLOURS)):
            _period_band(ax, grid, rates, 1 / (curve.period * rate_of(events_per_year)), colour)
        ax.fill([], [], color=GREY, alpha=0.4, linewidth=0, label=band.label)
    return legend_below(ax, 4 if band is None else 2)
