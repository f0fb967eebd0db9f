"""The goodness-of-fit test by parametric bootstrap."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import static
from jaxcop.core.tracing import cast, is_numpy
from jaxcop.core.types import AnyArray, PyTree
from jaxcop.execution.host import for_each, in_numpy, on_host_if
from jaxcop.execution.programs import program
from jaxcop.fitting.estimate import solution_for
from jaxcop.fitting.methods.base import Solution
from jaxcop.fitting.observations import Observations
from jaxcop.goodness_of_fit.fitted_sample import (
    EstimatedCdfs,
    FittedSample,
    SharedPoints,
    cdfs_of_replicate,
)
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.ranks.network import LANES, LONGEST
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.job import Job
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.precision import narrowed, needs_float64
from jaxcop.resampling.schemes import Parametric

# The largest relative error that float32 may cause in a user's statistic of the data
_LARGEST_ROUNDING = 1e-3


@for_each(1, 2)
def _estimate_cdfs(like: Ranks, wanted: tuple, dtype: DTypeLike, place: Array) -> EstimatedCdfs:
    return cdfs_of_replicate(like._replace(place=place), dtype, wanted)


def _refit(job: "Refit", place: Array) -> Solution:
    model, method, ranks = job.fitted.model, job.fitted.fit_method, job.ranks._replace(place=place)
    # On the host, derivatives in the margins' parameters are finite differences, and need float64.
    fits_in_float64 = method.approximate_refit_dtype == np.float64 or (
        ranks.are_on_host and model.in_margins
    )
    if job.is_float32 and fits_in_float64:
        model = cast(model, np.float64)
        sample = Observations.of(ranks, model)
    else:
        sample = job.points.sample(ranks, job.is_float32)
    fit = solution_for(model._replace(is_replicate=job.is_float32), method, sample)
    return fit._replace(z=fit.z.astype(job.points.average.u.dtype))


def _measure(job: "Refit", replicate: tuple[Array, EstimatedCdfs, Array]) -> Array:
    (place, cdfs, z), model = replicate, job.fitted.model
    ranks = job.ranks._replace(place=place)
    model, batch = (model, z.T) if ranks.are_on_host else (model.starting_at(model.at(z)), None)
    return job.fitted.measure(FittedSample(model, ranks, job.points, cdfs, job.is_float32, batch))


# Programs for the fit methods and the statistics that have no kernels
_refit_each, _measure_each = for_each(searches=True)(_refit), for_each()(_measure)


class Refit(Job):
    """Draw from the fitted copula, fit again, and measure the misfit."""

    fitted: Hypothesis
    ranks: Ranks
    points: SharedPoints
    needs_float64: Array | None = None
    is_float32: bool = static(default=False)

    def in_float32(self) -> "Refit | None":
        return narrowed(self)._replace(is_float32=True) if self.needs_float64 is not None else None

    def are_doubtful(self, replicates: PyTree) -> AnyArray:
        return super().are_doubtful(replicates) | replicates[2]

    @property
    def runs_on_host(self) -> bool:
        return self.ranks.are_on_host and is_numpy(self)

    def replicate(self, key: Array) -> tuple[Array, Array, Array]:
        model, on_host = self.fitted.model, self.runs_on_host
        place = Parametric(self.ranks, model.start)(key).place
        by_replicate = place.swapaxes(0, -2)
        if on_host and not self.fitted.fit_method.takes_batches(model):
            fit = _refit_each(self, by_replicate, is_batch=True)
        else:
            fit = _refit(self, place)
        wanted, dtype = self.fitted.cdfs_wanted, model.start._dtype
        cdfs = _estimate_cdfs(self.ranks, wanted, dtype, by_replicate, is_batch=on_host)
        if on_host and not self.fitted.is_measured_on_host:
            values = _measure_each(self, (by_replicate, cdfs, fit.z), is_batch=True)
        else:
            values = _measure(self, (place, cdfs, fit.z))
        return values, fit.irregular, ~fit.converged

    @property
    def smallest_batch(self) -> int:
        return LANES if self.fitted.holds_in_float32 and self.ranks.capacity <= LONGEST else 1

    @property
    def values_each(self) -> int:
        return self.ranks.place.size


@program()
def _prepare(fitted: Hypothesis, ranks: Ranks) -> tuple[Array, SharedPoints, Array | None]:
    points = fitted.shared_points(ranks)
    copula = fitted.model.start
    is_imprecise = needs_float64(ranks, copula) if fitted.holds_in_float32 else None
    observed = fitted.misfit(copula, ranks, points)
    if is_imprecise is not None and any(statistic.is_custom for statistic in fitted.statistics):
        null32, points32 = narrowed((fitted, points))
        error = jnp.abs(null32.misfit(null32.model.start, ranks, points32) - observed)
        is_imprecise |= ~jnp.all(error <= _LARGEST_ROUNDING * jnp.abs(observed))
    return observed, points, is_imprecise


def by_parametric_bootstrap(fitted: Hypothesis, ranks: Ranks) -> Calibration:
    prepare = on_host_if(ranks.are_on_host and fitted.is_measured_on_host, _prepare)
    observed, points, is_imprecise = prepare(fitted, ranks)
    job = Refit(fitted, ranks, points, is_imprecise)
    return Calibration(observed, in_numpy(job) if ranks.are_on_host else job)
