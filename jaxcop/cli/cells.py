"""Numbers, flags and missing values as people write them."""

import contextlib
import math
import re
import unicodedata

import numpy as np

_MISSING = {"", "na", "nan", "n/a", "n.a.", "<na>", "nat", "null", "none", "nil", "missing", "\\n"}
_MISSING |= {"-", "--", "\u2013", "\u2014", ".", "..", "?", "-nan"}
_MISSING |= {"#n/a", "#na", "#value!", "#div/0!", "#num!", "#ref!", "#null!", "#nv"}
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "wahr"), 1.0)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "falsch"), 0.0)
_SPACING = " '\u2019"
# For each decimal mark: plain digits, groups of three, or Indian groups of two and then three
_PATTERNS = {
    decimal: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(([{_SPACING}{group}])\d{{3}})(\4\d{{3}})*"
        rf"|[1-9]\d?({re.escape(group)}\d\d)+{re.escape(group)}\d{{3}})({re.escape(decimal)}\d*)?"
        rf"|{re.escape(decimal)}\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _without_symbols(cell: str) -> tuple[str, float]:
    """A cell without its currency sign, percent sign or accountants' minus, and their factor."""
    text = (
        unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-").lstrip("'=").strip('"')
    )
    text = "".join(c for c in text if unicodedata.category(c) not in ("Sc", "Cf")).strip()
    factor = 1.0
    if text.startswith("(") and text.endswith(")"):  # accountants' minus
        text, factor = text[1:-1].strip(), -1.0
    elif text.endswith("-"):
        text, factor = text[:-1].strip(), -1.0
    return (text[:-1].strip(), factor / 100) if text.endswith("%") else (text, factor)


def as_number(cell: str, decimal: str) -> float | None:
    """The value with this decimal mark; NaN if it is missing, and None if it is text."""
    if is_missing(cell):
        return math.nan
    text, factor = (cell, 1) if _PATTERNS[decimal].fullmatch(cell) else _without_symbols(cell)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    digits = re.sub(f"[{_SPACING}{'.,'.replace(decimal, '')}]", "", text)
    return factor * float(digits.replace(",", ".").replace("d", "e"))


def as_flag(cell: str) -> float | None:
    """1 for yes and 0 for no; NaN if it is missing, and None if it is neither."""
    if is_missing(cell):
        return math.nan
    value = _FLAGS.get(cell.lower(), as_number(cell.replace(",", "."), "."))
    return value if value in (0, 1) else None


def is_number(cell: str) -> bool:
    return not is_missing(cell) and any(as_number(cell, mark) is not None for mark in ".,")


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def _is_plain(cells: list[str], decimal: str) -> bool:
    """Whether the cells have only characters that ``float`` and ``as_number`` read alike."""
    text = "".join(cells).encode("ascii", "replace")
    return not text.translate(None, f"0123456789eE+-{decimal}".encode())


def as_numbers(cells: list[str], decimal: str) -> np.ndarray | int:
    """The values of a column, or the position of its first cell that is not a number."""
    if _is_plain(cells[:1], decimal) and _is_plain(cells, decimal):
        with contextlib.suppress(ValueError):
            with_points = cells if decimal == "." else (cell.replace(",", ".") for cell in cells)
            return np.fromiter(map(float, with_points), float, len(cells))
    values = []
    for position, cell in enumerate(cells):
        if (value := as_number(cell, decimal)) is None:
            return position
        values.append(value)
    return np.array(values, float)
