"""Drawing points, contours and surfaces on the unit square, or on its normal scores."""

from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr, ndtri

from jaxcop.core.checks import brief
from jaxcop.execution.platforms import in_float64
from jaxcop.plot.style import BLUE, GREY
from jaxcop.samples.data import Data

Scale = Literal["uniform", "normal"]
AXIS = (np.arange(100) + 0.5) / 100
NORMAL_LIMIT = 3.3
RING: dict[str, Any] = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.7}
_LARGEST_AREA = 700
_DENSITIES = {
    "uniform": (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 10, 20),
    "normal": (0.002, 0.01, 0.03, 0.06, 0.1, 0.15, 0.25, 0.4),
}
# The least distance between two labels, and from a label to an edge, as shares of the side
_APART, _INSET = 0.11, 0.06


def scatter(ax: Axes, data: Data, scale: Scale = "uniform", with_legend: bool = True) -> None:
    """Draw each distinct point once, with an area that grows with its count or its weight."""
    ranks, size = data.ranks, float(np.clip(3000 / data.ranks.n, 0.3, 14))
    is_censored = np.zeros(ranks.n) if ranks.censored is None else np.any(ranks.censored, axis=0)
    rows = np.vstack([data.pseudo_obs, is_censored])
    is_kept = ~np.isnan(rows).any(axis=0)
    if not is_kept.any():
        raise ValueError(f"no row has a value in both of {data.labels}; choose another pair")
    distinct, group = np.unique(rows[:, is_kept], axis=1, return_inverse=True)
    weights = None if ranks.weights is None else (ranks.weights / np.mean(ranks.weights))[is_kept]
    counts, points, is_ring = np.bincount(group.ravel(), weights), distinct[:2], distinct[2] == 1
    most = max(round(counts.max()), 1)
    extra_area = min(size, _LARGEST_AREA / most)

    def area(count: Any) -> Any:
        return (size + extra_area * (count - 1)) * (1 if with_legend else 0.4)

    style: dict[str, Any] = {"c": BLUE, "alpha": 0.7, "linewidths": 0}
    u, v = ndtri(points) if scale == "normal" else points
    ax.scatter(u[~is_ring], v[~is_ring], s=area(counts[~is_ring]), rasterized=size < 1, **style)
    has_sizes = most > 2 or (weights is not None and most > 1)
    for count in sorted({1, round(most**0.5), most}) if has_sizes and with_legend else ():
        ax.scatter([], [], s=area(count), label=str(count), **style)
    if is_ring.any():
        ax.scatter(u[is_ring], v[is_ring], s=area(counts[is_ring]), **RING)
        ax.scatter([], [], s=14, label="censored", **RING)
    if with_legend and (has_sizes or is_ring.any()):
        title = "rows" if weights is None else "weight / mean"
        ax.legend(
            title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, labelspacing=1.6
        )


def _label_places(lines: ContourSet, low: float, high: float) -> list[np.ndarray]:
    """A label's place on each line, far from the other labels; none on a line without room."""
    places: list[np.ndarray] = []
    paths = sorted((np.asarray(path.vertices) for path in lines.get_paths()), key=len)
    for vertices in paths:
        at = (vertices - low) / (high - low)
        at = at[np.all(np.abs(at - 0.5) < 0.5 - _INSET, axis=1)]
        if len(at) > 12:
            distances = [np.hypot(*(at - place).T) for place in places] or [1 + at[:, 0] - at[:, 1]]
            room = np.min(distances, axis=0)
            if room.max() > _APART:
                places.append(at[room.argmax()])
    return [low + (high - low) * place for place in places]


def contours(ax: Axes, copula: Any, kind: str, scale: Scale, **style: Any) -> None:
    if not hasattr(copula, kind) or getattr(copula, "dim", None) != 2:
        raise ValueError(f"{brief(copula)} has no {kind} of two columns to draw; choose another")
    axis = NORMAL_LIMIT * (2 * AXIS - 1) if scale == "normal" else AXIS
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    with in_float64():
        values = np.asarray(getattr(copula, kind)(ndtr(grid) if scale == "normal" else grid))
    if scale == "normal" and kind == "pdf":
        values = values * np.exp(-np.sum(grid**2, axis=-1) / 2) / (2 * np.pi)
    levels = _DENSITIES[scale] if kind == "pdf" else np.arange(1, 10) / 10
    # Spacing the colours by rank keeps the levels apart whatever their values.
    style.setdefault("colors", colormaps["viridis"](np.linspace(0, 0.8, len(levels))))
    lines = ax.contour(axis, axis, values, levels, **style)
    if places := _label_places(lines, *ax.get_xlim()):
        for text in ax.clabel(lines, fmt="%g", fontsize=8, manual=places, inline=False):
            text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.6})


def surface(ax: Axes, axis: np.ndarray, values: np.ndarray, label: str) -> Axes:
    """Values at (axis[i], axis[k]), red above zero, blue below and white near it."""
    most = max(np.abs(values).max(), 1e-6)
    centres = np.asarray(MaxNLocator(14, symmetric=True).tick_values(-most, most))
    levels = np.append(centres, 2 * centres[-1] - centres[-2]) - (centres[1] - centres[0]) / 2
    filled = ax.contourf(axis, axis, values.T, levels, cmap="RdBu_r")
    beside, ticks = ax.inset_axes((1.04, 0, 0.04, 1)), centres[len(centres) // 2 % 2 :: 2]
    ax.figure.colorbar(filled, cax=beside, label=label, ticks=ticks)
    return ax
