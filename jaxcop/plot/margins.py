"""A margin beside its column, and the plots for choosing a Pareto threshold."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from jaxcop.core.checks import check_choice, position_of, refuse_unused
from jaxcop.execution.platforms import in_float64
from jaxcop.joint.base import rate_of
from jaxcop.joint.joint import Joint
from jaxcop.joint.margins.pareto import UNIFORM_SHAPE, ParetoTail
from jaxcop.plot.bands import Band, has_band_at, of_margins
from jaxcop.plot.style import BLUE, GREY, ORANGE, column_name, expect, labelled, legend_below
from jaxcop.resampling.schedule import DEFAULT_RESAMPLES
from jaxcop.resampling.seeds import Rng

MarginPicture = Literal["levels", "survival", "quantiles", "mean_excess", "shape"]

_THRESHOLDS, _FEWEST_EXCEEDANCES = 15, 20
_POINTS: dict[str, Any] = {"s": 10, "color": BLUE, "linewidths": 0}


def _shade(ax: Axes, x: np.ndarray, ends: list[np.ndarray], band: Band, colour: str) -> None:
    ax.fill_between(x, ends[-2], ends[-1], color=colour, alpha=0.2, linewidth=0, label=band.label)


def _distribution(ax: Axes, joint: Joint, j: int, rate: float | None, band: Band | None) -> None:
    """Return levels at a rate of rows a period; without one, the survival function."""
    fitted, entry, observed = (
        joint._margins[j],
        joint._sources.entries[j],
        joint._sources.empirical[j],
    )
    x, above = observed.values, 1 - observed.steps

    def placed(x: np.ndarray, u_bar: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if rate is None:
            return x, u_bar
        return 1 / (rate * np.where(u_bar > 1e-9, u_bar, np.nan)), x

    if band is not None and hasattr(entry, "cdf"):
        raise ValueError(
            f"the margin of column {fitted.label!r} is given, so it counts as known and has no "
            "band; pass its name to Joint, to fit it"
        )
    u_bar = np.geomspace(0.99, (0.5 if rate is None else 0.05) / len(x), 300)
    u_bar = u_bar[fitted.reaches(1 - u_bar)]
    levels = fitted.quantile(1 - u_bar, u_bar)
    ax.plot(*placed(levels, u_bar), color=ORANGE, label="margin")
    if (is_censored := np.diff(above) >= 0).any():
        corners = np.repeat(x, 2), np.repeat(above, 2)[1:-1]
        ax.plot(*placed(*corners), color=BLUE, linewidth=1, label="Kaplan-Meier")
        ticks = placed(x[is_censored], above[1:][is_censored])
        ax.scatter(*ticks, marker="+", color=BLUE, linewidths=0.6, label="censored")
    else:
        ax.scatter(*placed(x, (above[1:] + above[:-1]) / 2), label="data", **_POINTS)
    if band is not None:
        levels, u_bar = (values[has_band_at(fitted, u_bar)] for values in (levels, u_bar))

        def height(margin: Any) -> np.ndarray:
            return margin.sf(levels) if rate is None else margin.quantile(1 - u_bar, u_bar)

        ends = of_margins(joint, j, [entry], height, band)
        _shade(ax, placed(levels, u_bar)[0], ends, band, ORANGE)


def _thresholds(ax: Axes, joint: Joint, j: int, kind: str, band: Band | None) -> None:
    observed = joint._sources.empirical[j]
    exact = observed.values[np.diff(observed.steps) > 0]
    most = max(np.sum(exact > exact[0]) // 2, 1)
    counts = np.geomspace(min(_FEWEST_EXCEEDANCES, most), most, _THRESHOLDS).round().astype(int)
    thresholds = np.unique(exact[np.maximum(len(exact) - counts - 1, 0)])
    # Ties may leave fewer values above a threshold, or too few distinct ones for a fit.
    is_usable = [np.sum(exact > t) >= _FEWEST_EXCEEDANCES for t in thresholds]
    thresholds = thresholds[is_usable & (thresholds < np.unique(exact)[-3:][0])]
    if len(thresholds) < 2:
        raise ValueError(
            f"column {observed.label!r} has too few distinct uncensored values to compare "
            "thresholds; fit a family, such as 'gev', to all of them"
        )

    def mean_excess(margin: Any) -> np.ndarray:
        masses, excesses = np.diff(margin.steps), margin.values - thresholds[:, None]
        with np.errstate(invalid="ignore"):  # a resample may have no value that high
            return np.maximum(excesses, 0) @ masses / ((excesses > 0) @ masses)

    if kind == "shape":
        tails = list(map(ParetoTail, thresholds.tolist()))
        curves = of_margins(joint, j, tails, lambda margin: margin.params["shape"], band)
        # At its bound the shape is no estimate, and every resample repeats it.
        curves = [np.where(curves[0] > UNIFORM_SHAPE, curve, np.nan) for curve in curves]
    elif observed.censored_mass:
        raise ValueError(
            f"the largest value of column {observed.label!r} is censored, which hides its mean "
            "excess; take the kind 'shape'"
        )
    else:
        curves = of_margins(joint, j, [None], mean_excess, band)
    ax.locator_params("x", nbins=5)  # sums of money make long labels
    ax.plot(thresholds, curves[0], "o-", color=BLUE, markersize=3, label="data")
    if band is not None:
        _shade(ax, thresholds, curves, band, BLUE)
    if "threshold" in (tail := joint._margins[j].params):
        start, shape, scale = tail["threshold"], tail["shape"], tail["scale"]
        ax.axvline(start, color=GREY, linestyle=":", label="the margin's threshold")
        x = np.array([start, max(start, thresholds[-1])])
        if kind == "shape" or shape < 1:
            y = [shape, shape] if kind == "shape" else (scale + shape * (x - start)) / (1 - shape)
            ax.plot(x, y, "--", color=ORANGE, label="its Pareto tail")


@in_float64()
def margin(
    joint: Joint,
    column: str | int,
    kind: MarginPicture = "levels",
    *,
    events_per_year: float | None = None,
    confidence_level: float | None = None,
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Rng = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot a margin against its data, or draw a plot for selecting its Pareto threshold.

    If the margin fits, the points follow the line. A censored column has its Kaplan-Meier curve in
    their place. Above a good threshold t the fitted shape is constant, and the mean excess
    E(X - t | X > t) is a line of slope shape / (1 - shape). Both allow for weights and censoring.

    Args:
        joint: a ``Joint`` that has its data, and for a band its fit.
        column: its name or number.
        kind: ``"levels"`` for a return level plot, which shows the tail; ``"survival"`` for the
            survival function; or ``"quantiles"`` for a quantile-quantile plot. ``"mean_excess"``
            and ``"shape"`` show those against the threshold of an upper tail, whatever the margin.
        confidence_level: that of a pointwise band, by the bootstrap of
            ``Joint.confidence_interval``; None draws no band. Far in the tail it covers less
            often than that, and for an empirical margin it stops five values before their end.
        rng: the seed of the band.

    Returns:
        The axes.

    Raises:
        ValueError: if the joint has no data or no such column, or a band is for a given margin.

    References:
        Davison and Smith (1990), Models for exceedances over high thresholds.

    Examples:
        >>> import jaxcop as jc
        >>> joint = jc.Joint(jc.Gaussian(0.9), ["lognorm", "gev"], data=jc.load_engel())
        >>> jc.plot.margin(joint, "income").get_xlabel()
        'return period, in rows'
        >>> jc.plot.margin(joint, "income", "mean_excess").get_ylabel()
        'mean excess'
    """
    expect(joint, Joint)
    check_choice("kind", kind, MarginPicture)
    if joint._sources.data is None:
        raise ValueError("a margin is shown beside its values; pass data to Joint")
    j, band = (
        position_of(column, joint.columns, "column"),
        Band.checked(confidence_level, n_resamples, rng),
    )
    refuse_unused(
        kind,
        events_per_year=events_per_year is not None and kind != "levels",
        confidence_level=band is not None and kind == "quantiles",
    )
    fitted, name = joint._margins[j], column_name(joint.columns[j])
    title = f"{name}: {fitted.name}"
    if kind == "quantiles":
        observed = joint._sources.empirical[j]
        is_exact = np.diff(observed.steps) > 0
        x, u = observed.values[is_exact], (observed.steps[1:] + observed.steps[:-1])[is_exact] / 2
        ax = labelled(ax, title, "model quantile", "empirical quantile")
        ax.plot(x[[0, -1]], x[[0, -1]], color=ORANGE, label="equal")
        ax.scatter(fitted.ppf(u), x, label="data" if is_exact.all() else "Kaplan-Meier", **_POINTS)
    elif kind == "levels":
        unit = "rows" if events_per_year is None else "years"
        ax = labelled(ax, title, f"return period, in {unit}", name)
        ax.set_xscale("log")
        _distribution(ax, joint, j, rate_of(events_per_year), band)
    elif kind == "survival":
        _distribution(
            ax := labelled(ax, title, name, "exceedance probability"), joint, j, None, band
        )
    else:
        joint._sources.data.columns[j].require_numbers("a threshold")
        height = "shape of the Pareto tail" if kind == "shape" else "mean excess"
        ax = labelled(ax, f"{name}: threshold selection", "threshold", height)
        _thresholds(ax, joint, j, kind, band)
    return legend_below(ax, 2 if len(ax.get_legend_handles_labels()[0]) > 3 else 3)
