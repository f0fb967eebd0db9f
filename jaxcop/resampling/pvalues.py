"""p-values from replicates."""

from typing import Any

import numpy as np

from jaxcop.core.options import Adjustment
from jaxcop.core.tracing import library_for
from jaxcop.core.types import AnyArray


def rounding_slack(statistic: AnyArray | np.floating) -> AnyArray:
    """How far below a statistic a replicate may lie and still count as equal.

    Rank statistics take few values in a small sample, so equality up to rounding is common.
    """
    return float(np.finfo(statistic.dtype).eps) ** (2 / 3) * abs(statistic)


def pvalue(statistic: AnyArray | np.floating, replicates: AnyArray) -> AnyArray:
    """(1 + #{T* >= T}) / (B + 1)."""
    n_as_large: Any = (replicates >= statistic - rounding_slack(statistic)).sum()
    return (1 + n_as_large) / (1 + len(replicates))


def pvalues_within(values: AnyArray) -> AnyArray:
    """The ``pvalue`` of each value among all the others."""
    xp = library_for(values)
    smaller = xp.searchsorted(xp.sort(values), values - rounding_slack(values))
    return 1 - smaller.astype(values.dtype) / len(values)


def adjusted(pvalues: np.ndarray, adjust: Adjustment) -> np.ndarray:
    """p-values adjusted for their number, by Benjamini and Hochberg's rule or by Holm's."""
    order, count = np.argsort(pvalues), len(pvalues)
    ascending, rank = pvalues[order], np.arange(1, count + 1)
    if adjust == "bh":
        raised = np.minimum.accumulate((ascending * count / rank)[::-1])[::-1]
    else:
        raised = np.maximum.accumulate(ascending * (count + 1 - rank))
    return np.minimum(raised, 1)[np.argsort(order)]
