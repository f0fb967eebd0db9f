"""Maximum pseudo-likelihood."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri

from jaxcop.core.internals import varying_like
from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.core.types import PyTree
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.host import compiled_step
from jaxcop.families import kernels
from jaxcop.families.base import Copula
from jaxcop.families.derived.rotated import flips_of
from jaxcop.families.elliptical.gaussian import Gaussian
from jaxcop.families.model import Model
from jaxcop.families.protocol import Margins
from jaxcop.fitting.methods.base import FitMethod, Solution
from jaxcop.fitting.methods.expansions import log_densities, slopes_of_log_density, weighted_sum
from jaxcop.fitting.observations import Observations, Points
from jaxcop.fitting.starts import best_search
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.correlation import to_partials
from jaxcop.numerics.differences import Taylor, inside, slope_along, slopes_by_column
from jaxcop.numerics.pairs import map_pairs
from jaxcop.numerics.search import Expansion, maximise
from jaxcop.numerics.solvers import is_blocked, solve_linear
from jaxcop.numerics.special import special_for
from jaxcop.ranks.influence import effect_on_others, rho_influence, rotated_effect
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.steps import effect_through_steps

_VALUES_AT_ONCE = 2**18
_NEAR_THE_EDGE = 2.0
_REPLICATE_ERROR = 0.005
_ON_A_FACE = 1e-9


def _normal_start(model: Model, sample: Observations) -> Any:
    """The start, with the correlations of the normal scores in place of an identity matrix."""
    z, size = model.coordinates(), model.transforms[model.free[0]].size
    if size == 1:
        return z
    xp, u = namespace_of(sample), sample.points.u
    scores = special_for(u).ndtri(u if xp is np else jax.lax.stop_gradient(u))
    matrix = xp.corrcoef(sample.ranks.rows.centred(scores))
    guess = to_partials(matrix + 1e-4 * xp.eye(len(matrix), dtype=z.dtype))
    return xp.concatenate([xp.where(xp.all(z[:size] == 0), guess, z[:size]), z[size:]])


def _is_off_support(copula: Copula, margins: Margins) -> Array:
    return copula._is_off_support(margins)


def _is_limited_by_support(model: Model, sample: Observations, z: Any) -> Any:
    """Whether the fit is irregular: its support depends on z, and has its edge near a row."""
    is_irregular = model.at(z.T)._is_irregular()
    if is_numpy(z) and not is_irregular.any():
        return is_irregular
    beyond = _NEAR_THE_EDGE * (z if is_numpy(z) else jax.lax.stop_gradient(z)).T
    margins = sample.points.with_margins_at(model, beyond).shared_margins
    is_lost = kernels.values(_is_off_support, model, beyond, margins)
    return is_irregular & (is_lost & (sample.shares != 0)).any(axis=-1)


def maximum_of(
    loglik: Callable[[Any], Any],
    expansion: Expansion,
    model: Model,
    sample: Observations,
    start: Any = None,
    *,
    by_secants: bool,
    is_noisy: bool = False,
) -> Solution:
    """The maximum of a mean log-likelihood, for the sample or for each of a batch."""
    xp = namespace_of(model, sample)
    if start is None:
        start = _normal_start(model, sample) if model.is_large else model.coordinates()
    start = xp.broadcast_to(start, (*sample.batch, model.size))
    # A standard error is of order n^(-1/2), so a replicate may be off by a small part of that.
    is_approximate = model.is_replicate and model.size == 1
    least_gain = _REPLICATE_ERROR * sample.ranks.n**-0.5 if is_approximate else 0.0

    def search(start: Any) -> tuple[Any, Any]:
        options = {"by_secants": by_secants, "is_noisy": is_noisy}
        return maximise(loglik, start, model.box(), expansion, least_gain=least_gain, **options)

    z, converged = best_search(search, loglik, model, start)
    if not model.start._traits.moving_support:
        return Solution(z, converged)
    return Solution(z, converged, _is_limited_by_support(model, sample, z))


def for_search(total: Taylor) -> Taylor:
    """Rearrange a sum over the rows for the search, which has coordinates on the last axes."""
    return jax.tree.map(lambda part: part[..., 0].T, total)


def _mean_loglik(model: Model, sample: Observations, z: Any) -> Any:
    """The mean log density. Under ``jit`` it has derivatives in the points and the weights too."""
    if is_numpy(z):
        margins = sample.points.with_margins_at(model, z.T).shared_margins
        logpdf = kernels.values(kernels.log_density, model, z.T, margins)
        return weighted_sum(Taylor(logpdf), sample.shares).value[..., 0]
    logpdf = model.at(z)._logpdf(sample.points.margins(model.at(z)))
    if sample.weights is not None:  # a row of weight zero may lie off the support
        logpdf = jnp.where((sample.weights == 0) & jnp.isinf(logpdf), 0, logpdf)
    return jnp.average(logpdf, weights=sample.weights)


def _expansion(model: Model, sample: Observations) -> Expansion:
    shares = sample.shares

    def by_forward_mode(z: Any, chosen: np.ndarray | None) -> Taylor:
        points, weights = sample.points, shares
        if chosen is not None:
            points = Points(*jax.tree.map(lambda leaf: leaf[:, chosen], points))
            weights = shares if shares.ndim == 1 else shares[chosen]
        return for_search(log_densities(model, z.T, points, 2, weights))

    def by_reverse_mode(z: Any, _: None) -> Taylor:
        if not is_numpy(z):  # with the margins that the steps share
            return Taylor(*jax.value_and_grad(lambda z: _mean_loglik(model, sample, z))(z))
        logpdf, _, gradient = kernels.reverse_slopes(model, z, sample.points.u, weights=shares)
        return for_search(Taylor(weighted_sum(Taylor(logpdf), shares).value, gradient))

    return by_reverse_mode if model.is_large else by_forward_mode  # type: ignore[return-value]


def _for_each_coordinate(function: Callable[[Any], PyTree], model: Model, u: Any) -> PyTree:
    """``function`` of each unit vector, a few at a time."""
    if is_numpy(model, u):
        return jax.tree.map(lambda *results: np.stack(results), *map(function, np.eye(model.size)))
    units = jnp.eye(model.size, dtype=model.start._dtype)
    units = varying_like(units, lambda _: model.coordinates())
    return map_in_blocks(function, units, u.size, _VALUES_AT_ONCE, evenly=True)


def _effect_of_rows(model: Model, slopes: Any, sample: Observations) -> Any:
    """Each row's effect on a weighted sum of terms, through the margins, from the terms' slopes."""
    if sample.ranks.weights is None:
        return rotated_effect(slopes, sample.ranks, sample.points.u, flips_of(model.start))
    return effect_through_steps(sample.ranks, sample.steps, slopes)


def sandwich(model: Model, sample: Observations) -> tuple[Any, Any, Any]:
    """The mean Hessian, the rows' scores, and the rows' effects on the others' scores."""
    z, u = model.coordinates(), sample.points.u
    weights = sample.ranks.relative_weights(u.dtype)
    if len(u) == 2:

        def scores_at(u: Any) -> Any:
            return log_densities(model, z, Points.of(u, model), 1).gradient

        hessian = log_densities(model, z, sample.points, 2, sample.shares).hessian[..., 0]
        scores, slopes = slopes_by_column(scores_at, u)
        return hessian, scores, _effect_of_rows(model, slopes * weights[None, None], sample)

    def first_order(z: Any) -> tuple[Any, Any, Any]:
        return kernels.reverse_slopes(model, z, u, weights=weights)

    def along(direction: Any) -> tuple[Any, Any, Any]:
        score, slopes, hessian_row = slope_along(first_order, inside(z, model.box()), direction)
        return (
            hessian_row[:, 0] / sample.ranks.n,
            score,
            _effect_of_rows(model, slopes[:, None], sample)[0],
        )

    return _for_each_coordinate(along, model, u)


def _null_scores(model: Model, sample: Observations) -> tuple[Any, Any]:
    """The scores, without and with the correction for ranks, if the family is true.

    Then minus the score times the slope of log c may stand for the slope of the score. That is
    less noisy near a corner, and reproduces the tables of Kojadinovic, Yan and Holmes.
    """
    z, ranks, points = model.coordinates(), sample.ranks, sample.points
    slopes = slopes_of_log_density(model, z, points)

    def corrected(scores: Any) -> Any:
        in_columns = -scores[None] * slopes[:, None]
        return scores + effect_on_others(in_columns, ranks, points.u, flips_of(model.start))

    if not model.is_large:
        scores = log_densities(model, z, points, 1).gradient
        return scores, corrected(scores)

    def logpdf(z: Any) -> Any:
        return log_densities(model, z, points, 0).value

    def along(direction: Any) -> tuple[Any, Any]:
        score = slope_along(logpdf, inside(z, model.box()), direction)
        return score, corrected(score[None])[0]

    return _for_each_coordinate(along, model, points.u)


def _is_normal_matrix(model: Model, sample: Observations) -> bool:
    is_matrix = isinstance(model.start, Gaussian) and np.ndim(model.start.corr) == 2
    return is_matrix and sample.ranks.weights is None


@compiled_step()
def _influence_on_normal_scores(ranks: Ranks, u: Array) -> Array:
    return map_pairs(lambda j: rho_influence(ranks.select(j), u[j], ndtri), *u.shape)


class PseudoLikelihood(FitMethod):
    name = "mpl"
    approximate_refit_dtype = jnp.float32
    runs_on_host = True

    def takes_batches(self, model: Model) -> bool:
        return not model.is_large

    def solve(self, model: Model, sample: Observations, start: Any = None) -> Solution:
        def loglik(z: Any) -> Any:
            return _mean_loglik(model, sample, z)

        # In a large model a Hessian would cost more than all the steps of L-BFGS.
        expansion = _expansion(model, sample)
        return maximum_of(loglik, expansion, model, sample, start, by_secants=model.is_large)

    def influence(self, model: Model, sample: Observations) -> Array:
        ranks, xp = sample.ranks, namespace_of(model, sample)
        if _is_normal_matrix(model, sample):
            # Under any true copula this fit is the correlation of the normal scores, to first
            # order. That needs no Hessian, which has d^4 / 4 entries.
            return model.as_coordinates(_influence_on_normal_scores(ranks, sample.points.u))
        # The sandwich of Buecher and Dette, Theorem 3.1
        hessian, scores, effects = sandwich(model, sample)
        if ranks.weights is None:
            return solve_linear(-hessian, scores + effects)
        # A small change in the weights does not move a coordinate that is at its bound.
        mean, (low, high) = weighted_sum(Taylor(scores), sample.shares).value, model.box()
        faces = low + _ON_A_FACE, high - _ON_A_FACE
        is_free = ~is_blocked(model.coordinates(), mean[:, 0], faces)[:, None]
        terms = ranks.relative_weights(scores.dtype)[None] * (scores - mean) + effects
        hessian = xp.where(is_free & is_free.T, hessian, -xp.eye(model.size, dtype=mean.dtype))
        return solve_linear(-hessian, xp.where(is_free, terms, 0))

    def null_influence(self, model: Model, sample: Observations) -> Array:
        if _is_normal_matrix(model, sample):
            return self.influence(model, sample)
        plain, corrected = map(sample.ranks.rows.masked, _null_scores(model, sample))
        return solve_linear(matmul(plain, plain.T) / sample.ranks.n, corrected)
