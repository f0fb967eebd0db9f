"""The goodness-of-fit test by its statistic's limit law.

Under normal multipliers, a mean square of a process is a quadratic form in them, whose law needs
no draws.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import static
from jaxcop.execution.programs import program
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.goodness_of_fit.multiplier import prepare_term, process_of
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.distributions.quadratic import Spectrum, spectrum
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.driver import Job
from jaxcop.resampling.multiplier import for_each_row
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.process import Process


class _Draw(Job):
    """A draw from each statistic's limit."""

    limits: list[Spectrum]
    dtype: DTypeLike = static()

    def replicate(self, key: Array) -> Array:
        def draw(limit: Spectrum) -> Array:
            squares = jax.random.chisquare(key, limit.degrees, dtype=self.dtype)
            return limit.shift + jnp.sum(limit.weights * squares)

        return jnp.stack(list(map(draw, self.limits)))

    @property
    def bytes_each(self) -> int:
        return 4096


@program(runs_once=False)
def _by_own_law(alone: Hypothesis, ranks: Ranks) -> tuple[Array, Spectrum]:
    model, points = alone.model, alone.shared_points(ranks)
    sample = points.sample(ranks)
    law = alone.statistics[0].limit_law(model, sample, alone.null_influence(sample))
    return alone.misfit(model.start, ranks, points), law


@program(runs_once=False)
def _spectrum(
    process: Process, slopes: Array, influence: Array, lags: Array | None, rows: Rows
) -> Spectrum:
    def linear(draws: Array) -> Array:
        multipliers = for_each_row(draws, rows, lags)
        values = process(multipliers) - matmul(slopes.T, matmul(influence, multipliers))
        return values * len(values) ** -0.5

    return spectrum(linear, rows.drawn.capacity, influence.dtype)


def by_limit_law(
    fitted: list[Hypothesis], ranks: Ranks, lags: Array | None, keeps_ties: bool
) -> list[Calibration]:
    """The ``details`` are each statistic's law, and any replicates are draws from it."""

    def observed_and_law(alone: Hypothesis) -> tuple[Array, Spectrum]:
        if not alone.statistics[0].has_multipliers:
            return _by_own_law(alone, ranks)
        (domain,), (observed, term) = alone.domains, prepare_term(alone, ranks)
        process = process_of(alone, domain, ranks, lags, keeps_ties)
        return observed, _spectrum(process, term.slopes[domain], term.influence, lags, ranks.rows)

    def calibrate(whole: Hypothesis) -> Calibration:
        parts = [observed_and_law(whole._replace(statistics=(each,))) for each in whole.statistics]
        observed, laws = jnp.concatenate([value for value, _ in parts]), [law for _, law in parts]
        return Calibration(observed, _Draw(laws, observed.dtype), details=laws)

    return list(map(calibrate, fitted))
