"""A copula as plain values, and back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.fingerprint import fingerprint
from jaxcop.families.base import Copula
from jaxcop.families.custom.base import CustomFamily, define_family
from jaxcop.families.derived.base import Derived
from jaxcop.families.derived.khoudraji import Khoudraji
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.derived.rotated import Rotated
from jaxcop.families.model import Model
from jaxcop.families.multivariate import Multivariate
from jaxcop.families.names import FAMILIES, NAMES, name_of
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.families.parameters import structure_of, validated


class _Absent(CustomFamily, Multivariate):
    """A stored member of a user's family, whose formula is not at hand."""

    def _missing(self, *arguments: Any, **options: Any) -> Any:
        raise ValueError(
            f"the formula of {type(self).__name__} is not stored with a result; pass its family "
            "to from_dict, in families"
        )

    _margins = _conditional_quantile = _rosenblatt = _sequential_quantiles = _missing


def to_record(copula: Copula) -> dict[str, Any]:
    if isinstance(copula, Rotated):
        return {"family": "rotated", "base": to_record(copula.base), "angle": copula.angle}
    if isinstance(copula, Vine):
        edges = [[*edge[:2], list(edge.given), to_record(edge.copula)] for edge in copula.edges]
        return {"family": "vine", "edges": edges, "order": list(copula.order)}
    if isinstance(copula, Mixture):
        components = list(map(to_record, copula.components))
        shares = list(map(float, copula._shares))
        return {"family": "mixture", "components": components, "shares": shares}
    if isinstance(copula, Khoudraji):
        shapes = list(map(float, copula.shapes))
        return {"family": "khoudraji", "base": to_record(copula.base), "shapes": shapes}
    params = {
        name: np.asarray(getattr(copula, name), float).tolist() for name in copula._transforms
    }
    name = NAMES.get(type(copula))
    family = {"family": name} if name else {"family": "own", "name": type(copula).__name__}
    return {**family, "dim": copula.dim, "params": params, **structure_of(copula)}


def from_record(record: Mapping[str, Any], user_families: Sequence[type[Copula]]) -> Copula:
    """The inverse of ``to_record``. It refuses a record that a default would have to complete."""
    copula = _built_from(record, user_families)
    if "params" in record:
        absent = [name for name in copula._transforms if name not in record["params"]]
        absent += [name for name in structure_of(copula) if record.get(name) is None]
        if absent:
            raise KeyError(absent[0])
    return copula


def _built_from(record: Mapping[str, Any], user_families: Sequence[type[Copula]]) -> Copula:
    kind = record["family"]
    if kind == "rotated":
        return Rotated(from_record(record["base"], user_families), record["angle"])
    if kind == "vine":
        edges = [(*edge[:3], from_record(edge[3], user_families)) for edge in record["edges"]]
        return Vine(edges, order=list(record["order"]))
    if kind == "khoudraji":
        return Khoudraji(from_record(record["base"], user_families), record["shapes"])
    if kind == "mixture":
        components = [from_record(component, user_families) for component in record["components"]]
        even = Mixture(components, np.full(len(components), 1 / len(components)))
        return validated(even, **dict(zip(even._share_names, record["shares"], strict=True)))
    if kind == "own":
        known = [family for family in user_families if family.__name__ == record["name"]]
        ranges = dict.fromkeys(record["params"], (-math.inf, math.inf))
        family = known[0] if known else define_family(_Absent, record["name"], ranges)
    elif kind in FAMILIES:
        family = FAMILIES[kind]
    else:
        raise ValueError(f"there is no family {kind!r}")
    structure = {name: record[name] for name in record.keys() & {"structure"}}
    return family(**record["params"], dim=record["dim"], **structure)


def describe_model(model: Model) -> dict[str, Any]:
    """What tells a model from any other, as a checkpoint stores it."""
    start = inner = model.start
    held = {name: np.asarray(getattr(start, name), float).tolist() for name in model.held}
    described = {"family": type(start).__name__, "dim": start.dim, **held}
    while isinstance(inner, Derived):
        inner = inner.base
    if isinstance(inner, CustomFamily):
        described["formula"] = fingerprint(inner._default().cdf([0.3, 0.6]))
    if inner is not start or structure_of(start) or isinstance(start, Mixture):
        described["form"] = model.name
    if isinstance(start, Vine):
        described["edges"] = [f"{edge[:3]} {name_of(edge.copula, ())}" for edge in start.edges]
    return described
