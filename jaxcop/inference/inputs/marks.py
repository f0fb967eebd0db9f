"""The options ``weights`` and ``censored``, as one number or flag for each given row."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxcop.core.checks import position_of
from jaxcop.core.columns import Label, read_column
from jaxcop.core.labels import in_order_of_index
from jaxcop.core.tables import Table, named_vectors
from jaxcop.core.types import ArrayLike, TableLike

# Numbers, or the name of the column that holds them
Weights = ArrayLike | None
# Flags shaped like the data, or those of some columns by name or number
Censored = TableLike | Mapping[Label, ArrayLike] | None


def columns_named_by(weights: Weights, censored: Censored) -> list[str]:
    """The columns of the table that hold marks, and so are no measurements."""
    given = [weights, *(censored.values() if isinstance(censored, Mapping) else [censored])]
    return [each for each in given if isinstance(each, str)]


def _for_each_row(values: Any, name: str, table: Table) -> np.ndarray:
    """Floats, with NaN where a value is missing."""
    if isinstance(values, str):
        column = table.columns[position_of(values, table.labels, name)]
    elif np.shape(values) == (table.n,):
        column = read_column(in_order_of_index(values, table.index), name)
    else:
        raise ValueError(
            f"{name} must have one value for each of the {table.n} rows, or be a column's name, "
            f"but its shape is {np.shape(values)}"
        )
    column.require_numbers(name)
    return column.as_floats()


def read_weights(weights: Weights, table: Table) -> np.ndarray:
    values = _for_each_row(weights, "weights", table)
    if (is_bad := (values < 0) | np.isinf(values)).any():
        row = np.argmax(is_bad)
        raise ValueError(
            f"weights must be finite and not negative, but row {row} has {values[row]:g}, counting "
            "rows from 0"
        )
    return values


def read_censored(censored: Censored, table: Table, labels: list[Label]) -> np.ndarray:
    """Zeros and ones for the columns with these labels, of shape (d, n), and NaN where missing."""
    flags = np.zeros((len(labels), table.n))
    for j, column in _by_position(censored, labels, table.n).items():
        name = f"censored[{labels[j]!r}]"
        flags[j] = _for_each_row(column, name, table)
        if (is_bad := ~np.isin(flags[j], (0, 1)) & ~np.isnan(flags[j])).any():
            row = np.argmax(is_bad)
            raise ValueError(
                f"{name} must be True or 1 where a value is censored, and False or 0 elsewhere, "
                f"but row {row} has {flags[j, row]:g}"
            )
    return flags


def _by_position(censored: Any, labels: list[Label], n: int) -> dict[int, Any]:
    if isinstance(censored, str):  # as in the command
        return {0: censored}
    if not isinstance(censored, Mapping):
        if np.shape(censored) != (n, len(labels)):
            raise ValueError(
                f"censored must have the data's shape {(n, len(labels))}, not {np.shape(censored)}"
                f"; for one column pass a dict, such as {{{labels[0]!r}: flags}}"
            )
        named = named_vectors(censored) or list(enumerate(np.asanyarray(censored).T))
        if {name for name, _ in named} != set(labels):
            return dict(enumerate(flags for _, flags in named))
        censored = dict(named)
    return {position_of(name, labels, "censored"): flags for name, flags in censored.items()}
