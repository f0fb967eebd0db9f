"""Several families' tests in one table."""

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np

from jaxcop.core.notices import advice
from jaxcop.goodness_of_fit.result import GofResult
from jaxcop.numerics.pairs import upper_triangle
from jaxcop.results.by_family import ByFamily
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import METHOD_NAMES, PrintedTable, describe_method, format_pvalue, table

NULL_OF_EACH_FAMILY = "Null hypothesis of each p-value: the copula belongs to that family"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result, ByFamily[GofResult], kind="comparison"):
    """The goodness-of-fit tests of ``compare``: a ``GofResult`` by position or family name.

    The largest p-value comes first, and of equal ones the smallest AIC. A p-value does not rank
    models, so ``best`` need not be the one to use. That is the one of smallest AIC, among those not
    rejected if there are any; the table names it if it is not the first.

    Attributes:
        results: the rows, in that order.

    Examples:
        >>> import jaxcop as jc
        >>> table = jc.compare(jc.load_engel(), ["clayton", "gaussian"], fit_method="itau", rng=0)
        >>> table.best.family, table["clayton"].pvalue
        ('gaussian', 0.001)
    """

    results: tuple[GofResult, ...]

    @property
    def _rows(self) -> tuple[GofResult, ...]:
        return self.results

    def _selected(self, pvalues: Mapping[str, float] | None = None) -> GofResult:
        """The model to use: of smallest AIC, among those that these p-values keep if any."""
        pvalues = pvalues or {row.family: row.pvalue for row in self}
        return min(self, key=lambda row: (not pvalues[row.family] > 0.05, row.fit.aic))

    @property
    def _reason_for_selection(self) -> str:
        are_all_rejected = not self._selected().pvalue > 0.05
        among = "these families, which are all" if are_all_rejected else "the families that are not"
        return f"the smallest AIC of {among} rejected at 5%"

    def _records(self) -> list[Record]:
        return [
            {
                "family": result.family,
                **_estimates(result),
                **{name: getattr(result.fit, name) for name in ("loglik", "aic", "bic")},
                **{name: getattr(result, name) for name in ("statistic", "pvalue", "method")},
                "notes": "; ".join(result._notes),
            }
            for result in self
        ]

    def _caption(self) -> str:
        return f"{', '.join(map(str, self.best.fit.columns))}: {super()._caption()}"

    def _settings(self) -> str:
        best = self.best
        methods = " and ".join(dict.fromkeys(METHOD_NAMES[result.method] for result in self))
        smoothing = "" if best.estimator == "empirical" else f"{best.estimator} estimator; "
        return (
            f"{best.fit.n} rows, fitted by {best.fit_method}; {smoothing}"
            f"{describe_method(methods, best.lags, best.n_resamples, best.seed)}"
        )

    def _printed_table(self) -> PrintedTable:
        statistic = self.best.statistic_name
        header = "family", "estimate (std. error)", "loglik", "AIC", statistic, "p-value"
        return header, list(map(_row, self)), "<<>>>>"

    def _notes_by_family(self) -> list[str]:
        return [f"{row.family}: {'; '.join(row._notes)}" for row in self if row._notes]

    def __str__(self) -> str:
        lines = [self._settings(), NULL_OF_EACH_FAMILY, "", table(*self._printed_table()), ""]
        return "\n".join(lines + self._footnotes() + self._notes_by_family())

    def _footnotes(self) -> list[str]:
        kept = [result.family for result in self if result.pvalue > 0.05]
        verdict = [f"Not rejected at 5%: {', '.join(kept)}"] if kept else self._what_next()
        if (selected := self._selected()) is not self.best:
            verdict.append(f"Selected model: {selected.family}, with {self._reason_for_selection}.")
        return verdict + [f"Note: {remark}" for remark in self.best._remarks]

    def _what_next(self) -> list[str]:
        nearest = self._selected().family
        cross_validate = advice("cross_validate(data)", "jaxcop cross-validate")
        fit = advice("fit(data, 'vine')", "jaxcop fit --family vine")
        distance = advice(
            f"model_distance(data, {nearest!r})", f"jaxcop distance --family {nearest}"
        )
        vine = f"  {fit} fits a vine copula, with a family for each pair of columns;"
        return [
            "Every family is rejected at 5%. In a large sample even a slight lack of fit is "
            "significant. Next:",
            f"  {cross_validate} ranks a wider set of families by cross-validated log-likelihood;",
            *[vine] * (len(self.best.fit.columns) > 2),
            f"  {distance} estimates that family's distance from the true copula.",
        ]


def _estimates(result: GofResult) -> Record:
    """The first free number as ``estimate``, and any further ones under their own names."""
    free = [entry for entry in result.fit._entries() if entry[2] is not None]
    if not free:
        return {}
    first: Record = dict(zip(("parameter", "estimate", "standard_error"), free[0], strict=True))
    return first | {name: value for name, value, _ in free[1:]}


def _row(result: GofResult) -> tuple[str, ...]:
    fit = result.fit
    estimates = []
    for name, error in fit.standard_error.items():
        if np.ndim(error):
            pairs = upper_triangle(np.asarray(fit.params[name]))
            estimates.append(f"{name} = {pairs.min():.2f} to {pairs.max():.2f}")
        else:
            estimates.append(f"{name} = {fit.params[name]:.4g} ({error:.2g})")
    return (
        result.family,
        ", ".join(estimates),
        f"{fit.loglik:.1f}",
        f"{fit.aic:.1f}",
        f"{result.statistic:.4f}",
        format_pvalue(result.pvalue, result.n_resamples),
    )


def ranked(results: Iterable[GofResult]) -> Comparison:
    return Comparison(tuple(sorted(results, key=lambda result: (-result.pvalue, result.fit.aic))))
