"""The gap between a fit and two columns that have weights, censoring or missing values.

The completed copula counts each row by its weight, times its chance under the fit of lying below a
corner, given what is known of it. If the family is true, that has the fit's cdf as its mean,
whatever hid the values. At fixed corners the gap is smooth in the weights, so its derivative in
them is each row's influence, through the margins too.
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
from jaxcop.resampling.lags import standard_error_of_mean


def _inside(u: Array) -> Array:
    return jnp.where((u > 0) & (u < 1), u, 0.5)


def _cdf(copula: Copula, u: Array) -> Array:
    flat = u.reshape(2, -1)
    cdf = with_exact_edges(flat, copula._cdf(copula._quick_margins(_inside(flat))))
    return cdf.reshape(u.shape[1:])


def _given_the_other(copula: Copula, u: Array) -> Array:
    """At points (2, column, ...), that column's conditional cdf."""
    flat, in_first = u.reshape(2, -1), jnp.repeat(jnp.array([False, True]), u[0, 0].size)
    return copula._quick_partial(flat, copula._quick_margins(flat), in_first).reshape(u.shape[1:])


def _expanded(function: Callable[..., Array], model: Model, *arrays: Array) -> Array:
    """``function(step, *arrays)`` at no step, and after it on the first axis its slopes.

    Those are in a shift of each column of each array, and then in the step of the coordinates.
    """

    def shifted(changes: Array) -> tuple[Array, Array]:
        shifts = changes[: 2 * len(arrays)].reshape(-1, 2)
        moved = [
            (x.T + jnp.broadcast_to(by, x.T.shape)).T for x, by in zip(arrays, shifts, strict=True)
        ]
        return (function(changes[shifts.size :], *moved),) * 2

    nothing = jnp.zeros(2 * len(arrays) + model.size, arrays[0].dtype)
    slopes, value = jax.jacfwd(shifted, has_aux=True)(nothing)
    return jnp.concatenate([value[None], jnp.moveaxis(slopes, -1, 0)])


def _linear(expansion: Array, changes: list[Array]) -> Array:
    return sum(map(jnp.multiply, expansion[1:], changes), expansion[0])


def _of_copula(formula: Callable[[Copula, Array], Array], model: Model, u: Array) -> Array:
    """The expansion of a formula at points."""
    return _expanded(lambda step, u: formula(model.at(model.coordinates() + step), u), model, u)


def _ratio(part: Array | int, whole: Array) -> Array:
    """A difference of cdfs says nothing below its rounding."""
    return part / jnp.maximum(whole, float(jnp.finfo(whole.dtype).eps) ** 0.5)


def _crossed(own: Array, other: Array) -> Array:
    """Points (2, column, ...): each column's own value, with the other column's ``other``."""
    own, other = jnp.broadcast_arrays(own, other)
    return jnp.stack([jnp.stack([own[0], other[1]]), jnp.stack([other[0], own[1]])])


def _chances(model: Model, step: Array, steps: Steps, censored: Array, levels: Array) -> Array:
    """Each row's chance of lying below (u, v), if what was recorded does, in three parts.

    It is the first, of u alone, plus the second, of v alone, plus the third times C(u, v). So a
    grid costs no more than its two axes. ``steps`` are by row.
    """
    middle, low, high, is_interval = steps

    def near(formula: Callable[[Copula, Array], Array], u: Array) -> Array:
        """The costly formulas have fewer slopes than the chances have."""
        at = jax.lax.stop_gradient(u)
        expansion = computed_once(lambda: _of_copula(formula, model, at), at.ravel()[0] > -1)
        return _linear(expansion, [*change_of(u), *step])

    own = jnp.stack([jnp.broadcast_to(levels[:, None], low.shape), low], axis=1)
    others = jnp.stack([low, high], axis=1)[::-1]
    at_low, at_high = jnp.unstack(near(_cdf, _crossed(own[:, :, None], others[:, None])), axis=2)
    at_point = near(_given_the_other, _crossed(_inside(own), middle[::-1, None]))
    given_other = jnp.where(
        is_interval[::-1, None],
        _ratio(at_high - at_low, (high - low)[::-1, None]),
        jnp.where(own == _inside(own), at_point, own),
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


class GapGrid(NamedTuple):
    """What is costly in the gaps at all combinations of ``corners`` (2, m), with its slopes."""

    pair: Ranks
    corners: Array
    cdf: Array
    chances: Array | None

    @classmethod
    def of(cls, model: Model, pair: Ranks, corners: Array) -> "GapGrid":
        dtype, size = model.start._dtype, corners.shape[1]
        levels = take_by_column(marginal_cdfs(pair, dtype), corners)
        cdf = _of_copula(_cdf, model, all_combinations(levels)).reshape(-1, size, size)
        if (censored := pair.censored) is None:
            return cls(pair, corners, cdf, None)
        steps = Steps(*map(pair.by_row, steps_of(pair, dtype)))

        def chances(step: Array, low: Array, high: Array, at: Array) -> Array:
            middle = steps.middle + change_of(low + high) * (pair.n / (2 * pair.n + 2))
            return _chances(model, step, Steps(middle, low, high, steps.is_interval), censored, at)

        def at_level(at: Array) -> Array:
            return _expanded(chances, model, steps.low, steps.high, at)

        return cls(pair, corners, cdf, jax.lax.map(at_level, levels.T))

    def gap(self, weights: Array, step: Array, across: Array, up: Array) -> Array:
        """The completed copula less the fitted one, right to first order in weights and step."""
        corner = jnp.stack([self.corners[0, across], self.corners[1, up]])
        steps, levels = _margins(self.pair, weights, corner)
        changes = [*change_of(levels), *step]
        cdf = _linear(self.cdf[:, across, up], changes)
        shares = jnp.where(jnp.all(self.pair.place < corner[:, None], axis=0), weights, 0)
        if self.chances is not None:
            changes = [*change_of(steps.low), *change_of(steps.high), *changes]
            first, second, third = (
                _linear(self.chances[level, :, part], changes)
                for part, level in enumerate((across, up, 0))
            )
            shares *= first + second + third * cdf
        return jnp.sum(shares) / jnp.sum(weights) - cdf

    def gap_with_slopes(self, across: Array, up: Array) -> tuple[Array, Array, Array]:
        """One gap, each row's influence on it for a given copula, and its slopes in that."""
        weights = self.pair.relative_weights(self.cdf.dtype)
        step = jnp.zeros(len(self.cdf) - 3, self.cdf.dtype)
        gap, slopes = jax.value_and_grad(self.gap, (0, 1))(weights, step, across, up)
        return gap, self.pair.n * weights * slopes[0], slopes[1]

    def everywhere(self) -> tuple[Array, Array, Array]:
        axis = jnp.arange(self.corners.shape[1])
        return jax.lax.map(
            lambda across: jax.vmap(self.gap_with_slopes, (None, 0))(across, axis), axis
        )


def corners_at(ranks: Ranks, levels: Array) -> Array:
    """The ends of the ties at which each column's cdf reaches the levels."""
    cdfs = marginal_cdfs(ranks, levels.dtype)
    # Equal weights reach a level exactly, which rounding is not to decide.
    reached = jax.vmap(jnp.searchsorted, (0, None))(cdfs[:, 1:], levels - 1e-9)
    return take_by_column(ranks.upto, jnp.minimum(reached, ranks.n - 1))


@program(runs_once=False)
def gaps_at_levels(copula: Copula, pair: Ranks, levels: Array) -> Array:
    """The gaps at every combination of these levels of the two margins."""
    return GapGrid.of(Model(copula, ()), pair, corners_at(pair, levels)).everywhere()[0]


@program(runs_once=False)
def gaps_on_diagonal(
    copula: Copula, pair: Ranks, levels: Array, lags: Array | None
) -> tuple[Array, Array]:
    """The gaps at (level, level), and their standard errors for a given copula."""

    def at(corner: Array) -> tuple[Array, Array]:
        grid, only = GapGrid.of(Model(copula, ()), pair, corner[:, None]), jnp.int32(0)
        gap, influence, _ = grid.gap_with_slopes(only, only)
        return gap, standard_error_of_mean(influence, lags, pair.rows)

    return map_in_blocks(at, corners_at(pair, levels).T, pair.capacity, evenly=True)
