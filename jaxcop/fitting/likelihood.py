"""Maximum pseudo-likelihood."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxcop.core.batching import map_in_blocks
from jaxcop.core.internals import varying_like
from jaxcop.families.elliptical.gaussian import Gaussian
from jaxcop.families.model import Model
from jaxcop.fitting.method import FitMethod, Solution
from jaxcop.fitting.observations import Observations, Points
from jaxcop.fitting.starts import best_search
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.correlation import to_partials
from jaxcop.numerics.descent import minimise
from jaxcop.numerics.pairs import map_pairs
from jaxcop.numerics.solvers import Function, derivatives, maximise, solve_linear
from jaxcop.ranks.influence import effect_on_others, rank_corrected, rank_effect, rho_influence

_VALUES_AT_ONCE = 2**18
_NEAR_THE_EDGE = 2.0
_REPLICATE_ERROR = 0.005


def mean_loglik(model: Model, sample: Observations, z: Array) -> Array:
    """The mean log density of the sample at the coordinates ``z``."""
    copula = model.at(z)
    logpdf = copula._logpdf(sample.points.margins(copula))
    if sample.weights is not None:  # a row of weight zero may lie off the support
        logpdf = jnp.where((sample.weights == 0) & jnp.isinf(logpdf), 0, logpdf)
    if not model.is_replicate:
        return jnp.average(logpdf, weights=sample.weights)
    weights = jnp.ones_like(logpdf) if sample.weights is None else sample.weights
    return matmul(logpdf, weights / jnp.sum(weights))  # XLA's sums are slower


def _logpdf(model: Model, u: Array, z: Array) -> Array:
    return model.at(z)._logpdf(Points.of(u, model).margins(model.at(z)))


def _for_each_coordinate(function: Callable, model: Model, sample: Observations) -> Array:
    """``function`` of each unit vector, a few at a time."""
    units = jnp.eye(model.size, dtype=model.start._dtype)
    units = varying_like(units, lambda _: model.coordinates())
    return map_in_blocks(function, units, sample.points.u.size, _VALUES_AT_ONCE, evenly=True)


def scores(model: Model, sample: Observations) -> tuple[Array, Array]:
    """The scores, without and with the correction for ranks."""
    z, ranks, u = model.coordinates(), sample.ranks, sample.points.u
    if not model.is_large:
        return rank_corrected(lambda u: jax.jacfwd(_logpdf, 2)(model, u, z).T, ranks, u)

    def rows_and_slopes(z: Array) -> tuple[Array, Array]:
        rows, pull_back = jax.vjp(lambda u: _logpdf(model, u, z), u)
        return rows, pull_back(jnp.ones_like(rows))[0]

    def along(direction: Array) -> Array:
        score, slopes = jax.jvp(rows_and_slopes, (z,), (direction,))[1]
        return jnp.stack([score, score + rank_effect(slopes[:, None], ranks, u)[0]])

    both = _for_each_coordinate(along, model, sample)
    return both[:, 0], both[:, 1]


def _null_scores(model: Model, sample: Observations) -> tuple[Array, Array]:
    """``scores`` if the family is true.

    Then minus the score times the slope of log c may stand for the slope of the score. That is
    less noisy near a corner, and reproduces the tables of Kojadinovic, Yan and Holmes.
    """
    z, ranks, u = model.coordinates(), sample.ranks, sample.points.u
    slopes = jax.grad(lambda u: jnp.sum(_logpdf(model, u, z)))(u)

    def along(direction: Array) -> Array:
        score = jax.jvp(lambda z: _logpdf(model, u, z), (z,), (direction,))[1]
        effect = effect_on_others(-(score * slopes)[:, None], ranks, u, model.start._flips)
        return jnp.stack([score, score + effect[0]])

    both = _for_each_coordinate(along, model, sample)
    return both[:, 0], both[:, 1]


def hessian(model: Model, sample: Observations) -> Array:
    z, loglik = model.coordinates(), lambda z: mean_loglik(model, sample, z)
    if not model.is_large:
        return derivatives(loglik, z)[2]
    return _for_each_coordinate(lambda e: jax.jvp(jax.grad(loglik), (z,), (e,))[1], model, sample)


def _normal_start(model: Model, sample: Observations) -> Array:
    """The start, with the correlations of the normal scores in place of an identity matrix."""
    z, size = model.coordinates(), model.transforms[model.free[0]].size
    if size == 1:
        return z
    matrix = jnp.corrcoef(sample.ranks.rows.centred(ndtri(jax.lax.stop_gradient(sample.points.u))))
    guess = to_partials(matrix + 1e-4 * jnp.eye(len(matrix), dtype=z.dtype))
    return z.at[:size].set(jnp.where(jnp.all(z[:size] == 0), guess, z[:size]))


def _is_normal_matrix(model: Model) -> bool:
    return isinstance(model.start, Gaussian) and jnp.ndim(model.start.corr) == 2


def climb(
    loglik: Function, model: Model, sample: Observations, by_newton: bool, is_rough: bool = False
) -> Solution:
    """The maximum of a mean log-likelihood, by Newton's method or by L-BFGS."""
    start = _normal_start(model, sample) if model.is_large else model.coordinates()
    # A standard error is of order n^(-1/2), and a replicate may be off by a trifle of that.
    is_brief = model.is_replicate and model.size == 1
    least_gain = _REPLICATE_ERROR * sample.ranks.n**-0.5 if is_brief else 0.0

    def search(start: Array) -> tuple[Array, Array]:
        if by_newton:
            return maximise(loglik, start, model.box(), is_rough, least_gain)
        return minimise(lambda z: -loglik(z), start, model.box(), jnp.ones_like(start))

    z, converged = best_search(search, loglik, model, start)
    if not model.start._traits.moving_support:
        return Solution(z, converged)
    # A support that moves limits the fit only if its edge is near.
    beyond = model.at(_NEAR_THE_EDGE * jax.lax.stop_gradient(z))
    is_lost = beyond._is_off_support(sample.points.margins(beyond))
    if sample.weights is not None:
        is_lost &= sample.weights != 0
    return Solution(z, converged, model.at(z)._is_irregular() & jnp.any(is_lost))


class PseudoLikelihood(FitMethod):
    name = "mpl"
    brief_in = jnp.float32

    def solve(self, model: Model, sample: Observations) -> Solution:
        # In a large model a Hessian would cost more than all the steps of L-BFGS.
        return climb(lambda z: mean_loglik(model, sample, z), model, sample, not model.is_large)

    def influence(self, model: Model, sample: Observations) -> Array:
        if _is_normal_matrix(model):
            # Under any true copula this fit is the correlation of the normal scores, to first
            # order. That needs no Hessian, which has d^4 / 4 entries.
            ranks, u = sample.ranks, sample.points.u
            by_pair = map_pairs(
                lambda j: rho_influence(ranks.select(j), u[j], ndtri), ranks.dim, ranks.capacity
            )
            return model.as_coordinates(by_pair)
        # The sandwich of Buecher and Dette, Theorem 3.1
        return solve_linear(-hessian(model, sample), scores(model, sample)[1])

    def null_influence(self, model: Model, sample: Observations) -> Array:
        if _is_normal_matrix(model):
            return self.influence(model, sample)
        plain, corrected = map(sample.ranks.rows.masked, _null_scores(model, sample))
        return solve_linear(matmul(plain, plain.T) / sample.ranks.n, corrected)
