"""The misfit of a sample that has weights, censoring or missing values, pair by pair.

The completed copula counts each row by its weight, times its chance under the fit of lying below a
corner, given what is known of it. If the family is true, that has the fit's cdf as its mean,
whatever hid the values. At fixed corners the gap is smooth in the weights, so its derivative in
them is each row's influence, through the margins too.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.batching import map_in_blocks
from jaxcop.core.programs import program
from jaxcop.core.threads import in_parallel
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import coordinate_influence
from jaxcop.fitting.method import FitMethod
from jaxcop.fitting.observations import Observations
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.cube import with_exact_edges
from jaxcop.numerics.pairs import map_pairs
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column
from jaxcop.ranks.steps import Steps, marginal_cdfs, steps_of
from jaxcop.resampling.lags import standard_error_of_mean
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.process import DenseProcess
from jaxcop.statistics.gof.hypothesis import Hypothesis
from jaxcop.statistics.pipeline import Calibration

# The corners on each axis, and the most values in the table of all their influences
_MOST_STEPS, _FEWEST_STEPS, _LARGEST_TABLE = 12, 4, 2**25


def _inside(u: Array) -> Array:
    return jnp.where((u > 0) & (u < 1), u, 0.5)


def _cdf(copula: Copula, first: Array, second: Array) -> Array:
    u = jnp.stack(jnp.broadcast_arrays(jnp.atleast_1d(first), jnp.atleast_1d(second)))
    return with_exact_edges(u, copula._cdf(copula._quick_margins(_inside(u))))


def _ratio(part: Array, whole: Array) -> Array:
    """A difference of cdfs says nothing below its rounding."""
    return part / jnp.maximum(whole, float(jnp.finfo(whole.dtype).eps) ** 0.5)


def _chances(copula: Copula, steps: Steps, censored: Array, u: Array, v: Array) -> Array:
    """Each row's chance of lying below (u, v), if what was recorded does. ``steps`` are by row."""
    middle, low, high, is_interval = steps

    def joint(j: int, own: Array, other: Array) -> Array:
        return _cdf(copula, own, other) if j == 0 else _cdf(copula, other, own)

    def given_other(j: int, own: Array) -> Array:
        own, k = jnp.broadcast_to(own, middle[j].shape), 1 - j
        point = middle.at[j].set(_inside(own))
        in_first = jnp.full(own.shape, k == 0)
        at_point = copula._quick_partial(point, copula._quick_margins(point), in_first)
        on_interval = _ratio(joint(j, own, high[k]) - joint(j, own, low[k]), high[k] - low[k])
        return jnp.where(is_interval[k], on_interval, jnp.where(own == _inside(own), at_point, own))

    def of_one(j: int, end: Array) -> Array:
        ruled_out = given_other(j, low[j])
        return _ratio(given_other(j, end) - ruled_out, 1 - ruled_out)

    at_bounds = joint(0, low[0], low[1])
    between = _cdf(copula, u, v) - joint(0, u, low[1]) - joint(1, v, low[0]) + at_bounds
    of_both = _ratio(between, 1 - low[0] - low[1] + at_bounds)
    if_first = jnp.where(censored[1], of_both, of_one(0, u))
    return jnp.where(censored[0], if_first, jnp.where(censored[1], of_one(1, v), 1))


def _gap(copula: Copula, pair: Ranks, weights: Array, across: Array, up: Array) -> Array:
    """The completed copula less the fitted one, below these places of the two columns."""
    weighted = pair._replace(weights=weights)
    first, second = marginal_cdfs(weighted, weights.dtype)
    u, v = first[across], second[up]
    shares = jnp.where((pair.place[0] < across) & (pair.place[1] < up), weights, 0)
    if pair.censored is not None:
        steps = Steps(*map(pair.by_row, steps_of(weighted, weights.dtype)))
        shares *= _chances(copula, steps, pair.censored, u, v)
    return jnp.sum(shares) / jnp.sum(weights) - _cdf(copula, u, v)[0]


def corners_at(ranks: Ranks, levels: Array) -> tuple[Array, Array]:
    """The ends of the ties at which each column's cdf reaches the levels, and the cdf there."""
    cdfs = marginal_cdfs(ranks, levels.dtype)
    # Equal weights reach a level exactly, which rounding is not to decide.
    reached = jax.vmap(jnp.searchsorted, (0, None))(cdfs[:, 1:], levels - 1e-9)
    corners = take_by_column(ranks.upto, jnp.minimum(reached, ranks.n - 1))
    return corners, take_by_column(cdfs, corners)


def gaps_on_grid(copula: Copula, pair: Ranks, corners: Array) -> Array:
    """The gaps at every combination of the two columns' corners."""
    weights = pair.relative_weights(copula._dtype)

    def along(across: Array) -> Array:
        return jax.vmap(lambda up: _gap(copula, pair, weights, across, up))(corners[1])

    return map_in_blocks(along, corners[0], corners.shape[1] * pair.capacity, evenly=True)


def gap_with_influence(
    copula: Copula, pair: Ranks, across: Array, up: Array
) -> tuple[Array, Array]:
    """One gap, and each row's influence on it while the copula stays as it is."""
    weights = pair.relative_weights(copula._dtype)
    gap, slopes = jax.value_and_grad(_gap, 2)(copula, pair, weights, across, up)
    return gap, pair.n * weights * slopes


def _on_pair(
    fitted: Model, of_fit: Array, ranks: Ranks, columns: Array, size: int
) -> tuple[Array, Array, Array]:
    """On a pair's grid: the gaps, their influences, and the fit's mass below and left of each."""

    def model_at(z: Array) -> Model:
        return fitted.starting_at(fitted.at(z)._pair(columns))

    pair, model = ranks.select(columns), model_at(fitted.coordinates())
    corners, u = corners_at(pair, jnp.arange(1, size + 1, dtype=of_fit.dtype) / (size + 1))

    def along(across: Array) -> tuple[Array, Array]:
        return jax.vmap(lambda up: gap_with_influence(model.start, pair, across, up))(corners[1])

    gaps, influence = map_in_blocks(along, corners[0], size * pair.capacity, evenly=True)
    if fitted.free:
        slopes = jax.jacfwd(lambda z: gaps_on_grid(model.at(z), pair, corners))(model.coordinates())
        chain = jax.jacfwd(lambda z: model_at(z).coordinates())(fitted.coordinates())
        influence += matmul(slopes, matmul(chain, of_fit))
    cdf = _cdf(model.start, jnp.repeat(u[0], size), jnp.tile(u[1], size)).reshape(size, size)
    mass = jnp.diff(jnp.diff(cdf, axis=0, prepend=0.0), axis=1, prepend=0.0)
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
    ((domain, reduce),) = (each.norm for each in fitted.statistics if each.norm)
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


@program(runs_once=False)
def gaps_at_levels(copula: Copula, pair: Ranks, levels: Array) -> Array:
    """The gaps at every combination of these levels of the two margins."""
    return gaps_on_grid(copula, pair, corners_at(pair, levels)[0])


@program(runs_once=False)
def gaps_on_diagonal(
    copula: Copula, pair: Ranks, levels: Array, lags: Array | None
) -> tuple[Array, Array]:
    """The gaps at (level, level), and their standard errors for a given copula."""

    def at(corner: Array) -> tuple[Array, Array]:
        gap, influence = gap_with_influence(copula, pair, corner[0], corner[1])
        return gap, standard_error_of_mean(influence, lags, pair.rows)

    return map_in_blocks(at, corners_at(pair, levels)[0].T, pair.capacity, evenly=True)
