"""The results of tests."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import describe_method, format_pvalue


class RankTestResult(Result):
    """What the results of all tests have, and how they print.

    Each subclass lists these fields again, because their order is part of its constructor.
    """

    statistic: float
    pvalue: float
    null_distribution: np.ndarray
    method: str
    statistic_name: str
    estimator: str
    n_resamples: int
    multipliers: str | None
    ties: str
    seed: int

    @property
    def _null(self) -> str:
        """The name of the null hypothesis."""
        raise NotImplementedError

    @property
    def _null_statement(self) -> str:
        """What the null hypothesis says, as a clause."""
        raise NotImplementedError

    @property
    def _notes(self) -> list[str]:
        raise NotImplementedError

    @property
    def _remarks(self) -> list[str]:
        """Notes on the data, which a table of several tests shows once."""
        return []

    def _lines(self, lags: int | None) -> dict[str, str]:
        kind = f"{self.statistic_name}, {self.estimator} estimator"
        return {
            "statistic": f"{self.statistic:.5g} ({kind})",
            "p-value": format_pvalue(self.pvalue, self.n_resamples),
            "method": describe_method(self.method, lags, self.n_resamples, self.seed),
        }

    def _records(self) -> list[Record]:
        numbers = self._record_of("statistic", "pvalue", "method", "n_resamples", "seed")
        return [{"hypothesis": self._null} | numbers]

    def _footnotes(self) -> list[str]:
        return self._remarks + self._notes

    def _report(self, heading: str, lines: Mapping[str, str]) -> str:
        labelled = [*lines.items(), *(("note", note) for note in self._footnotes())]
        null = f"Null hypothesis: {self._null_statement}"
        return "\n".join([heading, null, *(f"{label:11}{text}" for label, text in labelled)])


class Part(NamedTuple):
    """One statistic of a combined test, with the p-value that it has alone."""

    name: str
    statistic: float
    pvalue: float
