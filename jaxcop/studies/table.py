"""The table that a study returns."""

import csv
import dataclasses
import math
import os
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from jaxcop.resampling.pvalues import rounding_slack
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import table

_ERROR_RESAMPLES = 400


class StudyRow(NamedTuple):
    """One copula, sample size and test. A test has a rejection rate; an interval has the rest.

    ``standard_error`` is the Monte Carlo error of the rejection rate or of the coverage.
    """

    copula: str
    n: int
    test: str
    n_datasets: int
    standard_error: float
    rejection_rate: float | None = None
    coverage: float | None = None
    length: float | None = None
    length_standard_error: float | None = None


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StudyTable(Result, kind="study"):
    """The result of ``power_study``: ``rows`` of named tuples, indexed by ``[copula, n, test]``.

    ``to_pandas()`` is the tidy frame.

    Attributes:
        rows: each has ``copula``, ``n``, ``test`` and ``n_datasets``. A test has its
            ``rejection_rate``, and an interval its ``coverage``, with their Monte Carlo
            ``standard_error``. An interval also has its mean ``length`` and
            ``length_standard_error``.
        significance, warp_speed: the arguments.
        seed: pass it as ``rng`` to repeat the study.

    Examples:
        >>> import jaxcop as jc
        >>> tests = {"tau": jc.Coverage(jc.interval("kendall_tau", "asymptotic"), 0.5)}
        >>> table = jc.power_study({"Gumbel": jc.Gumbel(2.0)}, tests, n=30, n_datasets=50, rng=0)
        >>> table["Gumbel", 30, "tau"].coverage > 0.8
        True
    """

    rows: tuple[StudyRow, ...]
    significance: float
    warp_speed: bool
    seed: int

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[StudyRow]:
        return iter(self.rows)

    def __getitem__(self, key: int | tuple[Hashable, int, Hashable]) -> StudyRow:
        if isinstance(key, int):
            return self.rows[key]
        if isinstance(key, tuple) and len(key) == 3:
            for row in self.rows:
                if row[:3] == (str(key[0]), key[1], str(key[2])):
                    return row
        raise KeyError(f"no row {key!r}; index by copula, n and test, as in {self.rows[0][:3]}")

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows, with a header.

        Args:
            path: the file to write.
        """
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([StudyRow._fields, *self.rows])

    def _records(self) -> list[Record]:
        return [row._asdict() for row in self]

    def _caption(self) -> str:
        return f"Tests at {self.significance:g}; {self._how_run}"

    @property
    def _how_run(self) -> str:
        return f"seed {self.seed}; warp speed" if self.warp_speed else f"seed {self.seed}"

    def __str__(self) -> str:
        def with_error(value: float | None, error: float | None) -> str:
            return "" if value is None else f"{value:.3f} ({error:.3f})"

        columns = {
            "copula": [row.copula for row in self],
            "n": [str(row.n) for row in self],
            "test": [row.test for row in self],
            "data sets": [str(row.n_datasets) for row in self],
            f"rejected at {self.significance:g}": [
                with_error(r.rejection_rate, r.standard_error) for r in self
            ],
            "coverage": [with_error(row.coverage, row.standard_error) for row in self],
            "length": [with_error(row.length, row.length_standard_error) for row in self],
        }
        used = {name: cells for name, cells in columns.items() if any(cells)}
        text = table(list(used), list(zip(*used.values(), strict=True)), "<><>>>>"[: len(used)])
        return f"{text}\nMonte Carlo standard errors in brackets; {self._how_run}"


def _share(events: np.ndarray) -> tuple[float, float]:
    rate = float(np.mean(events))
    return rate, math.sqrt(rate * (1 - rate) / len(events))


def summarise_test(records: np.ndarray, significance: float) -> dict[str, float]:
    rate, error = _share(records[:, 1] <= significance * (1 + 1e-12))
    return {"rejection_rate": rate, "standard_error": error}


def summarise_warp_test(records: np.ndarray, significance: float) -> dict[str, float]:
    """Compare each statistic with the pooled replicates of all data sets."""

    def rate(records: np.ndarray) -> float:
        statistics, replicates = records.T
        smaller = np.searchsorted(np.sort(replicates), statistics - rounding_slack(statistics))
        total = 1 + len(records)
        return float(np.mean(total - smaller <= significance * (1 + 1e-12) * total))

    # The critical value is estimated too, so the binomial error would be too small.
    generator = np.random.default_rng(0)
    bootstrap = [rate(generator.choice(records, len(records))) for _ in range(_ERROR_RESAMPLES)]
    return {"rejection_rate": rate(records), "standard_error": float(np.std(bootstrap))}


def summarise_interval(records: np.ndarray, truth: float) -> dict[str, float]:
    low, high = records.T
    coverage, error = _share((low <= truth) & (truth <= high))
    lengths = high - low
    spread = float(np.std(lengths)) if np.isfinite(lengths).all() else math.inf
    return {
        "coverage": coverage,
        "standard_error": error,
        "length": float(np.mean(lengths)),
        "length_standard_error": spread / math.sqrt(len(lengths)),
    }
