"""The result of ``value_at_risk`` and of ``Joint.risk``."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxcop.core.words import of_columns
from jaxcop.joint.risk.measures import Risk
from jaxcop.results.rows import OfRows
from jaxcop.results.tabular import Record
from jaxcop.results.text import folded_table, format_number, wrapped

_ERRORS = "simulation_error", "shortfall_error"
_HEADINGS = {"estimate": "value at risk", "expected_shortfall": "expected shortfall"}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RiskResult(OfRows, kind="risk"):
    """Value at risk and expected shortfall, as ``value_at_risk`` and ``Joint.risk`` return them.

    Several levels give arrays with one entry for each.

    Attributes:
        estimate: the value at risk under the copula, or without one the empirical value. For one
            level, ``float(result)`` gives it too.
        expected_shortfall: the mean of the worst 1 - ``level`` of the losses, likewise.
        empirical, empirical_shortfall: the same measures of the observed losses; None if some are
            censored, and from a ``Joint``.
        simulation_error, shortfall_error, seed: the Monte Carlo errors and their seed; 0 and None
            if the result is exact. A result stored in format 2 has None for every shortfall.
        allocated: for a ``Joint``, each column's contribution to the shortfall, on the last axis;
            None if the loss cannot be split among the columns.
        loss, condition: for a ``Joint``, the name of your loss, and ``given`` and ``within`` in
            words; else None.
        model: the copula, in words; None without one.
        level, weights, n, columns: the arguments, the rows used, and the columns' names or numbers.
        n_censored, effective_n, n_missing, n_clusters, n_omitted, covariates: as in ``FitResult``.

    Examples:
        >>> import jaxcop as jc
        >>> returns = [[-4, -2], [-1, -3], [0, 1], [2, 0], [3, 4]]
        >>> result = jc.value_at_risk(returns, [1, 1], level=0.8)
        >>> print(f"{result.estimate:.0f} {result.expected_shortfall:.0f}")
        4 6
    """

    estimate: float | np.ndarray
    empirical: float | np.ndarray | None
    simulation_error: float | np.ndarray
    seed: int | None
    model: str | None
    level: float | np.ndarray
    weights: np.ndarray
    n: int
    columns: tuple[str | int, ...]
    expected_shortfall: float | np.ndarray | None = None
    empirical_shortfall: float | np.ndarray | None = None
    shortfall_error: float | np.ndarray | None = None
    n_censored: int = 0
    effective_n: float | None = None
    allocated: np.ndarray | None = None
    loss: str | None = None
    condition: str | None = None

    @property
    def allocation(self) -> dict[str | int, Any] | None:
        """Each column's contribution to the expected shortfall: ``allocated``, by column."""
        if self.allocated is None:
            return None
        by_column = self.allocated.T if self.allocated.ndim > 1 else self.allocated.tolist()
        return dict(zip(self.columns, by_column, strict=True))

    def __float__(self) -> float:
        return float(self.estimate)

    def _records(self) -> list[Record]:
        fields = self._record_of("level", "estimate", "expected_shortfall", "empirical")
        fields |= self._record_of("empirical_shortfall", "simulation_error", "shortfall_error")
        fields |= {f"from {name}": x for name, x in (self.allocation or {}).items()}
        fields = {name: np.ravel(x).tolist() for name, x in fields.items() if x is not None}
        rows, asked = zip(*fields.values(), strict=True), self._record_of("loss", "condition")
        asked = {name: text for name, text in asked.items() if text is not None}
        return [dict(zip(fields, row, strict=True)) | asked for row in rows]

    def _figures(self) -> dict[str, float]:
        """The value at risk, the shortfall and its allocation at each level, by name."""
        headings = _HEADINGS | {f"from {name}": f"from {name}" for name in self.allocation or ()}
        return {
            f"{100 * record['level']:.12g}% {heading}": record[name]
            for name, heading in headings.items()
            for record in self._records()
        }

    def _caption(self) -> str:
        return (
            ("Risk of a portfolio" if self.loss is None else f"Risk of {self.loss}")
            + f" given {self.condition}" * bool(self.condition)
            + f", from {self.n} rows{of_columns(self.columns)}" * bool(self.n)
        )

    def _footnotes(self) -> list[str]:
        notes = [] if self.model is None else [f"under {self.model}"]
        if self.loss is not None and self.allocated is None:
            notes.append("for an allocation, let the loss return each column's contribution")
        if self.seed is not None:
            errors = [x for row in self._records() for name, x in row.items() if name in _ERRORS]
            error = max(filter(math.isfinite, errors))
            notes.append(f"Monte Carlo error of up to {float(f'{error:.2g}'):g}, seed {self.seed}")
        return notes + self._row_notes()

    def __str__(self) -> str:
        headings = dict(_HEADINGS)
        if self.model is not None:
            headings |= {"empirical": "empirical VaR", "empirical_shortfall": "empirical shortfall"}
        headings |= {f"from {name}": f"from {name}" for name in self.allocation or ()}
        records = self._records()
        fields = [name for name in headings if name in records[0]]
        rows = [
            (f"{100 * record['level']:g}%", *(format_number(record[name], 5) for name in fields))
            for record in records
        ]
        lines = [
            wrapped(self._caption()),
            folded_table(("level", *map(headings.__getitem__, fields)), rows),
        ]
        return "\n".join([*lines, *map(wrapped, self._footnotes())])


def risk_result(
    risk: Risk, level: float | Sequence[float], empirical: Risk | None = None, **fields: Any
) -> RiskResult:
    """A result that has an axis over the levels only if ``level`` is a list."""

    def by_level(values: np.ndarray) -> Any:
        if np.ndim(level):
            return values
        return values[0] if values.ndim > 1 else float(values[0])

    is_allocated = risk.allocated is not None and not np.isnan(risk.allocated).any()
    return RiskResult(
        estimate=by_level(risk.value),
        expected_shortfall=by_level(risk.shortfall),
        simulation_error=by_level(risk.value_error),
        shortfall_error=by_level(risk.shortfall_error),
        allocated=by_level(risk.allocated) if is_allocated else None,
        empirical=None if empirical is None else by_level(empirical.value),
        empirical_shortfall=None if empirical is None else by_level(empirical.shortfall),
        level=by_level(np.ravel(level).astype(float)),
        **fields,
    )
