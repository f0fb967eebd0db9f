"""Columns of dates and times: their values, and the order in which they run.

dateutil reads one cell at a time, and swaps its day and month if it has to. A column is read in
one way throughout, so each order of day, month and year is tried on all its cells.
"""

import contextlib
import datetime
import functools
import itertools
import re
from collections.abc import Callable

import numpy as np
from dateutil import parser

from jaxcop.cli.cells import is_missing, is_number

_SAMPLED = 200
# A clock time, and what follows it: a time zone, which is ignored, or the year
_CLOCK = re.compile(
    r"(?:^|[ T]|(?<=\d{4})[:_])(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?(?:.*( \d{4})$)?"
)
# A date whose first number may be the day, the month or the year
_SHORT_FIRST = re.compile(r"(?<![\d:])(\d\d?)([-/. ]+)(?:\d\d?|[A-Za-z]+)\2\d\d")
# By convention such a date has its day first.
_WITH_DOTS = re.compile(r"\d\. ?\d\d?\.")
_QUARTER = re.compile(r"(\d{4})[ -]?Q([1-4])|Q([1-4])[ -]?(\d{4})")
# Three fields of a date, with the month as a number or in any language
_LIKE_A_DATE = re.compile(
    r"(?<!\d)\d\d?\W{1,2}(\d\d?|[^\W\d]{3,}|de \w+ de)\W{1,2}(\d\d){1,2}(?!\d)"
    r"|(?<!\d)(19|20)\d\d\D\d\d?\D\d\d?(?!\d)|[^\W\d]{3}\W{1,2}\d\d?\W{1,2}(19|20)\d\d(?!\d)"
)

Reading = Callable[[str], datetime.datetime]


class _FixedCentury(parser.parserinfo):
    """Years of two digits run from 1969 to 2068. By default they would depend on today's date."""

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        if century_specified or year >= 100:
            return year
        return year + (1900 if year >= 69 else 2000)


_parse = parser.parser(_FixedCentury()).parse


def _period_as_date(text: str) -> str:
    """Spell out 2020Q2, 2020M04 and Apr-20, in which dateutil would not see a month of a year."""
    if quarter := _QUARTER.fullmatch(text):
        return f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}"
    text = re.sub(r"^(\d{4})[Mm](\d\d?)$", r"\1-\2", text)
    return re.sub(r"^([A-Za-z]+)-(\d\d)$", r"\1 1 \2", text)


def _read_day(text: str, first: str) -> datetime.datetime:
    """A date without its clock time. ``first`` is what a leading short number stands for."""
    if is_number(text):  # 20200131 is a date, but 2020 and 12.5 are not
        return datetime.datetime.fromisoformat(text)
    text = _period_as_date(text)
    fields = _SHORT_FIRST.search(text)
    order = {"dayfirst": first == "day", "yearfirst": first == "year"} if fields else {}
    # What a text lacks comes from the default, so two defaults show if it has a year and a month.
    date, other = (
        _parse(text, datetime.datetime(2000 + k, k, 1), ignoretz=True, **order) for k in (1, 3)
    )
    if date != other or (fields and getattr(date, first) % 100 != int(fields[1])):
        raise ValueError(text)
    return date


def _reading(first: str) -> Reading:
    # dateutil is slow, and a long column repeats its days.
    read_day = functools.cache(functools.partial(_read_day, first=first))

    def read(cell: str) -> datetime.datetime:
        if (clock := _CLOCK.search(cell)) is None:
            return read_day(cell)
        hours = int(clock[1]) % 12 + 12 * (clock[4][0] in "Pp") if clock[4] else int(clock[1])
        time = datetime.timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
        day = cell[: clock.start()].rstrip(", ")
        return (read_day(day + (clock[5] or "")) if day else datetime.datetime(1900, 1, 1)) + time

    return read


def _sample(cells: list[str]) -> list[str]:
    present = [cell for cell in cells[:: len(cells) // _SAMPLED + 1] if not is_missing(cell)]
    return present or list(itertools.islice(itertools.filterfalse(is_missing, cells), _SAMPLED))


def _order(dates: list[datetime.datetime]) -> int:
    """1 if the dates rise and never fall, -1 if they fall and never rise, and else 0."""
    steps = {(b > a) - (b < a) for a, b in itertools.pairwise(dates)} - {0}
    return steps.pop() if len(steps) == 1 else 0


def _readings(sample: list[str]) -> dict[str, tuple[Reading, list[datetime.datetime]]]:
    """The ways to read all these cells, with their dates. One that has them in order is first."""
    firsts = ("month", "day") if any("/" in cell for cell in sample) else ("day", "month")
    ways = {"ISO": datetime.datetime.fromisoformat} | {x: _reading(x) for x in (*firsts, "year")}
    readings, orders = {}, {}
    for name, read in ways.items():
        with contextlib.suppress(ValueError, TypeError, ArithmeticError):
            dates = list(map(read, sample))
            if dates and all(1600 < date.year < 2200 for date in dates):
                orders[name], readings[name] = _order(dates), (read, dates)
    if "day" in readings and _WITH_DOTS.search(sample[0]):
        readings.pop("month", None)
    return dict(sorted(readings.items(), key=lambda item: orders[item[0]] == 0))


def date_order(cells: list[str]) -> int | None:
    """1 for dates that rise, -1 for dates that fall, 0 for other dates, and None for no dates."""
    return next((_order(dates) for _, dates in _readings(_sample(cells)).values()), None)


def as_dates(cells: list[str]) -> list[datetime.datetime | None] | None:
    """The dates, with None for an empty cell, or None if the cells are not dates."""
    for read, _ in _readings(_sample(cells)).values():
        with contextlib.suppress(ValueError, ArithmeticError):
            return [read(cell).replace(tzinfo=None) if cell else None for cell in cells]
    return None


def check_day_and_month(name: str, cells: list[str]) -> None:
    """Refuse dates that put the rows in another order if their day and month are swapped.

    If only one of the two readings has the rows in order, that one is right.
    """
    sample = _sample(cells)
    readings = _readings(sample)
    if not {"day", "month"} <= readings.keys():
        return
    by_day, by_month = readings["day"][1], readings["month"][1]
    if abs(_order(by_day)) != abs(_order(by_month)):
        return
    one, other = (np.argsort(np.array(dates), kind="stable") for dates in (by_day, by_month))
    if not np.array_equal(one, other):
        cell = next(cell for cell, a, b in zip(sample, by_day, by_month, strict=True) if a != b)
        raise ValueError(
            f"column {name!r} has dates such as {cell!r:.40}, whose day and month can be read "
            "either way, with a different order of the rows; write them as YYYY-MM-DD"
        )


def check_readable(name: str, cells: list[str]) -> None:
    """Refuse a column of text that looks like dates, by its name or its cells, but is not read."""
    sample = _sample(cells)
    is_named = re.search(r"(?<![a-z])(date|datum|fecha|timestamp|month|monat|mois)$", name.lower())
    alike = list(filter((re.compile(r"\d") if is_named else _LIKE_A_DATE).search, sample))
    if 2 * len(alike) > len(sample) and not _readings(sample):
        unread = [cell for cell in sample if not _readings([cell])]
        cause = f"{unread[0]!r:.40} cannot be read" if unread else "they are not written in one way"
        raise ValueError(
            f"column {name!r} looks like dates, but {cause}, so --returns cannot tell the order of "
            "the rows; write them as YYYY-MM-DD, or remove the column if the oldest row is first"
        )
