"""What all pictures share."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

# Okabe and Ito's colours, which people with any common colour blindness can tell apart
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#999999"
COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v"
_TITLE_WIDTH = 52


def literal(text: object) -> str:
    """Text that matplotlib will not take for a formula."""
    return str(text).replace("$", r"\$")


def _wrapped(title: str) -> str:
    """A long title breaks before its parameters, and not among them."""
    lines = title.replace(" (", "\n(", 1).splitlines() if len(title) > _TITLE_WIDTH else [title]
    return "\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in lines)


def labelled(ax: Axes | None, title: object, x: object, y: object) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set_title(literal(_wrapped(str(title))))
    ax.set(xlabel=literal(x), ylabel=literal(y))
    return ax


def expect(result: object, *kinds: type) -> None:
    if not isinstance(result, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"this plot shows a {names}, not a {type(result).__name__}")


def legend_below(ax: Axes, columns: int = 3) -> Axes:
    """A legend under the axis label, where it hides no data."""
    below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize="small",
    )
    return ax


def column_name(label: str | int) -> str:
    return label if isinstance(label, str) else f"column {label}"
