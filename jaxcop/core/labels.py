"""Pairing pandas objects by their labels, as pandas would."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.notices import warn


def index_of(value: Any) -> Any:
    """The index of a pandas object, or of the first one in a dict; None for anything else."""
    values = value.values() if isinstance(value, Mapping) else [value]
    return next((entry.index for entry in values if hasattr(entry, "iloc")), None)


def order_by_index(index: Any, wanted: Any) -> np.ndarray | None:
    """The positions that put rows with this index in the wanted order; None if they stay."""
    if index is None or wanted is None or index.equals(wanted) or len(index) != len(wanted):
        return None  # unequal lengths are reported elsewhere
    if index.is_unique and wanted.is_unique and index.isin(wanted).all():
        return index.get_indexer(wanted)
    warn(
        "the pandas indexes differ, so the rows are paired by position; to pair them by label, "
        "join them in one frame first, and to silence this, pass arrays"
    )
    return None


def in_order_of_index(values: Any, index: Any) -> Any:
    """A Series or a frame, or a dict of them, with its rows in the order of this index."""
    if isinstance(values, Mapping):
        return {name: in_order_of_index(entry, index) for name, entry in values.items()}
    order = order_by_index(index_of(values), index)
    return values if order is None else values.iloc[order]


def has_names(labels: Sequence[object]) -> bool:
    """Whether columns have names, and not only numbers."""
    return any(isinstance(label, str) for label in labels)
