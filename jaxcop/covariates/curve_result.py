"""The result of ``dependence_curve``."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.words import of_columns
from jaxcop.results.rows import OfRows
from jaxcop.results.tabular import Record
from jaxcop.results.text import describe_method, format_number, table

_ROWS_SHOWN = 9


class Difference(NamedTuple):
    """The value in the ``second`` group minus that in the ``first``, with its interval."""

    first: str
    second: str
    estimate: float
    low: float
    high: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DependenceCurve(OfRows, kind="dependence_curve"):
    """A dependence curve with its confidence band, as ``dependence_curve`` returns it.

    Its ``at`` has the covariate's values, or its categories.

    Attributes:
        target, along: what is estimated, and the covariate's name.
        points, levels: ``at`` as numbers, and the categories if there are any.
        estimate, standard_error: at each point.
        low, high: the simultaneous band, with coverage probability ``confidence_level``.
        differences: for groups, each pair's ``first``, ``second``, ``estimate`` of the second minus
            the first, ``low`` and ``high``. These intervals are simultaneous too.
        kendall_tau: for a family in groups, the same result for the fitted copulas' Kendall's tau.
        bandwidth: the kernel's half-width, as a share of the rows; None for groups.
        confidence_level, n_resamples, seed, lags, n, columns: as in ``IntervalResult``.
        n_censored, effective_n, n_missing, n_clusters, n_omitted, covariates: as in ``FitResult``.

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Frank(5.0).sample(jax.random.key(0), 300)
        >>> jc.dependence_curve(data, ["wet", "dry"] * 150, rng=0).at
        ('dry', 'wet')
    """

    target: str
    along: str
    points: np.ndarray
    levels: tuple[str, ...]
    estimate: np.ndarray
    standard_error: np.ndarray
    low: np.ndarray
    high: np.ndarray
    differences: tuple[Difference, ...]
    bandwidth: float | None
    confidence_level: float
    n_resamples: int
    seed: int
    lags: int | None
    n: int
    columns: tuple[str | int, ...]
    n_censored: int = 0
    effective_n: float | None = None
    kendall_tau: "DependenceCurve | None" = dataclasses.field(default=None, kw_only=True)

    @property
    def at(self) -> Any:
        """The covariate's values, or its categories."""
        return self.levels or self.points

    def _records(self) -> list[Record]:
        columns = np.array([self.estimate, self.low, self.high]).tolist()
        rows = list(zip(self.levels or self.points.tolist(), *columns, strict=True))
        rows += [(f"{second} - {first}", *figures) for first, second, *figures in self.differences]
        return [dict(zip(("at", "estimate", "low", "high"), row, strict=True)) for row in rows]

    def _footnotes(self) -> list[str]:
        notes = [describe_method("multiplier", self.lags, self.n_resamples, self.seed)]
        if self.bandwidth is not None:
            notes.append(f"bandwidth: {self.bandwidth:.0%} of the rows on each side of a point")
        return notes + self._row_notes()

    def _figures(self) -> str:
        records = self._records()
        if self.bandwidth is not None and len(records) > _ROWS_SHOWN:
            records = [records[round(k)] for k in np.linspace(0, len(records) - 1, _ROWS_SHOWN)]
        rows = [
            [at if isinstance(at, str) else format_number(at, 5), *(f"{x:.3f}" for x in figures)]
            for at, *figures in (record.values() for record in records)
        ]
        return table((self.along, "estimate", "low", "high"), rows, "<>>>")

    def __str__(self) -> str:
        heading = (
            f"{self.target} along {self.along}, with a simultaneous "
            f"{100 * self.confidence_level:g}% band, from {self.n} rows{of_columns(self.columns)}"
        )
        in_tau = [self.kendall_tau.target, self.kendall_tau._figures()] if self.kendall_tau else []
        return "\n".join([heading, self._figures(), *in_tau, *self._footnotes()])
