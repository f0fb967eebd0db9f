"""p-values from replicates."""

from typing import Any

import numpy as np


def pvalue(statistic: Any, replicates: Any) -> Any:
    """(1 + #{T* >= T}) / (B + 1), over the first axis of ``replicates``.

    Rank statistics take few values in a small sample, so replicates that equal T up to rounding
    are common. They count.
    """
    slack = float(np.finfo(replicates.dtype).eps) ** (2 / 3) * abs(statistic)
    return (1 + (replicates >= statistic - slack).sum(axis=0)) / (1 + replicates.shape[0])
