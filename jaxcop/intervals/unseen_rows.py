"""The least length of an interval for a rank correlation that is close to perfect."""

import numpy as np

from jaxcop.core.types import AnyArray
from jaxcop.intervals.interval import Resampled
from jaxcop.intervals.targets import MeasureTarget
from jaxcop.numerics.pairs import upper_triangle
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import doubled_ranks

# A kind of row with this expected count is absent from one sample in twelve.
_UNSEEN = 2.5


def allowing_for_unseen_rows(
    outcome: Resampled, low: AnyArray, high: AnyArray, ranks: Ranks
) -> tuple[AnyArray, AnyArray]:
    """Extend each pair's interval toward zero, for discordant rows that no resample can have.

    A sample may lack any row that is zero in one column alone. With a share p of n rows tied, each
    lowers tau-b by about 2 p / (n (1 - p^2)). Spearman's rho also depends on rare rows far from the
    diagonal, and each independent row lowers it by 1 / n.
    """
    if not isinstance(target := outcome.target, MeasureTarget):
        return low, high
    is_seen = np.ones(ranks.place.shape, bool) if ranks.censored is None else ~ranks.missing
    columns = zip(doubled_ranks(ranks), np.asarray(is_seen), strict=True)
    shares = np.array([np.bincount(column[seen]).max() / seen.sum() for column, seen in columns])
    share = upper_triangle(np.maximum.outer(shares, shares))
    loss = 2 * share / np.maximum(ranks.n * (1 - share**2), 1)
    if target.measure == "spearman_rho":
        loss = np.maximum(loss, 1 / ranks.n)
    weaker = np.asarray(outcome.value.estimate) * np.maximum(1 - _UNSEEN * loss, 0)
    return np.minimum(low, weaker), np.maximum(high, weaker)
