"""The test of fit by multipliers on the completed copula of each pair of columns."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.execution.programs import program
from jaxcop.families.model import Model
from jaxcop.fitting.standard_errors import centred_influence
from jaxcop.goodness_of_fit.completed import DifferenceGrid, corners_at
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.goodness_of_fit.statistics.pairs import both_parts, grid_of, orthogonal_to_parameters
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.pairs import map_pairs
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.strata import mean_over_strata
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.process import DenseProcess

# The number of grid points on each axis, and the largest size of the table of influences
_MOST_STEPS, _FEWEST_STEPS, _LARGEST_TABLE = 12, 4, 2**23


def _on_pair(
    fitted: Model, fit_influence: Array, ranks: Ranks, columns: Array, levels: Array
) -> tuple[Array, Array, Array, Array]:
    """On a pair's grid: C_n - C_theta, its influence and gradient, and each cell's fitted mass."""

    def model_at(z: Array) -> Model:
        return fitted.starting_at(fitted.at(z)._select(columns))

    def on_grid(pair: Ranks) -> tuple[Array, ...]:
        grid = DifferenceGrid.of(model_at(fitted.coordinates()), pair, corners_at(pair, levels))
        return *grid.everywhere(), grid.cdf[0]

    pair = ranks.select(columns)
    differences, influence, slopes, cdf = mean_over_strata(on_grid, pair, levels.dtype)
    if fitted.free:
        chain = jax.jacrev(lambda z: model_at(z).coordinates())(fitted.coordinates())
        influence += matmul(slopes, matmul(chain, fit_influence))
    mass = jnp.diff(jnp.diff(cdf, axis=0, prepend=0.0), axis=1, prepend=0.0)
    return differences, influence, slopes, jnp.maximum(mass, 0)


@program(4, runs_once=False)
def _prepare(
    fitted: Hypothesis, fit_influence: Array, ranks: Ranks, lags: Array | None, plan: Plan
) -> Calibration:
    n_pairs = ranks.dim * (ranks.dim - 1) // 2
    size = int((_LARGEST_TABLE / (n_pairs * ranks.capacity)) ** 0.5)
    size, norm = min(max(size, _FEWEST_STEPS), _MOST_STEPS), fitted.statistics[0].norm
    levels, tail_weights = grid_of(size, fit_influence.dtype)
    if norm is not None:
        levels = jnp.arange(1, size + 1, dtype=fit_influence.dtype) / (size + 1)
    differences, influence, slopes, mass = map_pairs(
        lambda columns: _on_pair(fitted.model, fit_influence, ranks, columns, levels),
        *ranks.place.shape,
    )
    # The last axis has each difference and then its influence, both scaled as the process is.
    table = jnp.concatenate([ranks.n * differences[..., None], influence], axis=-1) * ranks.n**-0.5
    factors = jnp.ones_like(mass) if norm and norm.domain == "grid" else size * jnp.sqrt(mass)
    rows = (factors[..., None] * table).reshape(factors.size, -1)
    if norm is None:
        by_pair = jax.vmap(orthogonal_to_parameters, (None, 0))(tail_weights, slopes)
        tails = jnp.sum(by_pair[..., None] * table, axis=(0, 1, 2)) / n_pairs
        rows = jnp.concatenate([rows, tails[None]])
    reduce = both_parts if norm is None else norm.reduce
    multipliers = plan.multipliers(ranks.rows, lags, differences.dtype)
    job = Perturb([DenseProcess(rows[:, 1:])], multipliers, reduce, len(rows))
    return Calibration(reduce(rows[:, 0]).reshape(-1), job)


def by_completion(fitted: Hypothesis, ranks: Ranks, lags: Array | None, plan: Plan) -> Calibration:
    fit_influence = centred_influence(fitted.model, fitted.fit_method, ranks)
    return _prepare(fitted, fit_influence, ranks, lags, plan.unscheduled)
