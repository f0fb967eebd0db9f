"""The result of ``tail_dependence``."""

import dataclasses

from jaxcop.core.words import of_columns
from jaxcop.intervals.result import IntervalResult
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import MOST_ROWS_SHOWN, PrintedTable, table


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TailResult(Result, kind="tails"):
    """Lower and upper tail dependence with intervals, as ``tail_dependence`` returns them.

    Attributes:
        lower, upper: an ``IntervalResult`` for each tail. More than two columns give matrices.
        threshold: the share of each column that counts as its tail; None for a family's limits.
        family: the name of the family that was fitted; None for empirical values.

    Examples:
        >>> import jaxcop as jc
        >>> tails = jc.tail_dependence(jc.load_engel(), 0.1, rng=0)
        >>> tails.upper.low < tails.upper.estimate < tails.upper.high
        True
    """

    lower: IntervalResult
    upper: IntervalResult
    threshold: float | None
    family: str | None

    def _records(self) -> list[Record]:
        has_pairs = len(self.lower.columns) > 2
        return [
            record | {"quantity": f"{tail}: {record['quantity']}" if has_pairs else tail}
            for tail in ("lower", "upper")
            for record in getattr(self, tail)._records()
        ]

    def _footnotes(self) -> list[str]:
        if self.threshold is None:
            return [
                *self.lower._footnotes(),
                "these values assume that the family is correctly specified",
            ]
        finite = (
            "at a finite threshold p this estimates C(p, p) / p and its upper analogue, not their "
            "limits"
        )
        return [*self.lower._footnotes(), finite]

    def _printed_table(self) -> PrintedTable:
        records = [list(record.values()) for record in self._records()]
        rows = [(name, *(f"{x:.3f}" for x in values)) for name, *values in records]
        if len(rows) > 2 * MOST_ROWS_SHOWN:
            rows[2 * MOST_ROWS_SHOWN :] = [(f"({len(rows) - 2 * MOST_ROWS_SHOWN} more)", *[""] * 4)]
        return ("tail", "estimate", "low", "high", "std. error"), rows, "<>>>>"

    def __str__(self) -> str:
        source = "" if self.family is None else f" of the fitted {self.family} copula"
        where = "" if self.threshold is None else f" at the threshold {self.threshold:.3g}"
        lines = [
            f"Tail dependence{source}{where}, with {100 * self.lower.confidence_level:g}% "
            f"intervals, from {self.lower.n} rows{of_columns(self.lower.columns)}",
            table(*self._printed_table()),
        ]
        return "\n".join(lines + self._footnotes())
