"""The results of ``fit_varying``."""

import dataclasses
import itertools
from typing import Any

import jax
import numpy as np

from jaxcop.core.tracing import is_traced, library_for
from jaxcop.core.words import in_words, of_columns
from jaxcop.covariates.link import LinkFunction
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.result import FitResult
from jaxcop.intervals.targets import limits_of
from jaxcop.results.rows import OfRows
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.tests import Part
from jaxcop.results.text import format_pvalue, table
from jaxcop.samples.covariates import Point, read_point


def design_matrix(values: Any, levels: Any) -> np.ndarray:
    """Of shape (n, p): a constant, each number, and a dummy for each category but the first."""
    blocks = [
        np.equal.outer(x, np.arange(1, len(categories))) if categories else np.reshape(x, (-1, 1))
        for x, categories in zip(values, levels, strict=True)
    ]
    return np.hstack([np.ones((len(blocks[0]), 1)), *blocks])


def term_names(labels: Any, levels: Any) -> list[str]:
    """The names of the columns of ``design_matrix``."""
    names = ["intercept"]
    for label, categories in zip(labels, levels, strict=True):
        names += [f"{label}[{level}]" for level in categories[1:]] if categories else [str(label)]
    return names


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class VaryingFit(OfRows, kind="varying_fit"):
    """A fitted conditional copula, as ``fit_varying`` returns it for a family.

    Attributes:
        family, parameter: the family's name, and that of the parameter that varies.
        scale: the link function of that parameter, as text.
        params, standard_error: by name: ``"intercept"``, the slope of each numeric covariate, each
            category's difference from the first, as in ``"season[winter]"``, and any further
            parameter.
        statistic, pvalue: those of the score test that the parameter is constant.
        loglik: the pseudo-log-likelihood.
        converged: whether the search found a maximum inside the family's range.
        copula: the fitted copula at the mean of the covariates.
        along, levels, ranges: the covariates' names, their categories, and their ranges.
        n, columns, lags: as in ``FitResult``.
        n_censored, effective_n, n_missing, n_clusters, n_omitted, covariates: as in ``FitResult``.

    Examples:
        >>> import jax, numpy as np, jaxcop as jc
        >>> data = jc.Frank(5.0).sample(jax.random.key(0), 300)
        >>> list(jc.fit_varying(data, "frank", {"year": np.arange(300)}).params)
        ['intercept', 'year']
    """

    family: str
    parameter: str
    scale: str
    params: dict[str, float]
    standard_error: dict[str, float]
    statistic: float
    pvalue: float
    loglik: float
    converged: bool
    copula: Copula
    along: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]
    ranges: np.ndarray
    n: int
    columns: tuple[str | int, ...]
    lags: int | None = None
    n_censored: int = 0
    effective_n: float | None = None

    def copula_at(self, value: Point) -> Copula:
        """The fitted copula at one value of the covariates. One outside their range warns.

        It works under ``jit``, ``vmap`` and ``grad``. A traced value is not checked: a date is then
        in years, and a category is its position in ``levels``. Any other position gives NaN.

        Args:
            value: a number, a date or a category; for several covariates a list, or a dict by name.
        """
        point = read_point(value, self.along, self.levels, self.ranges)
        model, coefficients = Model(self.copula, (self.parameter,)), iter(self.params.values())
        xp, predictor = library_for(point), next(coefficients)
        for x, levels in zip(point, self.levels, strict=True):
            if levels:
                effects = [0.0, *itertools.islice(coefficients, len(levels) - 1)]
                predictor += xp.select([x == k for k in range(len(levels))], effects, np.nan)
            else:
                predictor += next(coefficients) * x
        parameter = LinkFunction.of(model, self.parameter).inverse(predictor)
        low, high = (float(end[0]) for end in map(np.asarray, limits_of(model)))
        copula = model.with_values(xp.clip(parameter, low, high)[None])
        return copula if is_traced(point) else jax.tree.map(float, copula)

    def _restore(self) -> None:
        names, others = term_names(self.along, self.levels), Model(self.copula, ()).parameters
        names += [name for name in others if name in self.params and name not in names]
        for field in ("params", "standard_error"):
            self._order_keys(field, names)

    def _records(self) -> list[Record]:
        return [
            {"term": name, "estimate": value, "standard_error": self.standard_error[name]}
            for name, value in self.params.items()
        ]

    def _footnotes(self) -> list[str]:
        pvalue = format_pvalue(self.pvalue, 0)
        notes = [f"p-value for the null hypothesis of constant dependence: {pvalue}"]
        if self.lags is not None:
            notes.append(f"standard errors for a time series, over {self.lags} lags")
        return notes + self._row_notes() + ["warning: fit not converged"] * (not self.converged)

    def __str__(self) -> str:
        rows = [(k, f"{x:.5g}", f"{self.standard_error[k]:.3g}") for k, x in self.params.items()]
        heading = (
            f"{self.family} copula with {self.scale} linear in {in_words(self.along)}, fitted to "
            f"{self.n} rows{of_columns(self.columns)}"
        )
        terms = table(("term", "estimate", "std. error"), rows, "<>>")
        return "\n".join([heading, terms, *self._footnotes()])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class VineConstancy(Result, kind="vine_constancy"):
    """The test of the simplifying assumption that ``fit_varying`` returns for a vine.

    Attributes:
        fit: the fit of the vine.
        parts: for each edge that has conditioning columns, its ``name``, ``statistic`` and
            ``pvalue``.
        pvalue: that of the simplifying assumption for all edges, by Bonferroni's correction.

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Gaussian(0.5, dim=3).sample(jax.random.key(0), 200)
        >>> len(jc.fit_varying(data, jc.VineSearch(["gaussian"])).parts)
        1
    """

    fit: FitResult
    parts: tuple[Part, ...]
    pvalue: float

    def _records(self) -> list[Record]:
        return [{"edge": name, "statistic": x, "pvalue": p} for name, x, p in self.parts]

    def _footnotes(self) -> list[str]:
        overall = f"p-value of all edges together (Bonferroni): {format_pvalue(self.pvalue, 0)}"
        return [overall, *self.fit._row_notes()]

    def __str__(self) -> str:
        rows = [(name, f"{x:.3g}", format_pvalue(p, 0)) for name, x, p in self.parts]
        heading = (
            f"Test of the simplifying assumption on {self.fit.n} rows\n"
            "Null hypothesis: no pair copula depends on the values of its conditioning columns"
        )
        edges = table(("edge", "statistic", "p-value"), rows, "<>>")
        return "\n".join([heading, edges, *self._footnotes()])
