"""The results of ``Joint.level_curve`` and ``Joint.design_event``."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.checks import position_of
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import PrintedTable, count_of, format_number

DENSEST = "the most likely event with this period"


def _by_column(columns: Sequence[object], values: Any) -> str:
    pairs = zip(columns, values, strict=True)
    return ", ".join(f"{name} = {format_number(value, 5)}" for name, value in pairs)


def _heading(result: Any) -> str:
    period = count_of(result.period, "row" if result.events_per_year is None else "year")
    gap = result.storm_gap
    storms = "" if gap is None else f", by runs declustering with a gap of {gap}"
    return f'The "{result.period_kind}" return period of {period}{storms}'


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LevelCurve(Result, kind="level_curve"):
    """A curve of equal joint return period, as ``Joint.level_curve`` returns it.

    Attributes:
        points: the curve in the data's units, of shape (m, 2), with the first column rising. It
            stops where an empirical margin does, and leaves out an atom at a column's lowest value.
        most_likely, chosen: the point of ``Joint.design_event``, and how that was chosen. The point
            is None if the copula has no density.
        period, period_kind, events_per_year, storm_gap: the arguments.
        columns: the columns' names or numbers.

    Examples:
        >>> import jaxcop as jc
        >>> from scipy import stats
        >>> joint = jc.Joint(jc.Independence(), [stats.norm(), stats.norm()])
        >>> joint.level_curve(100).most_likely.round(2).tolist()
        [1.28, 1.28]
    """

    points: np.ndarray
    most_likely: np.ndarray | None
    period: float
    period_kind: str
    events_per_year: float | None
    columns: tuple[str | int, ...]
    chosen: str = DENSEST
    storm_gap: int | None = None

    def _records(self) -> list[Record]:
        return [
            dict(zip(map(str, self.columns), point, strict=True)) for point in self.points.tolist()
        ]

    def _footnotes(self) -> list[str]:
        if self.most_likely is None:
            return []
        point = f"most likely point: {_by_column(self.columns, self.most_likely)}"
        return [point] if self.chosen == DENSEST else [point, self.chosen]

    def __str__(self) -> str:
        return "\n".join([f"{_heading(self)}, at {len(self.points)} points", *self._footnotes()])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DesignEvent(Result, kind="design_event"):
    """A design event, as ``Joint.design_event`` returns it. It is a mapping from column to value.

    Attributes:
        point: the values, in the order of the columns.
        chosen: how it was chosen among the events of its period, in words.
        period, period_kind, events_per_year, storm_gap: the arguments.
        columns: the columns' names or numbers.

    Examples:
        >>> import jaxcop as jc
        >>> from scipy import stats
        >>> joint = jc.Joint(jc.Independence(), {"wave": stats.norm(), "surge": stats.norm()})
        >>> round(joint.design_event(100)["wave"], 2)
        1.28
    """

    point: np.ndarray
    chosen: str
    period: float
    period_kind: str
    events_per_year: float | None
    columns: tuple[str | int, ...]
    storm_gap: int | None = None

    def __getitem__(self, column: str | int) -> float:
        return float(self.point[position_of(column, self.columns, "the event")])

    def __iter__(self) -> Iterator[str | int]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def keys(self) -> tuple[str | int, ...]:
        """The columns."""
        return self.columns

    def values(self) -> list[float]:
        """Their values."""
        return self.point.tolist()

    def items(self) -> list[tuple[str | int, float]]:
        """Each column with its value."""
        return list(zip(self.columns, self.values(), strict=True))

    def _records(self) -> list[Record]:
        return [{"period": self.period} | {str(name): x for name, x in self.items()}]

    def _printed_table(self) -> PrintedTable:
        values = [format_number(value, 5) for value in self.values()]
        return list(map(str, self.columns)), [values], ">" * len(values)

    def _footnotes(self) -> list[str]:
        return [self.chosen]

    def __str__(self) -> str:
        return "\n".join([_heading(self), _by_column(self.columns, self.point), self.chosen])


Mapping.register(DesignEvent)
