"""The goodness-of-fit test by multipliers (Kojadinovic, Yan and Holmes, section 3).

A replicate of sqrt(n) (C_n - C_theta_n) is the empirical copula process minus dC/dtheta times a
replicate of sqrt(n) (theta_n - theta). Only that last term depends on the family and its fit.

The paper estimates the partial derivatives of C by finite differences of C_n. Those fail across a
tie, and with dependent rows their noise multiplies a margin's long-run variance, which makes the
test conservative. There, and for a ``Norm``, each hypothesis takes those of its fitted copula.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import static
from jaxcop.core.tracing import namespace_of
from jaxcop.execution.host import on_host_if
from jaxcop.execution.programs import program
from jaxcop.execution.threads import in_parallel
from jaxcop.families import kernels
from jaxcop.families.base import Copula
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.nonparametric.grids import grid_axes
from jaxcop.nonparametric.norms import Domain, ProcessNorm, balanced, mean_square
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.differences import inside, jacobian, slopes_by_column
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.job import Job
from jaxcop.resampling.lags import are_dependent
from jaxcop.resampling.multiplier import Multipliers
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.precision import narrowed
from jaxcop.resampling.process import (
    GridProcess,
    Process,
    process_at_corners,
    process_at_rows,
    process_at_sample,
    process_on_grid,
    without_spare_rows,
)


class ParameterTerm(NamedTuple):
    """The fit's influence function over sqrt(n), (p, n), and by domain dC/dtheta, (p, points).

    ``fit`` has the points and the copula, if a norm takes them as arguments.
    """

    influence: Array
    slopes: dict[Domain, Array]
    fit: tuple[Array, Copula] | tuple[()] = ()


class Multiply(Job):
    """Draw multipliers, and take the norms of each hypothesis's replicate of the process."""

    processes: dict[Domain, Process]
    terms: list[ParameterTerm]
    multipliers: Multipliers
    norms: tuple[tuple[ProcessNorm, ...], ...] = static()

    def __call__(self, keys: Array) -> Array:
        influences = [term.influence for term in self.terms]
        multipliers = self.multipliers(keys)
        errors = _products(influences, multipliers)
        values = {domain: process(multipliers) for domain, process in self.processes.items()}
        overlaps = {
            domain: _products(
                [term.slopes.get(domain, value[:, :0].T) for term in self.terms], value
            )
            for domain, value in values.items()
        }

        def replicates(k: int, norm: ProcessNorm) -> Array:
            domain, reduce, sees_fit = norm
            process, slope, error = values[domain], self.terms[k].slopes[domain], errors[k]
            if reduce is not mean_square:
                fit = self.terms[k].fit if sees_fit else ()
                return reduce(process - matmul(slope.T, error), *fit)
            # Expanding the square lets all hypotheses share the passes over the process.
            change = matmul(matmul(slope, slope.T), error) - 2 * overlaps[domain][k]
            return mean_square(process) + jnp.sum(error * change, axis=0) / len(process)

        columns = [replicates(k, norm) for k, norms in enumerate(self.norms) for norm in norms]
        return jnp.stack(columns, axis=1)

    def in_float32(self) -> "Multiply":
        return narrowed(self)

    @property
    def values_each(self) -> int:
        tables = jax.tree.leaves([(term.influence, term.slopes) for term in self.terms])
        return max(table.shape[1] for table in tables)

    @property
    def sweeps(self) -> bool:
        return any(process.sweeps for process in self.processes.values())


def _products(matrices: list[Array], right: Array) -> list[Array]:
    """The product of each matrix with ``right``, in one pass over ``right``."""
    ends = list(itertools.accumulate(map(len, matrices)))
    return jnp.split(matmul(jnp.concatenate(matrices), right), ends[:-1])


@program()
def _prepare_term(fitted: Hypothesis, ranks: Ranks) -> tuple[Array, ParameterTerm]:
    model, points = fitted.model, fitted.shared_points(ranks)
    statistics = fitted.misfit(model.start, ranks, points)

    def slopes_on(domain: Domain) -> Array:
        def cdf(z: Array) -> Array:
            return points.cdf(model.starting_at(model.at(z)), ranks, domain)

        z = namespace_of(ranks).asarray(model.coordinates())
        return balanced(jacobian(cdf, inside(z, model.box())), domain, ranks.rows)

    slopes = {domain: slopes_on(domain) for domain in fitted.domains}
    influence = fitted.null_influence(points.sample(ranks))
    term = ParameterTerm(ranks.rows.masked(influence) * ranks.n**-0.5, slopes)
    if any(statistic.norm and statistic.norm.sees_fit for statistic in fitted.statistics):
        term = term._replace(fit=(points.coordinates(ranks, "sample"), model.start))
    return statistics, term


def prepare_term(fitted: Hypothesis, ranks: Ranks) -> tuple[Array, ParameterTerm]:
    """The observed statistics, and the term of the replicates that depends on the hypothesis."""
    has_kernels = fitted.is_measured_on_host and fitted.fit_method.runs_on_host
    return on_host_if(ranks.are_on_host and has_kernels, _prepare_term)(fitted, ranks)


def _without_padding(process: Process, ranks: Ranks, domain: Domain, dtype: DTypeLike) -> Process:
    factors = ranks.rows.balanced(jnp.ones(ranks.capacity, dtype)) if domain == "sample" else None
    return without_spare_rows(process, ranks.rows, factors)


@program(1, 2)
def empirical_process(ranks: Ranks, domain: Domain, dtype: DTypeLike) -> Process:
    """The process of untied ranks, with finite differences as its partial derivatives."""
    if domain == "sample":
        return _without_padding(process_at_sample(ranks, dtype), ranks, domain, dtype)
    return _without_padding(process_on_grid(ranks, grid_axes(ranks, dtype)), ranks, domain, dtype)


@program(2)
def _fitted_partials(fitted: Hypothesis, ranks: Ranks, domain: Domain) -> tuple[Array, Array]:
    """The points (d, m), and the fitted copula's partial derivatives there."""

    def cdf(u: Array) -> Array:
        return kernels.values(kernels.quick_cdf, model, None, kernels.margins_at(model, None, u))

    model, u = fitted.model, fitted.shared_points(ranks).coordinates(ranks, domain)
    return u, slopes_by_column(cdf, u)[1].clip(0, 1)


class ShiftedProcess(Process):
    """A process plus the mean of sqrt(n) (C_n - C) that comes from the scale of the ranks.

    At a row of rank R the margins of C_n are R / n, but C is taken at R / (n + 1). The difference
    vanishes in the limit, yet at tau = 0.8 and n = 150 it is a fifth of the statistic.
    """

    centred: Process
    shift: Array

    def __call__(self, multipliers: Array) -> Array:
        return self.centred(multipliers) + self.shift[:, None]

    @property
    def sweeps(self) -> bool:
        return self.centred.sweeps


@program(1, 2)
def _process_with_partials(
    ranks: Ranks, domain: Domain, keeps_ties: bool, u: Array, partials: Array
) -> ShiftedProcess:
    dtype, counts = partials.dtype, ranks.by_row(ranks.upto)
    if domain == "grid":
        process: Process = GridProcess(
            ranks.place, ranks.count_upto(grid_axes(ranks, dtype)), partials
        )
        shift = jnp.zeros(u.shape[1], dtype)
    else:
        process = (
            process_at_corners(ranks.place, counts, partials)
            if keeps_ties
            else process_at_rows(ranks, partials)
        )
        excess = jnp.sum(partials * (counts.astype(dtype) / ranks.n - u), axis=0)
        shift = ranks.rows.balanced(ranks.n**0.5 * excess).astype(dtype)
    return ShiftedProcess(_without_padding(process, ranks, domain, dtype), shift)


def fitted_process(
    fitted: Hypothesis, domain: Domain, ranks: Ranks, keeps_ties: bool
) -> ShiftedProcess:
    """The process with the fitted copula's partial derivatives."""
    partials = on_host_if(ranks.are_on_host and fitted.is_measured_on_host, _fitted_partials)
    return _process_with_partials(ranks, domain, keeps_ties, *partials(fitted, ranks, domain))


def by_multipliers(
    fitted: list[Hypothesis], ranks: Ranks, lags: Array | None, keeps_ties: bool, plan: Plan
) -> list[Calibration]:
    """All hypotheses share the draws, and with finite differences the process and the job too."""
    has_custom_norm = any(statistic.is_custom for null in fitted for statistic in null.statistics)
    takes_fitted_partials = keeps_ties or has_custom_norm or are_dependent(ranks.rows, lags)

    def process_of(null: Hypothesis, domain: Domain) -> Process:
        if takes_fitted_partials:
            return fitted_process(null, domain, ranks, keeps_ties)
        return empirical_process(ranks, domain, null.model.start._dtype)

    def norms_of(null: Hypothesis) -> tuple[ProcessNorm, ...]:
        return tuple(statistic.norm for statistic in null.statistics if statistic.norm)

    def calibrate_together(group: list[Hypothesis]) -> list[Calibration]:
        prepared = in_parallel(lambda null: prepare_term(null, ranks), group, ranks)
        observed, terms = zip(*prepared, strict=True)
        domains = sorted({domain for null in group for domain in null.domains})
        processes = {domain: process_of(group[0], domain) for domain in domains}
        multipliers = plan.multipliers(ranks.rows, lags, observed[0].dtype)
        job = Multiply(processes, list(terms), multipliers, tuple(map(norms_of, group)))
        spans = itertools.pairwise([0, *itertools.accumulate(map(len, observed))])
        return [
            Calibration(values, job, columns=range(*span))
            for values, span in zip(observed, spans, strict=True)
        ]

    groups = [[null] for null in fitted] if takes_fitted_partials else [fitted]
    return list(itertools.chain(*in_parallel(calibrate_together, groups, ranks)))
