"""The results of the tests that fit no family."""

import dataclasses

import numpy as np

from jaxcop.core.notices import advice
from jaxcop.core.words import of_columns
from jaxcop.results.rows import OfRows
from jaxcop.results.tabular import Record
from jaxcop.results.tests import RankTestResult
from jaxcop.results.text import format_pvalue, table, those_that_hold

# What each null hypothesis says, by the name that a result stores
_STATEMENTS = {
    "independence": "the columns are mutually independent",
    "positive quadrant dependence": "the copula is nowhere below the independence copula",
    "exchangeability": "the copula does not change when its arguments are permuted",
    "radial symmetry": "the copula equals its survival copula",
    "extreme-value dependence": "the copula is an extreme-value copula",
    "equal copulas": "both samples have the same copula",
    "a constant copula": "all rows have the same copula, with no change point",
    "serial independence": "the rows are serially independent",
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class HypothesisResult(RankTestResult, OfRows, kind="hypothesis"):
    """The result of a nonparametric test, such as ``symmetry_test``.

    Attributes:
        hypothesis: the null hypothesis, in words.
        statistic, pvalue: the distance of the data from it, and the p-value.
        null_distribution: the statistic's replicates.
        method: the method that ran, never ``"auto"``.
        statistic_name, estimator, n_resamples: the other options.
        multipliers: their distribution, if the method has any.
        lags: the lags allowed for; None for independent rows.
        ties: ``"random"`` if the test broke ties, else ``"average"``.
        seed: pass it as ``rng`` to repeat the test.
        n, columns: the number of rows used, in all samples, and the columns' names or numbers.
        n_censored, effective_n, n_missing, n_clusters, n_omitted, covariates: as in ``FitResult``.

    Examples:
        >>> import jaxcop as jc
        >>> result = jc.independence_test(jc.load_engel(), rng=0)
        >>> result.hypothesis, result.pvalue
        ('independence', 0.001)
    """

    hypothesis: str
    statistic: float
    pvalue: float
    null_distribution: np.ndarray
    method: str
    statistic_name: str
    estimator: str
    n_resamples: int
    multipliers: str | None
    lags: int | None
    ties: str
    seed: int
    n: int
    columns: tuple[str | int, ...]
    _: dataclasses.KW_ONLY
    n_censored: int = 0
    effective_n: float | None = None

    def __str__(self) -> str:
        heading = f"Test of {self._null} on {self.n} rows{of_columns(self.columns)}"
        return self._report(heading, self._lines(self.lags))

    @property
    def _null(self) -> str:
        return self.hypothesis

    @property
    def _null_statement(self) -> str:
        return _STATEMENTS.get(self.hypothesis, self.hypothesis)

    @property
    def _remarks(self) -> list[str]:
        return self._row_notes()

    @property
    def _notes(self) -> list[str]:
        note = "ties broken at random, and allowed for in the replicates"
        return those_that_hold({note: self.ties == "random"})


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ChangePointResult(HypothesisResult, kind="change_point"):
    """The result of ``change_point_test``: a ``HypothesisResult`` with the change point.

    Attributes:
        location: the first row after the most likely change, counting the given rows from 0. It
            means little unless the p-value is small.
        label: that row's label in a pandas frame's index, as a whole number or as text; else None.
        splits: the locations that were tried.
        statistics: the statistic at each of those; ``statistic`` is the largest.

    Examples:
        >>> import jax, jaxcop as jc
        >>> result = jc.change_point_test(jc.Gumbel(2.0).sample(jax.random.key(0), 200), rng=0)
        >>> int(result.splits[result.statistics.argmax()]) == result.location
        True
    """

    location: int
    label: str | int | None
    splits: np.ndarray
    statistics: np.ndarray

    def _lines(self, lags: int | None) -> dict[str, str]:
        where = f"before row {self.location}, counting from 0"
        if self.label not in (None, self.location):
            where += f" ({self.label})"
        if self.pvalue > 0.05:
            where = f"none at the 5% level; the most likely is {where}"
        return super()._lines(lags) | {"change": where}

    def _records(self) -> list[Record]:
        return [super()._records()[0] | self._record_of("location", "label")]

    @property
    def _notes(self) -> list[str]:
        curve = advice("dependence_curve(data)", "jaxcop curve")
        pointer = f"{curve} shows how the dependence has changed"
        return those_that_hold(
            {"ties broken at random": self.ties == "random", pointer: self.pvalue <= 0.05}
        )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SerialResult(HypothesisResult, kind="serial"):
    """The result of ``serial_independence_test``: a ``HypothesisResult`` with each lag's test.

    Attributes:
        lags: the largest lag tested. ``statistic`` and ``pvalue`` are for all lags together.
        by_lag, pvalues_by_lag: the statistic and the p-value of each lag alone, from lag 1 on.
        by_two_lags: at (k - 1, l - 1), the statistic for the dependence of a row and those k and l
            after it which no two of them show. The diagonal is 0.

    Examples:
        >>> import numpy as np, jaxcop as jc
        >>> noise = np.random.default_rng(0).normal(size=200)
        >>> jc.serial_independence_test(noise, lags=2, rng=0).pvalues_by_lag.shape
        (2,)
    """

    by_lag: np.ndarray
    pvalues_by_lag: np.ndarray
    by_two_lags: np.ndarray

    def _records(self) -> list[Record]:
        (together,) = super()._records()
        by_lag = enumerate(zip(self.by_lag.tolist(), self.pvalues_by_lag.tolist(), strict=True), 1)
        return [together] + [
            together | {"hypothesis": f"independence at lag {k}", "statistic": t, "pvalue": p}
            for k, (t, p) in by_lag
        ]

    def __str__(self) -> str:
        by_lag = enumerate(zip(self.by_lag, self.pvalues_by_lag, strict=True), 1)
        rows = [(str(k), f"{t:.4g}", format_pvalue(p, self.n_resamples)) for k, (t, p) in by_lag]
        heading = f"Test of {self._null} on {self.n} rows, up to lag {self.lags}"
        lags = table(("lag", "statistic", "p-value"), rows, ">>>")
        return f"{self._report(heading, self._lines(None))}\n\n{lags}"
