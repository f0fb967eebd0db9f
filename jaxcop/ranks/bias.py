"""How far ranking draws strong dependence toward independence, in standard errors.

Strong dependence puts the rows in a strip of width w, which the errors of the margins widen. The
formulas are rough, and their constants come from simulations.
"""

from typing import NamedTuple

import numpy as np

from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import doubled_ranks, effective_size, rank_correlations

# Beyond these, tests that compare two patterns of ties reject a true null in over 10% of samples.
_COARSE_LEVEL, _STRONG, _MOST_FROM_TIES = 0.035, 0.4, 0.65
_WIDE_TIE, _FEWEST_OUTSIDE = 0.1, 30


class Strip(NamedTuple):
    """The most dependent pair: its ``width``, its ``size`` in exact rows of equal weight, and the
    ``excess`` that censored and missing values add to n times the variance of its margins."""

    width: float
    size: float
    excess: float

    def bias_of_groups(self, n_groups: int) -> float:
        """What ranking within groups adds, since each group has errors of its own.

        The factor is that of a Gaussian fit. Frank's has about half of it.
        """
        return 1.8 * (n_groups - 1) * (1 / self.width - 1) / self.size**0.5

    def bias_of_fit(self, n_groups: int = 1) -> float:
        """The errors of two complete margins mostly cancel, but the excess does not."""
        of_ranks = (1 / self.width - 3 + 2 * self.excess / self.width**2) / self.size**0.5
        return of_ranks + self.bias_of_groups(n_groups)


def _kaplan_meier_excess(ranks: Ranks, column: int) -> float:
    """How much censored and missing values add to n times the variance of a column's margin.

    It is Greenwood's variance less the binomial one, averaged over the exact values.
    """
    if ranks.censored is None:
        return 0.0
    is_exact = ~np.asarray(ranks.censored)[column, np.argsort(ranks.place[column])]
    at_risk = np.arange(ranks.n, 0, -1.0)[is_exact]
    survival = np.cumprod(1 - 1 / at_risk)
    greenwood = survival**2 * np.cumsum(1 / (at_risk * np.maximum(at_risk - 1, 1)))
    return float(np.mean(ranks.n * greenwood - survival * (1 - survival)))


def _width_of_strip(columns: np.ndarray, is_rising: bool) -> float:
    """3 E|U - V| of a pair's doubled ranks, which is about 1 - |tau|. A tie adds its width."""
    n, counts = columns.shape[1], list(map(np.bincount, columns))
    sizes = np.array([count[column] for count, column in zip(counts, columns, strict=True)])
    ends = np.array([count.cumsum()[column] for count, column in zip(counts, columns, strict=True)])
    first, second = ends - sizes / 2
    differences = first - (second if is_rising else n - second)
    distance = np.mean(np.sqrt(differences**2 + np.sum(sizes**2 - 1, axis=0) / 12))
    return float(3 * max(distance, 1 / n) / n)


def _most_dependent_pair(ranks: Ranks) -> tuple[list[int], float]:
    correlations = np.triu(rank_correlations(ranks), 1)
    pair = np.unravel_index(np.argmax(np.abs(correlations)), correlations.shape)
    return list(map(int, pair)), float(correlations[pair])


def _has_coarse_levels(column: np.ndarray) -> bool:
    """Whether it has two wide ties. Many zeros beside finely rounded values are only one."""
    second, largest = np.sort(np.bincount(column, minlength=2))[-2:]
    n = len(column)
    return bool(second >= max(_COARSE_LEVEL * n, min(largest / 2, n / 10), 4))


def fills_few_cells(ranks: Ranks) -> bool:
    """Whether some column has levels so coarse that they make up most of the strip's width.

    The copula of such data, with ties broken at random, has a kink where two levels meet.
    """
    pair, correlation = _most_dependent_pair(ranks)
    columns, is_rising = doubled_ranks(ranks)[pair], correlation > 0
    if abs(correlation) < _STRONG or not any(map(_has_coarse_levels, columns)):
        return False
    first, second = np.sort(columns)
    perfect = np.stack([first, second if is_rising else second[::-1]])
    return _width_of_strip(perfect, is_rising) > _MOST_FROM_TIES * _width_of_strip(
        columns, is_rising
    )


def _outside_single_ties(columns: np.ndarray) -> np.ndarray:
    """Leave out a column's one wide tie, such as its zeros, if enough rows remain.

    It would widen the strip, although the other rows decide the fit and its bias.
    """
    is_kept = np.ones(columns.shape[1], bool)
    for column in columns:
        sizes = np.bincount(column, minlength=2)
        if sizes.max() > _WIDE_TIE * len(column) and not _has_coarse_levels(column):
            is_kept &= column != sizes.argmax()
    return columns[:, is_kept] if is_kept.sum() >= _FEWEST_OUTSIDE else columns


def narrowest_strip(ranks: Ranks) -> Strip:
    pair, correlation = _most_dependent_pair(ranks)
    columns = doubled_ranks(ranks)[pair]
    if ranks.censored is not None:
        columns = columns[:, ~np.asarray(ranks.censored)[pair].any(axis=0)]
    columns = _outside_single_ties(columns)
    if correlation == 0 or (n_exact := columns.shape[1]) < 2:
        return Strip(1.0, ranks.n, 0.0)
    weights = np.ones(ranks.n) if ranks.weights is None else np.asarray(ranks.weights)
    return Strip(
        width=_width_of_strip(columns, correlation > 0),
        size=effective_size(weights) * n_exact / ranks.n,
        excess=sum(_kaplan_meier_excess(ranks, column) for column in pair),
    )
