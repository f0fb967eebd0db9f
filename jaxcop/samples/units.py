"""Which rows are drawn together, and how many independent rows they are worth."""

from typing import Any

import numpy as np

from jaxcop.numerics.rows import Rows, Units, capacity_for


def worth(weights: np.ndarray) -> float:
    """How many equal weights give a mean the same variance (Kish 1965)."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def degrees_of(weights: np.ndarray) -> float:
    """The degrees of freedom of that variance's estimate, by Satterthwaite's rule."""
    return max(worth(weights**2) - 1, 1.0)


def cluster_units(clusters: np.ndarray, weights: Any) -> Units:
    """Clusters are numbered by their first rows, so that their labels change no draw."""
    _, first, of_row = np.unique(clusters, return_index=True, return_inverse=True)
    if len(first) < 2:
        raise ValueError(
            "all rows are in one cluster, which says nothing of their error; clusters must label "
            "groups of rows that are independent of each other"
        )
    numbers: Any = np.argsort(np.argsort(first)).astype(np.int32)[of_row]
    degrees = np.float64(degrees_of(np.bincount(numbers, weights)))
    return Units(numbers, Rows(capacity_for(len(numbers)), len(first)), degrees)


def time_units(positions: np.ndarray) -> Units | None:
    """The times of a series' rows, if it has gaps."""
    times: Any = (positions - positions[0]).astype(np.int32)
    span = int(times[-1]) + 1
    return None if span == len(times) else Units(times, Rows(capacity_for(span), span))
