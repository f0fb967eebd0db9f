"""From a user's file to named columns of numbers."""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxcop.cli.cells import is_number
from jaxcop.cli.dates import date_order
from jaxcop.cli.design import DESIGN_FLAGS, Source
from jaxcop.cli.layout import Layout, choose_table, find_layout
from jaxcop.cli.long_files import ends_of, with_all_numbers
from jaxcop.cli.missing_codes import (
    advice_on_code,
    probable_code,
    without_column_codes,
    without_common_codes,
)
from jaxcop.cli.roles import role_of, time_order
from jaxcop.cli.sheets import Sheet, read_text
from jaxcop.cli.workbooks import UNCOMPUTED, read_workbook
from jaxcop.core.tables import MOST_COLUMNS

# Some columns may be labels, which do not count for the limit.
_WIDEST = 2 * MOST_COLUMNS


class Request(NamedTuple):
    """The options for reading a file. What is None is recognised from the file, or is not used."""

    columns: list[str] | None = None
    returns: bool = False
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    table: int | None = None
    missing: list[str] | None = None
    along: list[str] | None = None
    # The values of those ``DESIGN_FLAGS`` that were passed
    design: Mapping[str, Any] = {}
    allow_missing: bool = False
    fewest_columns: int = 2
    with_dates: bool = False


class Table(NamedTuple):
    """The measurements, the keywords for their ``Sample``, and notes on what was assumed."""

    columns: dict[str, np.ndarray]
    design: dict[str, Any]
    notes: list[str]
    # The text of a column of dates, if one was asked for and is in order
    dates: list[str] | None = None
    # The columns of ``--along``. They are in ``design`` only if ``--covariates`` names them too.
    along: dict[str, np.ndarray] | None = None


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


def _read_long_file(raw: bytes, request: Request) -> tuple[Sheet, Layout] | None:
    """The shortcut, if the file allows it and the request needs nothing but numbers."""
    needs_text = request.returns or request.with_dates or request.missing or request.along
    is_special = request.encoding or request.table is not None or request.decimal == ","
    if needs_text or is_special or request.design.keys() - {"weights"}:
        return None
    if ends := ends_of(raw):
        with contextlib.suppress(ValueError):  # reading the whole file names the cause
            sheet = choose_table(_read_sheet(ends, request), None)
            if layout := with_all_numbers(raw, sheet, find_layout(sheet, request.header)):
                return sheet, layout
    return None


def read_table(raw: bytes, request: Request) -> Table:
    if long_file := _read_long_file(raw, request):
        return _table_in(*long_file, request)
    sheet = without_common_codes(_read_sheet(raw, request), request.missing or ())
    sheet = choose_table(sheet, request.table)
    try:
        layout = find_layout(sheet, request.header)
        return _table_in(sheet, without_column_codes(layout, request.missing or ()), request)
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
        notes.append(f"lines skipped because they hold no data: {listed}")
    flags = dict(request.design)
    if request.along:
        flags["covariates"] = [*flags.get("covariates", ()), *request.along]
    in_design = {name: DESIGN_FLAGS[name].find(layout, value) for name, value in flags.items()}
    if request.returns and flags.keys() - {"covariates"}:
        raise ValueError(
            "--returns joins two rows into one, so it takes no --weights, --censored or --clusters"
        )
    taken = [j for positions in in_design.values() for j in positions]
    if request.columns is None:
        chosen = _recognise(layout, taken, request.fewest_columns, notes)
    else:
        chosen = _select(layout, request.columns, taken, request.fewest_columns)
    numeric = chosen + in_design.get("weights", [])
    numbers = _convert(layout, numeric, request.decimal, sheet.delimiter, notes)
    for j, values in numbers.items():
        _check_values(layout, j, values, request)

    columns = {layout.names[j]: numbers[j] for j in chosen}
    source = Source(layout, chosen, numbers, request.decimal, request.allow_missing, notes)
    design = {name: DESIGN_FLAGS[name].read(source, value) for name, value in flags.items()}
    others = [j for j in range(len(layout.names)) if j not in chosen]
    dates = None
    if request.with_dates:
        dates = next((layout.columns[j] for j in others if date_order(layout.columns[j])), None)
    if request.returns:
        step, explanation = time_order(layout, others)
        notes.append(f"log returns, {explanation}")
        columns = {name: np.log(x[::step][1:] / x[::step][:-1]) for name, x in columns.items()}
        if "covariates" in design:
            design["covariates"] = {name: x[::step][1:] for name, x in design["covariates"].items()}
        dates = dates and dates[::step][1:]
    covariates = design.pop("covariates", {})

    def covariates_named(wanted: list[str]) -> dict[str, np.ndarray]:
        return {layout.names[j]: covariates[layout.names[j]] for j in map(layout.find, wanted)}

    if "covariates" in request.design:
        design["covariates"] = covariates_named(request.design["covariates"])
    along = covariates_named(request.along) if request.along else None
    return Table(columns, design, notes, dates, along)


def _recognise(layout: Layout, taken: list[int], fewest: int, notes: list[str]) -> list[int]:
    """The positions of the columns that look like measurements."""
    free = [j for j in range(len(layout.names)) if j not in taken]
    if len(free) == fewest and all(layout.is_numeric[j] for j in free):
        return free
    roles = {j: role_of(layout, j) for j in free}
    chosen = [j for j, role in roles.items() if role is None]
    for j, role in roles.items():
        if role == "labels" and (code := probable_code(layout.columns[j])):
            roles[j] = f"numbers and {code!r:.40}: {advice_on_code(code)}"
    left_out = ", ".join(f"{layout.names[j]} ({role})" for j, role in roles.items() if role)
    if len(chosen) < fewest:
        too_few = f"only the one column {layout.names[chosen[0]]!r}" if chosen else "no column"
        beside = f", beside {left_out}" if left_out else ""
        raise ValueError(
            f"the file has {too_few} of measurements{beside}; two are needed: check the "
            "separators, or name them with --columns"
        )
    if left_out:
        notes.append(f"columns left out: {left_out}")
    return chosen


def _select(layout: Layout, wanted: list[str], taken: list[int], fewest: int) -> list[int]:
    """The positions of the columns that ``--columns`` names."""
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
) -> dict[int, np.ndarray]:
    """The columns as numbers. Where both decimal marks fit a column, the other columns decide."""
    if not decimal and delimiter == "," and all(_reads_without_comma(layout, j) for j in chosen):
        decimal = "."
    readings = {j: _readings(layout, j, decimal or ".,") for j in chosen}
    evident = {mark for by_mark in readings.values() if len(by_mark) == 1 for mark in by_mark}
    numbers = {}
    for j, by_mark in readings.items():
        mark = next(iter(by_mark))
        if len(by_mark) == 2 and len(evident) == 1:
            (mark,) = evident
        elif len(by_mark) == 2 and not _same_ranks(by_mark["."], by_mark[","]):
            row = int(np.argmax(np.nan_to_num(by_mark["."]) != np.nan_to_num(by_mark[","])))
            cell, where = layout.columns[j][row], layout.where(row, j)
            if "," in cell and delimiter != ",":
                raise ValueError(
                    f"{where} holds {cell!r}, whose comma may be a thousands separator or a "
                    "decimal mark; pass --decimal . or --decimal ,"
                )
            if "," in cell or delimiter != ",":
                notes.append(f"{where}: {cell!r} is read as {by_mark['.'][row]:g}; see --decimal")
        numbers[j] = by_mark[mark]
    return numbers


def _readings(layout: Layout, j: int, marks: str) -> dict[str, np.ndarray]:
    """The values of column j, for each of these decimal marks that fits all its cells."""
    attempts = {mark: layout.numbers(j, mark) for mark in marks}
    if by_mark := {mark: x for mark, x in attempts.items() if not isinstance(x, int)}:
        return by_mark
    row = max(map(int, attempts.values()))
    cell, where = layout.columns[j][row], layout.where(row, j)
    if is_number(cell):
        raise ValueError(f"{where} writes {cell!r} with another decimal mark; use one")
    raise ValueError(
        f"{where} holds the text {cell!r:.40}; write a number, or {advice_on_code(cell)}"
    )


def _reads_without_comma(layout: Layout, j: int) -> bool:
    return not isinstance(layout.numbers(j, "."), int) and "," not in "".join(layout.columns[j])


def _same_ranks(first: np.ndarray, second: np.ndarray) -> bool:
    one, other = (np.unique(values, return_inverse=True)[1] for values in (first, second))
    return np.array_equal(one, other)


def _check_values(layout: Layout, j: int, values: np.ndarray, request: Request) -> None:
    layout.refuse(j, np.isinf(values), "is infinite; correct it or remove the line")
    if not request.allow_missing:
        remedy = "--nan-policy omit leaves out incomplete rows, and keep uses them"
        layout.refuse(j, np.isnan(values), f"is missing; {remedy}")
    if request.returns:
        layout.refuse(j, values <= 0, "is not positive, so it is not a price; leave out --returns")
