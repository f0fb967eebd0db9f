"""From the arguments of ``Joint.risk`` to its result."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxcop.core.checks import brief, check_integer, check_share
from jaxcop.core.notices import warn
from jaxcop.joint import answers, frames
from jaxcop.joint.base import JointBase
from jaxcop.joint.conditioning import Ranges
from jaxcop.joint.risk.result import RiskResult
from jaxcop.joint.risk.simulation import Risk

Loss = Callable[[Any], Any]

_MOST_DRAWS, _LARGEST_QUIET_SHARE = 2**24, 0.05


@dataclasses.dataclass(frozen=True)
class _Parts:
    """A user's loss, as each column's part of it."""

    loss: Loss
    joint: JointBase = dataclasses.field(compare=False)

    def _of_one(self, x: np.ndarray) -> np.ndarray:
        joint = self.joint
        draws = frames.as_table(x.T, joint.columns, joint._sources.levels, joint._library)
        found = np.asarray(self.loss(draws), float)
        if found.shape not in (x.shape, x.shape[:1]) or np.isnan(found).any():
            raise ValueError(
                f"loss must return a number for each draw, or for each of its columns, and no NaN; "
                f"for draws of shape {x.shape} it returns shape {found.shape}"
            )
        sizes = np.abs(x) + ~x.any(axis=1, keepdims=True)
        return found if found.ndim == 2 else found[:, None] * sizes / sizes.sum(1, keepdims=True)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.array(list(map(self._of_one, x)))


def _warn_of(risk: Risk, joint: JointBase) -> None:
    if np.isinf(risk.shortfall).any():
        heavy = [
            name for name, x in zip(joint.columns, risk.allocated[0], strict=True) if x == np.inf
        ]
        warn(
            f"the tail of column {heavy[0]!r} has a shape of 1 or more, so the expected shortfall "
            "is infinite; use the value at risk, or a loss with a limit"
        )
    if (share := risk.unknown.max()) > _LARGEST_QUIET_SHARE:
        warn(
            f"in {share:.0%} of the worst draws a column lies beyond its observed values, and "
            "stands at the last, so the risk may be far larger and its interval covers too seldom; "
            "give the columns the margin 'pareto-tail'"
        )


def risk_of(
    joint: JointBase,
    level: float | Sequence[float],
    loss: Loss | None,
    ranges: Ranges,
    n_resamples: int,
    seed: int,
) -> RiskResult:
    levels = [check_share("level", each, 0.995) for each in np.ravel(level).tolist() or [level]]
    draws = check_integer("n_resamples", n_resamples, 256, _MOST_DRAWS)
    if not (loss is None or callable(loss)):
        raise TypeError(f"loss must be a function of the draws, or None, not {brief(loss)}")
    if loss is None and any(joint._sources.levels):
        raise ValueError("a sum needs numbers, but a column holds categories; pass a loss")
    parts = None if loss is None else _Parts(loss, joint)
    risk = Risk(*joint._ask(answers.risk, levels, parts, ranges, draws, seed))
    _warn_of(risk, joint)

    def by_level(values: np.ndarray) -> Any:
        return values if np.ndim(level) else values[0] if values.ndim > 1 else float(values[0])

    data = joint._sources.data
    return RiskResult(
        estimate=by_level(risk.value),
        empirical=None,
        simulation_error=by_level(risk.value_error),
        seed=seed,
        model=repr(joint.copula),
        level=by_level(np.array(levels)),
        weights=-np.ones(len(joint.columns)),
        n=0 if data is None else data.ranks.n,
        columns=joint.columns,
        expected_shortfall=by_level(risk.shortfall),
        shortfall_error=by_level(risk.shortfall_error),
        allocated=by_level(risk.allocated),
        **({} if data is None else data.design.fields),
    )
