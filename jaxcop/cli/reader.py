"""Reading numeric columns from a CSV file."""

import codecs
import csv
import io
import math
import re
from pathlib import Path

import numpy as np

_MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII | re.IGNORECASE)

Row = tuple[int, list[str]]  # the line number and the cells


def read_columns(
    path: Path, wanted: list[str] | None, allow_missing: bool
) -> dict[str, np.ndarray]:
    """Two columns by name: the ``wanted`` names or numbers (from 1), or the file's only two."""
    rows = _split(_decode(path.read_bytes()))
    if not rows:
        raise ValueError("the file is empty")
    first_line, first = rows[0]
    for line, cells in rows:
        if len(cells) != len(first):
            raise ValueError(
                f"line {line} has {len(cells)} fields but line {first_line} has {len(first)}; "
                "the file must be a plain table, with at most one header line"
            )
    # A spreadsheet often saves columns that hold nothing.
    used = [j for j in range(len(first)) if any(cells[j] for _, cells in rows)]
    rows = [(line, [cells[j] for j in used]) for line, cells in rows]
    first = rows[0][1]
    has_header = any(cell.lower() not in _MISSING and not _NUMBER.fullmatch(cell) for cell in first)
    names = [cell if has_header and cell else f"column {j}" for j, cell in enumerate(first, 1)]
    names = [name if names.count(name) == 1 else f"{name} ({j})" for j, name in enumerate(names, 1)]
    return {
        names[j]: np.array(
            [_parse(cells[j], line, names[j], allow_missing) for line, cells in rows[has_header:]]
        )
        for j in _select(names, wanted)
    }


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw:
        raise ValueError("the file is not plain text; save it as CSV in UTF-8")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")  # digits read the same in every code page


def _split(text: str) -> list[Row]:
    first_line = next((line for line in text.splitlines() if line.strip()), "")
    unquoted = re.sub(r'"[^"]*"', "", first_line)
    delimiter = next((mark for mark in "\t;|" if mark in unquoted), ",")
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not valid CSV: {error}") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def _select(names: list[str], wanted: list[str] | None) -> list[int]:
    listed = ", ".join(map(repr, names))
    if len(names) < 2:
        raise ValueError(
            f"the file has the one column {listed}; two are needed, separated by commas"
        )
    if wanted is None and len(names) > 2:
        raise ValueError(f"the file has {len(names)} columns ({listed}); choose two with --columns")
    positions = {str(j + 1): j for j in range(len(names))} | {
        name: j for j, name in enumerate(names)
    }
    if unknown := [name for name in wanted or [] if name not in positions]:
        raise ValueError(
            f"there is no column {unknown[0]!r}; choose from {listed}, or 1 to {len(names)}"
        )
    chosen = [positions[name] for name in wanted] if wanted else [0, 1]
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise ValueError("--columns needs two different columns, as in --columns 1,2")
    return chosen


def _parse(cell: str, line: int, name: str, allow_missing: bool) -> float:
    where = f"line {line}, column {name!r}"
    if cell.lower() in _MISSING:
        if not allow_missing:
            raise ValueError(f"{where} is missing; --nan-policy omit leaves out incomplete rows")
        return math.nan
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{where} holds the text {cell!r}; write numbers as in 1234.5")
    if math.isinf(value := float(cell)):
        raise ValueError(f"{where} is infinite; correct it or remove the line")
    return value
