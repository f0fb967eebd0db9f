"""From a user's file to named columns of numbers."""

from typing import NamedTuple

import numpy as np

from jaxcop.cli.cells import is_number
from jaxcop.cli.codes import without_common_codes, without_own_codes
from jaxcop.cli.dates import date_order
from jaxcop.cli.layout import Layout, find_layout, first_table
from jaxcop.cli.marks import MarkColumns
from jaxcop.cli.roles import role_of, time_order
from jaxcop.cli.sheets import Sheet, read_text
from jaxcop.cli.workbooks import UNCOMPUTED, read_workbook
from jaxcop.core.tables import MOST_COLUMNS

# Some columns may be labels, which do not count for the limit.
_WIDEST = 2 * MOST_COLUMNS


class Request(NamedTuple):
    """What the user has said of the file. None leaves a thing to be recognised."""

    columns: list[str] | None = None
    allow_missing: bool = False
    returns: bool = False
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    weights: str | None = None
    censored: list[str] | None = None
    clusters: str | None = None
    fewest_columns: int = 2
    with_dates: bool = False
    missing: list[str] | None = None
    covariates: list[str] | None = None
    along: list[str] | None = None


class Table(NamedTuple):
    """The columns in use, and a note on everything that was left out or assumed."""

    columns: dict[str, np.ndarray]
    notes: list[str]
    weights: np.ndarray | None = None
    censored: dict[str, np.ndarray] | None = None
    dates: list[str] | None = None
    clusters: list[str | None] | None = None
    covariates: dict[str, np.ndarray] | None = None
    along: list[str] | None = None


def _read_sheet(raw: bytes, request: Request) -> Sheet:
    if raw.startswith(b"PK\x03\x04"):
        if request.encoding is not None:
            raise ValueError("--encoding does not apply to a workbook; leave it out")
        return read_workbook(raw, request.sheet)
    if request.sheet is not None:
        raise ValueError("--sheet applies to an xlsx workbook, but this is text; leave it out")
    sheet = read_text(raw, request.encoding)
    for _, cells in sheet.rows[:2]:
        if request.columns is None and len(cells) > _WIDEST and is_number(cells[-1]):
            raise ValueError(
                f"the file has {len(cells):,} columns, and the limit is {MOST_COLUMNS:,}; if each "
                "is an observation transpose it, and else name some with --columns"
            )
    return sheet


def read_table(raw: bytes, request: Request) -> Table:
    sheet = first_table(without_common_codes(_read_sheet(raw, request), request.missing or ()))
    try:
        layout = find_layout(sheet, request.header)
        return _table_in(sheet, without_own_codes(layout, request.missing or ()), request)
    except ValueError as error:
        if UNCOMPUTED not in sheet.notes:
            raise
        raise ValueError(f"{str(error).partition(';')[0]}: {UNCOMPUTED}") from error


def _table_in(sheet: Sheet, layout: Layout, request: Request) -> Table:
    notes = list(sheet.notes)
    if layout.skipped:
        listed = ", ".join(map(str, layout.skipped[:8]))
        if len(layout.skipped) > 8:
            listed += ", ..."
        notes.append(f"lines skipped as no data: {listed}")
    given = [*(request.covariates or ()), *(request.along or ())]
    marks = MarkColumns.of(layout, request.weights, request.censored or [], request.clusters, given)
    if len(marks.positions) > len(marks.covariates) and request.returns:
        raise ValueError(
            "--returns joins two rows into one, so it takes no --weights, --censored or --clusters"
        )
    if request.columns is None:
        chosen, left_out = _recognise(layout, marks.positions, request.fewest_columns)
        if left_out:
            notes.append(f"columns left out: {', '.join(left_out)}")
    else:
        chosen = _select(layout, request.columns, marks.positions, request.fewest_columns)
    numeric = chosen if marks.weights is None else [*chosen, marks.weights]
    columns = _convert(layout, numeric, request.decimal, sheet.delimiter, notes)
    for name, values in columns.items():
        _check(values, name, layout, request)
    weights = None if marks.weights is None else columns.pop(layout.names[marks.weights])
    censored = marks.read_censored(layout, chosen, request.allow_missing, notes)
    others = [cells for j, cells in enumerate(layout.columns) if j not in chosen]
    dates = next(filter(date_order, others), None) if request.with_dates else None
    covariates = marks.read_covariates(layout, request.decimal)
    if request.returns:
        step, source = time_order(layout, [j for j in range(len(layout.names)) if j not in chosen])
        notes.append(f"log returns, {source}")
        columns = {name: np.log(x[::step][1:] / x[::step][:-1]) for name, x in columns.items()}
        covariates = {name: x[::step][1:] for name, x in covariates.items()}
        dates = dates and dates[::step][1:]
    clusters = marks.read_clusters(layout, request.allow_missing)
    along = request.along and [layout.names[layout.find(name)] for name in request.along]
    return Table(
        columns, notes, weights, censored or None, dates, clusters, covariates or None, along
    )


def _recognise(layout: Layout, taken: list[int], fewest: int) -> tuple[list[int], list[str]]:
    free = [j for j in range(len(layout.names)) if j not in taken]
    if len(free) == fewest and all(layout.is_numeric[j] for j in free):
        return free, []
    roles = {j: role_of(layout, j) for j in free}
    chosen = [j for j, role in roles.items() if role is None]
    left_out = [f"{layout.names[j]} ({role})" for j, role in roles.items() if role]
    if len(chosen) < fewest:
        found = f"only the one column {layout.names[chosen[0]]!r}" if chosen else "no column"
        beside = f", beside {', '.join(left_out)}" if left_out else ""
        raise ValueError(
            f"the file has {found} of measurements{beside}; two are needed: check the separators, "
            "or name them with --columns"
        )
    return chosen, left_out


def _select(layout: Layout, wanted: list[str], taken: list[int], fewest: int) -> list[int]:
    chosen = list(map(layout.find, wanted))
    if len(chosen) < fewest or len(set(chosen)) < len(chosen):
        raise ValueError("--columns needs two or more different columns, as in --columns 1,2")
    if twice := [layout.names[j] for j in chosen if j in taken]:
        raise ValueError(
            f"column {twice[0]!r} holds weights, flags, clusters or a covariate; leave it out of "
            "--columns"
        )
    return chosen


def _convert(
    layout: Layout, chosen: list[int], decimal: str | None, delimiter: str | None, notes: list[str]
) -> dict[str, np.ndarray]:
    """The columns as numbers. Where both decimal marks fit one, the other columns decide."""
    if (
        decimal is None
        and delimiter == ","
        and all(_reads_without_comma(layout, j) for j in chosen)
    ):
        decimal = "."
    readings: dict[int, dict[str, np.ndarray]] = {}
    for j in chosen:
        tried = {mark: layout.numbers(j, mark) for mark in decimal or ".,"}
        readings[j] = {mark: each for mark, each in tried.items() if not isinstance(each, int)}
        if not readings[j]:
            row = max(each for each in tried.values() if isinstance(each, int))
            cell, where = layout.columns[j][row], layout.where(row, layout.names[j])
            if is_number(cell):
                raise ValueError(f"{where} writes {cell!r} with another decimal mark; use one")
            raise ValueError(f"{where} holds the text {cell!r:.40}; write a number, or NA")
    shown = {mark for each in readings.values() if len(each) == 1 for mark in each}
    columns = {}
    for j, reading in readings.items():
        name, mark = layout.names[j], next(iter(reading))
        if len(reading) == 2 and len(shown) == 1:
            (mark,) = shown
        elif len(reading) == 2 and not _same_order(*reading.values()):
            row = int(np.argmax(np.nan_to_num(reading["."]) != np.nan_to_num(reading[","])))
            cell, where = layout.columns[j][row], layout.where(row, name)
            if "," in cell and delimiter != ",":
                raise ValueError(
                    f"{where} holds {cell!r}, whose comma may mark thousands or decimals; pass "
                    "--decimal . or --decimal ,"
                )
            if "," in cell or delimiter != ",":
                notes.append(f"{where}: {cell!r} is read as {reading['.'][row]:g}; see --decimal")
        columns[name] = reading[mark]
    return columns


def _reads_without_comma(layout: Layout, j: int) -> bool:
    return not isinstance(layout.numbers(j, "."), int) and "," not in "".join(layout.columns[j])


def _same_order(first: np.ndarray, second: np.ndarray) -> bool:
    one, other = (np.unique(each, return_inverse=True)[1] for each in (first, second))
    return np.array_equal(one, other)


def _check(values: np.ndarray, name: str, layout: Layout, request: Request) -> None:
    is_weight = request.weights is not None and name == layout.names[layout.find(request.weights)]
    is_lacking = np.isnan(values) & (not request.allow_missing)
    faults = {
        "is infinite; correct it or remove the line": np.isinf(values),
        "is missing; --nan-policy omit leaves out incomplete rows, and keep uses them": is_lacking,
        "is not positive, so it is no price; leave out --returns": (values <= 0) & request.returns,
        "is a negative weight; correct it": (values < 0) & is_weight,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise ValueError(f"{layout.where(int(np.argmax(rows)), name)} {fault}")
