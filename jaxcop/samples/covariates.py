"""The options ``covariates`` and ``along``, as columns of numbers or of categories."""

import contextlib
import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from jaxcop.core.checks import brief, position_of
from jaxcop.core.columns import (
    Column,
    Label,
    library_of,
    read_column,
    read_labels,
    through_narwhals,
)
from jaxcop.core.labels import in_order_of_index
from jaxcop.core.notices import warn
from jaxcop.core.tables import FEWEST_ROWS, Table, named_vectors
from jaxcop.core.tracing import is_traced
from jaxcop.core.types import TableLike
from jaxcop.samples.cycles import DAYS_A_YEAR
from jaxcop.samples.residual_ranks import MOST_VALUES_AS_GROUPS

# The names of columns, a vector, or a table
Covariates = str | Sequence[Any] | TableLike | None
# One value, or one for each covariate: in their order, or by name
Point = Any
AdjustMargins = bool | Literal["auto"]

ROW_NUMBER = object()
# A year with a month or a week. A year alone may as well be a code.
_ISO_DATE = re.compile(r"\d{4}-W?\d\d(?!\d)")


def names_in(option: Any) -> list[str]:
    """The columns that an option names. Texts that repeat, or many dates, are the rows' values."""
    listed = [option] if isinstance(option, str) else option
    if not (isinstance(listed, list | tuple) and all(isinstance(x, str) for x in listed)):
        return []
    are_dates = sum(bool(_ISO_DATE.match(text)) for text in listed) >= FEWEST_ROWS
    return [] if are_dates or len(set(listed)) < len(listed) else list(listed)


def _in_years(times: np.ndarray) -> np.ndarray:
    """NumPy's dates or durations as years, with NaN where one is missing."""
    microseconds = times.astype(f"{times.dtype.kind}8[us]").astype(float)
    years = 1970 * (times.dtype.kind == "M") + microseconds / (86400e6 * DAYS_A_YEAR)
    return np.where(np.isnat(times), np.nan, years)


def _as_time(entry: Any) -> np.datetime64 | np.timedelta64:
    """A date, a duration, the start of a pandas period, or ISO text; else a ValueError."""
    if isinstance(entry, str) and _ISO_DATE.match(entry):
        from dateutil.parser import isoparse

        entry = isoparse(entry)
    entry = getattr(entry, "start_time", entry)
    if isinstance(entry, datetime.datetime) and entry.tzinfo is not None:
        entry = entry.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(entry, datetime.date | np.datetime64):
        return np.datetime64(entry)
    if isinstance(entry, datetime.timedelta | np.timedelta64):
        return np.timedelta64(entry)
    raise ValueError(f"{entry!r} is not a date or time")


def _read_times(entries: np.ndarray, labels: Column) -> Column | None:
    """The entries as years, if all are times. ``labels`` numbers the distinct entries."""
    present = ~labels.missing
    _, first, of_row = np.unique(labels.values[present], return_index=True, return_inverse=True)
    distinct = entries[present][first]
    are_names = all(isinstance(x, str) or hasattr(x, "start_time") for x in distinct)
    if are_names and len(distinct) <= MOST_VALUES_AS_GROUPS:
        return None  # a few months or quarters are categories, and keep their names
    years = np.full(len(entries), np.nan)
    try:
        years[present] = _in_years(np.array([_as_time(entry) for entry in distinct]))[of_row]
    except ValueError:
        return None
    return Column(labels.label, years, labels.missing, is_time=True)


def read_covariate(vector: Any, label: Label) -> Column:
    """Times become years. Other text becomes categories, in their declared order or else sorted."""
    is_series = library_of(series := through_narwhals(vector)) == "narwhals"
    values = series.to_numpy() if is_series else np.asarray(vector)
    if values.dtype.kind in "Mm":
        return read_column(_in_years(values), label)._replace(is_time=True)
    declared = None
    if is_series and type(series.dtype).__name__ in ("Categorical", "Enum"):
        declared = list(map(str, series.cat.get_categories().to_list()))
    if declared is None:
        with contextlib.suppress(TypeError):
            return read_column(vector, label)
    labels = read_labels(vector, label)
    entries, missing = np.array(series.to_list() if is_series else values, object), labels.missing
    if declared is None and (times := _read_times(entries, labels)):
        return times
    texts = entries.astype(str)
    present = set(texts[~missing].tolist())
    levels = tuple(level for level in declared or sorted(present) if level in present)
    codes = {level: k for k, level in enumerate(levels)}
    return Column(label, np.array([codes.get(text, 0) for text in texts.tolist()]), missing, levels)


def adjusts_for_along(adjust_margins: Any, along: Any, time_series: Any) -> bool:
    """The option ``adjust_margins``. A series is declared stationary, so it has no trend."""
    if isinstance(adjust_margins, bool | np.bool_):
        return bool(adjust_margins)
    if not (isinstance(adjust_margins, str) and adjust_margins == "auto"):
        raise ValueError(
            f"adjust_margins must be 'auto', True or False, not {brief(adjust_margins)}"
        )
    return not (along is ROW_NUMBER and time_series)


def read_covariates(option: Any, name: str, table: Table, known: list[Column]) -> list[Column]:
    """The columns of an option. One that is ``known``, by its name or its values, is reused."""
    if option is ROW_NUMBER:
        option = {"row": np.arange(table.n)}
    if names := names_in(option):
        columns = [*known, *table.columns]
        return [columns[position_of(label, [x.label for x in columns], name)] for label in names]
    named = named_vectors(option)
    if named is None and np.ndim(option) == 2:
        named = [(f"covariate {k}", x) for k, x in enumerate(np.asarray(option).T)]
    covariates: list[Column] = []
    for label, vector in named or [(getattr(option, "name", None) or "covariate", option)]:
        if np.shape(vector) != (table.n,):
            raise ValueError(
                f"{name} must have one value for each of the {table.n} rows, or name columns, but "
                f"{label!r} has the shape {np.shape(vector)}"
            )
        column = read_covariate(in_order_of_index(vector, table.index), str(label))
        same = [x for x in known if np.array_equal(x.values, column.values, equal_nan=True)]
        if column.label in [x.label for x in known]:
            column = column._replace(label=f"{column.label} ({name})")
        covariates.append(same[0] if same else column)
    return covariates


def read_point(
    point: Point, names: Sequence[str], levels: Sequence[Sequence[str] | None], ranges: Any
) -> list[Any]:
    """One number for each covariate. A value outside its range (low, high) gives a warning."""
    if isinstance(point, Mapping):
        values = [point[name] for name in names if name in point and len(point) == len(names)]
    else:
        values = list(point) if isinstance(point, list | tuple) or np.ndim(point) else [point]
    if len(values) != len(names):
        raise ValueError(
            f"give one value for each of the covariates {list(names)}, not {brief(point)}"
        )
    numbers: list[Any] = []
    for value, name, categories, (low, high) in zip(values, names, levels, ranges, strict=True):
        if is_traced(value):
            if np.ndim(value):
                raise ValueError(f"{name} must be one number; for several, use jax.vmap")
            numbers.append(value)
            continue
        if categories:
            code = position_of(str(value), list(categories), f"the category of {name}")
            numbers.append(float(code))
            continue
        with contextlib.suppress(ValueError):
            value = _as_time(value)
        column = read_covariate(np.array([value]), name)
        if column.levels or not np.isfinite(number := float(column.values[0])):
            raise ValueError(f"{name} must be a finite number or a date, not {value!r}")
        if not low <= number <= high:
            warn(f"{name} = {number:g} lies outside the data, which have {low:g} to {high:g}")
        numbers.append(number)
    return numbers


def ranges_of(covariates: Sequence[Column]) -> np.ndarray:
    return np.array([(x.values.min(), x.values.max()) for x in covariates], float)
