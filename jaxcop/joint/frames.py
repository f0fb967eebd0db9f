"""Conversion between the user's tables, with their names and categories, and arrays."""

import importlib
import importlib.util
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.labels import has_names, in_order_of_index, index_of
from jaxcop.core.tracing import is_traced

Labels = Sequence[str | int]
# For each column its ordered categories, or None if its values are numbers
Levels = Sequence[tuple[Any, ...] | None]


def names_of(table: Any) -> list[Any]:
    """The keys of a dict or a Series, or the columns of a frame; none for an array."""
    if isinstance(table, Mapping) or hasattr(table, "keys"):
        return list(table.keys())
    return list(getattr(table, "column_names", getattr(table, "columns", [])))


def encode(x: Any, label: str | int, levels: tuple[Any, ...] | None) -> np.ndarray:
    """Values of one column, with each category as its position among the ``levels``."""
    if levels is None:
        return np.asarray(x, float)
    codes: dict[Any, float] = {level: k for k, level in enumerate(levels)}
    if all(isinstance(level, str) for level in levels):  # a number can then only be a position
        codes |= {k: k for k in range(len(levels))}
    codes |= {np.inf: np.inf, -np.inf: -np.inf}
    values = np.asarray(x, object)
    if unknown := [value for value in values.flat if value not in codes]:
        raise ValueError(
            f"{unknown[0]!r} is not a category of column {label!r}; choose from {list(levels)}"
        )
    return np.array([codes[value] for value in values.flat], float).reshape(values.shape)


def decode(x: Any, levels: tuple[Any, ...] | None) -> Any:
    """The inverse of ``encode``."""
    return x if levels is None else np.array(levels)[np.asarray(x, int)]


def read_points(x: Any, labels: Labels, levels: Levels) -> np.ndarray:
    """An array of shape (..., d). Named columns are taken by name, if the margins have names."""
    names = names_of(x)
    if isinstance(x, Mapping) or (has_names(names) and has_names(labels)):
        if missing := [label for label in labels if label not in names]:
            raise ValueError(
                f"the points have no column {missing[0]!r}; give each of {list(labels)}, with an "
                "infinity for one that does not matter"
            )
        if repeated := [label for label in labels if names.count(label) > 1]:
            raise ValueError(f"the points have the column {repeated[0]!r} twice; give it once")
        by_name = {label: x[label] for label in labels}
        columns = list(in_order_of_index(by_name, index_of(by_name)).values())
    elif any(levels) and np.shape(np.asarray(x, object))[-1:] == (len(labels),):
        columns = list(np.moveaxis(np.asarray(x, object), -1, 0))
    else:
        return np.asarray(x, float)
    return np.stack(np.broadcast_arrays(*map(encode, columns, labels, levels)), axis=-1)


def like_points(values: np.ndarray, x: Any, name: str) -> Any:
    """One value for each point: a number, an array, or for a pandas frame a Series."""
    if is_traced(values):
        return values
    if np.ndim(values) == 0:
        return float(values)
    if hasattr(x, "iloc"):
        return importlib.import_module("pandas").Series(values, x.index, name=name)
    return values


def as_table(columns: np.ndarray, labels: Labels, levels: Levels, library: str) -> Any:
    """Columns (d, n) as an array (n, d), or if they have names as a frame or else a dict."""
    by_name = dict(zip(labels, map(decode, columns, levels), strict=True))
    texts = {j: x for j, x in zip(labels, levels, strict=True) if by_name[j].dtype.kind == "U"}
    if not has_names(labels):
        return np.array(list(by_name.values()), object if texts else float).T
    if importlib.util.find_spec(library) is None:
        return by_name
    frame = importlib.import_module(library).DataFrame(by_name)
    if not texts:
        return frame
    import narwhals.stable.v2 as nw

    ordered = (nw.col(str(j)).cast(nw.Enum(names or ())) for j, names in texts.items())
    return nw.from_native(frame).with_columns(*ordered).to_native()
