"""The columns of a file that are not measurements, and the order in time that they show."""

import re

import numpy as np

from jaxcop.cli.cells import is_missing
from jaxcop.cli.dates import check_day_and_month, check_readable, date_order
from jaxcop.cli.layout import Layout
from jaxcop.procedures.screening import is_calendar

_INDEX_NAMES = re.compile(r"unnamed: \d+|(.*[ _])?(id|index)|row|obs|no\.?|nr\.?|#", re.IGNORECASE)
_TIME_NAMES = re.compile(
    r"(.*[ _])?(date|datum|time|timestamp|year|period|day)|column 1", re.IGNORECASE
)
# The last word of an identifier's name. It may also end that of a count, such as sunspot number.
_NUMBER_WORDS = {"num", "number", "nummer", "no", "nr", "nbr", "code", "key", "ref"}
_NUMBERED_THINGS = {
    *("policy", "pol", "claim", "contract", "account", "customer", "client", "member", "invoice"),
    *("order", "record", "row", "case", "serial", "sample", "patient", "subject", "household"),
    *("station", "site", "well", "filter", "gauge", "zip", "postal"),
}
# As in the files of weather buoys. One alone may be a measurement, such as mm of rain.
_SHORT_CALENDAR = re.compile(r"#?(yy|yyyy|mm|dd|hh)( \(\d+\))?", re.IGNORECASE)
_YEAR = re.compile(r"#?(yy|yyyy)|((water|calendar)[ _]?)?(year|yr|jahr|ann[eé]e)", re.IGNORECASE)


def _is_short_calendar(layout: Layout, name: str) -> bool:
    short = list(filter(_SHORT_CALENDAR.fullmatch, layout.names))
    return name in short and len(short) >= 3


def _is_identifier(name: str, cells: list[str]) -> bool:
    """Whether a column has whole numbers and a name such as PolicyNum, claim_no or stationID.

    Counts have such names too, but they include zero, or their numbers differ in length.
    """
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    joined = "".join(words)
    things = [joined.removesuffix(word) for word in ("id", *_NUMBER_WORDS) if joined.endswith(word)]
    if not things:
        return False
    labels = {cell for cell in set(cells) if not is_missing(cell)}
    if not all(map(str.isdigit, labels)):
        return False
    if _NUMBERED_THINGS.intersection(things):
        return joined.endswith("id") or "0" not in labels
    lengths = set(map(len, labels))
    is_long = len(lengths) == 1 and min(lengths) >= 6
    return words[-1] == "id" or (words[-1] in _NUMBER_WORDS and is_long)


def role_of(layout: Layout, j: int) -> str | None:
    """What column j holds, such as dates or labels, or None if it holds measurements."""
    name, cells = layout.names[j], layout.columns[j]
    if not layout.is_numeric[j]:
        return "empty" if not any(cells) else "labels" if date_order(cells) is None else "dates"
    values = layout.numbers(j, ".")
    if isinstance(values, int) or len(values) < 2 or np.isinf(values).any():
        return None
    if is_calendar(name, values) or _is_short_calendar(layout, name):
        return "calendar"
    steps = np.diff(values)
    is_whole = all(map(str.isdigit, cells)) and np.all(values == np.abs(np.round(values)))
    if is_whole and len(cells[0]) == 8 and date_order(cells):
        return "dates"
    if is_whole and (np.all(steps == 1) or _INDEX_NAMES.fullmatch(name)):
        return "index"
    if _is_identifier(name, cells):
        return "identifier"
    is_ordered = np.all(steps >= 0) or np.all(steps <= 0)
    has_time_name = _TIME_NAMES.fullmatch(name) and (is_whole or name != "column 1")
    return "dates or index" if is_ordered and has_time_name else None


def _order_of(layout: Layout, j: int) -> int | None:
    """1 if column j holds times that rise, and -1 if they fall."""
    name, cells = layout.names[j], layout.columns[j]
    if (order := date_order(cells)) is not None:
        return order
    is_time = _YEAR.fullmatch(name) or (_TIME_NAMES.fullmatch(name) and name != "column 1")
    if not is_time or isinstance(values := layout.numbers(j, "."), int):
        return None
    signs = set(np.sign(np.diff(values)).tolist()) - {0}
    return int(signs.pop()) if signs in ({1}, {-1}) else None


def time_order(layout: Layout, others: list[int]) -> tuple[int, str]:
    """The step that puts the oldest row first, from these columns, and how that is known.

    Dates that are ambiguous or unreadable are an error, unless another column shows the order.
    """
    doubts = []
    for j in others:
        name, cells = layout.names[j], layout.columns[j]
        try:
            if not layout.is_numeric[j]:
                check_readable(name, cells)
                check_day_and_month(name, cells)
        except ValueError as doubt:
            doubts.append(doubt)
            continue
        if order := _order_of(layout, j):
            how = "oldest first" if order > 0 else "with the rows reversed to put the oldest first"
            return order, f"{how}, as the column {name} shows"
    if doubts:
        raise doubts[0]
    return 1, "taking the first row for the oldest, since no column has dates in order"
