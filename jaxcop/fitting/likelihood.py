"""Maximum pseudo-likelihood."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.fitting.method import FitMethod, Solution
from jaxcop.fitting.model import Model, Points, Sample
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.solvers import derivatives, maximise, solve_linear
from jaxcop.ranks.influence import rank_corrected


def mean_loglik(model: Model, sample: Sample, z: Array) -> Array:
    """The mean log density of the sample at the coordinates ``z``."""
    copula = model.at(z)
    logpdf = copula._logpdf(sample.points.margins(copula))
    if sample.weights is not None:  # a row of weight zero may lie off the support
        logpdf = jnp.where((sample.weights == 0) & jnp.isinf(logpdf), 0, logpdf)
    return jnp.average(logpdf, weights=sample.weights)


def _scores(model: Model, sample: Sample) -> tuple[Array, Array]:
    """The scores, without and with the correction for ranks."""

    def score(u: Array) -> Array:
        points = Points.of(u, model)

        def logpdf(z: Array) -> Array:
            return model.at(z)._logpdf(points.margins(model.at(z)))

        return jax.jacfwd(logpdf)(model.coordinates()).T

    return rank_corrected(score, sample.ranks, sample.points.u)


class PseudoLikelihood(FitMethod):
    name = "mpl"

    def solve(self, model: Model, sample: Sample) -> Solution:
        z, converged = maximise(
            lambda z: mean_loglik(model, sample, z), model.coordinates(), model.box()
        )
        return Solution(z, converged, model.at(z)._is_irregular())

    def influence(self, model: Model, sample: Sample) -> Array:
        # The sandwich of Buecher and Dette, Theorem 3.1
        *_, hessian = derivatives(lambda z: mean_loglik(model, sample, z), model.coordinates())
        return solve_linear(-hessian, _scores(model, sample)[1])

    def null_influence(self, model: Model, sample: Sample) -> Array:
        scores, corrected = _scores(model, sample)
        return solve_linear(matmul(scores, scores.T) / sample.ranks.n, corrected)
