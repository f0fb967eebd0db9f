"""The censored pseudo-likelihood, in which a tied or censored value is an interval.

See Li, Li, Qin and Yan (2020). With more than two columns it is summed over the pairs, as in Nasri
and Remillard (2023): a cell of d intervals would need the cdf at 2^d corners.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.families.model import Model
from jaxcop.fitting.cells import Cells, expansion, log_densities, sum_over_rows
from jaxcop.fitting.likelihood import climb
from jaxcop.fitting.method import FitMethod, Solution
from jaxcop.fitting.observations import Observations
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.differences import by_differences
from jaxcop.numerics.pairs import all_pairs, map_pairs
from jaxcop.numerics.solvers import solve_linear
from jaxcop.ranks.steps import Steps, steps_of

_MOST_COORDINATES_FOR_NEWTON = 50


def _pair(model: Model, columns: Array) -> Model:
    return model.starting_at(model.start._pair(columns))


def _weights(sample: Observations) -> Array:
    ones = jnp.ones_like(sample.points.u[0])
    return ones if sample.weights is None else sample.weights


def _cells(
    pair: Model, sample: Observations, steps: Steps, weights: Array, columns: Array
) -> Cells:
    """``steps`` are those of the two columns alone."""
    return Cells.of(pair, sample.ranks.select(columns), steps, weights / jnp.sum(weights))


def _cells_of_pairs(model: Model, sample: Observations) -> Callable[[Array], Cells]:
    """The function that gives the cells of two columns."""
    steps = sample.steps

    def of_pair(columns: Array) -> Cells:
        own = jax.tree.map(lambda part: part[columns], steps)
        return _cells(_pair(model, columns), sample, own, _weights(sample), columns)

    if sample.ranks.dim > 2:
        return of_pair
    cells = of_pair(all_pairs(2)[0])  # once, and not in every step of a search
    return lambda _: cells


def _pair_coordinates(model: Model, z: Array) -> Array:
    """The coordinates of each pair's copula, of shape (pairs, parameters)."""
    if model.start.dim == 2:
        return z[None]
    moved, pairs = model.starting_at(model.at(z)), all_pairs(model.start.dim)
    return jax.vmap(lambda columns: _pair(moved, columns).coordinates())(pairs)


def _joined(model: Model, z: Array, value: Array, gradient: Array, hessian: Array) -> Array:
    """The sum of the pairs' expansions about ``z``, which has two right derivatives in ``z``.

    A pair depends on a few parameters, however many the model has. So each pair is expanded in its
    own, and the chain rule runs through the expansions and not through the rows.
    """
    change = _pair_coordinates(model, z) - _pair_coordinates(model, jax.lax.stop_gradient(z))
    slope = gradient + jnp.sum(hessian * change[:, None], axis=2) / 2
    return jnp.sum(value) + jnp.sum(slope * change)


def _mean_loglik(model: Model, sample: Observations) -> Callable[[Array], Array]:
    """The objective as a function of the coordinates."""
    cells_of = _cells_of_pairs(model, sample)

    def objective(z: Array) -> Array:
        fitted = model.starting_at(model.at(jax.lax.stop_gradient(z)))
        expansions = map_pairs(
            lambda columns: expansion(_pair(fitted, columns), cells_of(columns)),
            *sample.ranks.place.shape,
        )
        return _joined(model, z, *expansions)

    return objective


def _at_fit(fitted: Model, sample: Observations) -> tuple[Array, Array, Array]:
    """The expansion, for each pair, of its mean log-likelihood and of each row's influence on that.

    The mean comes first, and then the rows. A row acts through its own term and through every step
    of the margins.
    """
    weights = _weights(sample)

    def of_pair(columns: Array) -> tuple[Array, Array, Array]:
        pair, ranks = _pair(fitted, columns), sample.ranks.select(columns)

        def mean(weights: Array, z: Array) -> Array:
            steps = steps_of(ranks._replace(weights=weights), weights.dtype)
            return sum_over_rows(pair.at(z), _cells(pair, sample, steps, weights, columns))

        def with_influence(z: Array) -> Array:
            value, slopes = jax.value_and_grad(mean)(weights, z)
            return jnp.append(value, sample.ranks.n * weights * slopes)

        return by_differences(with_influence, pair.coordinates(), pair.box())

    return map_pairs(of_pair, *sample.ranks.place.shape)


class CensoredLikelihood(FitMethod):
    name = "censored"
    reads_intervals = True
    brief_in = jnp.float64  # a cell is a difference of cdfs

    def solve(self, model: Model, sample: Observations) -> Solution:
        by_newton = model.size <= _MOST_COORDINATES_FOR_NEWTON
        return climb(_mean_loglik(model, sample), model, sample, by_newton, is_rough=True)

    def loglik(self, fitted: Model, sample: Observations) -> Array:
        cells_of = _cells_of_pairs(fitted, sample)
        means = map_pairs(
            lambda columns: sum_over_rows(fitted.start._pair(columns), cells_of(columns)),
            *sample.ranks.place.shape,
        )
        return sample.ranks.n * jnp.sum(means)

    def row_logliks(self, fitted: Model, sample: Observations, rows: Array) -> Array:
        cells_of = _cells_of_pairs(fitted, sample)
        by_pair = map_pairs(
            lambda columns: log_densities(fitted.start._pair(columns), cells_of(columns), rows),
            *sample.ranks.place.shape,
        )
        return jnp.sum(by_pair, axis=0)

    def influence(self, model: Model, sample: Observations) -> Array:
        z, found = model.coordinates(), _at_fit(model, sample)
        hessian = jax.hessian(lambda z: _joined(model, z, *(part[:, 0] for part in found)))(z)
        on_gradient = jnp.swapaxes(found[1][:, 1:], 1, 2).reshape(-1, sample.ranks.capacity)
        chain = jax.jacfwd(lambda z: _pair_coordinates(model, z).ravel())(z)
        return solve_linear(-hessian, matmul(chain.T, on_gradient))
