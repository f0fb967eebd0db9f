"""A user's function sees one resample at a time, while its answers are computed in batches."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jaxcop.joint.sources import NO_ANSWER
from jaxcop.joint.stack import Stack

# From a stack and some arguments to arrays, with the stack on their first axis
Formula = Callable[..., tuple[Any, ...]]
Call = tuple[Formula, tuple[Any, ...]]


def _are_equal(first: Any, second: Any) -> bool:
    if isinstance(first, Mapping):
        return _are_equal(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_are_equal, first, second))
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    return first is second or first == second


@dataclasses.dataclass
class Batch:
    """Resamples that repeat together the ``calls`` that the function made on the fit itself.

    A call whose arguments depend on an earlier answer differs between resamples, and matches none.
    """

    stack: Stack
    calls: list[Call]
    _results: dict[int, tuple[Any, ...] | None] = dataclasses.field(default_factory=dict)

    def answer(self, member: int, formula: Formula, arguments: tuple[Any, ...]) -> list[Any] | None:
        """One resample's share of the batched result, or None if it has to compute its own."""
        for k, call in enumerate(self.calls):
            if not _are_equal(call, (formula, arguments)):
                continue
            if k not in self._results:
                try:
                    self._results[k] = formula(self.stack, *arguments)
                except (NotImplementedError, *NO_ANSWER):
                    self._results[k] = None
            arrays = self._results[k]
            return None if arrays is None else [array[member] for array in arrays]
        return None
