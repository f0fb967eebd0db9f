"""Pictures of two columns' ranks and copula on the unit square. They omit incomplete rows."""

import itertools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxcop.core.checks import check_choice, check_integer
from jaxcop.core.tracing import cast
from jaxcop.execution.platforms import in_float64
from jaxcop.families.base import Copula
from jaxcop.goodness_of_fit.completed import differences_at_levels
from jaxcop.goodness_of_fit.result import copula_of
from jaxcop.model_choice.diagnostics import diagnostics
from jaxcop.model_choice.diagnostics_result import Diagnostics
from jaxcop.plot.display_names import described
from jaxcop.plot.drawing import AXIS, NORMAL_LIMIT, RING, Scale, contours, scatter, surface
from jaxcop.plot.inputs import ANY_DESIGN, ModelLike, Pair, picture, read_pair
from jaxcop.plot.style import ORANGE, column_name, labelled, literal
from jaxcop.procedures.support import Support, data_of
from jaxcop.samples.data import Data
from jaxcop.samples.sample import DataLike

_MOST_IN_MATRIX = 8


def _square(
    ax: Axes | None, title: str, columns: Sequence[str | int] = (), scale: Scale = "uniform"
) -> Axes:
    is_normal = check_choice("scale", scale, Scale) == "normal"
    if is_normal:
        x, y = (f"normal score of {name}" for name in list(map(column_name, columns)) or "uv")
    elif columns:
        x, y = (f"{w}: rank of {column_name(j)}" for w, j in zip("uv", columns, strict=True))
    else:
        x, y = "u", "v"
    ax, limits = labelled(ax, title, x, y), (-NORMAL_LIMIT, NORMAL_LIMIT) if is_normal else (0, 1)
    ax.set(xlim=limits, ylim=limits, aspect=1)
    return ax


@picture("pseudo_obs", **ANY_DESIGN)
def pseudo_obs(
    data: DataLike, *, pair: Pair = None, scale: Scale = "uniform", ax: Axes | None = None
) -> Axes:
    """Plot the pseudo-observations of two columns. A point's area shows how many rows share it.

    With weights, ranks and areas go by weight. A censored value is a ring at its lower bound.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.pseudo_obs(jc.load_engel()).get_xlabel()
        'u: rank of income'
    """
    shown = read_pair(data, pair).data
    ax = _square(ax, f"Pseudo-observations of {shown.ranks.n} rows", shown.labels, scale)
    scatter(ax, shown, scale)
    return ax


@picture("scatter_matrix", **ANY_DESIGN)
def scatter_matrix(
    data: DataLike, *, scale: Scale = "uniform", figure: Figure | None = None
) -> Figure:
    """Plot a scatter matrix of the pseudo-observations of up to eight columns.

    Args:
        figure: an empty figure to draw on; None makes a new one.

    Returns:
        The figure.

    Raises:
        ValueError: if there are more than eight columns.

    Examples:
        >>> import jax, jaxcop as jc
        >>> len(jc.plot.scatter_matrix(jc.Clayton(2.0, dim=4).sample(jax.random.key(0), 99)).axes)
        6
    """
    whole = data_of(data)
    if (dim := whole.ranks.dim) > _MOST_IN_MATRIX:
        raise ValueError(f"a scatter matrix shows up to {_MOST_IN_MATRIX} columns; select some")
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(2 * dim, 2 * dim), layout="constrained")
    grid, names = figure.add_gridspec(dim - 1, dim - 1), list(map(column_name, whole.labels))
    for i, j in itertools.combinations(range(dim), 2):
        ax = _square(figure.add_subplot(grid[j - 1, i]), "", (), scale)
        scatter(ax, whole.select([i, j]), scale, with_legend=False)
        ax.set(xlabel=literal(names[i]), ylabel=literal(names[j]))
        ax.label_outer()
    subject = "normal scores" if scale == "normal" else "ranks"
    figure.suptitle(f"The {subject} of {whole.ranks.n} rows")
    return figure


def contour(
    copula: Any,
    kind: Literal["pdf", "cdf"] = "pdf",
    *,
    scale: Scale = "uniform",
    ax: Axes | None = None,
) -> Axes:
    """Plot the contours of a bivariate copula's density or cdf.

    Args:
        copula: a copula, an estimate of one, or the result of a fit.
        kind: ``"pdf"`` for its density, or ``"cdf"``.

    Returns:
        The axes.

    Raises:
        ValueError: if the copula has more than two columns, or no such function.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.contour(jc.Clayton(2.0), scale="normal").get_title()
        'Density of the Clayton copula (theta 2)'
    """
    subject = "Density" if check_choice("kind", kind, ("pdf", "cdf")) == "pdf" else "Cdf"
    ax = _square(ax, f"{subject} of the {described(copula_of(copula))}", (), scale)
    contours(ax, copula_of(copula), kind, scale)
    return ax


@picture("fit", own_family=True, **ANY_DESIGN)
def fit(
    data: DataLike,
    model: ModelLike,
    *,
    pair: Pair = None,
    scale: Scale = "uniform",
    ax: Axes | None = None,
) -> Axes:
    """Plot the pseudo-observations of two columns under the contours of a model's density.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.fit(jc.load_engel(), jc.Gumbel(4.0)).get_title()
        'The data and the Gumbel copula (theta 4)'
    """
    shown, copula = read_pair(data, pair, model, uses_design=True)
    ax = _square(ax, f"The data and the {described(copula)}", shown.labels, scale)
    scatter(ax, shown, scale)
    contours(ax, copula, "pdf", scale, colors=ORANGE, linewidths=0.9)
    return ax


def misfit_surface(shown: Data, copula: Copula) -> np.ndarray:
    """C_n - C_theta on the grid ``AXIS`` by ``AXIS``."""
    if shown.ranks.has_weights_or_censoring:
        with in_float64():
            return np.asarray(
                differences_at_levels(cast(copula, np.float64), shown.ranks.padded(), AXIS)
            )
    # Both are taken where the margins' steps end, or ties would show as stripes.
    edges, n = np.append(0, AXIS), shown.ranks.n
    maximal = np.asarray(shown.ranks.by_row(shown.ranks.upto)) / n
    empirical = np.histogram2d(maximal[0], maximal[1], [edges, edges])[0].cumsum(0).cumsum(1) / n
    margins = [np.histogram(column, edges)[0].cumsum() / n for column in maximal]
    grid = np.stack(np.meshgrid(*margins, indexing="ij"), -1)
    with in_float64():
        return empirical - np.asarray(copula.cdf(grid))


@picture("misfit", own_family=True, **ANY_DESIGN)
def misfit(data: DataLike, model: ModelLike, *, pair: Pair = None, ax: Axes | None = None) -> Axes:
    """Plot a model's lack of fit: the empirical copula minus the fitted one, C_n - C_theta.

    Red has more data below and to the left than the model expects. Rows count by their weight. A
    censored value is a ring at its lower bound, and its mass is redistributed above that bound
    according to the model.

    Returns:
        The axes.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.misfit(jc.load_engel(), jc.Clayton(4.0)).get_title()
        'Lack of fit of the Clayton copula (theta 4)'
    """
    shown, copula = read_pair(data, pair, model, uses_design=True)
    ax = _square(ax, f"Lack of fit of the {described(copula)}", shown.labels)
    surface(ax, AXIS, misfit_surface(shown, copula), "empirical minus fitted copula")
    if shown.design.censored is not None:
        across, up = shown.pseudo_obs[:, np.any(np.asarray(shown.ranks.censored), axis=0)]
        ax.scatter(across, up, s=np.clip(3000 / shown.ranks.n, 2, 14), label="censored", **RING)
        ax.legend(loc="upper left")
    return ax


_PQD, _LTD = (picture(name, most_columns=2, needs_distinct=True) for name in ("pqd", "ltd"))


def _diagnosed(data: DataLike, support: Support) -> Diagnostics:
    return data if isinstance(data, Diagnostics) else diagnostics(support.read(data, {}))


def pqd(data: DataLike, *, ax: Axes | None = None) -> Axes:
    """Plot C - u v. Blue is evidence against positive quadrant dependence.

    Args:
        data: a table of two columns, or the result of ``diagnostics``.

    Returns:
        The axes.

    Raises:
        ValueError: if the data do not have two columns.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.pqd(jc.load_engel()).get_title()
        'Positive quadrant dependence'
    """
    result = _diagnosed(data, _PQD)
    ax = _square(ax, "Positive quadrant dependence", result.columns)
    return surface(ax, result.grid, result.pqd, "$C - uv$")


def ltd(data: DataLike, given: int = 0, *, ax: Axes | None = None) -> Axes:
    """Plot C / u - dC/du. Blue is evidence against left-tail decreasingness.

    Args:
        data: a table of two columns, or the result of ``diagnostics``.
        given: 0 for the above, or 1 for the same in v.

    Returns:
        The axes.

    Raises:
        ValueError: if the data do not have two columns.

    Examples:
        >>> import jaxcop as jc
        >>> jc.plot.ltd(jc.load_engel()).get_title()
        'Left-tail decreasingness in u'
    """
    result, w = _diagnosed(data, _LTD), "uv"[check_integer("given", given, 0, 1)]
    ax = _square(ax, f"Left-tail decreasingness in {w}", result.columns)
    return surface(ax, result.grid, result.ltd[given], rf"$C / {w} - \partial C / \partial {w}$")
