"""The information matrix test (Huang and Prokhorov 2014), as a ratio (Zhang et al. 2016)."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.tracing import library_for
from jaxcop.core.types import AnyArray
from jaxcop.families.model import Model
from jaxcop.goodness_of_fit.fitted_sample import FittedSample
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.solvers import solve_linear

# A parameter without effect, as of a component of weight zero, has no score and no curvature.
_RIDGE = 1e-8
_LEAST_RATIO = 1e-3


class InformationRatio(GofStatistic):
    """log(trace(V^-1 S) / p), for the variance V of the p scores and minus the mean Hessian S.

    The two are equal if the family is true. On ranks the ratio is biased, and with ties more so.
    So the statistic is its absolute distance from the median of the replicates.
    """

    takes_padding = True
    is_relative = True

    def check(self, model: Model) -> None:
        if not model.free:
            raise ValueError(
                f"the information matrix test needs a free parameter, and {model.name} has none; "
                'use statistic="cvm"'
            )

    def __call__(self, sample: FittedSample) -> Array:
        model, rows = sample.model, sample.ranks.rows

        def logpdf(z: Array) -> Array:
            copula = model.at(z)
            values = copula._logpdf(sample.points.margins(copula))
            return rows.masked(jnp.where(jnp.isfinite(values), values, 0))

        def mean_score(z: Array) -> tuple[Array, Array]:
            scores = jax.jacfwd(logpdf)(z)
            return jnp.mean(scores, axis=0), scores

        hessian, scores = jax.jacfwd(mean_score, has_aux=True)(model.coordinates())
        variance = matmul(scores.T, scores) / len(scores)
        ridge = _RIDGE * jnp.eye(model.size, dtype=scores.dtype)
        ratio = jnp.trace(solve_linear(variance + ridge, ridge - hessian)) / model.size
        return jnp.log(jnp.clip(ratio, _LEAST_RATIO, 1 / _LEAST_RATIO))

    def merged(self, table: AnyArray) -> AnyArray:
        return abs(table[:, 0] - library_for(table).median(table))
