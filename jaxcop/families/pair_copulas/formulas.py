"""The formulas of a vine."""

from typing import Any, NoReturn

import jax.numpy as jnp
from jax import Array

from jaxcop.core.pytree import static
from jaxcop.families.derived.numbered import Numbered
from jaxcop.families.pair_copulas.links import Link
from jaxcop.families.pair_copulas.sweep import Sweep, in_blocks
from jaxcop.families.pair_copulas.trees import Joins, Step, sampling_steps
from jaxcop.families.protocol import Columns, Margins
from jaxcop.numerics.distributions.orthant import lattice
from jaxcop.numerics.rows import Rows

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
    def _steps(self) -> tuple[Step, ...]:
        return sampling_steps(self._joins, self.order)

    def _swept(self, function: Any, points: Array, is_quick: bool, copies: int = 1) -> Array:
        """``function(xp, sweep, block)``, with a new sweep for each block of points."""
        links = [Link.of(copula, points.dtype) for copula in self.components]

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
            return xp.stack([sweep.level(step) for step in sorted(self._steps)])

        return self._swept(levels, u, is_quick=False)

    def _inverse_rosenblatt(self, w: Array, is_quick: bool = False) -> Array:
        def draws(xp: Any, sweep: Sweep, w: Any) -> Any:
            drawn = {step.column: sweep.draw(step, w[step.column]) for step in self._steps}
            return xp.stack([drawn[j] for j in range(self.dim)])

        return self._swept(draws, w, is_quick)

    def _sample(self, key: Array, rows: Rows) -> Array:
        return self._inverse_rosenblatt(rows.open_uniform(key, self.dim, self._dtype), True)

    # The cdf. Each column in turn is drawn within its bound, whose probability is a factor.

    def _orthant(self, u: Array, size: int, is_survival: bool) -> Array:
        nodes, weights = (array.astype(u.dtype) for array in lattice(size, self.dim - 1))

        def probability(xp: Any, sweep: Sweep, block: Any) -> Any:
            count, total = block.shape[1], 1
            for index, step in enumerate(self._steps):
                bound = xp.repeat(block[step.column], size)
                sweep.put(step.column, 1 - bound if is_survival else bound)
                factor = 1 - sweep.level(step) if is_survival and index else sweep.level(step)
                factor = factor if index else bound
                total = total * factor
                if index < len(nodes):
                    sweep.forget(step)
                    level = xp.tile(nodes[index], count) * factor
                    sweep.draw(step, 1 - level if is_survival else level)
            return xp.sum(xp.reshape(total, (count, size)) * weights[None], axis=1)

        return self._swept(probability, u, is_quick=True, copies=size)

    def _cdf(self, margins: Margins) -> Array:
        return self._orthant(margins, _NODES, is_survival=False)

    def _quick_cdf(self, margins: Margins) -> Array:
        return self._orthant(margins, _QUICK_NODES, is_survival=False)

    def _survival_copula(self, u: Array) -> Array:
        return self._orthant(u, _NODES, is_survival=True)

    def _cdf_error(self, u: Array, is_survival: bool) -> Array:
        """The largest change when the rule is coarser."""
        values = jnp.stack([self._orthant(u, _NODES // k, is_survival) for k in (1, 2, 4, 8)])
        return jnp.max(jnp.abs(values[1:] - values[:1]), axis=0)

    def _select(self, *arguments: Any) -> NoReturn:
        raise ValueError(
            "a vine has no formula for the copula of any two of its columns; use its edges, or "
            "its draws from sample"
        )

    _over_pairs = _select  # type: ignore[assignment]
