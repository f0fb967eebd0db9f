"""The user's loss function in ``Joint.risk``, and warnings about the risk that it gives."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.joint.frames import names_of
from jaxcop.joint.risk.measures import Risk

Loss = Callable[[Any], Any]

_LARGEST_QUIET_SHARE = 0.05
_STEP, _SLOPE_ERROR = 1e-4, 1e-5


@dataclasses.dataclass(frozen=True)
class LossByColumn:
    """A user's loss, as each column's contribution and, last, the loss that belongs to no column.

    ``as_table`` is not compared, so that the same loss in a resample matches its call on the fit.
    """

    loss: Loss
    has_categories: bool
    as_table: Callable[[np.ndarray], Any] = dataclasses.field(compare=False)

    def _evaluate(self, x: np.ndarray) -> np.ndarray:
        draws = self.as_table(x.T)
        columns, returned = names_of(draws), self.loss(draws)
        if len(columns) > 1 and np.ndim(returned) == 2 and set(names_of(returned)) == set(columns):
            returned = returned[columns]
        return np.asarray(returned, float)

    def _shares_of_sum(self, x: np.ndarray, losses: np.ndarray) -> np.ndarray | None:
        """Each column's share of a loss that rises with a weighted sum of them; else None.

        These are the shares of Aumann and Shapley, and for a linear loss those of Euler.
        """
        # The weights are the slopes at a typical draw, which for a layer lies inside it.
        distinct, rows = np.unique(losses, return_index=True)
        centre = x[rows[len(distinct) // 2]]
        spread = np.median(np.abs(x[:: len(x) // 256 + 1] - centre), axis=0)
        steps = _STEP * np.where(spread > 0, spread, np.abs(centre) + (centre == 0))
        up, down = centre + np.diag(steps), centre - np.diag(steps)
        rises = np.subtract(*self._evaluate(np.concatenate([up, down])).reshape(2, -1))
        slopes = rises / np.diag(up - down)

        sums, slack = x @ slopes, _SLOPE_ERROR * np.abs(x - centre) @ np.abs(slopes)
        order = np.argsort(sums + slack)
        highest = np.append(-np.inf, np.maximum.accumulate(losses[order]))
        at_smaller_sums = highest[np.searchsorted((sums + slack)[order], sums - slack)]
        is_rising = losses + 1e-12 * np.abs(losses) >= at_smaller_sums
        has_sign_of_sum = (losses == 0) | (losses * (sums + np.sign(losses) * slack) > 0)
        if not np.all(is_rising & has_sign_of_sum):
            return None
        return x * slopes / np.where(sums == 0, 1, sums)[:, None]

    def _euler_shares(self, x: np.ndarray, losses: np.ndarray) -> np.ndarray | None:
        """The shares x_j dL/dx_j of a loss L that is homogeneous of degree 1; else None."""
        scaled = self._evaluate(x * (1 + _STEP)) / (1 + _STEP)
        if not np.allclose(scaled, losses, rtol=1e-9, atol=1e-12 * np.median(np.abs(losses))):
            return None
        steps = _STEP * np.eye(x.shape[1])
        parts = np.array([self._evaluate(x + x * h) - self._evaluate(x - x * h) for h in steps]).T
        shares = parts / np.where(losses == 0, 1, parts.sum(axis=1))[:, None]
        return shares if np.isfinite(shares).all() else None

    def _shares(self, x: np.ndarray, losses: np.ndarray) -> np.ndarray | None:
        if self.has_categories or not np.isfinite(losses).all():
            return None
        try:
            shares = self._shares_of_sum(x, losses)
            return self._euler_shares(x, losses) if shares is None else shares
        except (LookupError, ValueError):  # a loss of counts may have no value between them
            return None

    def _of_one(self, x: np.ndarray) -> np.ndarray:
        losses = self._evaluate(x)
        if losses.shape not in (x.shape, x.shape[:1]) or np.isnan(losses).any():
            raise ValueError(
                f"loss must return a number for each draw, or for each of its columns, and no NaN; "
                f"for draws of shape {x.shape} it returns shape {losses.shape}"
            )
        if losses.ndim == 1:
            if (shares := self._shares(x, losses)) is None:
                return np.column_stack([np.zeros(x.shape), losses])
            losses = losses[:, None] * shares
        return np.column_stack([losses, np.zeros(len(x))])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.array(list(map(self._of_one, x)))


def warn_of_tails(risk: Risk, columns: Sequence[str | int]) -> None:
    if np.isinf(risk.shortfall).any():
        heavy = [name for name, x in zip(columns, risk.allocated[0], strict=True) if x == np.inf]
        warn(
            f"the tail of {f'column {heavy[0]!r}' if heavy else 'the loss'} has a shape of 1 or "
            "more, so the expected shortfall is infinite; use the value at risk, or a loss with a "
            "limit"
        )
    if risk.is_unreached.any():
        warn(
            "the draws have not reached the far tail of the loss, so the expected shortfall may be "
            "far larger than its error says, or infinite; use the value at risk, or a loss with a "
            "limit"
        )
    if (share := risk.beyond_margins.max()) > _LARGEST_QUIET_SHARE:
        warn(
            f"in {share:.0%} of the worst draws a column lies beyond its observed values, and is "
            "set to the most extreme one, so the risk may be far larger and its interval's "
            "coverage is too low; give the columns the margin 'pareto-tail'"
        )
