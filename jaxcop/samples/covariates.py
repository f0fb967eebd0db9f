"""The options ``covariates`` and ``along``, as columns of numbers or of categories."""

import contextlib
import datetime
from collections.abc import Mapping, Sequence
from typing import Any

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
from jaxcop.core.tables import Table, named_vectors
from jaxcop.core.types import TableLike

# The names of columns, a vector, or a table
Covariates = str | Sequence[Any] | TableLike | None
# One value, or one for each covariate: in their order, or by name
Point = Any

ROW_NUMBER = object()
_SECONDS_A_YEAR = 365.2425 * 86400


def names_in(option: Any) -> list[str]:
    """The columns that an option names. Strings with a repeat are the rows' categories instead."""
    listed = [option] if isinstance(option, str) else option
    are_texts = isinstance(listed, list | tuple) and all(isinstance(x, str) for x in listed)
    return list(listed) if are_texts and len(set(listed)) == len(listed) else []


def _years(dates: Any) -> np.ndarray:
    seconds = np.asarray(dates, "datetime64[s]")
    return np.where(np.isnat(seconds), np.nan, 1970 + seconds.astype(float) / _SECONDS_A_YEAR)


def read_covariate(vector: Any, label: Label) -> Column:
    """Dates become years. Text becomes categories, in their declared order or else sorted."""
    is_series = library_of(series := through_narwhals(vector)) == "narwhals"
    values = series.to_numpy() if is_series else np.asarray(vector)
    if values.dtype.kind == "M" or isinstance(next(iter(values), None), datetime.date):
        return read_column(_years(values), label)
    declared = None
    if is_series and type(series.dtype).__name__ in ("Categorical", "Enum"):
        declared = list(map(str, series.cat.get_categories().to_list()))
    if declared is None:
        with contextlib.suppress(TypeError):
            return read_column(vector, label)
    missing = read_labels(vector, label).missing
    texts = np.array(series.to_list() if is_series else values, object).astype(str)
    present = set(texts[~missing].tolist())
    levels = tuple(level for level in declared or sorted(present) if level in present)
    codes = {level: k for k, level in enumerate(levels)}
    return Column(label, np.array([codes.get(text, 0) for text in texts.tolist()]), missing, levels)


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
) -> list[float]:
    """One number for each covariate. A value outside its range (low, high) gives a warning."""
    values = [point] if np.ndim(point) == 0 else list(point)
    if isinstance(point, Mapping):
        values = [point[name] for name in names if name in point and len(point) == len(names)]
    if len(values) != len(names):
        raise ValueError(
            f"give one value for each of the covariates {list(names)}, not {brief(point)}"
        )
    numbers = []
    for value, name, categories, (low, high) in zip(values, names, levels, ranges, strict=True):
        if categories:
            code = position_of(str(value), list(categories), f"the category of {name}")
            numbers.append(float(code))
            continue
        column = read_covariate(np.array([value]), name)
        if column.levels or not np.isfinite(number := float(column.values[0])):
            raise ValueError(f"{name} must be a finite number or a date, not {value!r}")
        if not low <= number <= high:
            warn(f"{name} = {number:g} lies outside the data, which have {low:g} to {high:g}")
        numbers.append(number)
    return numbers


def ranges_of(covariates: Sequence[Column]) -> np.ndarray:
    return np.array([(x.values.min(), x.values.max()) for x in covariates], float)
