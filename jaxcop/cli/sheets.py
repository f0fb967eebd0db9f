"""From the bytes of a text file or a workbook to rows of cells."""

import codecs
import collections
import csv
import decimal
import functools
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxcop.cli.cells import is_number
from jaxcop.core.tables import MOST_COLUMNS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|, "
_LINES_SAMPLED = 300
# Some columns may be labels, which do not count for the limit.
_WIDEST = 2 * MOST_COLUMNS
UNCOMPUTED = (
    "the workbook has formulas without stored values, which read as empty; open it in a "
    "spreadsheet and save it again"
)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """The rows that hold anything. A workbook has no ``delimiter``."""

    rows: list[Row]
    delimiter: str | None
    notes: list[str]


def read_sheet(raw: bytes, encoding: str | None, sheet: str | None) -> Sheet:
    if raw.startswith(b"PK\x03\x04"):
        if encoding is not None:
            raise ValueError("--encoding does not apply to a workbook; leave it out")
        return _read_workbook(raw, sheet)
    if sheet is not None:
        raise ValueError("--sheet applies to an xlsx workbook, but this is text; leave it out")
    text, notes = _decode(raw, encoding)
    text = re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if "\n" not in text.rstrip():  # else these are characters of a field
        text = re.sub("[\x85\u2028]", "\n", text)
    if "\0" in text:
        raise ValueError("the file is not plain text; save it as CSV in UTF-8, or as xlsx")
    if declared := re.match(r'"?sep=(.)"?\n', text):  # as Excel reads it
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _fitness(text, mark))
    return Sheet(list(_split(text, delimiter, strict=True)), delimiter, notes)


def _decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = [name for mark, name in _MARKS if raw.startswith(mark)]
    even, odd = (raw[start:400:2].count(0) > min(len(raw), 400) / 4 for start in (0, 1))
    unmarked = "utf-8"
    if even != odd:  # in UTF-16 every other byte of a digit is zero
        unmarked = "utf-16-be" if even else "utf-16-le"
    name = encoding or (marked[0] if marked else unmarked)
    try:
        return raw.decode(name), []
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}; give one such as cp1250") from None
    except UnicodeDecodeError as error:
        if encoding or name != "utf-8":
            raise ValueError(
                f"the file is not valid {name} at byte {error.start}; give its --encoding"
            ) from None
    # Digits read the same in every code page, so a wrong guess can spoil only the names.
    return raw.decode("cp1252", "replace"), ["read as cp1252; if names look wrong, give --encoding"]


def _split(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    # With tabs or spaces around them, quotes would count as text.
    spaced = re.compile(f'(?<=") +(?={re.escape(delimiter)}|$)') if delimiter != " " else None
    if spaced and '" ' in text:
        lines = (spaced.sub("", line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(reader.line_num, stripped)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not valid CSV: {error}") from error


def _fitness(text: str, delimiter: str) -> float:
    """The share of a sample's text that this delimiter turns into numbers in rows of one width."""
    try:
        rows = list(itertools.islice(_split(text[:1_000_000], delimiter, False), _LINES_SAMPLED))
    except ValueError:  # with the wrong delimiter a quote may never end
        return -1
    widths = collections.Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        return -1
    width = widths.most_common(1)[0][0]
    cells = [cell for row in rows if len(row.cells) == width for cell in row.cells]
    # Spaces, as in "1 234,5" or in a date, are the least likely to separate anything.
    return sum(len(cell) + 1 for cell in cells if is_number(cell)) * (
        0.8 if delimiter == " " else 1
    )


def _read_workbook(raw: bytes, wanted: str | None) -> Sheet:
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
            sheets, written = _sheets_of(book, wanted), {}
            if _has_empty_formula(raw):
                written = _sheets_of(load(io.BytesIO(raw)), wanted)
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each fail their own way
        raise ValueError(
            "the file is not plain text, nor an xlsx workbook that can be read; open it in a "
            "spreadsheet and save it as CSV"
        ) from error
    filled = [name for name, rows in sheets.items() if rows]
    chosen = filled if len(filled) == 1 else [name for name in filled if _holds_data(sheets[name])]
    is_uncomputed = any(_count(written[name]) > _count(sheets[name]) for name in written)
    if not chosen and is_uncomputed:
        raise ValueError(UNCOMPUTED)
    if len(chosen) != 1:
        raise ValueError(f"choose one sheet that holds data with --sheet, from {book.sheetnames}")
    note = f"read the sheet {chosen[0]!r}, as no other holds a table of numbers; see --sheet"
    return Sheet(sheets[chosen[0]], None, [note] * (len(filled) > 1) + [UNCOMPUTED] * is_uncomputed)


def _sheets_of(book: Any, wanted: str | None) -> dict[str, list[Row]]:
    sheets = {}
    for sheet in book.worksheets:
        if wanted in (None, sheet.title):
            sheet.reset_dimensions()  # some programs store wrong ones
            sheets[sheet.title] = _rows_of(sheet.values)
    return sheets


def _has_empty_formula(raw: bytes) -> bool:
    """A formula that gives an empty text is marked as text, and is no such."""
    empty = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*(</f>|/>)(<v ?/>|<v></v>)?</c>')
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return any(empty.search(archive.read(name)) for name in names)


def _count(rows: list[Row]) -> int:
    return sum(bool(cell) for row in rows for cell in row.cells)


def _holds_data(rows: list[Row]) -> bool:
    return sum(sum(map(is_number, row.cells)) > 1 for row in rows[:_LINES_SAMPLED]) > 2


def _as_text(cell: object) -> str:
    """A fraction is written without a decimal mark, as the cells of text may have either."""
    if isinstance(cell, float) and math.isfinite(cell):
        sign, digits, exponent = decimal.Decimal(repr(cell)).as_tuple()
        return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"
    return "" if cell is None else str(cell).strip()


def _rows_of(values: Iterable[tuple[object, ...]]) -> list[Row]:
    """As wide as the last cell that holds anything: one that only has a style may lie far off."""
    texts = (Row(line, list(map(_as_text, row))) for line, row in enumerate(values, 1) if row)
    rows = [row for row in texts if any(row.cells)]
    width = max((j for row in rows for j, cell in enumerate(row.cells, 1) if cell), default=0)
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]


def check_width(raw: bytes) -> None:
    """Refuse a text of too many columns, from its first line that has numbers."""
    for line in itertools.islice(io.BytesIO(raw), 0 if raw.startswith(b"PK") else 2):
        plain = re.sub(rb'"[^"]*"', b"", line.partition(b"\r")[0].strip())
        fields = max((re.split(mark, plain) for mark in (b"[\t;|]", b",", b" +")), key=len)
        if len(fields) > _WIDEST and is_number(fields[-1].decode("ascii", "replace").strip()):
            raise ValueError(
                f"the file has {len(fields):,} columns, and the limit is {MOST_COLUMNS:,}; if each "
                "is an observation transpose it, and else name some with --columns"
            )
