"""A shortcut for long files of plain numbers, which NumPy converts three times as fast.

The CSV parser reads the file's two ends, and so decides its separator, header and columns.
"""

import dataclasses
import io
import re

import numpy as np

from jaxcop.cli.cells import is_text
from jaxcop.cli.layout import Layout
from jaxcop.cli.sheets import Sheet

_HEAD_LINES = 500
_HEAD = re.compile(rb"(?:[^\n]*\n){%d}" % _HEAD_LINES)
_SURPRISES = (b'"', b"#", b"//", b"\0")


def ends_of(raw: bytes) -> bytes | None:
    """The first lines and the last line, if the file is long and in ASCII."""
    head, last_line = _HEAD.match(raw), raw.rfind(b"\n", 0, -1) + 1
    if head is None or last_line <= head.end() or not raw.isascii():
        return None
    return head[0] + raw[last_line:]


def _ends_are_regular(sheet: Sheet, layout: Layout) -> bool:
    """Whether the ends are one block of plain rows, whose last column holds numbers."""
    lines = layout.lines.tolist()
    if not lines or lines != list(range(lines[0], _HEAD_LINES + 2)):
        return False
    numeric = np.flatnonzero(layout.is_numeric).tolist()
    others = [cells for j, cells in enumerate(layout.columns) if j not in numeric]
    # Between commas a point is the decimal mark. Elsewhere some number has to show that it is.
    shows_point = any(isinstance(layout.numbers(j, ","), int) for j in numeric)
    return (
        sheet.rows.widths[-1] == len(layout.names)
        and layout.is_numeric[-1]
        and all(is_text(cell) for cells in others for cell in cells)
        and (sheet.delimiter == "," or (sheet.delimiter != " " and shows_point))
    )


def with_all_numbers(raw: bytes, sheet: Sheet, layout: Layout) -> Layout | None:
    """The layout of a file's ends with the numbers of all its rows, or None if in any doubt."""
    if sheet.delimiter is None or not _ends_are_regular(sheet, layout):
        return None
    stream = io.BytesIO(raw)
    for _ in range(layout.lines[0] - 1):
        stream.readline()
    start = stream.tell()
    n = raw.count(b"\n", start, -1) + 1
    has_even_rows = raw.count(sheet.delimiter.encode(), start) == n * (len(layout.names) - 1)
    if not has_even_rows or any(raw.find(text, start) >= 0 for text in _SURPRISES):
        return None
    used = np.flatnonzero(layout.is_numeric).tolist()
    text = io.TextIOWrapper(stream, "ascii")
    table = np.loadtxt(text, delimiter=sheet.delimiter, comments=None, usecols=used, ndmin=2)
    if len(table) != n or not np.isfinite(table).all():
        return None
    whole = dataclasses.replace(layout, lines=layout.lines[0] + np.arange(n))
    for j, values in zip(used, table.T, strict=True):
        whole.converted[j, "."] = values
        whole.converted[j, ","] = 0  # the point is known to be the decimal mark
    return whole
