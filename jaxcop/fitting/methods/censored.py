"""The censored pseudo-likelihood, in which a tied or censored value is an interval.

See Li, Li, Qin and Yan (2020). With more than two columns it is summed over the pairs, as in Nasri
and Remillard (2023): a cell of d intervals would need the cdf at 2^d corners. A pair depends on a
few parameters, however many the model has. So each pair is expanded in its own coordinates, and the
chain rule runs through the expansions and not through the rows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.core.types import PyTree
from jaxcop.execution.host import compiled_step
from jaxcop.families.model import Model
from jaxcop.fitting.methods.base import FitMethod, Solution
from jaxcop.fitting.methods.cells import Cells, Distinct, by_row, total
from jaxcop.fitting.methods.expansions import Order, weighted_sum
from jaxcop.fitting.methods.likelihood import for_search, maximum_of
from jaxcop.fitting.observations import Observations
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.differences import Taylor, slopes_by_column
from jaxcop.numerics.pairs import all_pairs, map_over_pairs
from jaxcop.numerics.solvers import solve_linear
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.steps import Steps, effect_through_steps

_MOST_COORDINATES_FOR_NEWTON = 50
_ROWS_AT_ONCE = 2**17


def _pair_model(model: Model, columns: Any) -> Model:
    """The bivariate model of a pair of columns.

    A fixed parameter may differ between pairs, as a correlation does. So it becomes a coordinate,
    unless the margins depend on it.
    """
    in_margins = model.start._traits.parameters_in_margins
    free = tuple(x for x in model.parameters if x in model.free or x not in in_margins)
    return Model(model.start._select(columns), free, is_replicate=model.is_replicate)


def _pair_coordinates(model: Model, z: Array) -> Array:
    """The coordinates of each pair's copula, of shape (parameters, pairs)."""
    moved, pairs = model.starting_at(model.at(z)), all_pairs(model.start.dim)
    return jax.vmap(lambda columns: _pair_model(moved, columns).coordinates(), out_axes=1)(pairs)


@compiled_step()
def _pairs_at(model: Model, z: Array) -> tuple[Model, Array]:
    return _pair_model(model, all_pairs(model.start.dim)[0]), _pair_coordinates(model, z)


@compiled_step()
def _chain_rule(model: Model, z: Array, of_pairs: Taylor) -> Taylor:
    """The sum of the pairs' expansions (..., pairs), as one in the model's coordinates."""
    here = _pair_coordinates(model, z)

    def polynomial(z: Array) -> Array:
        change, slope = _pair_coordinates(model, z) - here, of_pairs.gradient
        if of_pairs.hessian is not None:
            slope += jnp.sum(of_pairs.hessian * change[None], axis=1) / 2
        return jnp.sum(slope * change)

    value, gradient = jnp.sum(of_pairs.value), jax.grad(polynomial)
    if of_pairs.hessian is None:
        return Taylor(value, gradient(z))
    hessian, slope = jax.jacfwd(lambda z: (gradient(z),) * 2, has_aux=True)(z)
    return Taylor(value, slope, hessian)


@compiled_step()
def _pair_jacobian(model: Model, z: Array) -> Array:
    """The Jacobian of all the pairs' coordinates in the model's."""
    return jax.jacfwd(lambda z: _pair_coordinates(model, z).ravel())(z)


class _Pair(NamedTuple):
    """Two columns, or on the host a batch of pairs, with a model and coordinates of their own."""

    model: Model
    z: Any
    ranks: Ranks
    steps: Steps

    @property
    def cells(self) -> Cells:
        return Cells.of(self.model, self.ranks.place, self.steps)


def _over_pairs(
    function: Callable[[_Pair], PyTree], model: Model, z: Any, sample: Observations
) -> PyTree:
    """``function`` of each pair of columns. The results have the pairs before their last axis."""
    ranks, steps = sample.ranks, sample.steps
    if ranks.dim == 2:
        return jax.tree.map(lambda x: x[..., None, :], function(_Pair(model, z, ranks, steps)))
    (pair, coordinates), pairs = _pairs_at(model, z), all_pairs(ranks.dim)

    def of_pairs(numbers: Any) -> PyTree:
        columns = namespace_of(numbers).asarray(pairs)[numbers].T
        pair_steps = Steps(*(part[columns] for part in steps))
        return function(_Pair(pair, coordinates[:, numbers], ranks.select(columns), pair_steps))

    if is_numpy(z, sample):
        size = max(_ROWS_AT_ONCE // ranks.capacity, 1)
        groups = np.split(np.arange(len(pairs)), range(size, len(pairs), size))
        return jax.tree.map(
            lambda *by_group: np.concatenate(by_group, axis=-2), *map(of_pairs, groups)
        )
    by_pair = map_over_pairs(of_pairs, jnp.arange(len(pairs)), ranks.capacity)
    return jax.tree.map(lambda part: jnp.moveaxis(part, 0, -2), by_pair)


def _mean_of_pair(pair: _Pair, shares: Any, order: Order) -> Taylor:
    cells = pair.cells
    return total(pair.model, pair.z, cells, Distinct.of(cells, pair.ranks, shares), order)


def _expansion(model: Model, sample: Observations, order: Order) -> Callable[..., Taylor]:
    """The mean log-likelihood as a function of the coordinates, for a search."""
    if sample.ranks.dim > 2:

        def of_many_columns(z: Any, _: None = None) -> Taylor:
            means = _over_pairs(lambda x: _mean_of_pair(x, sample.shares, order), model, z, sample)
            means = Taylor(*jax.tree.map(lambda part: part[..., 0], means[: order + 1]))
            return Taylor(means.value.sum()) if order == 0 else _chain_rule(model, z, means)

        return of_many_columns

    cells = Cells.of(model, sample.ranks.place, sample.steps)  # once, and not in every step
    distinct = Distinct.of(cells, sample.ranks, sample.shares)

    def of_two_columns(z: Any, chosen: np.ndarray | None = None) -> Taylor:
        chosen_cells, chosen_rows = cells, distinct
        if chosen is not None:
            chosen_cells = jax.tree.map(
                lambda leaf: leaf if leaf.ndim == 2 else leaf[:, chosen], cells
            )
            chosen_rows = jax.tree.map(lambda leaf: leaf[..., chosen, :], distinct)
        return for_search(total(model, z.T, chosen_cells, chosen_rows, order))

    return of_two_columns


def _row_logliks(model: Model, z: Any, sample: Observations, rows: Any) -> Any:
    def of_pair(pair: _Pair) -> Any:
        return by_row(pair.model, pair.z, pair.cells, rows, 0).value

    return _over_pairs(of_pair, model, z, sample).sum(axis=-2)


def _with_effects(pair: _Pair, order: Order) -> tuple[Any, Any]:
    """The rows' log-likelihoods, or for order 1 their scores, and the rank correction.

    The correction is each row's effect on the weighted sum of those terms through the estimated
    margins, all of whose steps it moves.
    """
    xp, ranks = namespace_of(pair), pair.ranks
    *ends, is_interval = map(ranks.by_row, pair.steps)

    def terms(ends: Any) -> Any:
        """Of the rows, or of several copies of them."""
        rows = xp.arange(ends.shape[-1], dtype=np.int32)
        middle, low, high = xp.split(ends, 3)
        steps = Steps(middle, low, high, xp.tile(is_interval, len(rows) // ranks.capacity))
        cells = Cells.of(pair.model, xp.broadcast_to(rows, steps.low.shape), steps)
        value, gradient, _ = by_row(pair.model, pair.z, cells, rows, order)
        return gradient if order else value[None]

    values, slopes = slopes_by_column(terms, xp.concatenate(ends))
    weights = xp.broadcast_to(ranks.relative_weights(values.dtype), slopes.shape)
    weighted = xp.where(weights == 0, 0, weights * slopes)
    return values, effect_through_steps(ranks, pair.steps, *xp.split(weighted, 3))


class CensoredLikelihood(FitMethod):
    name = "censored"
    reads_intervals = True
    approximate_refit_dtype = jnp.float64  # a cell is a difference of cdfs
    runs_on_host = True

    def takes_batches(self, model: Model) -> bool:
        return model.start.dim == 2

    def solve(self, model: Model, sample: Observations, start: Any = None) -> Solution:
        by_secants = model.size > _MOST_COORDINATES_FOR_NEWTON

        def loglik(z: Any) -> Any:
            if is_numpy(z):
                return _expansion(model, sample, 0)(z).value
            # Unlike the sum over distinct cells, this form is differentiable in all its inputs.
            terms = _row_logliks(model, z, sample, sample.ranks.rows.index)
            is_ignored = (sample.shares == 0) & ~jnp.isfinite(terms)
            return jnp.sum(sample.shares * jnp.where(is_ignored, 0, terms))

        expansion = _expansion(model, sample, 1 if by_secants else 2)
        return maximum_of(
            loglik, expansion, model, sample, start, by_secants=by_secants, is_noisy=True
        )

    def loglik(self, model: Model, z: Any, sample: Observations) -> Any:
        return sample.ranks.n * _expansion(model, sample, 0)(z).value

    def row_logliks(self, model: Model, z: Any, sample: Observations, rows: Any) -> Any:
        return _row_logliks(model, z.T, sample, rows)

    def effect_on_loglik(self, fitted: Model, sample: Observations) -> Any:
        z = fitted.coordinates()
        return _over_pairs(lambda x: _with_effects(x, 0)[1][0], fitted, z, sample).sum(axis=0)

    def influence(self, model: Model, sample: Observations) -> Array:
        z, ranks = model.coordinates(), sample.ranks

        def of_pair(pair: _Pair) -> Any:
            scores, effects = _with_effects(pair, 1)
            xp, mean = namespace_of(scores), weighted_sum(Taylor(scores), sample.shares).value
            weights = xp.broadcast_to(ranks.relative_weights(scores.dtype), scores.shape)
            return xp.where(weights == 0, 0, weights * (scores - mean)) + effects

        on_scores = _over_pairs(of_pair, model, z, sample).reshape(-1, ranks.capacity)
        if ranks.dim > 2:
            on_scores = matmul(_pair_jacobian(model, z).T, on_scores)
        return solve_linear(-_expansion(model, sample, 2)(z).hessian, on_scores)
