"""The goodness-of-fit test by multipliers (Kojadinovic, Yan and Holmes, section 3).

A replicate of sqrt(n) (C_n - C_theta_n) is the empirical copula process less dC/dtheta times a
replicate of sqrt(n) (theta_n - theta). Only that last term depends on the family and its fit.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.fitting.estimate import FIT_METHODS
from jaxcop.fitting.model import Sample
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.pytree import static
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.driver import Advance, Job, Schedule, run
from jaxcop.resampling.multiplier import (
    DenseProcess,
    SummedProcess,
    draw_multipliers,
    process_at_sample,
)
from jaxcop.statistics.hypothesis import Hypothesis, Outcome


class ParameterTerm(NamedTuple):
    """The fit's influence function over sqrt(n), and dC/dtheta at the sample; both (p, n)."""

    influence: Array
    slope: Array


class Multiply(Job):
    """Draw multipliers, and measure the process that each hypothesis makes of them."""

    process: DenseProcess | SummedProcess
    terms: list[ParameterTerm]
    statistics: tuple[str, ...] = static()

    def __call__(self, keys: Array) -> list[Array]:
        influence, slope = map(jnp.concatenate, zip(*self.terms, strict=True))
        multipliers = draw_multipliers(keys, influence.shape[1], influence.dtype)
        process, errors = self.process(multipliers), matmul(influence, multipliers)
        # Expanding the square lets all hypotheses share the passes over the process.
        squares, products = jnp.sum(process**2, axis=0), matmul(slope, process)
        replicates, end = [], 0
        for term in self.terms:
            own = slice(end, end := end + len(term.slope))
            shift = matmul(matmul(term.slope, term.slope.T), errors[own]) - 2 * products[own]
            replicates.append((squares + jnp.sum(errors[own] * shift, axis=0)) / len(process))
        return replicates

    @property
    def bytes_each(self) -> int:
        return 48 * self.terms[0].influence.shape[1]

    @property
    def smallest_batch(self) -> int:
        return 64


@jax.jit
def prepare(fitted: Hypothesis, ranks: Ranks) -> tuple[Array, ParameterTerm]:
    """The observed statistic, and the hypothesis' own part of the replicates."""
    model = fitted.model
    sample = Sample.of(ranks, model)
    statistic = fitted.misfit(model.start, ranks, sample.points)
    if not model.free:
        nothing = jnp.zeros((0, ranks.n), statistic.dtype)
        return statistic, ParameterTerm(nothing, nothing)
    slope = jax.jacfwd(lambda z: model.at(z)._cdf(sample.points.margins(model.at(z))))(
        model.coordinates()
    )
    influence = FIT_METHODS[fitted.fit_method].null_influence(model, sample)
    return statistic, ParameterTerm(influence * ranks.n**-0.5, slope.T)


_process = jax.jit(process_at_sample, static_argnums=1)


def by_multipliers(
    key: Array, ranks: Ranks, fitted: list[Hypothesis], schedule: Schedule, advance: Advance = None
) -> list[Outcome]:
    """Test hypotheses whose models start at their fits to untied ``ranks``, on the same draws."""
    observed, terms = zip(*(prepare(hypothesis, ranks) for hypothesis in fitted), strict=True)
    job = Multiply(
        _process(ranks, observed[0].dtype), list(terms), tuple(h.statistic for h in fitted)
    )
    advance_all = None if advance is None else lambda count: advance(count * len(fitted))
    return list(map(Outcome, observed, run(job, key, schedule, advance_all)))
