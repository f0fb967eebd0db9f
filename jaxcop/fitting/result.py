"""The result of a fit."""

import dataclasses
import itertools
from typing import Any, ClassVar

import numpy as np

from jaxcop.core.words import of_columns
from jaxcop.families.base import Copula
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.model import Model
from jaxcop.families.pair_copulas.labels import edge_rows, parameter_labels
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.numerics.pairs import upper_triangle
from jaxcop.results.rows import OfRows
from jaxcop.results.storage import without_code
from jaxcop.results.tabular import Record, labelled_matrix
from jaxcop.results.text import (
    MOST_ROWS_SHOWN,
    PrintedTable,
    describe_wide_ties,
    table,
    those_that_hold,
)


def _abridged(rows: list[tuple[str, str, str]], most: int) -> list[tuple[str, str, str]]:
    if len(rows) <= most + 1:
        return list(rows)
    return [*rows[: most - 1], (f"({len(rows) - most} more)", "", ""), rows[-1]]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FitResult(OfRows, kind="fit"):
    """A fitted copula with its standard errors, as ``fit`` returns it.

    Attributes:
        family: the family's name, with any fixed parameters.
        copula: the fitted copula.
        params: all its parameters, by name: numbers, or a correlation matrix.
        standard_error: those of the estimated parameters, by name. That of one which the data do
            not identify, as at the end of its range, is infinite.
        loglik, aic, bic: the pseudo-log-likelihood at the fit, and the criteria built on it.
        converged, at_boundary: the flags of ``Estimate``. The second is also set if the likelihood
            is flat up to the boundary.
        method, ties, seed: how the fit was made; there is a seed only if ties were broken.
        n, columns: the number of rows used, and the columns' names or numbers.
        lags: the lags that the standard errors allow for; None for independent rows.
        pairwise: whether the likelihood is a pairwise composite likelihood.
        wide_ties: whether the ties are wide enough to bias any fit but ``"censored"``.
        n_censored: the number of censored values.
        effective_n: the effective sample size (sum w)^2 / sum w^2 of weights w; else None.
        n_missing, n_omitted: the missing values in the rows used, and the rows left out.
        n_clusters: the number of clusters; None without any.
        covariates: the names of those that the columns were adjusted for.
        options: the arguments of its ``L2`` or ``Criterion``. A function of yours is not stored.
        given_lags: ``lags`` if you gave them, and None if the data chose them.
        fingerprint: a hash by which a refit recognises the ranks, weights and censoring.

    Examples:
        >>> import jaxcop as jc
        >>> jc.fit(jc.load_engel(), "gumbel").to_pandas().round(2).values.tolist()
        [['theta', 4.18, 0.27]]
    """

    family: str
    copula: Copula
    params: dict[str, float | np.ndarray]
    standard_error: dict[str, float | np.ndarray]
    loglik: float
    aic: float
    bic: float
    converged: bool
    at_boundary: bool
    method: str
    ties: str
    seed: int | None
    n: int
    columns: tuple[str | int, ...]
    lags: int | None = None
    pairwise: bool = False
    wide_ties: bool = False
    n_censored: int = 0
    effective_n: float | None = None
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    given_lags: int | None = None
    fingerprint: float | None = None

    # The sample, if its design has features. It is not stored with the result.
    _data: ClassVar[Any] = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"options": {k: without_code(x) for k, x in self.options.items()}}

    def _restore(self) -> None:
        names = Model(self.copula, ()).parameters
        self._order_keys("params", names)
        self._order_keys("standard_error", [x for x in names if x in self.standard_error])

    def _printed_table(self) -> PrintedTable:
        if isinstance(self.copula, Vine):
            return self._table_of_edges()
        rows = [
            (name, f"{value:.6g}", "fixed" if error is None else f"{error:.3g}")
            for name, value, error in self._entries()
        ]
        header = "parameter", "estimate", "std. error"
        return header, _abridged(rows, MOST_ROWS_SHOWN), "<>>"

    def _table_of_edges(self) -> PrintedTable:
        """A long table counts the independent edges, to leave room for those that were fitted."""
        edges = edge_rows(self.copula, self.columns)
        is_long = len(edges) > MOST_ROWS_SHOWN + 1
        rows = [
            (label, family, ", ".join(self._with_error(*pair) for pair in names.items()))
            for label, family, names in edges
            if names or not is_long
        ]
        shown = _abridged(rows, 2 * MOST_ROWS_SHOWN)
        if n_independent := len(edges) - len(rows):
            shown.append((f"({n_independent} more)", "independence", ""))
        return ("edge", "family", "estimate (std. error)"), shown, "<<<"

    def _with_error(self, shown: str, name: str) -> str:
        error = self.standard_error.get(name)
        return f"{shown} = {self.params[name]:.4g} ({'fixed' if error is None else f'{error:.2g}'})"

    def __str__(self) -> str:
        heading = f"{self.family} copula fitted by {self.method} to {self.n} rows"
        estimates = table(*self._printed_table())
        return "\n".join([heading + of_columns(self.columns), estimates, *self._footnotes()])

    def _records(self) -> list[Record]:
        names = "parameter", "estimate", "standard_error"
        return [dict(zip(names, entry, strict=True)) for entry in self._entries()]

    def _footnotes(self) -> list[str]:
        lines = [f"log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"]
        if self.lags is not None:
            lines.append(f"standard errors for a time series, over {self.lags} lags")
        if self.ties == "random":
            lines.append(f"ties broken at random, seed {self.seed}")
        return lines + self._remarks + [f"warning: {flag}" for flag in self._flags]

    def to_matrix(self, parameter: str = "corr") -> Any:
        """A parameter that is a matrix, as a ``pandas.DataFrame`` with the columns' names.

        Args:
            parameter: its name in ``params``.
        """
        return labelled_matrix(self.params.get(parameter), self.columns, parameter)

    def _entries(self) -> list[tuple[str, float, float | None]]:
        """The label, the value and the standard error of each number among the parameters."""
        entries: list[tuple[str, float, float | None]] = []
        shown = parameter_labels(self.copula, self.columns) if isinstance(self.copula, Vine) else {}
        for name, value in self.params.items():
            error: Any = self.standard_error.get(name)
            if isinstance(value, np.ndarray):
                labels = [f"{name}[{a}, {b}]" for a, b in itertools.combinations(self.columns, 2)]
                errors = [None] * len(labels) if error is None else upper_triangle(error).tolist()
                entries += zip(labels, upper_triangle(value).tolist(), errors, strict=True)
            else:
                entries.append((shown.get(name, name), value, error))
        return entries

    @property
    def _undetermined(self) -> list[str]:
        """The parameters that the data do not bound on both sides."""
        return [name for name, _, error in self._entries() if error == np.inf]

    @property
    def _remarks(self) -> list[str]:
        """Notes on the features of the data that affect the fit."""
        pairwise = (
            "the likelihood is a pairwise composite likelihood; compare it only with others of "
            "that kind"
        )
        as_given = (
            "standard errors allow for the ranks and the earlier trees, but not for the choice of "
            "edges"
        )
        return [
            *those_that_hold({describe_wide_ties(self.method): self.wide_ties}),
            *self._row_notes(),
            *those_that_hold({pairwise: self.pairwise, as_given: isinstance(self.copula, Vine)}),
        ]

    @property
    def _flags(self) -> list[str]:
        is_reduced = isinstance(self.copula, Mixture) and min(self.copula.weights) == 0
        edge = "a mixture weight of zero" if is_reduced else "fit at the boundary"
        return those_that_hold({edge: self.at_boundary, "fit not converged": not self.converged})
