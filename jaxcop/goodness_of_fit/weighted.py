"""The test of fit by multipliers on the completed copula of each pair of columns."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.execution.programs import program
from jaxcop.execution.threads import in_parallel
from jaxcop.families.model import Model
from jaxcop.fitting.standard_errors import centred_influence
from jaxcop.goodness_of_fit.completed import GapGrid, corners_at
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.goodness_of_fit.statistics.pairs import blind_to_parameters, both_parts, grid_of
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.pairs import map_pairs
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.process import DenseProcess

# The corners on each axis, and the most values in the table of all their influences
_MOST_STEPS, _FEWEST_STEPS, _LARGEST_TABLE = 12, 4, 2**23


def _on_pair(
    fitted: Model, of_fit: Array, ranks: Ranks, columns: Array, levels: Array
) -> tuple[Array, Array, Array, Array]:
    """On a pair's grid: the gaps, their influences and slopes, and the fit's mass in each cell."""

    def model_at(z: Array) -> Model:
        return fitted.starting_at(fitted.at(z)._pair(columns))

    pair, model = ranks.select(columns), model_at(fitted.coordinates())
    grid = GapGrid.of(model, pair, corners_at(pair, levels))
    gaps, influence, slopes = grid.everywhere()
    if fitted.free:
        chain = jax.jacrev(lambda z: model_at(z).coordinates())(fitted.coordinates())
        influence += matmul(slopes, matmul(chain, of_fit))
    mass = jnp.diff(jnp.diff(grid.cdf[0], axis=0, prepend=0.0), axis=1, prepend=0.0)
    return gaps, influence, slopes, jnp.maximum(mass, 0)


@program(4, runs_once=False)
def _prepare(
    fitted: Hypothesis, of_fit: Array, ranks: Ranks, lags: Array | None, plan: Plan
) -> Calibration:
    n_pairs = ranks.dim * (ranks.dim - 1) // 2
    size = int((_LARGEST_TABLE / (n_pairs * ranks.capacity)) ** 0.5)
    size, norm = min(max(size, _FEWEST_STEPS), _MOST_STEPS), fitted.statistics[0].norm
    levels, of_tails = grid_of(size, of_fit.dtype)
    if norm is not None:
        levels = jnp.arange(1, size + 1, dtype=of_fit.dtype) / (size + 1)
    gaps, influence, slopes, mass = map_pairs(
        lambda columns: _on_pair(fitted.model, of_fit, ranks, columns, levels), *ranks.place.shape
    )
    # The gaps, and after them on the last axis their influences, as the process scales both
    table = jnp.concatenate([ranks.n * gaps[..., None], influence], axis=-1) * ranks.n**-0.5
    factors = jnp.ones_like(mass) if norm and norm.domain == "grid" else size * jnp.sqrt(mass)
    rows = (factors[..., None] * table).reshape(factors.size, -1)
    if norm is None:
        by_pair = jax.vmap(blind_to_parameters, (None, 0))(of_tails, slopes)
        tails = jnp.sum(by_pair[..., None] * table, axis=(0, 1, 2)) / n_pairs
        rows = jnp.concatenate([rows, tails[None]])
    reduce = both_parts if norm is None else norm.reduce
    multipliers = plan.multipliers(ranks.rows, lags, gaps.dtype)
    job = Perturb([DenseProcess(rows[:, 1:])], multipliers, reduce, len(rows))
    return Calibration(reduce(rows[:, 0]).reshape(-1), job)


def by_completion(
    fitted: list[Hypothesis], ranks: Ranks, lags: Array | None, plan: Plan
) -> list[Calibration]:
    def calibrate(null: Hypothesis) -> Calibration:
        of_fit = centred_influence(null.model, null.fit_method, ranks)
        return _prepare(null, of_fit, ranks, lags, plan.unscheduled)

    return in_parallel(calibrate, fitted, ranks)
