"""Return level and quantile-quantile plots of a margin."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from jaxcop.core.checks import check_choice, position_of, refuse_unused
from jaxcop.joint.base import rate_of
from jaxcop.joint.joint import Joint
from jaxcop.plot.style import BLUE, ORANGE, column_name, expect, labelled, legend_below

MarginPicture = Literal["levels", "quantiles"]


def margin(
    joint: Joint,
    column: str | int,
    kind: MarginPicture = "levels",
    *,
    events_per_year: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One column's margin against its values. If it fits, the points follow the line.

    Censored values are not drawn, but affect the plotting positions, as weights do.

    Args:
        joint: a ``Joint`` that has its data.
        column: its name or number.
        kind: ``"levels"`` for a return level plot, which shows the tail; or ``"quantiles"`` for a
            quantile-quantile plot of the data against the margin.

    Returns:
        The axes.

    Raises:
        ValueError: if the joint has no data, or no such column.

    Examples:
        >>> import jaxcop as jc
        >>> joint = jc.Joint(jc.Gaussian(0.9), ["lognorm", "gev"], data=jc.load_engel())
        >>> jc.plot.margin(joint, "income").get_xlabel()
        'return period, in rows'
    """
    expect(joint, Joint)
    check_choice("kind", kind, MarginPicture)
    if joint._sources.data is None:
        raise ValueError("a margin is shown beside its values; pass data to Joint")
    j = position_of(column, joint.columns, "column")
    fitted, empirical = joint.margins[joint.columns[j]], joint._sources.empirical[j]
    is_exact = np.diff(empirical.steps) > 0
    x, u = empirical.values[is_exact], (empirical.steps[1:] + empirical.steps[:-1])[is_exact] / 2
    name = column_name(joint.columns[j])
    if kind == "quantiles":
        refuse_unused("quantiles", events_per_year=events_per_year is not None)
        ax = labelled(
            ax, f"{name}: {fitted.name}", "quantile of the margin", "quantile of the data"
        )
        ax.plot(x[[0, -1]], x[[0, -1]], color=ORANGE, label="equal")
        ax.scatter(fitted.ppf(u), x, s=10, color=BLUE, linewidths=0, label="data")
        return legend_below(ax)
    unit, rate = "rows" if events_per_year is None else "years", rate_of(events_per_year)
    ax = labelled(ax, f"{name}: {fitted.name}", f"return period, in {unit}", name)
    u_bar = np.geomspace(0.99, 0.05 / len(empirical.values), 300)
    u_bar = u_bar[fitted.reaches(1 - u_bar)]
    ax.semilogx(1 / (rate * u_bar), fitted.quantile(1 - u_bar, u_bar), color=ORANGE, label="margin")
    ax.scatter(1 / (rate * (1 - u)), x, s=10, color=BLUE, linewidths=0, label="data")
    return legend_below(ax)
