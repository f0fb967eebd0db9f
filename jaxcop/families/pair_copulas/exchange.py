"""The JSON of vinecopulib.

Its ``order`` is the reverse of ours, from 1. Edge e of tree t joins the e-th column of that order
to the one whose position is entry (t, e) of its array, given those of the trees before.
"""

import itertools
import json
from collections.abc import Sequence
from typing import Any

from jaxcop.families.base import Copula
from jaxcop.families.derived.rotated import Rotated
from jaxcop.families.independence import Independence
from jaxcop.families.names import FAMILIES, NAMES
from jaxcop.families.pair_copulas.trees import Join, Joins, Step

# Its name for each family that we share, and its ranges of the parameters
_SHARED: dict[str, tuple[str, dict[str, tuple[float, float]]]] = {
    "independence": ("Independence", {}),
    "gaussian": ("Gaussian", {"corr": (-1, 1)}),
    "t": ("Student", {"corr": (-1, 1), "df": (2, 50)}),
    "frank": ("Frank", {"theta": (-35, 35)}),
    "clayton": ("Clayton", {"theta": (1e-10, 28)}),
    "gumbel": ("Gumbel", {"theta": (1, 50)}),
    "joe": ("Joe", {"theta": (1, 30)}),
    "bb1": ("BB1", {"theta": (0, 7), "delta": (1, 7)}),
}
_BY_NAME = {name: FAMILIES[family] for family, (name, _) in _SHARED.items()}


def _damaged(problem: str) -> ValueError:
    return ValueError(f"the vine's JSON is damaged: {problem}; write it again with to_json()")


def _read_pair(join: Join, stored: dict[str, Any]) -> Copula:
    if stored["fam"] not in _BY_NAME:
        raise ValueError(
            f"the edge {join.label()} has the family {stored['fam']}, which jaxcop lacks; fit "
            f"with a family_set of {', '.join(_BY_NAME)}"
        )
    family, values = _BY_NAME[stored["fam"]], stored["par"]["data"] or []
    if len(values) != len(names := list(family._pair_transforms)):
        raise _damaged(
            f'"par" of the edge {join.label()} is {values}, but its {stored["fam"]} copula has '
            f"the parameters {names}"
        )
    try:
        base = family(*values)
        return base if stored["rot"] == 0 else Rotated(base, stored["rot"])
    except (TypeError, ValueError) as error:
        raise _damaged(f"on the edge {join.label()}, {error}") from None


def _pair_at(trees: dict[str, Any] | None, t: int, e: int, join: Join) -> Copula:
    if trees is None:  # as vinecopulib writes a structure that has no copulas yet
        return Independence()
    if (pair := (trees.get(f"tree{t}") or {}).get(f"pc{e}")) is None:
        raise _damaged(f'"pair copulas" lacks pc{e} of tree{t}, for the edge {join.label()}')
    return _read_pair(join, pair)


def _edges_of(stored: dict[str, Any]) -> tuple[list[tuple[Any, ...]], list[int]]:
    if "d" in stored.get("var_types", ()):
        raise ValueError("the vine has discrete variables; set its var_types to continuous first")
    order, array = [j - 1 for j in stored["structure"]["order"]], stored["structure"]["array"]
    rows, trees, dim = array["data"] or [], stored["pair copulas"], array["d"]
    if sorted(order) != list(range(dim)):
        raise _damaged(f'"order" must have each number from 1 to {dim}')
    depth = max(array["t"], len(trees or ()))
    if list(map(len, rows)) != [dim - 1 - t for t in range(depth)]:
        raise _damaged(f'"array" must have {depth} trees, of which the first has {dim - 1} edges')
    edges: list[tuple[Any, ...]] = []
    for t, row in enumerate(rows):
        for e in range(len(row)):
            *given, partner = (order[earlier[e] - 1] for earlier in rows[: t + 1])
            join = Join(order[e], partner, tuple(given))
            edges.append((*join, _pair_at(trees, t, e, join)))
    # Without trees the columns are independent. A Vine needs a first tree to say so.
    chain = [(*pair, (), Independence()) for pair in itertools.pairwise(order)]
    return edges or chain, order[::-1]


def read(text: str) -> tuple[list[tuple[Any, ...]], list[int]]:
    """The edges, and the order."""
    try:
        return _edges_of(json.loads(text))
    except (json.JSONDecodeError, KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(
            f"this is not a vine in vinecopulib's JSON ({error!r}); pass the text of its to_json()"
        ) from None


def _written_pair(join: Join, copula: Copula, is_swapped: bool) -> dict[str, Any]:
    base, angle = (copula.base, copula.angle) if isinstance(copula, Rotated) else (copula, 0)
    if angle and (mirrored := base._mirrored()) is not None:
        base, angle = base if angle == 180 else mirrored, 0
    if (family := NAMES.get(type(base), "")) not in _SHARED:
        raise ValueError(
            f"the edge {join.label()} has the family {type(base).__name__}, which vinecopulib "
            "lacks; choose another for it"
        )
    name, ranges = _SHARED[family]
    values = [float(getattr(base, parameter)) for parameter in ranges]
    for value, (parameter, (low, high)) in zip(values, ranges.items(), strict=True):
        if not low <= value <= high:
            raise ValueError(
                f"the edge {join.label()} has {parameter} = {value:g}, but vinecopulib's {name} "
                f"copula takes {low:g} to {high:g}; hold it there, or choose another family"
            )
    return {
        "fam": name,
        "rot": -angle % 360 if is_swapped else angle,
        "par": {"data": values or None, "shape": [len(values), min(len(values), 1)]},
        "npars": float(len(values)),
        "vt": ["c", "c"],
        "nobs": 0,
        "ll": None,
    }


def write(joins: Joins, copulas: Sequence[Copula], steps: Sequence[Step]) -> str:
    order, depth = [step.column for step in reversed(steps)], len(joins[-1].given) + 1
    rows: list[list[int]] = [[] for _ in range(depth)]
    pairs: dict[str, dict[str, Any]] = {f"tree{t}": {} for t in range(depth)}
    for e, step in enumerate(reversed(steps)):
        for t, k in enumerate(step.edges):
            is_swapped = joins[k].first != step.column
            rows[t].append(order.index(joins[k].first if is_swapped else joins[k].second) + 1)
            pairs[f"tree{t}"][f"pc{e}"] = _written_pair(joins[k], copulas[k], is_swapped)
    array = {"d": len(order), "t": depth, "data": rows}
    return json.dumps(
        {
            "structure": {"order": [j + 1 for j in order], "array": array},
            "pair copulas": pairs,
            "var_types": ["c"] * len(order),
            "threshold": 0.0,
            "nobs_": 0,
            "loglik": None,
        }
    )
