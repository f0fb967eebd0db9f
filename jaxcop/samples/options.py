"""The keywords that describe the sampling design, and how each is read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.checks import position_of
from jaxcop.core.columns import Column, Label, read_column, read_labels
from jaxcop.core.labels import in_order_of_index
from jaxcop.core.tables import Reader, Table, named_vectors
from jaxcop.core.types import ArrayLike, TableLike
from jaxcop.samples.covariates import names_in, read_covariate

# Numbers, or the name of the column that holds them
Weights = ArrayLike | None
# Flags shaped like the data, or those of some columns by name or number
Censored = TableLike | Mapping[Label, ArrayLike] | None
# Labels of any kind, or the name of the column that holds them
Clusters = ArrayLike | Sequence[Any] | None


# The keywords, with their defaults
DESIGN_KEYWORDS: dict[str, Any] = {
    "weights": None,
    "censored": None,
    "clusters": None,
    "covariates": None,
    "time_series": False,
    "lags": None,
    "nan_policy": "raise",
}


def without_defaults(options: Mapping[str, Any]) -> dict[str, Any]:
    def is_default(value: object, default: object) -> bool:
        return value is default or (isinstance(value, str | np.bool_) and value == default)

    defaults = DESIGN_KEYWORDS | {"adjust_margins": "auto"}
    return {name: x for name, x in options.items() if not is_default(x, defaults.get(name))}


def columns_named_by(options: Mapping[str, Any]) -> list[str]:
    """The columns of the table that describe the design, and so are no measurements."""
    censored = options.get("censored")
    values = list(censored.values()) if isinstance(censored, Mapping) else [censored]
    values += [options.get(name) for name in ROW_READERS]
    return [value for value in values if isinstance(value, str)] + list(readers_for(options))


def readers_for(options: Mapping[str, Any]) -> dict[str, Reader]:
    """The readers of the columns that may hold text: clusters and covariates."""
    readers: dict[str, Reader] = {}
    if isinstance(clusters := options.get("clusters"), str):
        readers[clusters] = read_labels
    covariates = [*names_in(options.get("covariates")), *names_in(options.get("along"))]
    return readers | dict.fromkeys(covariates, read_covariate)


def _column_of(values: Any, name: str, table: Table, read: Reader) -> Column:
    if isinstance(values, str):
        return table.columns[position_of(values, table.labels, name)]
    if np.shape(values) != (table.n,):
        raise ValueError(
            f"{name} must have one value for each of the {table.n} rows, or be a column's name, "
            f"but its shape is {np.shape(values)}"
        )
    return read(in_order_of_index(values, table.index), name)


def _for_each_row(values: Any, name: str, table: Table) -> np.ndarray:
    """Floats, with NaN where a value is missing."""
    column = _column_of(values, name, table, read_column)
    column.require_numbers(name)
    return column.as_floats()


def read_clusters(clusters: Clusters, table: Table) -> np.ndarray:
    """A number for each cluster, and NaN where a row's is missing."""
    column = _column_of(clusters, "clusters", table, read_labels)
    return np.where(column.missing, np.nan, np.unique(column.values, return_inverse=True)[1])


def read_weights(weights: Weights, table: Table) -> np.ndarray:
    values = _for_each_row(weights, "weights", table)
    if (is_bad := (values < 0) | np.isinf(values)).any():
        row = np.argmax(is_bad)
        raise ValueError(
            f"weights must be finite and not negative, but row {row} has {values[row]:g}, counting "
            "rows from 0"
        )
    return values


# The parts of a design that have one number for each row, which is NaN where it is missing
ROW_READERS = {"weights": read_weights, "clusters": read_clusters}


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
