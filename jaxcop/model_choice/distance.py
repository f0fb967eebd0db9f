"""The distance of a fitted model from the truth (Buecher and Dette, Theorem 4.2)."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.execution.programs import program
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import coordinate_influence
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.l2 import map_misfit_terms
from jaxcop.fitting.observations import Observations
from jaxcop.nonparametric.convolution import Grid, Smoothing
from jaxcop.numerics.arrays import matmul
from jaxcop.ranks.influence import rank_corrected
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.lags import standard_error_of_mean

# The variance term is only a correction, and smooth, so a coarse grid is enough for it.
_COARSE = 0.16


@program(1, 2, 3, runs_once=False)
def misfit(
    fitted: Model,
    method: FitMethod,
    smoothing: Smoothing,
    relative: bool,
    ranks: Ranks,
    lags: Array | None,
) -> tuple[Array, Array, Array]:
    """J_n at ``fitted.start``, its variance term, and the standard error of their difference.

    A ``relative`` distance is weighted by one over the fitted density.
    """
    sample, z = Observations.of(ranks, fitted), fitted.coordinates()
    u, n = sample.points.u, ranks.n
    fit_influence = coordinate_influence(fitted, method, sample)

    def mass_of(grid: Grid, copula: Copula) -> Array:
        return grid.mass() / grid.density(copula) if relative else grid.mass()

    grid = smoothing.grid(n, ranks.dim, u.dtype)

    def distance(estimate: Array, z: Array) -> Array:
        copula = fitted.at(z)
        return jnp.sum(mass_of(grid, copula) * (estimate - grid.smoothed(copula)) ** 2)

    # The theorem's terms: Z_i through the estimate, s_n through the ranks, and B through the fit
    estimate = grid.estimate(u)
    statistic, gradient = jax.value_and_grad(distance)(estimate, z)
    terms = rank_corrected(lambda u: grid.pull_back(gradient[None], u), ranks, u)[1][0]
    terms += matmul(jax.jacfwd(distance, 1)(estimate, z), fit_influence)

    # The variance term is the integrated variance of the estimate minus the smoothed fit.
    coarse = smoothing.grid(n, ranks.dim, u.dtype, _COARSE)

    def variance(terms: Array) -> Array:
        return standard_error_of_mean(terms, lags, ranks.rows) ** 2

    variances = map_misfit_terms(variance, coarse, fitted, sample, fit_influence)
    variance_term = jnp.sum(mass_of(coarse, fitted.start).ravel() * variances)
    return statistic, variance_term, standard_error_of_mean(terms, lags, ranks.rows)
