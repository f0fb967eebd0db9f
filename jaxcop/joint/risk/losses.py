"""The user's loss function in ``Joint.risk``, and warnings about the risk that it gives."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.joint.risk.measures import Risk

Loss = Callable[[Any], Any]

_LARGEST_QUIET_SHARE = 0.05


@dataclasses.dataclass(frozen=True)
class LossByColumn:
    """A user's loss, split into each column's contribution.

    ``as_table`` is not compared, so that the same loss in a resample matches its call on the fit.
    """

    loss: Loss
    as_table: Callable[[np.ndarray], Any] = dataclasses.field(compare=False)

    def _of_one(self, x: np.ndarray) -> np.ndarray:
        losses = np.asarray(self.loss(self.as_table(x.T)), float)
        if losses.shape not in (x.shape, x.shape[:1]) or np.isnan(losses).any():
            raise ValueError(
                f"loss must return a number for each draw, or for each of its columns, and no NaN; "
                f"for draws of shape {x.shape} it returns shape {losses.shape}"
            )
        sizes = np.abs(x) + ~x.any(axis=1, keepdims=True)  # a row of zeros is split evenly
        return losses if losses.ndim == 2 else losses[:, None] * sizes / sizes.sum(1, keepdims=True)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.array(list(map(self._of_one, x)))


def warn_of_tails(risk: Risk, columns: Sequence[str | int]) -> None:
    if np.isinf(risk.shortfall).any():
        heavy = [name for name, x in zip(columns, risk.allocated[0], strict=True) if x == np.inf]
        warn(
            f"the tail of column {heavy[0]!r} has a shape of 1 or more, so the expected shortfall "
            "is infinite; use the value at risk, or a loss with a limit"
        )
    if (share := risk.beyond_margins.max()) > _LARGEST_QUIET_SHARE:
        warn(
            f"in {share:.0%} of the worst draws a column lies beyond its observed values, and "
            "stands at the last, so the risk may be far larger and its interval covers too seldom; "
            "give the columns the margin 'pareto-tail'"
        )
