"""p-values from replicates."""

from typing import Any

import numpy as np


def rounding_slack(statistic: Any) -> Any:
    """How far below a statistic a replicate may lie and still count as equal.

    Rank statistics take few values in a small sample, so equality up to rounding is common.
    """
    return float(np.finfo(statistic.dtype).eps) ** (2 / 3) * abs(statistic)


def pvalue(statistic: Any, replicates: Any) -> Any:
    """(1 + #{T* >= T}) / (B + 1)."""
    return (1 + (replicates >= statistic - rounding_slack(statistic)).sum()) / (1 + len(replicates))
