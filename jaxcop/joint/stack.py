"""Several joint distributions at once: the fitted one alone, or a batch of its resamples.

Arrays have the distributions on their first axis, so one formula gives both an estimate and its
bootstrap replicates.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxcop.joint.dependence import Dependence
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.fitted import FittedMargin


@dataclasses.dataclass(frozen=True)
class Stack:
    """``margins[k][j]`` is the margin of column j in distribution k."""

    dependence: Dependence
    margins: Sequence[Sequence[Margin]]
    # A resample's answer is NaN or infinite where the fitted distribution would raise or warn.
    is_resampled: bool = False

    def __len__(self) -> int:
        return len(self.margins)

    @property
    def dim(self) -> int:
        return len(self.margins[0])

    @functools.cached_property
    def _vectorised(self) -> list[Margin | None]:
        """For each column, a single margin that evaluates all the distributions, or None."""

        def vectorised(margins: Sequence[Any]) -> Margin | None:
            if margins[0] is margins[-1]:
                return margins[0]
            return FittedMargin.stacked(margins) if isinstance(margins[0], FittedMargin) else None

        return list(map(vectorised, zip(*self.margins, strict=True)))

    def of_column(self, j: int, method: str, *arrays: np.ndarray) -> np.ndarray:
        """Call a method of each distribution's margin j on that distribution's values."""
        flat = [np.reshape(array, (len(self), -1)) for array in arrays]

        def of_one(k: int) -> np.ndarray:
            try:
                return getattr(self.margins[k][j], method)(*(array[k] for array in flat))
            except ValueError:
                if not self.is_resampled:
                    raise
                return np.full(flat[0].shape[1], np.nan)

        if len(self) > 1 and self._vectorised[j] is not None:
            values = getattr(self._vectorised[j], method)(*flat)
        else:
            values = np.array(list(map(of_one, range(len(self)))))
        return values.reshape(np.shape(arrays[0]))

    def of_columns(self, method: str, *arrays: np.ndarray) -> np.ndarray:
        """``of_column`` for all the columns, which are on the last axis."""
        values = [self.of_column(j, method, *(x[..., j] for x in arrays)) for j in range(self.dim)]
        return np.stack(values, axis=-1)

    def repeated(self, values: Any) -> np.ndarray:
        return np.broadcast_to(values, (len(self), *np.shape(values)))
