"""Dates and times as people write them."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Callable, Iterator

_DAYS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"),
    *("%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%m/%d/%y", "%d/%m/%y", "%d.%m.%y"),
    *("%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%d %b %Y", "%d %b %y", "%d %B %Y"),
    *("%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y", "%a, %d %b %Y", "%A, %B %d, %Y"),
    *("%Y-%m", "%Y/%m", "%m/%Y", "%YM%m", "%b %Y", "%B %Y", "%b-%Y", "%b-%y", "%Y %b"),
)
_CLOCK = re.compile(r"(?:^|[ T])(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?.*")
_QUARTER = re.compile(r"(\d{4})[ -]?Q([1-4])|Q([1-4])[ -]?(\d{4})")
_SAMPLED = 200

Reading = Callable[[str], datetime.datetime]


def _in_form(form: str) -> Reading:
    """An empty form reads a time of day alone."""

    def read(cell: str) -> datetime.datetime:
        if (clock := _CLOCK.search(cell)) is None:
            return datetime.datetime.strptime(cell, form or "%H:%M")
        hours = int(clock[1]) % 12 + 12 * (clock[4][0] in "Pp") if clock[4] else int(clock[1])
        time = datetime.timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
        return datetime.datetime.strptime(cell[: clock.start()].rstrip(", "), form) + time

    return read


def _of_quarter(cell: str) -> datetime.datetime:
    if (found := _QUARTER.fullmatch(cell)) is None:
        raise ValueError(cell)
    return datetime.datetime(int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1)


def _readings(cells: list[str]) -> Iterator[tuple[int, Reading]]:
    """Each way to read a sample of the cells, with the order that it gives them."""
    sample = cells[:: len(cells) // _SAMPLED + 1]
    for read in (datetime.datetime.fromisoformat, *map(_in_form, (*_DAYS, "")), _of_quarter):
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            dates = list(map(read, sample))
            if all(1600 < date.year < 2200 for date in dates):
                steps = {(b > a) - (b < a) for a, b in itertools.pairwise(dates)} - {0}
                yield steps.pop() if len(steps) == 1 else 0, read


def date_order(cells: list[str]) -> int | None:
    """1 for dates that never fall, -1 for ones that never rise, 0 for others, None for no dates."""
    return max((order for order, _ in _readings(cells)), key=abs, default=None)


def as_dates(cells: list[str]) -> list[datetime.datetime | None] | None:
    """With None for an empty cell; None if they are no dates."""
    readings = sorted(_readings(list(filter(None, cells))), key=lambda each: -abs(each[0]))
    for _, read in readings:
        with contextlib.suppress(ValueError):
            return [read(cell).replace(tzinfo=None) if cell else None for cell in cells]
    return None
