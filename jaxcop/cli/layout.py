"""Finding the table in a sheet: its header, and the lines around it that are no data."""

import collections
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxcop.cli.cells import is_missing, is_number, is_text
from jaxcop.cli.messages import plain
from jaxcop.cli.sheets import Row, Sheet
from jaxcop.core.tables import FEWEST_ROWS

_ROWS_SAMPLED = 500
_UNIT = re.compile(
    r"[\[(].*[\])]|.+/.+|(deg|\xb0).*|[mck]?[mgl]|s|sec|hr?|min|mn|dy|mo|yr|[hk]?pa|mb"
    r"|ft|in|n?mi|kts?|cfs|pp[mb]|[%-]",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


class Layout(NamedTuple):
    """The columns that hold anything, with a line number for each row.

    Of a long, clean file there are only some of the cells, and ``numbers`` has the whole columns.
    """

    names: list[str]
    columns: list[list[str]]
    is_numeric: list[bool]
    lines: Sequence[int]
    skipped: list[int]
    numbers: dict[int, np.ndarray] | None = None

    def find(self, name: str) -> int:
        """The position of a column that a user gives by its name, or by its number from 1."""
        numbers = [str(j + 1) for j in range(len(self.names))]
        for known in (self.names, numbers):
            if name in known:
                return known.index(name)
        alike = [j for j, each in enumerate(self.names) if each.lower() == plain(name).lower()]
        if len(alike) == 1:
            return alike[0]
        raise ValueError(
            f"there is no column {name!r}; choose from {', '.join(map(repr, self.names[:30]))}, "
            f"or 1 to {len(self.names)}"
        )

    def where(self, row: int, name: str) -> str:
        return f"line {self.lines[row]}, column {name!r}"


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("# ", "##", "//")) or (
        row.cells[0].startswith("#")
        and not any(map(is_number, row.cells))
        and not is_missing(row.cells[0])
    )


def _names_by_numbers(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a row of 0, 1, 2 or of years stands above columns of fractions."""
    if len(rest) < 5 or not all(cell.isascii() and cell.isdigit() for cell in first):
        return False
    numbers, fractions = list(map(int, first)), [not c.isdigit() for row in rest for c in row]
    counts_up = numbers == list(range(len(numbers)))
    are_years = len(set(numbers)) == len(numbers) and all(1900 <= k <= 2100 for k in numbers)
    return (counts_up or are_years) and sum(fractions) > 0.98 * len(fractions)


def first_table(sheet: Sheet) -> Sheet:
    """Up to a blank line and a new title or header, if another table follows those."""
    rows = sheet.rows

    def are_data(some: list[Row]) -> list[bool]:
        return [sum(map(is_number, row.cells)) > 1 for row in some]

    for k in range(FEWEST_ROWS, len(rows)):
        row = rows[k]
        if row.line == rows[k - 1].line + 1 or _is_comment(row) or any(map(is_number, row.cells)):
            continue
        is_new = any(map(is_text, row.cells)) and row.cells not in (
            x.cells for x in rows[: min(k, _ROWS_SAMPLED)]
        )
        if is_new and all(are_data(rows[k - FEWEST_ROWS : k])) and any(are_data(rows[k : k + 6])):
            note = f"read the first table only; another starts at line {row.line}"
            return Sheet(rows[:k], sheet.delimiter, [*sheet.notes, note])
    return sheet


def find_layout(sheet: Sheet, header: bool | None) -> Layout:
    rows = [row for row in sheet.rows if not _is_comment(row)]
    if not rows:
        raise ValueError("the file is empty")
    sample = rows[:: len(rows) // _ROWS_SAMPLED + 1]
    with_numbers = [row for row in sample if any(map(is_number, row.cells))]
    if not with_numbers:
        raise ValueError(
            f"the file holds no numbers; line {rows[-1].line} has {rows[-1].cells[0]!r:.40}"
        )
    width = collections.Counter(len(row.cells) for row in with_numbers).most_common(1)[0][0]
    regular = [row.cells for row in with_numbers if len(row.cells) == width]
    numeric = [
        j
        for j, cells in enumerate(zip(*regular, strict=True))
        if sum(map(is_number, cells)) >= max(sum(map(is_text, cells)), 1)
    ]

    def held(row: Row) -> list[str]:
        return [row.cells[j] for j in numeric if j < len(row.cells)]

    def is_prose(row: Row) -> bool:
        """Whether a line at either end of the table is a title, a header or a remark."""
        if len(row.cells) != width:
            return is_text(row.cells[0]) and not (held(row) and all(map(is_number, held(row))))
        return any(map(is_text, held(row))) or not any(held(row))

    start = next((k for k, row in enumerate(rows) if not is_prose(row)), len(rows))
    above, body = rows[:start], rows[start:]
    names = _header(above, sheet.rows[: sheet.rows.index(body[0])] if body else [], width, numeric)
    if names is not None and names in above:  # what follows a header is data, unless it is units
        below = above[above.index(names) + 1 :]
        body = [row for row in below if any(map(is_number, held(row))) or not any(held(row))] + body
        if body and set(held(body[0])) == {"-"}:  # the units of pure numbers
            del body[0]
    if header is False:
        names, body = (
            None,
            [row for row in above if len(row.cells) == width and all(held(row))] + body,
        )
    elif names is None and body:
        if header or _names_by_numbers(held(body[0]), list(map(held, body[1:_ROWS_SAMPLED]))):
            names, *body = body
        elif above and sheet.delimiter == "," and width == 2 and body[0].cells[-1].isdigit():
            raise ValueError(
                f"line {above[-1].line} has one field, so the commas below it may be decimal "
                "marks; if they separate two columns, pass --no-header"
            )
    while body and _is_footer(body, held(body[-1]), numeric):
        body.pop()
    body = [row for row in body if names is None or row.cells != names.cells or header]
    _check_widths(body, width)

    columns = [[row.cells[j] for row in body] for j in range(width)]
    given = [""] * width if names is None else _aligned(names.cells, width)
    used = [j for j in range(width) if any(columns[j]) or given[j]]
    kept = {row.line for row in body} | ({names.line} if names else set())
    return Layout(
        _distinct([plain(" ".join(given[j].split())) for j in used]),
        [columns[j] for j in used],
        [j in numeric for j in used],
        [row.line for row in body],
        [row.line for row in sheet.rows if row.line not in kept],
    )


def _aligned(cells: list[str], width: int) -> list[str]:
    """A header without a leading "#". R leaves out the name of its column of row names."""
    cells = cells[1:] if cells[0] == "#" and len(cells) > width else cells
    return [""] * (width - len(cells)) + [cells[0].removeprefix("# "), *cells[1:]]


def _has_units(row: Row) -> bool:
    cells = [cell.removeprefix("#").strip() for cell in row.cells if cell != "#"]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _header(
    above: list[Row], with_comments: list[Row], width: int, numeric: list[int]
) -> Row | None:
    """The row that names the most columns; of such rows the last, unless it has their units."""

    def score(row: Row) -> tuple[int, int]:
        cells = _aligned(row.cells, width)
        if len(cells) != width or (len(row.cells) < max(width - 1, min(width, 2))):
            return 0, 0
        return sum(bool(cells[j]) for j in numeric), sum(is_text(cells[j]) for j in numeric)

    if len(with_comments) > 1 and _has_units(with_comments[-1]):
        line, (first, *cells) = with_comments[-2]
        with_comments = [Row(line, [first.removeprefix("#") or first, *cells]), *with_comments[-1:]]
    else:
        with_comments = with_comments[-1:]
    for rows in (above, with_comments):
        best = max(map(score, rows), default=(0, 0))
        if best[0] >= max(len(numeric) - 1, 1) and best[1]:
            *others, last = (row for row in rows if score(row) == best)
            return others[-1] if others and others[-1].line == last.line - 1 else last
    return None


def _is_footer(body: list[Row], held: list[str], numeric: list[int]) -> bool:
    """Of the last row. A word such as "average" that other rows have too is a label."""
    row = body[-1]
    words = set(filter(_SUMMARY.fullmatch, row.cells))
    is_summary = bool(words) and all(words.isdisjoint(other.cells) for other in body[:-1])
    is_remark = is_text(row.cells[0]) and not any(map(is_number, held))
    beside_remark = held[1:] if 0 in numeric else held
    is_remark &= not any(beside_remark) or not all(map(is_missing, held))
    return is_remark or is_summary


def _check_widths(body: list[Row], width: int) -> None:
    for line, cells in body:
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"line {line} has {len(cells)} fields but the table has {width}; complete the "
                "line, and quote any number that holds the separator"
            )


def _distinct(names: list[str]) -> list[str]:
    names = [name or f"column {j}" for j, name in enumerate(names, 1)]
    counts = collections.Counter(names)
    return [name if counts[name] == 1 else f"{name} ({j})" for j, name in enumerate(names, 1)]
