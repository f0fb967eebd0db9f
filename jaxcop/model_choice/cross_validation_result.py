"""The table that ``cross_validate`` returns."""

import dataclasses
from typing import NamedTuple

from jaxcop.core.words import of_columns
from jaxcop.results.by_family import ByFamily
from jaxcop.results.rows import OfRows
from jaxcop.results.tabular import Record
from jaxcop.results.text import table, those_that_hold


class Score(NamedTuple):
    """One family's row of a ``CrossValidation``."""

    family: str
    score: float
    difference: float
    standard_error: float
    n_outside: int
    n_not_converged: int


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(OfRows, ByFamily[Score], kind="cross_validation"):
    """The scores of ``cross_validate``: a row for each family, indexed by position or name.

    Attributes:
        rows: named tuples, best first. ``score`` sums the held-out log-likelihood over the rows.
            ``difference`` is how far that lies below the best, with its ``standard_error``.
            ``n_outside`` counts the held-out rows of zero density, and ``n_not_converged`` the
            folds whose fit failed.
        folds: their number, which is ``n`` if one row was left out at a time.
        fit_method: ``"mpl"``, or ``"censored"`` for wide ties, censoring or missing values.
        lags: the lags that the standard errors allow for; None for independent rows.
        seed: pass it as ``rng`` to repeat the folds; None if they were not random.
        n, columns: the number of rows used, and the columns' names or numbers.
        n_censored, effective_n, n_missing, n_clusters, n_omitted, covariates: as in ``FitResult``.

    Examples:
        >>> import jaxcop as jc
        >>> table = jc.cross_validate(jc.load_engel(), ["gumbel", "gaussian"])
        >>> table.families, table.folds
        (('gaussian', 'gumbel'), 235)
    """

    rows: tuple[Score, ...]
    folds: int
    fit_method: str
    lags: int | None
    seed: int | None
    n: int
    columns: tuple[str | int, ...]
    _: dataclasses.KW_ONLY
    n_censored: int = 0
    effective_n: float | None = None

    @property
    def _rows(self) -> tuple[Score, ...]:
        return self.rows

    def _records(self) -> list[Record]:
        return [row._asdict() for row in self]

    def _footnotes(self) -> list[str]:
        close = [row.family for row in self if row.difference <= 2 * row.standard_error]
        notes = {f"Within two standard errors of the best: {', '.join(close)}": True}
        is_pairwise = self.fit_method == "censored" and len(self.columns) > 2
        notes["Note: each score is a pairwise composite log-likelihood"] = is_pairwise
        notes["Note: the vine has 10 folds"] = self.folds > 10 and "vine" in self.families
        for family, _, _, _, outside, failed in self:
            notes[f"{family}: {outside} held-out rows have zero density"] = outside > 0
            notes[f"{family}: {failed} of the fits did not converge"] = failed > 0
        return those_that_hold(notes) + [f"Note: {note}" for note in self._row_notes()]

    def __str__(self) -> str:
        how = {
            "leave-one-out": self.folds == self.n,
            f"{self.folds} folds": self.folds < self.n,
            f"time series with {self.lags} lags": self.lags is not None,
            f"seed {self.seed}": self.seed is not None,
        }
        rows = [(row.family, *(f"{x:.1f}" for x in row[1:4])) for row in self]
        lines = [
            f"{self.n} rows{of_columns(self.columns)}, fitted by {self.fit_method}; "
            + ", ".join(those_that_hold(how)),
            "",
            table(("family", "score", "below the best", "std. error"), rows, "<>>>"),
            "",
        ]
        return "\n".join(lines + self._footnotes())
