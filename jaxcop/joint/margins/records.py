"""A margin as plain values, and back."""

import dataclasses
import numbers
from typing import Any, Literal, TypedDict

import numpy as np

from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.margins.fitted import FittedMargin, argument_names, family_named
from jaxcop.joint.margins.given import GivenMargin
from jaxcop.joint.margins.pareto import ParetoMargin, Tail


class MarginRecord(TypedDict):
    """Observed values with any Pareto tails, or a family of SciPy's. The other fields are empty."""

    source: Literal["observed", "fitted", "given"]
    values: np.ndarray
    steps: np.ndarray
    categories: tuple[str | int | float | bool, ...] | None
    tails: tuple[Tail, ...]
    family: str | None
    arguments: dict[str, float]
    zeros: float
    check: str | None


def _of_given(margin: GivenMargin) -> dict[str, Any]:
    from scipy import stats

    frozen: Any = margin.distribution
    family = getattr(frozen, "dist", frozen)
    family_name = str(getattr(family, "name", ""))
    known = getattr(stats, family_name, None)
    is_scipys = isinstance(known, stats.rv_continuous | stats.rv_discrete)
    if not (is_scipys and type(family) is type(known)):
        raise ValueError(
            f"the margin of column {margin.label!r} is a {type(family).__name__}, which cannot be "
            "stored; pass a name such as 'gamma', or a frozen SciPy family such as stats.gamma(2)"
        )
    names = argument_names(family)
    arguments = {"loc": 0, "scale": 1} | dict(zip(names, getattr(frozen, "args", ()), strict=False))
    arguments |= getattr(frozen, "kwds", {})
    return {"family": family_name, "arguments": {name: float(arguments[name]) for name in names}}


def record_of(margin: Margin) -> Any:
    record: dict[str, Any] = {"source": "observed", "values": (), "steps": (), "categories": None}
    record |= {"tails": (), "family": None, "arguments": {}, "zeros": 0.0, "check": margin.check}
    if isinstance(margin, GivenMargin):
        return record | {"source": "given"} | _of_given(margin)
    if isinstance(margin, FittedMargin):
        names = argument_names(margin.family)
        arguments = dict(zip(names, map(float, margin.arguments), strict=False))
        record |= {"source": "fitted", "family": margin.family.name, "zeros": float(margin.zeros)}
        return record | {"arguments": {"loc": 0.0} | arguments}
    if isinstance(margin, ParetoMargin):
        record["tails"] = [(tail.sign, *map(float, tail[1:])) for tail in margin.tails]
        margin = margin.body
    assert isinstance(margin, EmpiricalMargin)
    if not all(isinstance(level, str | numbers.Real) for level in margin.levels or ()):
        raise ValueError(
            f"the categories of column {margin.label!r} are neither text nor numbers, and cannot "
            "be stored; rename them"
        )
    return record | {"values": margin.values, "steps": margin.steps, "categories": margin.levels}


def margin_of(label: str | int, record: MarginRecord) -> Margin:
    """The inverse of ``record_of``. It refuses a record that is no distribution."""

    def require(holds: Any, field: str, rule: str) -> None:
        if not holds:
            raise ValueError(f"in 'margins', the {field!r} of column {label!r} must {rule}")

    check = record["check"]
    if record["source"] != "observed":
        family = family_named(str(record["family"]), label)
        names, arguments = argument_names(family), record["arguments"]
        require(arguments.keys() == set(names), "arguments", f"have the keys {names}")
        require(not np.isnan(family.support(**arguments)).any(), "arguments", "be valid")
        if record["source"] == "given":
            return GivenMargin(label, family(**arguments), check=check)
        require(0 <= record["zeros"] < 1, "zeros", "be a probability")
        ordered = [arguments[name] for name in names[: len(names) - hasattr(family, "pmf")]]
        return FittedMargin(label, family, ordered, record["zeros"], check=check)

    values, steps, levels = record["values"], record["steps"], record["categories"]
    is_list = values.ndim == 1 and len(values) > 1 and np.isfinite(values).all()
    require(is_list and np.all(np.diff(values) >= 0), "values", "be finite and ascending")
    require(steps.shape == (len(values) + 1,), "steps", "be one more than its 'values'")
    require(np.all(np.diff([0, *steps, 1]) > -1e-9), "steps", "rise from 0 to at most 1")
    require(levels is None or set(values) <= {*range(len(levels))}, "categories", "name each value")
    body, tails = EmpiricalMargin(label, values, steps, levels), record["tails"]
    is_valid = all(
        np.isfinite(tail).all() and 0 < tail.share <= 1 and tail.scale > 0 for tail in tails
    )
    is_valid &= [tail.sign for tail in tails] == [1, -1][: len(tails)]
    require(is_valid, "tails", "be an upper Pareto tail, and then any lower one")
    return dataclasses.replace(ParetoMargin(label, body, tails) if tails else body, check=check)
