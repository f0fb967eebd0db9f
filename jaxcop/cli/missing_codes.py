"""The codes for missing values that ``--missing`` declares."""

import dataclasses
import functools
import shlex
from collections.abc import Callable, Sequence

from jaxcop.cli.cells import as_number, is_number, is_text
from jaxcop.cli.layout import Layout
from jaxcop.cli.sheets import Row, Rows, Sheet


def advice_on_code(cell: str) -> str:
    """How to declare a text that stands among numbers."""
    return f"if it is a code for a missing value, pass --missing={shlex.quote(cell[:40])}"


def probable_code(cells: list[str]) -> str | None:
    """The only text in a column that otherwise holds numbers, if there is one."""
    sample = set(cells[:: len(cells) // 500 + 1])
    texts = list(filter(is_text, sample))
    return texts[0] if len(texts) == 1 and any(map(is_number, sample)) else None


def _blanking(codes: Sequence[str]) -> Callable[[str], str]:
    """A function that turns these codes into NA. The code 99 also matches 99.00 and 99,0."""
    numbers = {as_number(code, ".") for code in codes} - {None}

    @functools.cache
    def blanked(cell: str) -> str:
        is_code = cell in codes or (numbers and as_number(cell.replace(",", "."), ".") in numbers)
        return "NA" if is_code else cell

    return blanked


def without_common_codes(sheet: Sheet, declared: Sequence[str]) -> Sheet:
    """Replace the codes that apply to every column.

    This comes before the layout is found, since a code such as MM would be taken for a remark.
    """
    if not (codes := [code for code in declared if "=" not in code]):
        return sheet
    blanked = _blanking(codes)

    def of_row(row: Row) -> Row:
        is_data = any(map(is_number, row.cells)) or set(row.cells) <= set(codes)
        return Row(row.line, list(map(blanked, row.cells))) if is_data else row

    return sheet._replace(rows=Rows.of(map(of_row, sheet.rows)))


def without_column_codes(layout: Layout, declared: Sequence[str]) -> Layout:
    """Replace the codes that are declared as COLUMN=CODE."""
    columns = list(layout.columns)
    for name, _, code in (entry.rpartition("=") for entry in declared if "=" in entry):
        j = layout.find(name.strip())
        columns[j] = list(map(_blanking([code.strip()]), columns[j]))
    return dataclasses.replace(layout, columns=columns)
