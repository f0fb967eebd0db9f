"""Rows of cells, and reading them from the bytes of a text file."""

import collections
import csv
import dataclasses
import io
import itertools
import re
import string
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import chardet
import numpy as np

from jaxcop.cli.cells import is_number

# Digits are the same in every code page, so one stands for all: a wrong one spoils only names.
_ENCODINGS = (
    *("ascii", "cp1252", "utf-8", "utf-8-sig"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)
# chardet expects prose: it misses UTF-16 that is mostly digits, and takes a header such as BMI for
# the signature of an image. One letter in place of all letters and digits keeps the encoding.
_AS_WORDS = bytes.maketrans((string.ascii_letters + string.digits).encode(), b"e" * 62)
_NOT_TEXT = "the file is not plain text; save it as CSV in UTF-8, or as xlsx"
# What old editors and data loggers write after the last line
_PADDING = b"\x1a\0"
_DELIMITERS = "\t;|, "
ROWS_SAMPLED = 300


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclasses.dataclass(frozen=True)
class Rows:
    """Rows that may differ in length. They share one array of cells, so that long files are fast.

    Row k is on line ``lines[k]``, and has ``widths[k]`` cells from ``cells[starts[k]]`` on.
    """

    cells: np.ndarray
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]]) -> "Rows":
        """Strip the cells of these numbered lines, and leave out the rows that are blank."""
        texts, widths, lines = [], [], []
        for line, row in rows:
            texts += row
            widths.append(len(row))
            lines.append(line)
        cells = np.fromiter(map(str.strip, texts), object, len(texts))
        bounds = np.cumsum([0, *widths])
        filled_before = np.append(0, np.cumsum(cells.astype(bool)))
        is_filled = np.diff(filled_before[bounds]) > 0
        return cls(cells, bounds[:-1], np.diff(bounds), np.array(lines, int))[is_filled]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, selection: slice | np.ndarray) -> "Rows":
        return Rows(
            self.cells, self.starts[selection], self.widths[selection], self.lines[selection]
        )

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def row(self, k: int) -> Row:
        start = self.starts[k]
        return Row(int(self.lines[k]), self.cells[start : start + self.widths[k]].tolist())

    def column(self, j: int) -> np.ndarray:
        """The cells at a position that every row has."""
        return self.cells[self.starts + j]


class Sheet(NamedTuple):
    """The rows of a file, with notes on how it was read. A workbook has no ``delimiter``."""

    rows: Rows
    delimiter: str | None
    notes: list[str]


def read_text(raw: bytes, encoding: str | None) -> Sheet:
    text, notes = _decode(raw, encoding)
    text = text.replace("\ufeff", "").rstrip(_PADDING.decode()).replace("\r\n", "\n")
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text)
    if "\n" not in text.rstrip():  # else these are characters of a field
        text = re.sub("[\x85\u2028]", "\n", text)
    if "\0" in text:
        raise ValueError(_NOT_TEXT)
    if declared := re.match(r'"?sep=(.)"?\n', text):  # as Excel reads it
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _fitness(text, mark))
    return Sheet(Rows.of(_split(text, delimiter, strict=True)), delimiter, notes)


def _detect_encoding(raw: bytes) -> str:
    name = chardet.detect(
        raw.translate(_AS_WORDS),
        include_encodings=_ENCODINGS,
        max_bytes=len(raw.rstrip(_PADDING)) or 1,
        compat_names=False,
    )["encoding"]
    if name is None:
        raise ValueError(_NOT_TEXT)
    return name


def _decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its code page was assumed."""
    name = encoding or _detect_encoding(raw)
    # Some bytes have no character in cp1252. In UTF-16 a bad byte would shift all that follow.
    errors = "strict" if encoding or name.startswith(("utf-16", "utf-32")) else "replace"
    try:
        text = raw.decode(name, errors)
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}; give one such as cp1250") from None
    except UnicodeDecodeError as error:
        raise ValueError(
            f"the file is not valid {name} at byte {error.start}; give its --encoding"
        ) from None
    if name == "cp1252" and not encoding:
        return text, ["read as cp1252; if names look wrong, give --encoding"]
    return text, []


def _split(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and fields."""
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
            yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not valid CSV: {error}") from error


def _fitness(text: str, delimiter: str) -> float:
    """How many characters of a sample this delimiter turns into numbers, in rows of one width."""
    lines = _split(text[:1_000_000], delimiter, strict=False)
    filled = ((line, cells) for line, cells in lines if any(map(str.strip, cells)))
    try:
        rows = list(Rows.of(itertools.islice(filled, ROWS_SAMPLED)))
    except ValueError:  # with the wrong delimiter a quote may never end
        return -1
    widths = collections.Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        return -1
    width = widths.most_common(1)[0][0]
    cells = [cell for row in rows if len(row.cells) == width for cell in row.cells]
    # Spaces, as in "1 234,5" or in a date, are the least likely to separate anything.
    preference = 0.8 if delimiter == " " else 1
    return preference * sum(len(cell) + 1 for cell in cells if is_number(cell))
