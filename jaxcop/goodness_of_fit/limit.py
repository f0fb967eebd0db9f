"""The goodness-of-fit test by the limit distribution of its statistic.

Under normal multipliers, the mean square of a process is a quadratic form in them. Its distribution
is a weighted sum of chi-squares, which needs no simulation.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import static
from jaxcop.execution.programs import program
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.goodness_of_fit.multiplier import (
    ShiftedProcess,
    empirical_process,
    fitted_process,
    prepare_term,
)
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.distributions.quadratic import Spectrum, spectrum
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.job import Job
from jaxcop.resampling.lags import are_dependent
from jaxcop.resampling.multiplier import for_each_row
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.process import Process


class _Draw(Job):
    """A draw from each statistic's limit distribution."""

    limits: list[Spectrum]
    dtype: DTypeLike = static()

    def replicate(self, key: Array) -> Array:
        def draw(limit: Spectrum) -> Array:
            squares = jax.random.chisquare(key, limit.degrees, dtype=self.dtype)
            signs = jax.random.rademacher(jax.random.fold_in(key, 1), squares.shape, self.dtype)
            normals = signs * jnp.sqrt(squares / limit.degrees)
            return limit.shift + jnp.sum(limit.weights * squares + 2 * limit.slopes * normals)

        return jnp.stack(list(map(draw, self.limits)))

    @property
    def values_each(self) -> int:
        return sum(limit.weights.size for limit in self.limits)


@program(runs_once=False)
def _density_limit(null: Hypothesis, ranks: Ranks) -> tuple[Array, Spectrum]:
    """The value and the limit distribution of a statistic that has no multiplier process."""
    model, points = null.model, null.shared_points(ranks)
    sample = points.sample(ranks)
    limit = null.statistics[0].limit_distribution(model, sample, null.null_influence(sample))
    return null.misfit(model.start, ranks, points), limit


@program(runs_once=False)
def _spectrum(
    process: Process, slopes: Array, influence: Array, lags: Array | None, rows: Rows
) -> Spectrum:
    offset = None
    if isinstance(process, ShiftedProcess):
        offset = process.shift * len(process.shift) ** -0.5
        process = process.centred

    def linear(draws: Array) -> Array:
        multipliers = for_each_row(draws, rows, lags)
        values = process(multipliers) - matmul(slopes.T, matmul(influence, multipliers))
        return values * len(values) ** -0.5

    return spectrum(linear, rows.drawn.capacity, influence.dtype, offset)


def by_limit_distribution(
    fitted: Hypothesis, ranks: Ranks, lags: Array | None, keeps_ties: bool
) -> Calibration:
    """The ``details`` are each statistic's distribution, and any replicates are draws from it."""

    def observed_and_limit(statistic: GofStatistic) -> tuple[Array, Spectrum]:
        null = fitted._replace(statistics=(statistic,))
        if not statistic.has_multipliers:
            return _density_limit(null, ranks)
        (domain,), (observed, term) = null.domains, prepare_term(null, ranks)
        if keeps_ties or are_dependent(ranks.rows, lags):
            process: Process = fitted_process(null, domain, ranks, keeps_ties)
        else:
            process = empirical_process(ranks, domain, null.model.start._dtype)
        return observed, _spectrum(process, term.slopes[domain], term.influence, lags, ranks.rows)

    values, limits = map(list, zip(*map(observed_and_limit, fitted.statistics), strict=True))
    observed = jnp.concatenate(values)
    return Calibration(observed, _Draw(limits, observed.dtype), details=limits)
