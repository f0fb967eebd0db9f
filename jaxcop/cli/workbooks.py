"""Reading the rows of an xlsx workbook."""

import decimal
import functools
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from jaxcop.cli.cells import is_number
from jaxcop.cli.sheets import ROWS_SAMPLED, Row, Rows, Sheet

UNCOMPUTED = (
    "the workbook has formulas without stored values, which read as empty; open it in a "
    "spreadsheet and save it again"
)


def read_workbook(raw: bytes, wanted: str | None) -> Sheet:
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            "the file is not plain text; for xlsx install jaxcop's extra xlsx, or save it as CSV"
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
            load = functools.partial(openpyxl.load_workbook, read_only=True)
            book = load(io.BytesIO(raw), data_only=True)
            sheets, with_formulas = _sheets_of(book, wanted), {}
            if _has_empty_formula(raw):
                with_formulas = _sheets_of(load(io.BytesIO(raw)), wanted)
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each fail their own way
        raise ValueError(
            "the file is not plain text, nor an xlsx workbook that can be read; open it in a "
            "spreadsheet and save it as CSV"
        ) from error
    filled = [name for name, rows in sheets.items() if rows]
    chosen = filled if len(filled) == 1 else [name for name in filled if _holds_data(sheets[name])]
    is_uncomputed = any(
        _filled_cells(with_formulas[name]) > _filled_cells(sheets[name]) for name in with_formulas
    )
    if not chosen and is_uncomputed:
        raise ValueError(UNCOMPUTED)
    if len(chosen) != 1:
        raise ValueError(f"choose one sheet that holds data with --sheet, from {book.sheetnames}")
    note = f"read the sheet {chosen[0]!r}, as no other holds a table of numbers; see --sheet"
    notes = [note] if len(filled) > 1 else []
    if is_uncomputed:
        notes.append(UNCOMPUTED)
    return Sheet(Rows.of(sheets[chosen[0]]), None, notes)


def _sheets_of(book: Any, wanted: str | None) -> dict[str, list[Row]]:
    sheets = {}
    for sheet in book.worksheets:
        if wanted in (None, sheet.title):
            sheet.reset_dimensions()  # some programs store wrong ones
            sheets[sheet.title] = _rows_of(sheet.values)
    return sheets


def _has_empty_formula(raw: bytes) -> bool:
    """Whether a formula has no stored value. One whose value is an empty text does not count."""
    empty = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*(</f>|/>)(<v ?/>|<v></v>)?</c>')
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return any(empty.search(archive.read(name)) for name in names)


def _filled_cells(rows: list[Row]) -> int:
    return sum(bool(cell) for row in rows for cell in row.cells)


def _holds_data(rows: list[Row]) -> bool:
    return sum(sum(map(is_number, row.cells)) > 1 for row in rows[:ROWS_SAMPLED]) > 2


def _as_text(cell: object) -> str:
    """A cell as text. A float gets an exponent and no decimal mark, so it fits either mark."""
    if isinstance(cell, float) and math.isfinite(cell):
        sign, digits, exponent = decimal.Decimal(repr(cell)).as_tuple()
        return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"
    return "" if cell is None else str(cell).strip()


def _rows_of(values: Iterable[tuple[object, ...]]) -> list[Row]:
    """The rows, cut at the last filled column, since a cell with only a style may lie far off."""
    texts = (Row(line, list(map(_as_text, row))) for line, row in enumerate(values, 1) if row)
    rows = [row for row in texts if any(row.cells)]
    width = max((j for row in rows for j, cell in enumerate(row.cells, 1) if cell), default=0)
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]
