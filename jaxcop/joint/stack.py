"""Several joint distributions at once: the fit alone, or a batch of its resamples.

Arrays have them on the first axis, so that one formula serves an answer and its replicates.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxcop.execution.programs import program
from jaxcop.execution.threads import interruptible
from jaxcop.families import conditional, evaluation
from jaxcop.families.conditional import Columns
from jaxcop.families.derived.rotated import Rotated
from jaxcop.joint.dependence import Chance, Dependence
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.fitted import FittedMargin


@dataclasses.dataclass(frozen=True)
class Stack:
    """``margins`` has a row for each distribution, and a column for each column."""

    dependence: Dependence
    margins: Sequence[Sequence[Margin]]
    # A resample's answer is NaN, or infinite, where that of the fit would raise or warn.
    is_resampled: bool = False

    def __len__(self) -> int:
        return len(self.margins)

    @property
    def dim(self) -> int:
        return len(self.margins[0])

    @functools.cached_property
    def _shared(self) -> list[Any]:
        """For each column the one margin that serves all distributions, if there is one."""

        def shared(own: Sequence[Any]) -> Margin | None:
            if own[0] is own[-1]:
                return own[0]
            return FittedMargin.stacked(own) if isinstance(own[0], FittedMargin) else None

        return list(map(shared, zip(*self.margins, strict=True)))

    def of_column(self, j: int, method: str, *arrays: np.ndarray) -> np.ndarray:
        """A method of each distribution's margin, at its own values."""
        flat = [np.reshape(each, (len(self), -1)) for each in arrays]

        def of_one(k: int) -> np.ndarray:
            try:
                return getattr(self.margins[k][j], method)(*(each[k] for each in flat))
            except ValueError:
                if not self.is_resampled:
                    raise
                return np.full(flat[0].shape[1], np.nan)

        if len(self) > 1 and self._shared[j] is not None:
            found = getattr(self._shared[j], method)(*flat)
        else:
            found = np.array(list(map(of_one, range(len(self)))))
        return found.reshape(np.shape(arrays[0]))

    def of_columns(self, method: str, *arrays: np.ndarray) -> np.ndarray:
        """The same for every column, which are on the last axis."""
        found = [self.of_column(j, method, *(x[..., j] for x in arrays)) for j in range(self.dim)]
        return np.stack(found, axis=-1)

    def repeated(self, values: Any) -> np.ndarray:
        return np.broadcast_to(values, (len(self), *np.shape(values)))


@program(0, 1, runs_once=False)
def _for_each(function: Any, options: tuple[Any, ...], copulas: Any, *arrays: Any) -> Any:
    return jax.vmap(lambda copula, *own: function(copula, *options, *own))(copulas, *arrays)


def _upper_cdf(copula: Any, rest: Any) -> Any:
    return evaluation.cdf(Rotated(copula, 180), rest)


class StackedDependence(Dependence):
    """Its ``copula`` is a stack of members of one family. Errors of the cdf are not estimated."""

    def _each(self, function: Any, *arrays: Any, options: tuple[Any, ...] = ()) -> np.ndarray:
        return interruptible(lambda: np.asarray(_for_each(function, options, self.copula, *arrays)))

    def all_below(self, u: np.ndarray) -> Chance:
        return Chance(self._each(evaluation.cdf, u))

    def all_above(self, rest: np.ndarray) -> Chance:
        return Chance(self._each(_upper_cdf, rest))

    def kendall_function(self, t: np.ndarray) -> Chance:
        return Chance(self._each(evaluation.kendall_function, t))

    def logpdf(self, u: np.ndarray) -> np.ndarray:
        return self._each(evaluation.logpdf, u)

    def from_levels(self, w: np.ndarray) -> np.ndarray:
        return self._each(evaluation.inverse_rosenblatt, w)

    def quantiles_given(
        self, given: Columns, wanted: Columns, values: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        own = (np.swapaxes(each, 0, 1) for each in (values, levels))
        found = self._each(conditional.conditional_quantiles, *own, options=(given, wanted))
        return np.swapaxes(found, 0, 1)
