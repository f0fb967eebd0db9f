"""Letting a user's function see one resample at a time, while its answers are found in batches."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jaxcop.joint.answers import OneByOne
from jaxcop.joint.sources import NO_ANSWER
from jaxcop.joint.stack import Stack

# From a stack and some arguments to arrays, with the stack on their first axis
Formula = Callable[..., tuple[Any, ...]]


def _are_same(first: Any, second: Any) -> bool:
    if isinstance(first, Mapping):
        return _are_same(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_are_same, first, second))
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    return first is second or first == second


@dataclasses.dataclass
class Batch:
    """Resamples that answer together what the function asked of the fit itself.

    A question that depends on an earlier answer differs between them, and is answered by each.
    """

    stack: Stack
    asked: list[tuple[Formula, tuple[Any, ...]]]
    _found: dict[int, tuple[Any, ...] | None] = dataclasses.field(default_factory=dict)

    def answer(self, member: int, formula: Formula, arguments: tuple[Any, ...]) -> list[Any] | None:
        for k, (own_formula, own_arguments) in enumerate(self.asked):
            if own_formula is formula and _are_same(own_arguments, arguments):
                if k not in self._found:
                    self._found[k] = self._for_all(formula, arguments)
                return None if (found := self._found[k]) is None else [x[member] for x in found]
        return None

    def _for_all(self, formula: Formula, arguments: tuple[Any, ...]) -> tuple[Any, ...] | None:
        try:
            return formula(self.stack, *arguments)
        except (OneByOne, *NO_ANSWER):
            return None
