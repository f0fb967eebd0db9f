"""Results as pandas frames, as CSV, and as HTML."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from jaxcop.results.text import format_number

_MOST_ROWS_IN_HTML = 60
Record = dict[str, Any]


def import_pandas() -> ModuleType:
    try:
        import pandas
    except ImportError:
        raise ImportError("this needs pandas; install it, or use to_dict") from None
    return pandas


def labelled_matrix(values: Any, columns: Sequence[str | int], name: str) -> Any:
    if np.shape(values) != (len(columns),) * 2:
        raise ValueError(f"{name} is not a matrix over the columns here; use to_pandas")
    return import_pandas().DataFrame(np.array(values), index=list(columns), columns=list(columns))


def _as_text(value: object) -> object:
    """A spreadsheet would take some text for a formula, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) else value


def as_csv(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_as_text, header))
    writer.writerows(map(_as_text, row) for row in rows)
    return text.getvalue()


class Tabular:
    """A result with one record for each row of its table."""

    def _records(self) -> list[Record]:
        raise NotImplementedError

    def _caption(self) -> str:
        return str(self).splitlines()[0]

    def _footnotes(self) -> list[str]:
        """The notes that are printed below the numbers."""
        return []

    def _header_and_rows(self) -> tuple[list[str], list[list[Any]]]:
        records = self._records()
        names = list({name: None for record in records for name in record})
        return names, [list(map(record.get, names)) for record in records]

    def to_pandas(self) -> Any:
        """The result as a ``pandas.DataFrame``, with its numbers as numbers."""
        return import_pandas().DataFrame(self._records())

    def _repr_html_(self) -> str:
        names, rows = self._header_and_rows()
        lines = [_row("th", names), *(_row("td", row) for row in rows[:_MOST_ROWS_IN_HTML])]
        if len(rows) > _MOST_ROWS_IN_HTML:
            lines.append(_row("td", [f"and {len(rows) - _MOST_ROWS_IN_HTML} more"]))
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes())
        caption = f"<caption>{html.escape(self._caption())}</caption>"
        return f"<table>{caption}{''.join(lines)}</table>{notes}"


def _row(tag: str, values: Sequence[object]) -> str:
    texts = (
        "" if v is None else format_number(v, 5) if isinstance(v, float) else str(v) for v in values
    )
    return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"
