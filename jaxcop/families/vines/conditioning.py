"""Some columns of a vine given others: by its formulas, or else by weighted proposals."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.notices import warn
from jaxcop.core.tracing import is_traced
from jaxcop.families.vines.formulas import Columns, VineFormulas
from jaxcop.families.vines.sweep import BLOCKS, Sweep
from jaxcop.families.vines.trees import Turn, turns
from jaxcop.numerics.orthant import even_points

_PROPOSALS, _FEWEST_PROPOSALS, _PROPOSALS_IN_ALL = 256, 32, 2**16
_LARGEST_QUIET_ERROR = 0.05


def _proposals_for(count: int) -> int:
    """Many points are averaged over, so each needs fewer."""
    return int(
        np.clip(_PROPOSALS_IN_ALL >> (count - 1).bit_length(), _FEWEST_PROPOSALS, BLOCKS[-1])
    )


def _reached(xp: Any, weights: Any, level: Any) -> Any:
    """In each row, the position at which the weights' running sum reaches the level."""
    return (xp.cumsum(weights, axis=1)[:, :-1] < level[:, None]).sum(axis=1, keepdims=True)


class ConditionedVine(VineFormulas):
    """The base of ``Vine``."""

    def _turns_for(self, given: Columns, wanted: Columns) -> tuple[list[Turn], bool]:
        """The steps that reach all these columns, and whether they take no others in between."""
        others = [j for j in range(self.dim) if j not in given + wanted]
        steps = turns(self._joins, (*given, *wanted, *others))
        columns = [turn.column for turn in steps]
        count = 1 + max(map(columns.index, given + wanted))
        is_exact = count == len(given + wanted) and set(columns[: len(given)]) == set(given)
        return list(steps[:count]), is_exact

    def _proposals(
        self, xp: Any, sweep: Sweep, steps: list[Turn], known: dict[int, Any], levels: Any
    ) -> tuple[dict[int, Any], Any]:
        """Draws of the other columns, weighted by the log density of the ``known`` ones."""
        drawn, log_weights, unused = {}, 0 * levels[0], iter(levels)
        for turn in steps:
            if turn.column not in known:
                drawn[turn.column] = sweep.draw(turn, next(unused))
                continue
            sweep.put(turn.column, known[turn.column])
            if drawn:
                log_weights = log_weights + sweep.logpdf(turn.edges)
        return drawn, log_weights

    def _weighted(
        self, answer: Any, steps: list[Turn], given: Columns, points: Array, size: int
    ) -> Array:
        """``answer(xp, draws, weights, rest)`` for points of given values, and then the ``rest``.

        Each point has ``size`` proposals. If it has a level for each free column, it shifts them.
        """
        free = len(steps) - len(given)
        nodes = even_points(size, free).astype(points.dtype)

        def of_block(xp: Any, sweep: Sweep, block: Any) -> Any:
            values, rest = block[: len(given)], block[len(given) :]
            shifts = (
                rest[:free] if len(rest) > free else xp.zeros((free, block.shape[1]), block.dtype)
            )
            levels = ((nodes[:, None] + shifts[:, :, None]) % 1).reshape(free, -1)
            known = dict(zip(given, xp.repeat(values, size, axis=1), strict=True))
            drawn, logs = self._proposals(xp, sweep, steps, known, levels)
            logs = xp.reshape(logs, (-1, size))
            weights = xp.exp(logs - logs.max(axis=1, keepdims=True))
            weights = weights / weights.sum(axis=1, keepdims=True)
            draws = {j: xp.reshape(each, (-1, size)) for j, each in drawn.items()}
            return xp.stack([*answer(xp, draws, weights, rest), (weights**2).sum(axis=1)])

        found = self._swept(of_block, points, is_quick=True, copies=size)
        if not is_traced(found) and (error := float(found[-1].mean())) > _LARGEST_QUIET_ERROR:
            warn(
                f"this vine has no formula given the columns {list(given)}, and its {size} "
                f"proposals are worth about {1 / error:.0f}, so chances may be off by {error:.2f}; "
                "give less extreme values, or columns that its first trees join"
            )
        return found[:-1]

    def _quantiles_given(
        self, given: Columns, wanted: Columns, values: Array, levels: Array
    ) -> Array:
        steps, is_exact = self._turns_for(given, wanted)

        def exactly(xp: Any, sweep: Sweep, block: Any) -> Any:
            known = dict(zip(given, block, strict=False))
            drawn = self._proposals(xp, sweep, steps, known, block[len(given) :])[0]
            return xp.stack([drawn[j] for j in wanted])

        def quantile(xp: Any, draws: dict[int, Any], weights: Any, rest: Any) -> list[Any]:
            order = xp.argsort(draws[wanted[0]], axis=1)
            chosen = _reached(xp, xp.take_along_axis(weights, order, 1), rest[0])
            return [
                xp.take_along_axis(draws[wanted[0]], xp.take_along_axis(order, chosen, 1), 1)[:, 0]
            ]

        def one_by_weight(xp: Any, draws: dict[int, Any], weights: Any, rest: Any) -> list[Any]:
            chosen = _reached(xp, weights, rest[-1])
            return [xp.take_along_axis(draws[j], chosen, 1)[:, 0] for j in wanted]

        points = jnp.concatenate([values, levels])
        if is_exact:
            return self._swept(exactly, points, is_quick=False)
        if len(wanted) == 1:
            return self._weighted(quantile, steps, given, points, _proposals_for(levels[0].size))
        seed = (levels.ravel()[:1].sum() * 2.0**31).astype(jnp.uint32)  # as random as the levels
        choices = jax.random.uniform(jax.random.key(seed), levels[:1].shape, levels.dtype)
        points = jnp.concatenate([points, choices])
        return self._weighted(one_by_weight, steps, given, points, _PROPOSALS)

    def _cdf_given(self, columns: Columns, u: Array) -> Array:
        steps, is_exact = self._turns_for(columns[:-1], columns[-1:])

        def exactly(xp: Any, sweep: Sweep, block: Any) -> Any:
            for column, values in zip(columns, block, strict=True):
                sweep.put(column, values)
            return sweep.level(steps[-1])

        def share(xp: Any, draws: dict[int, Any], weights: Any, rest: Any) -> list[Any]:
            return [xp.where(draws[columns[-1]] <= rest[0][:, None], weights, 0).sum(axis=1)]

        if is_exact:
            return self._swept(exactly, u, is_quick=False)
        return self._weighted(share, steps, columns[:-1], u, _proposals_for(u[0].size))[0]
