"""Pictures of tests, intervals and studies."""

import itertools
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jaxcop.core.checks import check_choice
from jaxcop.core.words import in_words
from jaxcop.families.base import Copula
from jaxcop.goodness_of_fit.result import GofResult, copula_of
from jaxcop.intervals.result import IntervalResult
from jaxcop.model_choice.compare_result import Comparison
from jaxcop.model_choice.cross_validation_result import CrossValidation
from jaxcop.model_choice.pairs_result import PairComparison
from jaxcop.plot.display_names import described, spoken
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
from jaxcop.shape.results import HypothesisResult
from jaxcop.studies.table import StudyTable

_MOST_PAIRS = 25


def null_distribution(result: GofResult | HypothesisResult, *, ax: Axes | None = None) -> Axes:
    """A histogram of a test's replicates, with the observed statistic.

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
    title = f"Test of {result._null}: p-value {format_pvalue(result.pvalue, result.n_resamples)}"
    ax = labelled(ax, title, f"statistic: {spoken(result.statistic_name)}", "replicates")
    ax.hist(result.null_distribution, 40, color=BLUE, alpha=0.8, label="under the null hypothesis")
    ax.axvline(result.statistic, color=ORANGE, linewidth=2, label="observed")
    return legend_below(ax)


def _by_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), list(map(literal, names)))
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(axis="y", alpha=0.3)


def _families(result: Comparison, ax: Axes | None) -> tuple[Axes, np.ndarray]:
    columns = in_words(list(map(column_name, result.best.fit.columns)))
    ax = labelled(ax, f"Goodness of fit to {columns}", "p-value", "family (AIC)")
    pvalues, rows = np.array([each.pvalue for each in result]), np.arange(len(result))
    kept = pvalues > 0.05
    ax.scatter(pvalues[kept], rows[kept], c=BLUE, label="not rejected", zorder=2)
    ax.scatter(pvalues[~kept], rows[~kept], c=ORANGE, marker="x", label="rejected", zorder=2)
    _by_rows(ax, [f"{each.family} ({each.fit.aic:.0f})" for each in result])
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
    _by_rows(ax, [in_words(result.pairs[k]) for k in shown])
    return ax, pvalues


def comparison(result: Comparison | PairComparison, *, ax: Axes | None = None) -> Axes:
    """Each family's p-value beside the 5% line.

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
    """How far each family's score lies below the best, plus and minus two standard errors.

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
    title = f"How well each family predicts {in_words(list(map(column_name, result.columns)))}"
    ax = labelled(ax, title, "log-likelihood below the best, with two standard errors", "family")
    gaps, reach = [row.difference for row in result], [2 * row.standard_error for row in result]
    ax.axvline(0, color=GREY, linestyle="--")
    ax.errorbar(gaps, range(len(result)), xerr=reach, fmt="o", color=BLUE, capsize=2)
    _by_rows(ax, list(result.families))
    return ax


def interval(result: IntervalResult, *, ax: Axes | None = None) -> Axes:
    """An estimate and its interval: over the replicates if there is one, else one to a line.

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
    records, title = result._records(), f"{100 * result.confidence_level:g}% interval"
    low, estimate, high = ([each[name] for each in records] for name in ("low", "estimate", "high"))
    if len(records) == 1 and result.n_resamples:
        ax = labelled(
            ax, f"{title} for {spoken(result.target)}", spoken(records[0]["quantity"]), "replicates"
        )
        ax.axvspan(low[0], high[0], color=ORANGE, alpha=0.15, linewidth=0, label="interval")
        ax.hist(result.replicates.ravel(), 40, color=BLUE, alpha=0.8)
        ax.axvline(estimate[0], color=ORANGE, linewidth=2, label="estimate")
        return legend_below(ax)
    ax = labelled(ax, f"{title} for {spoken(result.target)}", "value", "quantity")
    rows = range(len(records))
    ax.hlines(rows, low, high, color=BLUE)
    ax.scatter(estimate, rows, c=BLUE)
    _by_rows(ax, [spoken(each["quantity"]) for each in records])
    return ax


def band(result: IntervalResult, model: Copula | None = None, *, ax: Axes | None = None) -> Axes:
    """Intervals for the copula along a path of points, beside a model's cdf.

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
    x, low, estimate, high = np.array([at[:, j], result.low, result.estimate, result.high])[
        :, order
    ]
    ax.fill_between(x, low, high, color=BLUE, alpha=0.25, linewidth=0)
    ax.plot(x, estimate, color=BLUE, label="estimate")
    if (model := copula_of(model)) is not None:
        if not isinstance(model, Copula) or "/d" in result.target:
            raise ValueError("model must be a copula, and goes with a band for C, not a derivative")
        ax.plot(x, model.cdf(at[order]), "--", color=ORANGE, label=literal(described(model)))
    return legend_below(ax)


def power(result: StudyTable, x: Literal["n", "copula"] = "n", *, ax: Axes | None = None) -> Axes:
    """A study's rejection rates or coverages, plus and minus two standard errors.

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
