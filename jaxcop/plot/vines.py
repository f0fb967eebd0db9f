"""The trees of a vine."""

from typing import Any

from matplotlib.axes import Axes

from jaxcop.core.checks import check_integer
from jaxcop.families.model import as_model
from jaxcop.families.pair_copulas.trees import Join
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.goodness_of_fit.result import copula_of, fit_of
from jaxcop.plot.style import BLUE, ORANGE, expect, labelled, literal

Node = frozenset[int]


def _laid_out(joins: list[Join]) -> dict[Node, tuple[float, float]]:
    """Each node's distance from the best connected node, and its leaves' mean height."""
    neighbours: dict[Node, list[Node]] = {}
    for first, second in (join.nodes for join in joins):
        neighbours.setdefault(first, []).append(second)
        neighbours.setdefault(second, []).append(first)
    places: dict[Node, tuple[float, float]] = {}
    leaves: list[Node] = []

    def place(node: Node, parent: Node | None, depth: int) -> float:
        heights = [place(other, node, depth + 1) for other in neighbours[node] if other != parent]
        if not heights:
            leaves.append(node)
        places[node] = depth, sum(heights) / len(heights) if heights else -len(leaves)
        return places[node][1]

    place(max(neighbours, key=lambda node: len(neighbours[node])), None, 0)
    return places


def vine(model: Any, tree: int = 1, *, ax: Axes | None = None) -> Axes:
    """Plot one tree of a vine, with each edge's family and Kendall's tau.

    An edge is thicker the stronger its dependence, and orange if that is negative.

    Args:
        model: a ``Vine``, or the result of a fit or a test of one, which has the columns' names.
        tree: its number, from 1. The nodes of a later tree are the edges of the one before.

    Returns:
        The axes.

    Raises:
        TypeError: if ``model`` holds no vine.

    Examples:
        >>> import jaxcop as jc
        >>> vine = jc.Vine([(0, 1, (), jc.Clayton(2.0)), (1, 2, (), jc.Gumbel(1.5))])
        >>> jc.plot.vine(vine).get_title()
        'Tree 1 of the vine'
    """
    copula, fit = copula_of(model), fit_of(model)
    expect(copula, Vine)
    names, joins = fit.columns if fit else None, [Join(*edge[:3]) for edge in copula.edges]
    tree = check_integer("tree", tree, 1, len(joins[-1].given) + 1)
    shown = [k for k, join in enumerate(joins) if len(join.given) == tree - 1]
    places, size = _laid_out([joins[k] for k in shown]), "small" if len(shown) < 9 else "xx-small"
    text: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size}

    ax = labelled(ax, f"Tree {tree} of the vine", "", "")
    for k in shown:
        x, y = zip(*(places[node] for node in joins[k].nodes), strict=True)
        pair = copula.components[k]
        tau = float(pair.kendall_tau())
        ax.plot(x, y, color=ORANGE if tau < 0 else BLUE, linewidth=0.5 + 6 * abs(tau))
        label = f"{as_model(pair).name}\n{tau:.2f}"
        ax.text(sum(x) / 2, sum(y) / 2, literal(label), backgroundcolor="white", **text)
    by_columns = {join.columns: join.label(names).replace(" | ", "\n| ") for join in joins}
    for node, at in places.items():
        label = by_columns.get(node) or str(names[min(node)] if names else min(node))
        ax.text(*at, literal(label), bbox={"boxstyle": "round", "facecolor": "#eeeeee"}, **text)
    ax.margins(0.15)
    ax.set_axis_off()
    return ax
