"""The flags that name the columns of the sampling design, and how those columns are read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxcop.cli.cells import as_flag, as_numbers, is_missing, is_text
from jaxcop.cli.dates import as_dates, check_day_and_month
from jaxcop.cli.layout import Layout
from jaxcop.cli.missing_codes import advice_on_code
from jaxcop.cli.terminal import plain


class Source(NamedTuple):
    """A table whose measurements have been chosen, and how the rest of it is to be read."""

    layout: Layout
    measurements: list[int]
    # The measurements and the weights, by position. They share one decimal mark.
    numbers: dict[int, np.ndarray]
    decimal: str | None
    allow_missing: bool
    notes: list[str]


class DesignFlag(NamedTuple):
    """The flag for one keyword of ``Sample``."""

    # The keywords of ``add_argument``
    settings: dict[str, Any]
    # From the flag's value to the positions of the columns that it names
    find: Callable[[Layout, Any], list[int]]
    # From the flag's value to that of the keyword
    read: Callable[[Source, Any], Any]


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _read_weights(source: Source, name: str) -> np.ndarray:
    j = source.layout.find(name)
    source.layout.refuse(j, source.numbers[j] < 0, "is a negative weight; correct it")
    return source.numbers[j]


def _find_censored(layout: Layout, entry: str) -> tuple[int | None, int]:
    """The positions that [COLUMN=]FLAGS names."""
    if entry in layout.names or "=" not in entry:
        return None, layout.find(entry)
    column, _, flags = entry.partition("=")
    return layout.find(column.strip()), layout.find(flags.strip())


def _read_censored(source: Source, entries: list[str]) -> dict[str, np.ndarray]:
    """The flags of each censored column. Flags that name no column belong to the first."""
    layout, censored = source.layout, {}
    for entry in entries:
        column, flags = _find_censored(layout, entry)
        name = layout.names[source.measurements[0] if column is None else column]
        if name in censored or column not in (None, *source.measurements):
            raise ValueError(
                f"--censored must give each column in use at most once, which {name!r} is not; "
                "write COLUMN=FLAGS for each"
            )
        censored[name] = _read_flags(layout, flags, source.allow_missing)
        source.notes.append(
            f"{name} is only a lower bound where {layout.names[flags]} is 1 or true"
        )
    return censored


def _read_flags(layout: Layout, j: int, allow_missing: bool) -> np.ndarray:
    cells = layout.columns[j]
    values = {cell: as_flag(cell) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None or (is_missing(cell) and not allow_missing):
            advice = f", or {advice_on_code(cell)}" if is_text(cell) else ""
            raise ValueError(
                f"{layout.where(cells.index(cell), j)} holds {cell!r:.40}; "
                f"write 1 or true where the value is censored, and else 0 or false{advice}"
            )
    return np.array([values[cell] for cell in cells])


def _read_clusters(source: Source, name: str) -> list[str | None]:
    """The labels are text, and only an empty cell is missing, since NA may be Namibia."""
    j = source.layout.find(name)
    labels = [cell or None for cell in source.layout.columns[j]]
    if None in labels and not source.allow_missing:
        where = source.layout.where(labels.index(None), j)
        raise ValueError(f"{where} names no cluster; --nan-policy omit leaves out such rows")
    return labels


def _read_covariates(source: Source, wanted: list[str]) -> dict[str, np.ndarray]:
    layout = source.layout
    positions = map(layout.find, wanted)
    return {layout.names[j]: _read_covariate(layout, j, source.decimal) for j in positions}


def _read_covariate(layout: Layout, j: int, decimal: str | None) -> np.ndarray:
    """The column as dates, as numbers, or else as categories."""
    cells = ["" if is_missing(cell) else cell for cell in layout.columns[j]]
    if (dates := as_dates(cells)) is not None:
        check_day_and_month(layout.names[j], cells)
        return np.array(dates, "datetime64[s]")
    if not layout.is_numeric[j]:
        return np.array([plain(cell) or None for cell in cells], object)
    failed_rows = []
    for mark in decimal or ".,":
        if not isinstance(values := as_numbers(cells, mark), int):
            return values
        failed_rows.append(values)
    row = max(failed_rows)
    raise ValueError(
        f"{layout.where(row, j)} holds no number; write one, or {advice_on_code(cells[row])}"
    )


DESIGN_FLAGS = {
    "weights": DesignFlag(
        {"metavar": "COLUMN", "help": "the column of sampling weights"},
        lambda layout, name: [layout.find(name)],
        _read_weights,
    ),
    "censored": DesignFlag(
        {
            "type": names,
            "action": "extend",
            "metavar": "[COLUMN=]FLAGS,...",
            "help": "FLAGS is 1 where COLUMN (default: the first) is right-censored",
        },
        lambda layout, entries: [_find_censored(layout, entry)[1] for entry in entries],
        _read_censored,
    ),
    "clusters": DesignFlag(
        {"metavar": "COLUMN", "help": "the column that labels groups of dependent rows"},
        lambda layout, name: [layout.find(name)],
        _read_clusters,
    ),
    "covariates": DesignFlag(
        {
            "type": names,
            "metavar": "A,B",
            "help": "adjust the other columns for these covariates first",
        },
        lambda layout, wanted: list(map(layout.find, wanted)),
        _read_covariates,
    ),
}
