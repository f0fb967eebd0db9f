"""The formulas of a vine."""

from typing import Any, NoReturn

import jax.numpy as jnp
from jax import Array

from jaxcop.core.pytree import static
from jaxcop.families.derived.numbered import Numbered
from jaxcop.families.pair_copulas.links import Link
from jaxcop.families.pair_copulas.sweep import Sweep, in_blocks
from jaxcop.families.pair_copulas.trees import Joins, Turn, turns
from jaxcop.families.protocol import Margins
from jaxcop.numerics.distributions.orthant import lattice
from jaxcop.numerics.rows import Rows

Columns = tuple[int, ...]

_NODES, _QUICK_NODES = 4096, 128


class VineFormulas(Numbered):
    """Component k is the copula on the edge ``_joins[k]``."""

    _joins: Joins = static()
    order: Columns = static()

    _is_stepwise = True

    @property
    def _first_column(self) -> int:
        return self.order[0]

    @property
    def _turns(self) -> tuple[Turn, ...]:
        return turns(self._joins, self.order)

    def _swept(self, function: Any, points: Array, is_quick: bool, copies: int = 1) -> Array:
        """``function(xp, sweep, block)``, with a new sweep for each block of points."""
        links = [Link.of(each, points.dtype) for each in self.components]

        def of_block(xp: Any, block: Any) -> Any:
            return function(xp, Sweep(self._joins, links, is_quick), block)

        return in_blocks(of_block, points, links, copies)

    def _logpdf(self, margins: Margins) -> Array:
        def logpdf(xp: Any, sweep: Sweep, u: Any) -> Any:
            for column, values in enumerate(u):
                sweep.put(column, values)
            return sweep.logpdf(range(len(self._joins)))

        return self._swept(logpdf, margins, is_quick=False)

    def _rosenblatt(self, u: Array) -> Array:
        def levels(xp: Any, sweep: Sweep, u: Any) -> Any:
            for column, values in enumerate(u):
                sweep.put(column, values)
            return xp.stack([sweep.level(turn) for turn in sorted(self._turns)])

        return self._swept(levels, u, is_quick=False)

    def _inverse_rosenblatt(self, w: Array, is_quick: bool = False) -> Array:
        def draws(xp: Any, sweep: Sweep, w: Any) -> Any:
            drawn = {turn.column: sweep.draw(turn, w[turn.column]) for turn in self._turns}
            return xp.stack([drawn[j] for j in range(self.dim)])

        return self._swept(draws, w, is_quick)

    def _sample(self, key: Array, rows: Rows) -> Array:
        return self._inverse_rosenblatt(rows.open_uniform(key, self.dim, self._dtype), True)

    # The cdf. Each column in turn is drawn within its bound, whose chance is a factor.

    def _orthant(self, u: Array, size: int, is_upper: bool) -> Array:
        nodes, weights = (each.astype(u.dtype) for each in lattice(size, self.dim - 1))

        def chance(xp: Any, sweep: Sweep, block: Any) -> Any:
            count, total = block.shape[1], 1
            for step, turn in enumerate(self._turns):
                bound = xp.repeat(block[turn.column], size)
                sweep.put(turn.column, 1 - bound if is_upper else bound)
                share = 1 - sweep.level(turn) if is_upper and step else sweep.level(turn)
                share = share if step else bound
                total = total * share
                if step < len(nodes):
                    sweep.forget(turn)
                    level = xp.tile(nodes[step], count) * share
                    sweep.draw(turn, 1 - level if is_upper else level)
            return xp.sum(xp.reshape(total, (count, size)) * weights[None], axis=1)

        return self._swept(chance, u, is_quick=True, copies=size)

    def _cdf(self, margins: Margins) -> Array:
        return self._orthant(margins, _NODES, is_upper=False)

    def _quick_cdf(self, margins: Margins) -> Array:
        return self._orthant(margins, _QUICK_NODES, is_upper=False)

    def _upper_cdf(self, u: Array) -> Array:
        return self._orthant(u, _NODES, is_upper=True)

    def _cdf_error(self, u: Array, is_upper: bool) -> Array:
        """The largest change when the rule is coarser."""
        values = jnp.stack([self._orthant(u, _NODES // part, is_upper) for part in (1, 2, 4, 8)])
        return jnp.max(jnp.abs(values[1:] - values[:1]), axis=0)

    def _pair(self, *arguments: Any) -> NoReturn:
        raise ValueError(
            "a vine has no formula for the copula of any two of its columns; use its edges, or "
            "its draws from sample"
        )

    _select = _over_pairs = _pair  # type: ignore[assignment]
