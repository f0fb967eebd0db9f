"""Pictures of the results of tests, intervals, dependence curves and studies."""

import itertools
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jaxcop.core.checks import check_choice
from jaxcop.core.words import in_words
from jaxcop.covariates.curve_result import DependenceCurve
from jaxcop.families.base import Copula
from jaxcop.goodness_of_fit.result import GofResult, copula_of
from jaxcop.intervals.result import IntervalResult
from jaxcop.model_choice.compare_result import Comparison
from jaxcop.model_choice.cross_validation_result import CrossValidation
from jaxcop.model_choice.pairs_result import PairComparison
from jaxcop.plot.display_names import described, display_name
from jaxcop.plot.style import (
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    ORANGE,
    column_name,
    expect,
    labelled,
    legend_below,
    literal,
)
from jaxcop.results.text import format_pvalue
from jaxcop.shape.results import ChangePointResult, HypothesisResult
from jaxcop.studies.table import StudyTable

_MOST_PAIRS = 25


def _title_of_test(result: GofResult | HypothesisResult) -> str:
    return f"Test of {result._null}: p-value {format_pvalue(result.pvalue, result.n_resamples)}"


def null_distribution(result: GofResult | HypothesisResult, *, ax: Axes | None = None) -> Axes:
    """Plot a test's null distribution as a histogram, with the observed statistic.

    Args:
        result: the result of any test that has replicates.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> result = jc.independence_test(jc.load_engel(), rng=0)
        >>> jc.plot.null_distribution(result).get_ylabel()
        'replicates'
    """
    expect(result, GofResult, HypothesisResult)
    if not result.n_resamples:
        raise ValueError('an asymptotic test has no replicates to draw; use method="parametric"')
    statistic = f"statistic: {display_name(result.statistic_name)}"
    ax = labelled(ax, _title_of_test(result), statistic, "replicates")
    ax.hist(result.null_distribution, 40, color=BLUE, alpha=0.8, label="under the null hypothesis")
    ax.axvline(result.statistic, color=ORANGE, linewidth=2, label="observed")
    return legend_below(ax)


def change_point(result: ChangePointResult, *, ax: Axes | None = None) -> Axes:
    """Plot the change-point statistic at each row. A peak above the dashed line is significant.

    Args:
        result: what ``change_point_test`` returned.

    Returns:
        The axes.

    Examples:
        >>> import jax, jaxcop as jc
        >>> result = jc.change_point_test(jc.Gumbel(2.0).sample(jax.random.key(0), 200), rng=0)
        >>> jc.plot.change_point(result).get_xlabel()
        'first row after the change'
    """
    expect(result, ChangePointResult)
    ax = labelled(ax, _title_of_test(result), "first row after the change", "statistic")
    ax.plot(result.splits, result.statistics, color=BLUE, linewidth=1)
    critical = np.quantile(result.null_distribution, 0.95)
    ax.axhline(critical, color=GREY, linestyle="--", label="5% critical value")
    peak = f"row {result.location}" if result.label in (None, result.location) else result.label
    ax.plot(result.location, result.statistic, "o", color=ORANGE, label=literal(f"peak: {peak}"))
    ax.set_ylim(bottom=0)
    return legend_below(ax)


def _label_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), list(map(literal, names)))
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(axis="y", alpha=0.3)


def _families(result: Comparison, ax: Axes | None) -> tuple[Axes, np.ndarray]:
    columns = in_words(list(map(column_name, result.best.fit.columns)))
    ax = labelled(ax, f"Goodness of fit to {columns}", "p-value", "family (AIC)")
    pvalues, rows = np.array([test.pvalue for test in result]), np.arange(len(result))
    kept = pvalues > 0.05
    ax.scatter(pvalues[kept], rows[kept], c=BLUE, label="not rejected", zorder=2)
    ax.scatter(pvalues[~kept], rows[~kept], c=ORANGE, marker="x", label="rejected", zorder=2)
    _label_rows(ax, [f"{test.family} ({test.fit.aic:.0f})" for test in result])
    return ax, pvalues


def _pairs(result: PairComparison, ax: Axes | None) -> tuple[Axes, np.ndarray]:
    shown = np.sort(np.argsort(result.adjusted.max(axis=1), kind="stable")[:_MOST_PAIRS])
    which = "" if len(shown) == len(result) else f"the {len(shown)} worst of "
    ax = labelled(ax, f"Goodness of fit to {which}{len(result)} pairs", "adjusted p-value", "")
    pvalues, offsets = result.adjusted[shown], np.linspace(-0.4, 0.4, len(result.families) + 2)
    for k, family in enumerate(result.families):
        colour, marker = COLOURS[k % len(COLOURS)], MARKERS[k % len(MARKERS)]
        rows = np.arange(len(shown)) + offsets[k + 1]
        ax.scatter(pvalues[:, k], rows, c=colour, marker=marker, label=literal(family), zorder=2)
    _label_rows(ax, [in_words(result.pairs[k]) for k in shown])
    return ax, pvalues


def comparison(result: Comparison | PairComparison, *, ax: Axes | None = None) -> Axes:
    """Plot each family's goodness-of-fit p-value beside the 5% line.

    Args:
        result: the result of ``compare``; or of ``compare_pairs``, for a row for each pair.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> table = jc.compare(jc.load_engel(), ["clayton", "gaussian"], fit_method="itau", rng=0)
        >>> jc.plot.comparison(table).get_xlabel()
        'p-value'
    """
    expect(result, Comparison, PairComparison)
    ax, pvalues = _families(result, ax) if isinstance(result, Comparison) else _pairs(result, ax)
    ax.axvline(0.05, color=GREY, linestyle="--", label="5%")
    ax.set(xscale="log", xlim=(min(pvalues.min(), 0.01) / 2, 1.3))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return legend_below(ax, 4)


def cross_validation(result: CrossValidation, *, ax: Axes | None = None) -> Axes:
    """Plot each family's cross-validation score relative to the best, with two standard errors.

    Args:
        result: the result of ``cross_validate``.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> table = jc.cross_validate(jc.load_engel(), ["gumbel", "gaussian"])
        >>> jc.plot.cross_validation(table).get_ylabel()
        'family'
    """
    expect(result, CrossValidation)
    title = f"Cross-validation on {in_words(list(map(column_name, result.columns)))}"
    ax = labelled(ax, title, "log-likelihood below the best, with two standard errors", "family")
    differences = [row.difference for row in result]
    errors = [2 * row.standard_error for row in result]
    ax.axvline(0, color=GREY, linestyle="--")
    ax.errorbar(differences, range(len(result)), xerr=errors, fmt="o", color=BLUE, capsize=2)
    _label_rows(ax, list(result.families))
    return ax


def interval(result: IntervalResult, *, ax: Axes | None = None) -> Axes:
    """Plot confidence intervals. A single one is drawn over a histogram of its replicates.

    Args:
        result: the result of ``confidence_interval``, ``copula_interval`` or the like.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> result = jc.confidence_interval(jc.load_engel(), "kendall_tau", rng=0)
        >>> jc.plot.interval(result).get_xlabel()
        "Kendall's tau"
    """
    expect(result, IntervalResult)
    records = result._records()
    title = f"{100 * result.confidence_level:g}% interval for {display_name(result.target)}"
    low, estimate, high = ([row[name] for row in records] for name in ("low", "estimate", "high"))
    if len(records) == 1 and result.n_resamples:
        ax = labelled(ax, title, display_name(records[0]["quantity"]), "replicates")
        ax.axvspan(low[0], high[0], color=ORANGE, alpha=0.15, linewidth=0, label="interval")
        ax.hist(result.replicates.ravel(), 40, color=BLUE, alpha=0.8)
        ax.axvline(estimate[0], color=ORANGE, linewidth=2, label="estimate")
        return legend_below(ax)
    ax = labelled(ax, title, "value", "quantity")
    rows = range(len(records))
    ax.hlines(rows, low, high, color=BLUE)
    ax.scatter(estimate, rows, c=BLUE)
    _label_rows(ax, [display_name(row["quantity"]) for row in records])
    return ax


def band(result: IntervalResult, model: Copula | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a confidence band for the copula along a path of points, beside a model's cdf.

    Args:
        result: a ``copula_interval`` at points of shape (m, d).
        model: a copula or the result of a fit; None draws no model.

    Returns:
        The axes.

    Examples:
        >>> import numpy as np, jaxcop as jc
        >>> diagonal = np.linspace([0.1, 0.1], [0.9, 0.9], 9)
        >>> result = jc.copula_interval(jc.load_engel(), diagonal, method="asymptotic")
        >>> jc.plot.band(result, jc.Clayton(4.0)).get_xlabel()
        'u, on the diagonal'
    """
    expect(result, IntervalResult)
    if result.at is None or result.at.ndim != 2 or len(result.at) < 2:
        raise ValueError("a band needs a copula_interval at a path of points, of shape (m, d)")
    at, j = result.at, int(np.argmax(np.ptp(result.at, axis=0)))
    where = "u, on the diagonal" if (at == at[:, :1]).all() else f"rank of {result.columns[j]}"
    form = "simultaneous band" if result.simultaneous else "pointwise intervals"
    ax = labelled(ax, f"{100 * result.confidence_level:g}% {form}", where, result.target)
    order = np.argsort(at[:, j])
    x = at[order, j]
    low, estimate, high = np.array([result.low, result.estimate, result.high])[:, order]
    ax.fill_between(x, low, high, color=BLUE, alpha=0.25, linewidth=0)
    ax.plot(x, estimate, color=BLUE, label="estimate")
    if (model := copula_of(model)) is not None:
        if not isinstance(model, Copula) or "/d" in result.target:
            raise ValueError("model must be a copula, and goes with a band for C, not a derivative")
        ax.plot(x, model.cdf(at[order]), "--", color=ORANGE, label=literal(described(model)))
    return legend_below(ax)


def dependence_curve(result: DependenceCurve, *, ax: Axes | None = None) -> Axes:
    """Plot a dependence curve in its simultaneous band, or each group's estimate and interval.

    The dependence may be constant if a horizontal line fits inside the band.

    Args:
        result: what ``dependence_curve`` returned.

    Returns:
        The axes.

    Examples:
        >>> import jax, jaxcop as jc
        >>> curve = jc.dependence_curve(jc.Frank(5.0).sample(jax.random.key(0), 300), rng=0)
        >>> jc.plot.dependence_curve(curve).get_xlabel()
        'row'
    """
    expect(result, DependenceCurve)
    ax = labelled(ax, f"Dependence along {result.along}", result.along, result.target)
    band = f"simultaneous {100 * result.confidence_level:g}%"
    if result.bandwidth is None:
        errors = np.abs([result.low, result.high] - result.estimate)
        at = list(map(literal, result.levels)) or result.points
        ax.errorbar(at, result.estimate, errors, fmt="o", color=BLUE, label=f"{band} intervals")
        ax.margins(x=0.15)
    else:
        ax.plot(result.at, result.estimate, color=BLUE, label="estimate")
        ax.fill_between(
            result.at, result.low, result.high, color=BLUE, alpha=0.2, lw=0, label=f"{band} band"
        )
    return legend_below(ax)


def power(result: StudyTable, x: Literal["n", "copula"] = "n", *, ax: Axes | None = None) -> Axes:
    """Plot a study's rejection rates or coverages, plus and minus two standard errors.

    Args:
        result: the result of ``power_study``.
        x: what runs along the axis: ``"n"`` or ``"copula"``.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> tests = {"tau": jc.Coverage(jc.interval("kendall_tau", "asymptotic"), 0.5)}
        >>> table = jc.power_study({"Gumbel": jc.Gumbel(2.0)}, tests, n=30, n_datasets=50, rng=0)
        >>> jc.plot.power(table).get_ylabel()
        'coverage'
    """
    expect(result, StudyTable)
    check_choice("x", x, ("n", "copula"))
    kinds = sorted(
        {"coverage" if row.rejection_rate is None else "rejection rate" for row in result}
    )
    ax = labelled(ax, "Simulation study", "rows" if x == "n" else "true copula", " or ".join(kinds))
    curves: dict[str, list[tuple[int | str, float | None, float]]] = {}
    for row in result:
        label = f"{row.test}, {row.copula}" if x == "n" else f"{row.test}, n = {row.n}"
        rate = row.coverage if row.rejection_rate is None else row.rejection_rate
        place = row.n if x == "n" else literal(row.copula)
        curves.setdefault(literal(label), []).append((place, rate, 2 * row.standard_error))
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    for (label, points), (colour, marker) in zip(curves.items(), styles, strict=False):
        places, rates, errors = zip(*(sorted(points) if x == "n" else points), strict=True)
        ax.errorbar(places, rates, errors, color=colour, marker=marker, capsize=2, label=label)
    if "rejection rate" in kinds:
        ax.axhline(result.significance, color=GREY, linestyle="--", label="nominal level")
    ax.set_ylim(0, 1.02)
    return legend_below(ax, 2)
