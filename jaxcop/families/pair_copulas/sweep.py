"""Passing points through a vine's edges, each of which is a call of a small program."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.core.tracing import is_tracing
from jaxcop.execution.threads import in_parallel
from jaxcop.families.pair_copulas import signed_tails
from jaxcop.families.pair_copulas.links import Link
from jaxcop.families.pair_copulas.trees import Conditional, Joins, Step

# Concrete points are taken so many at a time, so that other numbers of them compile nothing.
BLOCKS = (256, 2048, 16384)


class Sweep:
    """The conditional cdfs at some points. Each is computed when it is first needed.

    It takes and gives probabilities, and between the edges holds them as ``signed_tails``.
    """

    def __init__(self, joins: Joins, links: Sequence[Link], is_quick: bool) -> None:
        self._joins, self._links, self._is_quick = joins, links, is_quick
        self._known: dict[Conditional, Any] = {}
        self._sources = {
            output: (k, side)
            for k, join in enumerate(joins)
            for side, output in enumerate(join.outputs)
        }

    def put(self, column: int, values: Any) -> None:
        self._known[column, frozenset()] = signed_tails.of_probability(values)

    def _at(self, conditional: Conditional) -> Any:
        if conditional not in self._known:
            k, side = self._sources[conditional]
            self._known[conditional] = self._on_edge("given", k, 1 - side)
        return self._known[conditional]

    def _on_edge(self, formula: Any, k: int, j: int) -> Any:
        first, second = map(self._at, self._joins[k].inputs)
        return self._links[k].apply(formula, first, second, j, self._is_quick)

    def logpdf(self, edges: Sequence[int]) -> Any:
        """The sum of these edges' log densities."""
        return sum(self._on_edge("logpdf", k, 0) for k in edges)

    def level(self, step: Step) -> Any:
        """The column's cdf, given the columns before it."""
        if not step.edges:
            return signed_tails.to_probability(self._at((step.column, frozenset())))
        last = self._joins[step.edges[-1]]
        return signed_tails.to_probability(self._at(last.outputs[last.index(step.column)]))

    def forget(self, step: Step) -> None:
        """Drop all that depends on the latest column."""
        for k in step.edges:
            for output in self._joins[k].outputs:
                self._known.pop(output, None)

    def draw(self, step: Step, level: Any) -> Any:
        """Give the column the value at which it has this ``level``."""
        tail = signed_tails.of_probability(level)
        for k in reversed(step.edges):
            join = self._joins[k]
            side = join.index(step.column)
            self._known[join.outputs[side]] = tail
            other = self._at(join.inputs[1 - side])
            first, second = (other, tail) if side else (tail, other)
            tail = self._links[k].apply("quantile", first, second, 1 - side, self._is_quick)
        self._known[step.column, frozenset()] = tail
        return signed_tails.to_probability(tail)


def in_blocks(function: Callable[[Any, Any], Any], points: Any, used: Any, copies: int = 1) -> Any:
    """``function(xp, block)`` of points (k, ...), which it takes and returns on the last axis.

    The function makes ``copies`` of each point. ``used`` is whatever else may be traced.
    """
    shape, flat = points.shape[1:], points.reshape(len(points), -1)
    count = flat.shape[1]
    if is_tracing(points, used) and copies == 1:
        results = function(jnp, flat)
    elif is_tracing(points, used):
        # Reverse mode would otherwise keep the intermediate values of all copies of all points.
        at_point = jax.checkpoint(lambda point: function(jnp, point[:, None])[..., 0])
        results = jnp.moveaxis(jax.lax.map(at_point, flat.T), 0, -1)
    else:
        size = next((size for size in BLOCKS if size >= count * copies), BLOCKS[-1]) // copies
        padded = np.pad(
            flat, ((0, 0), (0, -count % size or size * (count == 0))), constant_values=0.5
        )
        blocks = np.split(padded, padded.shape[1] // size, axis=1)
        by_block = in_parallel(lambda block: np.asarray(function(np, block)), blocks)
        results = jnp.asarray(np.concatenate(by_block, axis=-1)[..., :count])
    return results.reshape(*results.shape[:-1], *shape)
