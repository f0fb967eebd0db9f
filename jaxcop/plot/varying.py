"""Pictures of dependence that varies."""

import numpy as np
from matplotlib.axes import Axes

from jaxcop.covariates.curve_result import DependenceCurve
from jaxcop.plot.style import BLUE, expect, labelled, legend_below, literal


def dependence_curve(result: DependenceCurve, *, ax: Axes | None = None) -> Axes:
    """The curve in its band, or each group's value. If a level line fits in, it may be constant.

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
        reach = np.abs([result.low, result.high] - result.estimate)
        at = list(map(literal, result.levels)) or result.points
        ax.errorbar(at, result.estimate, reach, fmt="o", color=BLUE, label=f"{band} intervals")
        ax.margins(x=0.15)
    else:
        ax.plot(result.at, result.estimate, color=BLUE, label="estimate")
        ax.fill_between(
            result.at, result.low, result.high, color=BLUE, alpha=0.2, lw=0, label=f"{band} band"
        )
    return legend_below(ax)
