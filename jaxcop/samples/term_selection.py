"""Choosing the splines and the cycles on which one group's columns are regressed."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jaxcop.numerics.regression import Wave
from jaxcop.samples.design import SamplingDesign
from jaxcop.samples.regressions import ROWS_PER_COEFFICIENT, Regression, Terms, mid_cdf

_SPLINE_SIZES = (1, 2, 3, 5, 8, 12, 18)
# The penalty on the log-likelihood for each coefficient, between those of AIC and BIC
_PENALTY = 1.5
# It keeps the likelihood of perfectly dependent columns finite.
_RIDGE = 1e-3
# Degrees of freedom of the t errors: one is robust to outliers, the other efficient without them.
_ROBUST_DF, _EFFICIENT_DF = 4.0, 30.0
# The number of cosines over which a spectrum is averaged
_BAND = 16
# A change of a correlation, in standard errors, and a share of the variance lost, that matter
_HARMFUL_CHANGE, _HARMFUL_SHARE = 1.5, 0.1


class Selection(NamedTuple):
    """Each column's regression, and the design effect at which their terms were chosen.

    It ``is_ambiguous`` if the dependence rests on what is taken for trend or for autocorrelation.
    """

    regressions: list[Regression]
    design_effect: float
    is_ambiguous: bool


class _Candidate(NamedTuple):
    """Robust regressions, with the normal scores of their residuals and the scores' correlation."""

    terms: Terms
    regressions: list[Regression]
    scores: np.ndarray
    corr: np.ndarray

    @classmethod
    def of(
        cls, columns: np.ndarray, numbers: np.ndarray, weights: np.ndarray, terms: Terms
    ) -> "_Candidate":
        regressions = Regression.of_each(columns, numbers, weights, terms, _ROBUST_DF)
        scores = ndtri([mid_cdf(regression.fit.residuals, weights) for regression in regressions])
        corr = (scores * weights) @ scores.T / weights.sum() + _RIDGE * np.eye(len(columns))
        return cls(terms, regressions, scores, corr)

    def criterion(self, total_weight: float, design_effect: float) -> float:
        """The penalised log-likelihood, with a Gaussian copula between the residuals.

        Curvature that is too slight to show in one margin can still weaken strong dependence.
        """
        fits = [regression.fit for regression in self.regressions]
        copula = -total_weight / 2 * np.linalg.slogdet(self.corr)[1]
        count = sum(2 * len(fit.of_location) for fit in fits)
        return (sum(fit.loglik for fit in fits) + copula) / design_effect - _PENALTY * count

    def inflation(self, slowest: int) -> float:
        """How much more than in independent rows a term gains by chance, near that frequency.

        It is that of the residuals' principal components, or of their sizes if that is more.
        """
        components = np.linalg.eigh(self.corr)[1].T @ self.scores
        return max(_spectrum(components, slowest), _spectrum(np.abs(components), slowest))

    @property
    def fisher_z(self) -> np.ndarray:
        spreads = np.diag(self.corr) ** 0.5
        return np.arctanh(np.triu(self.corr / np.outer(spreads, spreads), 1))


def _spectrum(series: np.ndarray, slowest: int) -> float:
    """The mean spectral density of series (m, n), which is 1 for white noise, in a band of cosines.

    The first of those changes its sign ``slowest`` times.
    """
    from scipy.fft import dct

    squares = dct(series, norm="ortho")[:, 1:] ** 2
    first = max(min(slowest - 1, squares.shape[1] - _BAND), 0)
    means = np.maximum(squares.mean(axis=1, keepdims=True), 1e-300)
    return float(np.mean(squares[:, first : first + _BAND] / means))


class _Search:
    """Candidates that share their terms, so that the fits' errors depend as the columns do."""

    def __init__(
        self, columns: np.ndarray, numbers: np.ndarray, weights: np.ndarray, design: SamplingDesign
    ) -> None:
        self.numbers, self.weights = numbers, weights
        self.is_series = design.lag_rule.time_series
        self.usual_effect = max(design.effect_on_slope(mid_cdf(x, weights)) for x in numbers.T)
        self.fitted = functools.cache(functools.partial(_Candidate.of, columns, numbers, weights))

    def best(self, growing: list[Terms], design_effect: float) -> Terms:
        most_terms = (len(self.numbers) // ROWS_PER_COEFFICIENT - 1) / 2
        criteria: list[float] = []
        for terms in growing:
            if criteria and sum(terms.sizes) + len(terms.waves) > most_terms:
                break
            criteria.append(self.fitted(terms).criterion(self.weights.sum(), design_effect))
            if len(criteria) - np.argmax(criteria) > 2:  # two larger ones were no better
                break
        return growing[np.argmax(criteria)]

    def with_cycle(self, terms: Terms, cycle: tuple[Wave, ...]) -> Terms:
        others = [wave for wave in terms.waves if wave not in cycle]
        growing = [
            terms._replace(waves=tuple(sorted([*others, *cycle[:count]])))
            for count in range(0, len(cycle) + 2, 2)
        ]
        if not self.is_series:
            return self.best(growing, self.usual_effect)
        sign_changes = int(np.count_nonzero(np.diff(cycle[0](self.numbers) > 0)))
        # Half of it, since a missed season does more harm than a false one
        return self.best(growing, max(self.fitted(growing[1]).inflation(sign_changes) / 2, 1))

    def with_splines(self, terms: Terms) -> Terms:
        growing = [terms._replace(sizes=(size,) * len(terms.sizes)) for size in _SPLINE_SIZES]
        return self.best(growing, self.usual_effect)

    def for_autocorrelation(self, terms: Terms, j: int) -> tuple[Terms, float]:
        """The terms with the spline j no larger than a series supports, and its design effect.

        A spline in a slow covariate, such as time, also fits autocorrelation. That shows in the
        frequencies just above the spline's, so it is chosen again until it stays.
        """
        slowness = _spectrum(mid_cdf(self.numbers[:, j], self.weights)[None], 1)
        while True:
            sizes = terms.sizes
            effect = min(self.fitted(terms).inflation(sizes[j] + 1), slowness)
            if effect <= self.usual_effect:
                return terms, effect
            smaller = [(*sizes[:j], k, *sizes[j + 1 :]) for k in _SPLINE_SIZES if k <= sizes[j]]
            terms = self.best([terms._replace(sizes=some) for some in smaller], effect)
            if terms.sizes == sizes:
                return terms, effect


def select_regressions(
    columns: np.ndarray,
    numbers: np.ndarray,
    cycles: list[tuple[Wave, ...]],
    weights: np.ndarray,
    design: SamplingDesign,
) -> Selection:
    search, terms = _Search(columns, numbers, weights, design), Terms((1,) * numbers.shape[1])
    for _ in range(2):  # a strong trend hides a cycle at first
        terms = search.with_splines(functools.reduce(search.with_cycle, cycles, terms))
    flexible, design_effect, absorbed = search.fitted(terms), search.usual_effect, 0.0
    for j in range(numbers.shape[1]) if search.is_series else ():
        terms, effect = search.for_autocorrelation(terms, j)
        design_effect = max(design_effect, effect)
        absorbed += terms.sizes[j] * effect / len(numbers) * (effect > search.usual_effect)
    robust = search.fitted(terms)
    standard_error = (design_effect / len(numbers)) ** 0.5
    change = np.abs(flexible.fisher_z - robust.fisher_z).max() / standard_error
    efficient = Regression.of_each(columns, numbers, weights, terms, _EFFICIENT_DF)
    pairs = zip(robust.regressions, efficient, strict=True)
    return Selection(
        [max(pair, key=lambda x: x.fit.loglik) for pair in pairs],
        design_effect,
        bool(change > _HARMFUL_CHANGE or absorbed > _HARMFUL_SHARE),
    )
