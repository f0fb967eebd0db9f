"""From any kind of table to labelled columns. Frames are read through narwhals."""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.columns import (
    Column,
    Label,
    library_of,
    read_column,
    refuse_traced,
    through_narwhals,
)
from jaxcop.core.labels import in_order_of_index, index_of
from jaxcop.core.tracing import as_input

FEWEST_ROWS = 5
MOST_ROWS, MOST_COLUMNS = 50_000_000, 2000

Reader = Callable[[Any, Label], Column]


class Table(NamedTuple):
    """Columns of one length, with the pandas ``index`` of the rows if there is one."""

    columns: list[Column]
    index: Any = None
    library: str = "numpy"

    @property
    def labels(self) -> list[Label]:
        return [column.label for column in self.columns]

    @property
    def n(self) -> int:
        return len(self.columns[0].values)

    def row_label(self, row: int) -> Label | None:
        """The label that a frame's index has for a row, as JSON can hold it."""
        if self.index is None or self.library == "builtins":
            return None
        return _as_label(self.index[row], " 00:00:00")


def _as_label(name: object, suffix: str = "") -> Label:
    return int(name) if isinstance(name, numbers.Integral) else str(name).removesuffix(suffix)


def _stored_index(frame: Any) -> list[str]:
    """The columns in which pandas has kept its index in a frame of another library."""
    schema = getattr(frame.to_native(), "schema", None)
    stored = (getattr(schema, "pandas_metadata", None) or {}).get("index_columns", [])
    is_index = re.compile(r"__index_level_\d+__").fullmatch
    return [name for name in frame.columns if name in stored or is_index(str(name))]


def named_vectors(data: Any) -> list[tuple[Any, Any]] | None:
    """The names and the columns of a dict or a frame; None for anything else."""
    if isinstance(data, Mapping):
        return list(in_order_of_index(data, index_of(data)).items())
    if hasattr(data, "iloc") and data.ndim == 2 and not data.columns.is_unique:
        return list(data.items())  # narwhals refuses a repeated name
    if "GroupBy" in type(data).__name__:
        raise TypeError(
            f"data must be one table, not a {type(data).__name__}; loop over its groups"
        )
    if hasattr(frame := through_narwhals(data), "collect"):
        raise TypeError(f"data must be one table, not a lazy {type(data).__name__}; call collect")
    if not hasattr(frame, "iter_columns"):
        return None
    index = _stored_index(frame)
    return [
        (series.name, series.to_native())
        for series in frame.iter_columns()
        if series.name not in index
    ]


def _vectors_of_array(data: Any) -> list[tuple[Any, Any]]:
    refuse_traced(data)
    table = np.array(data, object) if isinstance(data, list | tuple) else np.asanyarray(data)
    if table.dtype.names:
        return [(name, table[name]) for name in table.dtype.names]
    if table.ndim == 1 and not any(isinstance(row, Iterable) for row in table[:1]):
        return [(getattr(data, "name", None) or 0, data)]
    if table.ndim != 2:
        raise ValueError(
            "data must have shape (n, d), with one observation in each row and rows of equal "
            f"length, but the shape is {table.shape}"
        )
    if 1 < len(table) < min(table.shape[-1], FEWEST_ROWS):
        raise ValueError(
            f"data must have shape (n, d), but the shape is {table.shape}; transpose it"
        )
    return list(enumerate(table.T))


def read_table(data: Any, readers: Mapping[Any, Reader] | None = None) -> Table:
    """The columns of a frame, a dict of columns, anything like a 2-d array, or one vector.

    ``readers`` are for the columns that may hold more than numbers, by name.
    """
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise TypeError(
            f"data must be a table of numbers, not the name {data!r}; read the file first"
        )
    if (named := named_vectors(data)) is None:
        named = _vectors_of_array(data)
    shapes = [np.shape(vector) for _, vector in named]
    if len(set(shapes)) != 1 or len(shapes[0]) != 1:
        raise ValueError(f"the columns must be vectors of one length, not of shapes {shapes}")
    if shapes[0][0] > MOST_ROWS or len(named) > MOST_COLUMNS:
        raise ValueError(
            f"the data have {shapes[0][0]:,} rows and {len(named):,} columns, but the limits are "
            f"{MOST_ROWS:,} and {MOST_COLUMNS:,}; pass a sample of the rows, or fewer columns"
        )
    as_label = str if isinstance(data, Mapping) else _as_label
    columns = [
        (readers or {}).get(as_label(name), read_column)(vector, as_label(name))
        for name, vector in named
    ]
    return Table(columns, index_of(data), library_of(data))


def as_observed(x: Any, in_units: bool = False) -> Any:
    """The observations of a pure function as an array, in the order that their labels give them.

    Categories that are not increasing numbers become their positions. With ``in_units`` they are
    refused, since the caller needs the values themselves.
    """
    if not hasattr(x, "iloc") and library_of(through_narwhals(x)) != "narwhals":
        return as_input(x)
    named = named_vectors(x)
    columns = [read_column(vector, _as_label(name)) for name, vector in named or [(0, x)]]
    if in_units:
        for column in columns:
            column.require_numbers("a statistic of the values")
    vectors = [column.as_floats() if column.missing.any() else column.values for column in columns]
    return np.stack(vectors, axis=1) if named else vectors[0]
