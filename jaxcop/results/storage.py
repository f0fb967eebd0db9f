"""Results as JSON, and back."""

import contextlib
import dataclasses
import functools
import math
import numbers
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from jaxcop.core.checks import brief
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

    def _restore(self) -> None:
        """Complete a result that ``from_dict`` has read: JSON does not keep the order of keys."""

    def _loaded(self) -> Any:
        """What ``from_dict`` returns. The record of an object that is no result builds that."""
        str(self)  # printing pairs the fields with each other, and so finds one that was cut
        return self

    def _order_keys(self, field: str, keys: Sequence[str]) -> None:
        values = getattr(self, field)
        if values.keys() != set(keys):
            raise ValueError(f"{field!r} must have the keys {list(keys)}, not {list(values)}")
        vars(self)[field] = {key: values[key] for key in keys}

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


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real or (isinstance(value, str) and value in ("inf", "-inf", "nan"))


def _holds_numbers(values: list[Any]) -> bool:
    is_plain = np.array(values).dtype.kind in "fiu"
    return is_plain or all(map(_is_number, np.array(values, object).flat))


def _require(holds: bool, expected: str, value: Any) -> None:
    if not holds:
        raise TypeError(f"expected {expected}, not {brief(value)}")


def _decode(families: Sequence[type[Copula]], kind: Any, value: Any) -> Any:
    """The value of a field whose annotation is ``kind``. One of another type is an error."""
    decode = functools.partial(_decode, families)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    is_list = isinstance(value, list | tuple)
    if origin in (types.UnionType, typing.Union):
        if value is None and type(None) in arguments:
            return None
        *others, last = (option for option in arguments if option is not type(None))
        for option in others:
            with contextlib.suppress(TypeError):
                return decode(option, value)
        return decode(last, value)
    if origin is typing.Literal:
        _require(value in arguments, f"one of {arguments}", value)
    if origin is dict:
        _require(isinstance(value, Mapping), "a dict", value)
        return {key: decode(arguments[1], item) for key, item in value.items()}
    if origin is tuple:
        _require(is_list, "a list", value)
        return tuple(decode(arguments[0], item) for item in value)
    if typing.is_typeddict(kind):
        _require(isinstance(value, Mapping), "a dict", value)
        fields = {}
        for name, annotation in typing.get_type_hints(kind).items():
            try:
                fields[name] = decode(annotation, value[name])
            except (TypeError, ValueError) as error:
                raise TypeError(f"{name!r}: {error}") from error
        return fields
    if kind is Copula:
        _require(isinstance(value, Mapping), "a copula's record", value)
        return from_record(value, families)
    if kind is np.ndarray:
        _require(is_list and _holds_numbers(value), "a list of numbers", value)
        return np.array(value, float)
    if kind is float:
        _require(_is_number(value), "a number", value)
        return float(value)
    if kind is int:
        _require(_is_number(value) and float(value).is_integer(), "a whole number", value)
        return int(value)
    if kind is bool:
        _require(value in (True, False), "true or false", value)
    if kind is str:
        _require(isinstance(value, str), "text", value)
    if isinstance(kind, type) and issubclass(kind, Result):
        result = from_dict(value, families)
        _require(isinstance(result, kind), f"a result of the kind {kind._kind!r}", result._kind)
        return result
    if isinstance(kind, type) and hasattr(kind, "_fields"):
        _require(is_list and len(value) == len(kind._fields), f"a list of {kind._fields}", value)
        return kind(*map(decode, typing.get_type_hints(kind).values(), value))
    return value


@contextlib.contextmanager
def _naming_damage(kind: str, place: str) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(
            f"the stored {kind} result is incomplete or damaged {place}: {cause}"
        ) from error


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
        6: {"loss": None, "condition": None, "storm_gap": None, "kendall_tau": None},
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
        A result of the kind that was stored, or a ``Joint``.

    Raises:
        ValueError: if ``stored`` is not a result, is damaged, or comes from a later release.

    Examples:
        >>> import json, jaxcop as jc
        >>> result = jc.fit([[1, 5], [2, 3], [3, 4], [4, 1], [5, 2]], "frank", "itau")
        >>> jc.from_dict(json.loads(json.dumps(result.to_dict()))).copula
        Frank(theta=-7.92964)
    """
    if not (
        isinstance(stored, Mapping)
        and isinstance(stored.get("format_version"), int)
        and isinstance(stored.get("kind"), str)
    ):
        raise ValueError(
            "this is not a jaxcop result: expected the dict from to_dict(), with its kind and "
            "format_version"
        )
    if stored["format_version"] > FORMAT_VERSION or stored.get("kind") not in Result._kinds:
        raise ValueError(
            f"this release reads the kinds {', '.join(Result._kinds)} up to format "
            f"{FORMAT_VERSION}, "
            f"but got {stored.get('kind')!r} in format {stored['format_version']}; upgrade jaxcop"
        )
    stored = _with_later_fields(stored)
    kind, fields = stored["kind"], {}
    annotations = typing.get_type_hints(Result._kinds[kind])
    for field in dataclasses.fields(Result._kinds[kind]):
        with _naming_damage(kind, f"in its field {field.name!r}"):
            fields[field.name] = _decode(families, annotations[field.name], stored[field.name])
    with _naming_damage(kind, "in fields that do not agree"):
        result = Result._kinds[kind](**fields)
        result._restore()
        return result._loaded()
