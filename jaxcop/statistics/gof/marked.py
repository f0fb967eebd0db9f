"""The test of fit by multipliers on the completed copula of each pair of columns."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.programs import program
from jaxcop.core.threads import in_parallel
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import coordinate_influence
from jaxcop.fitting.method import FitMethod
from jaxcop.fitting.observations import Observations
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.pairs import map_pairs
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.process import DenseProcess
from jaxcop.statistics.gof.completed import GapGrid, corners_at
from jaxcop.statistics.gof.hypothesis import Hypothesis
from jaxcop.statistics.pipeline import Calibration

# The corners on each axis, and the most values in the table of all their influences
_MOST_STEPS, _FEWEST_STEPS, _LARGEST_TABLE = 12, 4, 2**25


def _on_pair(
    fitted: Model, of_fit: Array, ranks: Ranks, columns: Array, size: int
) -> tuple[Array, Array, Array]:
    """On a pair's grid: the gaps, their influences, and the fit's mass below and left of each."""

    def model_at(z: Array) -> Model:
        return fitted.starting_at(fitted.at(z)._pair(columns))

    pair, model = ranks.select(columns), model_at(fitted.coordinates())
    levels = jnp.arange(1, size + 1, dtype=of_fit.dtype) / (size + 1)
    grid = GapGrid.of(model, pair, corners_at(pair, levels))
    gaps, influence, slopes = grid.everywhere()
    if fitted.free:
        chain = jax.jacfwd(lambda z: model_at(z).coordinates())(fitted.coordinates())
        influence += matmul(slopes, matmul(chain, of_fit))
    mass = jnp.diff(jnp.diff(grid.cdf[0], axis=0, prepend=0.0), axis=1, prepend=0.0)
    return gaps, influence, jnp.maximum(mass, 0)


@program(1)
def _of_fit(fitted: Model, method: FitMethod, ranks: Ranks) -> Array:
    """A fit that the data do not determine has no influence function, and then counts as known."""
    influence = coordinate_influence(fitted, method, Observations.of(ranks, fitted))
    return ranks.rows.centred(jnp.where(jnp.isfinite(influence), influence, 0))


@program(4, runs_once=False)
def _prepare(
    fitted: Hypothesis, of_fit: Array, ranks: Ranks, lags: Array | None, plan: Plan
) -> Calibration:
    ((domain, reduce, _),) = (each.norm for each in fitted.statistics if each.norm)
    n_pairs = ranks.dim * (ranks.dim - 1) // 2
    size = int((_LARGEST_TABLE / (n_pairs * ranks.capacity)) ** 0.5)
    size = min(max(size, _FEWEST_STEPS), _MOST_STEPS)
    gaps, influence, mass = map_pairs(
        lambda columns: _on_pair(fitted.model, of_fit, ranks, columns, size), *ranks.place.shape
    )
    factors = (size * jnp.sqrt(mass) if domain == "sample" else jnp.ones_like(mass)).ravel()
    process = DenseProcess(factors[:, None] * influence.reshape(len(factors), -1) * ranks.n**-0.5)
    multipliers = plan.multipliers(ranks.rows, lags, gaps.dtype)
    job = Perturb([process], multipliers, reduce, len(factors))
    return Calibration(reduce(ranks.n**0.5 * factors * gaps.ravel())[None], job)


def by_completion(
    fitted: list[Hypothesis], ranks: Ranks, lags: Array | None, plan: Plan
) -> list[Calibration]:
    def calibrate(null: Hypothesis) -> Calibration:
        of_fit = _of_fit(null.model, null.fit_method, ranks)
        return _prepare(null, of_fit, ranks, lags, plan.unscheduled)

    return in_parallel(calibrate, fitted, ranks)
