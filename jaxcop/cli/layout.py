"""Finding the table in a sheet: its header, and the lines around it that are not data."""

import collections
import dataclasses
import itertools
import re
from collections.abc import Iterator

import numpy as np

from jaxcop.cli.cells import as_numbers, is_missing, is_number, is_text
from jaxcop.cli.sheets import Row, Rows, Sheet
from jaxcop.cli.terminal import plain
from jaxcop.core.checks import check_integer
from jaxcop.core.tables import FEWEST_ROWS

_ROWS_SAMPLED = 500
_UNIT = re.compile(
    r"[\[(].*[\])]|.+/.+|(deg|\xb0).*|[mck]?[mgl]|s|sec|hr?|min|mn|dy|mo|yr|[hk]?pa|mb"
    r"|ft|in|n?mi|kts?|cfs|pp[mb]|[%-]",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Layout:
    """A table's columns of cells, the line of each row, and the lines that are not part of it."""

    names: list[str]
    columns: list[list[str]]
    is_numeric: list[bool]
    lines: np.ndarray
    skipped: list[int]
    # By column and decimal mark. For a long file of plain numbers, only this has all the rows.
    converted: dict[tuple[int, str], np.ndarray | int] = dataclasses.field(
        init=False, default_factory=dict
    )

    def numbers(self, j: int, decimal: str) -> np.ndarray | int:
        """The values of column j, or the position of its first cell that is not a number."""
        if (j, decimal) not in self.converted:
            self.converted[j, decimal] = as_numbers(self.columns[j], decimal)
        return self.converted[j, decimal]

    def find(self, name: str) -> int:
        """The position of a column that a user gives by its name, or by its number from 1."""
        numbers = [str(j + 1) for j in range(len(self.names))]
        for known in (self.names, numbers):
            if name in known:
                return known.index(name)
        alike = [j for j, label in enumerate(self.names) if label.lower() == plain(name).lower()]
        if len(alike) == 1:
            return alike[0]
        raise ValueError(
            f"there is no column {name!r}; choose from {', '.join(map(repr, self.names[:30]))}, "
            f"or 1 to {len(self.names)}"
        )

    def where(self, row: int, j: int) -> str:
        return f"line {self.lines[row]}, column {self.names[j]!r}"

    def refuse(self, j: int, is_faulty: np.ndarray, fault: str) -> None:
        """Raise an error that names the first faulty cell of column j, if there is one."""
        if is_faulty.any():
            raise ValueError(f"{self.where(int(np.argmax(is_faulty)), j)} {fault}")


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


def _without_comments(rows: Rows) -> Rows:
    is_comment = np.isin(rows.column(0).astype("U1"), ("#", "/"))
    is_comment[is_comment] = list(map(_is_comment, rows[is_comment]))
    return rows[~is_comment]


def _is_data(row: Row) -> bool:
    return sum(map(is_number, row.cells)) > 1


def _new_headings(rows: Rows) -> Iterator[int]:
    """The positions of titles and headers that follow a blank line and repeat no earlier row."""
    for k in (np.flatnonzero(np.diff(rows.lines) > 1) + 1).tolist():
        row = rows.row(k)
        if _is_comment(row) or any(map(is_number, row.cells)) or not any(map(is_text, row.cells)):
            continue
        if all(row.cells != earlier.cells for earlier in rows[: min(k, _ROWS_SAMPLED)]):
            yield k


def choose_table(sheet: Sheet, number: int | None) -> Sheet:
    """One of a sheet's tables, counted from 1. A blank line and a new heading start another."""
    rows = sheet.rows
    starts = [0] + [
        k
        for k in _new_headings(rows)
        if k >= FEWEST_ROWS
        and all(map(_is_data, rows[k - FEWEST_ROWS : k]))
        and any(map(_is_data, rows[k : k + 6]))
    ]
    notes = list(sheet.notes)
    if number is None and len(starts) > 1:
        line = rows.lines[starts[1]]
        notes.append(f"read the first table only; another starts at line {line}; see --table")
    number = 1 if number is None else check_integer("--table", number, 1, len(starts))
    bounds = [*starts, len(rows)]
    return Sheet(rows[bounds[number - 1] : bounds[number]], sheet.delimiter, notes)


def _end_of_metadata(rows: Rows) -> int:
    """The position of a long table's heading if a shorter block of metadata precedes it, else 0."""
    head, end = rows[: min(len(rows) // 2 + 1, _ROWS_SAMPLED)], 0
    for k in _new_headings(head):
        heading = itertools.takewhile(lambda row: not any(map(is_number, row.cells)), rows[k:])
        if any(sum(map(is_text, row.cells)) > 1 for row in heading):
            end = k
    return end


def _shape_of_table(rows: Rows) -> tuple[int, list[int]]:
    """The usual width of the rows that hold numbers, and the positions of the numeric columns."""
    if not rows:
        raise ValueError("the file is empty")
    sample = rows[:: len(rows) // _ROWS_SAMPLED + 1]
    with_numbers = [row for row in sample if any(map(is_number, row.cells))]
    if not with_numbers:
        line, cells = rows.row(-1)
        raise ValueError(f"the file holds no numbers; line {line} has {cells[0]!r:.40}")
    width = collections.Counter(len(row.cells) for row in with_numbers).most_common(1)[0][0]
    regular = [row.cells for row in with_numbers if len(row.cells) == width]
    numeric = [
        j
        for j, cells in enumerate(zip(*regular, strict=True))
        if sum(map(is_number, cells)) >= max(sum(map(is_text, cells)), 1)
    ]
    return width, numeric


def find_layout(sheet: Sheet, header: bool | None) -> Layout:
    """Separate the header and the data from the titles, units, comments and totals around them."""
    rows = _without_comments(sheet.rows)
    earliest = _end_of_metadata(rows)
    width, numeric = _shape_of_table(rows[earliest:])

    def values(row: Row) -> list[str]:
        """The row's cells in the numeric columns."""
        return [row.cells[j] for j in numeric if j < len(row.cells)]

    def is_prose(row: Row) -> bool:
        """Whether a line above the table is a title, a header or a remark."""
        cells = values(row)
        if len(row.cells) != width:
            return is_text(row.cells[0]) and not (cells and all(map(is_number, cells)))
        return any(map(is_text, cells)) or not any(cells)

    start = next((k for k in range(earliest, len(rows)) if not is_prose(rows.row(k))), len(rows))
    above, in_body = list(rows[:start]), np.arange(len(rows)) >= start
    first_line = rows.lines[start] if start < len(rows) else 0
    names = _header(above, list(sheet.rows[sheet.rows.lines < first_line][-2:]), width, numeric)
    if names is not None and names in above:  # what follows a header is data, unless it is units
        for k in range(above.index(names) + 1, start):
            in_body[k] = any(map(is_number, values(above[k]))) or not any(values(above[k]))
        first = int(np.argmax(in_body))
        if set(values(rows.row(first))) == {"-"}:  # the units of pure numbers
            in_body[first] = False
    if header is False:
        names = None
        for k, row in enumerate(above):
            in_body[k] |= len(row.cells) == width and all(values(row))
    body = rows[in_body]
    if header is not False and names is None and body:
        top = body.row(0)
        if header or _names_by_numbers(values(top), list(map(values, body[1:_ROWS_SAMPLED]))):
            names, body = top, body[1:]
        elif above and sheet.delimiter == "," and width == 2 and top.cells[-1].isdigit():
            raise ValueError(
                f"line {above[-1].line} has one field, so the commas below it may be decimal "
                "marks; if they separate two columns, pass --no-header"
            )
    while body and _ends_in_footer(body, values(body.row(-1)), numeric):
        body = body[:-1]
    if names is not None and not header:
        repeats_header = body.column(0) == names.cells[0]
        repeats_header[repeats_header] = [row.cells == names.cells for row in body[repeats_header]]
        body = body[~repeats_header]
    _check_widths(body, width)

    columns = [body.column(j).tolist() for j in range(width)]
    labels = [""] * width if names is None else _aligned(names.cells, width)
    used = [j for j in range(width) if any(columns[j]) or labels[j]]
    kept = np.append(body.lines, names.line) if names else body.lines
    return Layout(
        _distinct([plain(" ".join(labels[j].split())) for j in used]),
        [columns[j] for j in used],
        [j in numeric for j in used],
        body.lines,
        sheet.rows.lines[~np.isin(sheet.rows.lines, kept)].tolist(),
    )


def _aligned(cells: list[str], width: int) -> list[str]:
    """The header's cells, one for each column. R writes none for its column of row names."""
    cells = cells[1:] if cells[0] == "#" and len(cells) > width else cells
    cells, lacking = [cells[0].removeprefix("# "), *cells[1:]], [""] * (width - len(cells))
    # A header that ends in separators has only too few of them.
    return lacking + cells if cells[-1] else cells + lacking


def _has_units(row: Row) -> bool:
    cells = [cell.removeprefix("#").strip() for cell in row.cells if cell != "#"]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _header(
    above: list[Row], with_comments: list[Row], width: int, numeric: list[int]
) -> Row | None:
    """The row above the data that names the most numeric columns, or else such a comment.

    Of several such rows the last is taken. If it directly follows another, it holds the units.
    """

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


def _ends_in_footer(body: Rows, values: list[str], numeric: list[int]) -> bool:
    """Whether the last row, which has ``values`` in the numeric columns, is a total or a remark.

    A word such as "average" is only a label if other rows have it too.
    """
    row = body.row(-1)
    words = set(filter(_SUMMARY.fullmatch, row.cells))
    is_summary = bool(words) and all(words.isdisjoint(other.cells) for other in body[:-1])
    is_remark = is_text(row.cells[0]) and not any(map(is_number, values))
    beside_remark = values[1:] if 0 in numeric else values
    is_remark &= not any(beside_remark) or not all(map(is_missing, values))
    return is_remark or is_summary


def _check_widths(body: Rows, width: int) -> None:
    for line, cells in body[body.widths != width]:
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"line {line} has {len(cells)} fields but the table has {width}; complete the "
                "line, and quote any number that holds the separator"
            )


def _distinct(names: list[str]) -> list[str]:
    names = [name or f"column {j}" for j, name in enumerate(names, 1)]
    counts = collections.Counter(names)
    return [name if counts[name] == 1 else f"{name} ({j})" for j, name in enumerate(names, 1)]
