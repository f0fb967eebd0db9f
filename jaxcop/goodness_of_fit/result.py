"""The result of a test of fit."""

import dataclasses
from typing import Any

import numpy as np

from jaxcop.core.words import of_columns
from jaxcop.fitting.result import FitResult
from jaxcop.results.tabular import Record
from jaxcop.results.tests import Part, RankTestResult
from jaxcop.results.text import format_pvalue, those_that_hold

_MOST_EDGES_SHOWN = 8


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class GofResult(RankTestResult, kind="gof"):
    """The result of a goodness-of-fit test, as ``gof_test`` returns it.

    Attributes:
        family: the name of the family under test.
        statistic, pvalue: the distance of the data from the fit, and its p-value.
        null_distribution: the statistic's replicates.
        fit: the ``FitResult`` that was tested.
        method: the method that ran, never ``"auto"``.
        fit_method, statistic_name, estimator, n_resamples: the other options.
        ties: ``"random"`` if the test broke ties, else ``"average"``.
        seed: pass it as ``rng`` to repeat the test.
        n_at_boundary, n_not_converged: how many of the bootstrap's refits were flagged.
        multipliers: their distribution, if the method has any.
        l2_distance: for the statistic ``"l2"``, J_n.
        testable: False if the family can match any table with so few distinct values, as one
            parameter can with two binary columns. The p-value is then 1.
        parts: the ``name``, ``statistic`` and ``pvalue`` of each part of ``"combined"`` or
            ``"pairs"``, or of each edge of a vine.

    Examples:
        >>> import jaxcop as jc
        >>> result = jc.gof_test(jc.load_engel(), "clayton", fit_method="itau", rng=0)
        >>> result.pvalue, result.method, result.null_distribution.shape
        (0.001, 'parametric', (999,))
    """

    family: str
    statistic: float
    pvalue: float
    null_distribution: np.ndarray
    fit: FitResult
    method: str
    fit_method: str
    statistic_name: str
    estimator: str
    n_resamples: int
    ties: str
    seed: int
    n_at_boundary: int
    n_not_converged: int
    multipliers: str | None = None
    l2_distance: float | None = None
    testable: bool = True
    parts: tuple[Part, ...] = ()

    def _records(self) -> list[Record]:
        (total,) = super()._records()
        return [total] + [
            total | {"hypothesis": f"{self._null}, by {name}", "statistic": value, "pvalue": pvalue}
            for name, value, pvalue in self.parts
        ]

    def __str__(self) -> str:
        common = self._lines(self.lags)
        lines = {"statistic": common["statistic"]}
        if self.l2_distance not in (None, self.statistic):
            lines["J_n"] = f"{self.l2_distance:.5g}"
        lines["p-value"] = common["p-value"]
        if self.statistic_name != "edges":
            for name, value, pvalue in self.parts:
                alone = format_pvalue(pvalue, self.n_resamples)
                lines[f"  {name}"] = f"{alone} unadjusted, statistic {value:.5g}"
        lines["fit"] = f"{self.fit.copula} by {self.fit_method}"
        lines["method"] = common["method"]
        rows = f"{self.fit.n} rows{of_columns(self.fit.columns)}"
        return self._report(f"Goodness of fit of {self._null} to {rows}", lines)

    @property
    def _null(self) -> str:
        return f"the {self.family} copula"

    @property
    def _null_statement(self) -> str:
        if self.statistic_name == "edges":
            return "the copula is a vine with these trees and families"
        return f"the copula belongs to the {self.family} family"

    @property
    def lags(self) -> int | None:
        """The lags allowed for; None for independent rows."""
        return self.fit.lags

    @property
    def _remarks(self) -> list[str]:
        return self.fit._remarks

    @property
    def _notes(self) -> list[str]:
        notes: dict[str, object] = {}
        if self.statistic_name == "edges" and self.pvalue <= 0.05:
            worst = sorted(self.parts, key=lambda edge: edge.pvalue)[:_MOST_EDGES_SHOWN]
            for name, _, pvalue in worst:
                alone = format_pvalue(pvalue, self.n_resamples)
                notes[f"the edge {name} does not fit: unadjusted p-value {alone}"] = pvalue <= 0.05
        notes["nothing to test: the family is saturated on these data"] = not self.testable
        notes["ties broken at random"] = self.ties == "random"
        notes |= dict.fromkeys(self.fit._flags, True)
        notes[f"{self.n_at_boundary} of the refits at the boundary"] = self.n_at_boundary
        notes[f"{self.n_not_converged} of the refits not converged"] = self.n_not_converged
        return those_that_hold(notes)


def fit_of(model: object) -> FitResult | None:
    """The fit, if the user passed a ``FitResult`` or a ``GofResult`` as a model."""
    fit = model.fit if isinstance(model, GofResult) else model
    return fit if isinstance(fit, FitResult) else None


def copula_of(model: object) -> Any:
    """The copula that a result holds, or else the argument."""
    return model if (fit := fit_of(model)) is None else fit.copula
