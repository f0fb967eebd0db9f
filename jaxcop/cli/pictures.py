"""The picture that each command draws. Matplotlib is optional, so it is imported late."""

import contextlib
import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxcop.samples.sample import Sample

# The commands whose result is drawn by a function of ``jaxcop.plot``, and its name
_OF_RESULT = {
    "compare": "comparison",
    "pairs": "comparison",
    "gof": "null_distribution",
    "symmetry": "null_distribution",
    "serial": "null_distribution",
    "interval": "interval",
    "change-point": "change_point",
    "cross-validate": "cross_validation",
    "curve": "dependence_curve",
}


def blank_figure(width: float = 6, height: float = 4.8) -> Any:
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except ImportError:
        raise ValueError("plots need matplotlib; install jaxcop's extra plot") from None
    return FigureCanvasAgg(Figure(figsize=(width, height), dpi=130, layout="constrained")).figure


def check_output(path: Path, is_picture: bool, source: str | None = None) -> None:
    """Refuse a picture or a report that cannot be written, before the analysis starts."""
    with contextlib.suppress(OSError):
        if source is not None and path.samefile(source):
            raise ValueError(f"{path} is the file that is read; write to another")
    formats = blank_figure().canvas.get_supported_filetypes()
    if is_picture and path.suffix[1:].lower() not in formats:
        raise ValueError(f"cannot draw {path}; give a name that ends in .png, .pdf or .svg")
    if not is_picture and path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"cannot write a report to {path}; give a name that ends in .html")
    if not os.access(path.parent, os.W_OK) or path.is_dir():
        raise ValueError(f"cannot write {path}; choose a file in a folder that exists")
    if is_picture and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        figure = blank_figure(1, 1)
        figure.text(0, 0, "x")
        try:
            figure.savefig(io.BytesIO(), format=path.suffix[1:].lower())
        except Exception as error:  # backends raise different errors when a program is missing
            raise ValueError(
                f"cannot draw {path} here: {str(error).partition(';')[0]}; give a name that ends "
                "in .png, .pdf or .svg"
            ) from error


def _event(data: Sample, event: Any, ax: Any) -> None:
    """Draw the design event among the data, in the first two columns."""
    from jaxcop.plot.style import GREY, ORANGE, labelled

    labelled(ax, event._caption(), *event.columns[:2])
    ax.scatter(*data._data.values[:2], s=8, color=GREY, linewidths=0, label="data")
    ax.plot(*event.point[:2], "o", color=ORANGE, label="design event")
    ax.legend()


def _allocation(risk: Any, ax: Any) -> None:
    """Draw each column's contribution to the expected shortfall at the last level."""
    from jaxcop.plot.style import BLUE, labelled, literal

    amounts, level = np.atleast_2d(risk.allocated)[-1], np.ravel(risk.level)[-1]
    labelled(ax, f"Allocation of the expected shortfall at {100 * level:g}%", "contribution", "")
    labels = [
        literal(name) + " (infinite)" * bool(x == np.inf)
        for name, x in zip(risk.columns, amounts, strict=True)
    ]
    ax.barh(labels, np.where(np.isinf(amounts), 0, amounts), color=BLUE)


def _varying(result: Any, ax: Any) -> None:
    """Draw the fitted tau along the first covariate, with the others at their middle values.

    For a vine, draw its second tree.
    """
    import jaxcop.plot as plot
    from jaxcop.plot.style import BLUE, labelled, literal

    if hasattr(result, "parts"):
        plot.vine(result.fit, 2, ax=ax)
        return
    grid, *other_grids = (
        levels or np.linspace(ends[0], ends[1], 21)
        for levels, ends in zip(result.levels, result.ranges, strict=True)
    )
    middles = [values[len(values) // 2] for values in other_grids]
    taus = [float(result.copula_at([x, *middles]).kendall_tau()) for x in grid]
    labelled(ax, f"The fitted {result.family} copula", result.along[0], "kendall_tau")
    at, style = (list(map(literal, grid)), "o") if result.levels[0] else (grid, "-")
    ax.plot(at, taus, style, color=BLUE)


def draw(command: str, data: Sample, result: Any, path: Path) -> None:
    import jaxcop.plot as plot

    figure = blank_figure()
    if command in _OF_RESULT:
        getattr(plot, _OF_RESULT[command])(result, ax=figure.gca())
    elif command == "simulate":
        plot.pseudo_obs(result.columns, ax=figure.gca())
    elif command == "period":
        _event(data, result, figure.gca())
    elif command == "varying":
        _varying(result, figure.gca())
    elif command == "risk":
        _allocation(result, figure.gca())
    elif command == "fit" and result.family == "vine":
        plot.vine(result, ax=figure.gca())
    elif command == "fit":
        plot.fit(data, result, ax=figure.gca())
    elif command == "distance":
        plot.misfit(data, result.fit, ax=figure.gca())
    elif command == "tails":
        is_series = result.lower.lags is not None
        plot.tail_dependence(data, result.family, time_series=is_series, ax=figure.gca())
    elif result.effective_n is None:
        plot.pickands(data, ax=figure.gca())
    else:  # Pickands' function is not estimated with weights
        plot.null_distribution(result, ax=figure.gca())
    figure.savefig(path)
