"""Pictures of the tests for time series."""

import numpy as np
from matplotlib.axes import Axes

from jaxcop.plot.style import BLUE, GREY, ORANGE, expect, labelled, legend_below, literal
from jaxcop.results.text import format_pvalue
from jaxcop.shape.results import ChangePointResult


def change_point(result: ChangePointResult, *, ax: Axes | None = None) -> Axes:
    """The statistic for a change before each row. A peak above the dashed line is significant.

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
    title = f"Test of {result._null}: p-value {format_pvalue(result.pvalue, result.n_resamples)}"
    ax = labelled(ax, title, "first row after the change", "statistic")
    ax.plot(result.splits, result.statistics, color=BLUE, linewidth=1)
    critical = np.quantile(result.null_distribution, 0.95)
    ax.axhline(critical, color=GREY, linestyle="--", label="5% critical value")
    peak = f"row {result.location}" if result.label in (None, result.location) else result.label
    ax.plot(result.location, result.statistic, "o", color=ORANGE, label=literal(f"peak: {peak}"))
    ax.set_ylim(bottom=0)
    return legend_below(ax)
