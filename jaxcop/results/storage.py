"""Results as JSON, and back."""

import dataclasses
import functools
import math
import operator
import typing
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from jaxcop.families.base import Copula
from jaxcop.families.records import from_record, to_record
from jaxcop.results.tabular import Record, Tabular

FORMAT_VERSION = 6
NOT_STORED = "not stored"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(Tabular):
    """Base class of the results of the high-level functions."""

    _kinds: ClassVar[dict[str, type["Result"]]] = {}
    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:  # a base of other results is never stored itself
            cls._kind = kind
            Result._kinds[kind] = cls

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        return str(self)

    def _record_of(self, *names: str) -> Record:
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """Every field, as valid JSON that ``from_dict`` reads. Infinities become strings."""
        fields = {
            field.name: _encode(getattr(self, field.name)) for field in dataclasses.fields(self)
        }
        return {"kind": self._kind, "format_version": FORMAT_VERSION, **fields}


def without_code(value: Any) -> Any:
    """The value, or a placeholder if it is a function or an optimiser."""
    return NOT_STORED if callable(getattr(value, "init", value)) else value


def _encode(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Copula):
        return to_record(value)
    if isinstance(value, np.ndarray):
        return _encode(value.tolist())
    if isinstance(value, Mapping):
        return {key: _encode(without_code(item)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_encode, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _decode(families: Sequence[type[Copula]], kind: Any, value: Any) -> Any:
    decode = functools.partial(_decode, families)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if value is None:
        return None
    if origin is dict:
        return {key: decode(arguments[1], item) for key, item in value.items()}
    if origin is tuple:
        return tuple(decode(arguments[0], item) for item in value)
    if type(None) in arguments:
        return decode(functools.reduce(operator.or_, arguments[:-1]), value)
    if kind is Copula:
        return from_record(value, families)
    if kind is np.ndarray:
        return np.array(value, float)
    if kind == float | np.ndarray:
        return np.array(value, float) if isinstance(value, list) else float(value)
    if kind is float:
        return float(value)
    if isinstance(kind, type) and issubclass(kind, Result):
        return from_dict(value, families)
    if isinstance(kind, type) and hasattr(kind, "_fields"):
        return kind(*map(decode, typing.get_type_hints(kind).values(), value))
    return value


def _with_later_fields(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A stored result, with the values that its release implied for the fields added since."""
    multipliers = "normal" if stored.get("method") == "multiplier" else None
    shortfall = dict.fromkeys(["expected_shortfall", "empirical_shortfall", "shortfall_error"])
    design = {"n_censored": 0, "effective_n": None, "n_missing": 0, "n_clusters": None}
    event = {"allocated": None, "chosen": "the most likely event with this period"}
    added_in_format: dict[int, dict[str, Any]] = {
        2: {"lags": None, "multipliers": multipliers, "l2_distance": None},
        3: {"wide_ties": False, "pairwise": False, "testable": True, "parts": [], **shortfall},
        4: {"options": {}, "given_lags": stored.get("lags"), "fingerprint": None},
        5: {"n_omitted": 0, "covariates": [], **design, **event},
        6: {"loss": None, "condition": None, "storm_gap": None},
    }
    completed = dict(stored)
    for version, fields in added_in_format.items():
        if stored["format_version"] < version:
            completed = fields | completed
    return completed


def from_dict(stored: Mapping[str, Any], families: Sequence[type[Copula]] = ()) -> Any:
    """The result whose ``to_dict()`` is ``stored``, from this release or any earlier one.

    A result holds no code. A copula of your own family comes back with its name and parameters, and
    can be evaluated if that family is among ``families``.

    Args:
        stored: what ``to_dict()`` gave, or the JSON of that after ``json.loads``.
        families: the classes of your own families that the result may hold.

    Returns:
        A result of the kind that was stored.

    Raises:
        ValueError: if ``stored`` is no result, is damaged, or comes from a later release.

    Examples:
        >>> import json, jaxcop as jc
        >>> result = jc.fit([[1, 5], [2, 3], [3, 4], [4, 1], [5, 2]], "frank", "itau")
        >>> jc.from_dict(json.loads(json.dumps(result.to_dict()))).copula
        Frank(theta=-7.92964)
    """
    if not isinstance(stored, Mapping) or not isinstance(stored.get("format_version"), int):
        raise ValueError(
            "this is no jaxcop result: expected the dict from to_dict(), with its format_version"
        )
    if stored["format_version"] > FORMAT_VERSION or stored.get("kind") not in Result._kinds:
        raise ValueError(
            f"this release reads the kinds {', '.join(Result._kinds)} up to format "
            f"{FORMAT_VERSION}, "
            f"but got {stored.get('kind')!r} in format {stored['format_version']}; upgrade jaxcop"
        )
    stored = _with_later_fields(stored)
    result = Result._kinds[stored["kind"]]
    kinds = typing.get_type_hints(result)
    try:
        return result(
            **{
                field.name: _decode(families, kinds[field.name], stored[field.name])
                for field in dataclasses.fields(result)
            }
        )
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(
            f"the stored {stored['kind']} result is incomplete or damaged: {error!r}"
        ) from error
