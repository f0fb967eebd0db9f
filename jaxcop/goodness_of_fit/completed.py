"""C_n - C_theta for two columns that have weights, censoring or missing values.

Here C_n is the completed copula. It counts each row by its weight, times its conditional
probability under the fit of lying below a corner, given what was observed. If the family is true,
its mean is C_theta, whatever censored the values. At fixed corners the difference is smooth in the
weights, so its derivative in them is each row's influence, including that through the margins.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.internals import computed_once
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.programs import program
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.numerics.cube import all_combinations, with_exact_edges
from jaxcop.numerics.surrogate import change_of
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column
from jaxcop.ranks.steps import Steps, marginal_cdfs, steps_of
from jaxcop.ranks.strata import mean_over_strata
from jaxcop.resampling.lags import standard_error_of_mean


def _inside(u: Array) -> Array:
    return jnp.where((u > 0) & (u < 1), u, 0.5)


def _cdf(copula: Copula, u: Array) -> Array:
    flat = u.reshape(2, -1)
    cdf = with_exact_edges(flat, copula._cdf(copula._quick_margins(_inside(flat))))
    return cdf.reshape(u.shape[1:])


def _conditional_cdf(copula: Copula, u: Array) -> Array:
    """At points (2, column, ...), the cdf of that column given the other."""
    flat, in_first = u.reshape(2, -1), jnp.repeat(jnp.array([False, True]), u[0, 0].size)
    return copula._quick_partial(flat, copula._quick_margins(flat), in_first).reshape(u.shape[1:])


def _expanded(function: Callable[..., Array], model: Model, *arrays: Array) -> Array:
    """The first-order expansion of ``function(step, *arrays)`` around a step of zero.

    The first axis has the value, the derivatives in a shift of each column of each array, and then
    those in the step of the model's coordinates.
    """

    def shifted(changes: Array) -> tuple[Array, Array]:
        shifts = changes[: 2 * len(arrays)].reshape(-1, 2)
        moved = [
            (x.T + jnp.broadcast_to(by, x.T.shape)).T for x, by in zip(arrays, shifts, strict=True)
        ]
        return (function(changes[shifts.size :], *moved),) * 2

    zeros = jnp.zeros(2 * len(arrays) + model.size, arrays[0].dtype)
    slopes, value = jax.jacfwd(shifted, has_aux=True)(zeros)
    return jnp.concatenate([value[None], jnp.moveaxis(slopes, -1, 0)])


def _linear(expansion: Array, changes: list[Array]) -> Array:
    """Evaluate an expansion at these changes of its arguments."""
    return sum(map(jnp.multiply, expansion[1:], changes), expansion[0])


def _of_copula(formula: Callable[[Copula, Array], Array], model: Model, u: Array) -> Array:
    """The expansion of a formula in the points and in the copula's coordinates."""
    return _expanded(lambda step, u: formula(model.at(model.coordinates() + step), u), model, u)


def _ratio(numerator: Array | int, denominator: Array) -> Array:
    """The denominator is a difference of cdfs, so it is kept above their rounding error."""
    return numerator / jnp.maximum(denominator, float(jnp.finfo(denominator.dtype).eps) ** 0.5)


def _crossed(this: Array, other: Array) -> Array:
    """Points (2, column, ...) with ``this`` in that column, and ``other`` in the other one."""
    this, other = jnp.broadcast_arrays(this, other)
    return jnp.stack([jnp.stack([this[0], other[1]]), jnp.stack([other[0], this[1]])])


def _probability_terms(
    model: Model, step: Array, steps: Steps, censored: Array, levels: Array
) -> Array:
    """Each row's probability of lying below (u, v), if its recorded values do, as three terms.

    The probability is a(u) + b(v) + c C(u, v), so a grid costs no more than its two axes. ``steps``
    are by row.
    """
    middle, low, high, is_interval = steps

    def linearised(formula: Callable[[Copula, Array], Array], u: Array) -> Array:
        """Expanding a costly formula alone takes fewer derivatives than the whole term has."""
        at = jax.lax.stop_gradient(u)
        expansion = computed_once(lambda: _of_copula(formula, model, at), at.ravel()[0] > -1)
        return _linear(expansion, [*change_of(u), *step])

    bounds = jnp.stack([jnp.broadcast_to(levels[:, None], low.shape), low], axis=1)
    others = jnp.stack([low, high], axis=1)[::-1]
    cdfs = linearised(_cdf, _crossed(bounds[:, :, None], others[:, None]))
    at_low, at_high = jnp.unstack(cdfs, axis=2)
    at_point = linearised(_conditional_cdf, _crossed(_inside(bounds), middle[::-1, None]))
    given_other = jnp.where(
        is_interval[::-1, None],
        _ratio(at_high - at_low, (high - low)[::-1, None]),
        jnp.where(bounds == _inside(bounds), at_point, bounds),
    )
    up_to_level, ruled_out = jnp.unstack(given_other, axis=1)
    alone = jnp.where(censored, _ratio(up_to_level - ruled_out, 1 - ruled_out), 0)
    alone += jnp.where(censored.any(axis=0, keepdims=True), 0, 0.5)
    at_bounds, are_both = at_low[0, 1], censored.all(axis=0)
    scale = jnp.where(are_both, _ratio(1, 1 - low[0] - low[1] + at_bounds), 0)
    together = (at_bounds[None] / 2 - at_low[:, 0]) * scale[None]
    return jnp.concatenate([jnp.where(are_both[None], together, alone), scale[None]])


def _margins(pair: Ranks, weights: Array, corner: Array) -> tuple[Steps, Array]:
    """The steps by row, and the two cdfs at a corner."""
    weighted = pair._replace(weights=weights)
    levels = take_by_column(marginal_cdfs(weighted, weights.dtype), corner[:, None])[:, 0]
    return Steps(*map(pair.by_row, steps_of(weighted, weights.dtype))), levels


class DifferenceGrid(NamedTuple):
    """The costly terms of C_n - C_theta, as expansions, on the grid of ``corners`` (2, m)."""

    pair: Ranks
    corners: Array
    cdf: Array
    probabilities: Array | None

    @classmethod
    def of(cls, model: Model, pair: Ranks, corners: Array) -> "DifferenceGrid":
        dtype, size = model.start._dtype, corners.shape[1]
        levels = take_by_column(marginal_cdfs(pair, dtype), corners)
        cdf = _of_copula(_cdf, model, all_combinations(levels)).reshape(-1, size, size)
        if (censored := pair.censored) is None:
            return cls(pair, corners, cdf, None)
        steps = Steps(*map(pair.by_row, steps_of(pair, dtype)))

        def terms(step: Array, low: Array, high: Array, at: Array) -> Array:
            middle = steps.middle + change_of(low + high) * (pair.n / (2 * pair.n + 2))
            moved = Steps(middle, low, high, steps.is_interval)
            return _probability_terms(model, step, moved, censored, at)

        def at_level(at: Array) -> Array:
            return _expanded(terms, model, steps.low, steps.high, at)

        return cls(pair, corners, cdf, jax.lax.map(at_level, levels.T))

    def difference(self, weights: Array, step: Array, across: Array, up: Array) -> Array:
        """C_n - C_theta at one corner, correct to first order in the weights and the step."""
        corner = jnp.stack([self.corners[0, across], self.corners[1, up]])
        steps, levels = _margins(self.pair, weights, corner)
        changes = [*change_of(levels), *step]
        cdf = _linear(self.cdf[:, across, up], changes)
        shares = jnp.where(jnp.all(self.pair.place < corner[:, None], axis=0), weights, 0)
        if self.probabilities is not None:
            changes = [*change_of(steps.low), *change_of(steps.high), *changes]
            first, second, third = (
                _linear(self.probabilities[level, :, term], changes)
                for term, level in enumerate((across, up, 0))
            )
            shares *= first + second + third * cdf
        return jnp.sum(shares) / jnp.sum(weights) - cdf

    def at(self, across: Array, up: Array) -> tuple[Array, Array, Array]:
        """The difference, each row's influence for a fixed copula, and the parameters' gradient."""
        weights = self.pair.relative_weights(self.cdf.dtype)
        step = jnp.zeros(len(self.cdf) - 3, self.cdf.dtype)
        difference, slopes = jax.value_and_grad(self.difference, (0, 1))(weights, step, across, up)
        return difference, self.pair.n * weights * slopes[0], slopes[1]

    def everywhere(self) -> tuple[Array, Array, Array]:
        axis = jnp.arange(self.corners.shape[1])
        return jax.lax.map(lambda across: jax.vmap(self.at, (None, 0))(across, axis), axis)


def corners_at(ranks: Ranks, levels: Array) -> Array:
    """The ends of the ties at which each column's cdf reaches the levels."""
    cdfs = marginal_cdfs(ranks, levels.dtype)
    # Equal weights reach a level exactly, and rounding must not decide whether they do.
    reached = jax.vmap(jnp.searchsorted, (0, None))(cdfs[:, 1:], levels - 1e-9)
    return take_by_column(ranks.upto, jnp.minimum(reached, ranks.n - 1))


@program(runs_once=False)
def differences_at_levels(copula: Copula, pair: Ranks, levels: Array) -> Array:
    """C_n - C_theta at every combination of these levels of the two margins."""

    def on_grid(rows: Ranks) -> Array:
        return DifferenceGrid.of(Model(copula, ()), rows, corners_at(rows, levels)).everywhere()[0]

    return mean_over_strata(on_grid, pair, levels.dtype)


@program(runs_once=False)
def differences_on_diagonal(
    copula: Copula, pair: Ranks, levels: Array, lags: Array | None
) -> tuple[Array, Array]:
    """C_n - C_theta at (level, level), and its standard error for a fixed copula."""

    def at(level: Array) -> tuple[Array, Array]:
        def at_corner(rows: Ranks) -> tuple[Array, ...]:
            grid = DifferenceGrid.of(Model(copula, ()), rows, corners_at(rows, level[None]))
            return grid.at(jnp.int32(0), jnp.int32(0))

        difference, influence, _ = mean_over_strata(at_corner, pair, levels.dtype)
        return difference, standard_error_of_mean(influence, lags, pair.rows)

    return map_in_blocks(at, levels, pair.capacity, evenly=True)
