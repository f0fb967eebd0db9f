"""The goodness-of-fit test by parametric bootstrap."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.options import EstimatorName
from jaxcop.core.programs import program
from jaxcop.core.pytree import static
from jaxcop.core.threads import in_parallel
from jaxcop.core.types import AnyArray, PyTree
from jaxcop.fitting.estimate import Estimate, fit_sample
from jaxcop.fitting.observations import Observations
from jaxcop.ranks.network import LANES, LONGEST
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.driver import Job
from jaxcop.resampling.precision import narrowed, needs_float64
from jaxcop.resampling.schemes import Parametric
from jaxcop.resampling.stages import Stage
from jaxcop.statistics.gof.fitted_sample import (
    EstimatedCdfs,
    FittedSample,
    SharedPoints,
    cdfs_of_replicate,
)
from jaxcop.statistics.gof.hypothesis import Hypothesis
from jaxcop.statistics.norms import Domain
from jaxcop.statistics.pipeline import Calibration

# The share by which float32 may move a user's statistic of the data
_LARGEST_ROUNDING = 1e-3


class _Draw(Stage):
    scheme: Parametric

    reads, makes = ("key",), "place"

    def __call__(self, key: Array) -> Array:
        return self.scheme(key).place


class _EstimateCdfs(Stage):
    """The same for every family."""

    like: Ranks
    wanted: tuple[tuple[EstimatorName, Domain], ...] = static()
    dtype: DTypeLike = static()

    reads, makes = ("place",), "cdfs"

    def __call__(self, place: Array) -> EstimatedCdfs:
        return cdfs_of_replicate(self.like._replace(place=place), self.dtype, self.wanted)


class _Fit(Stage):
    job: "Refit"

    reads, makes = ("place",), "fit"
    effort = "little"  # a search has many small steps, which gain little from more

    def __call__(self, place: Array) -> Estimate:
        model, method = self.job.fitted.model, self.job.fitted.fit_method
        ranks, is_rough = self.job.ranks._replace(place=place), self.job.is_rough
        sample = self.job.points.sample(ranks, is_rough)
        if is_rough and method.brief_in == np.float64:
            model = model.astype(np.float64)
            sample = Observations.of(ranks, model)
        fit = fit_sample(model._replace(is_replicate=is_rough), method, sample)
        return narrowed(fit) if is_rough else fit


class _Measure(Stage):
    job: "Refit"

    reads, makes = ("place", "cdfs", "fit"), "replicate"

    def __call__(
        self, place: Array, cdfs: EstimatedCdfs, fit: Estimate
    ) -> tuple[Array, Array, Array]:
        fitted = self.job.fitted.model.starting_at(fit.copula)
        ranks = self.job.ranks._replace(place=place)
        sample = FittedSample(fitted, ranks, self.job.points, cdfs, self.job.is_rough)
        return self.job.fitted.measure(sample), fit.at_boundary, ~fit.converged


class Refit(Job):
    """Draw from the fitted copula, fit again, and measure the misfit."""

    fitted: Hypothesis
    ranks: Ranks
    points: SharedPoints
    needs_float64: Array | None = None
    is_rough: bool = static(default=False)

    def in_float32(self) -> "Refit | None":
        return narrowed(self)._replace(is_rough=True) if self.needs_float64 is not None else None

    def are_doubtful(self, replicates: PyTree) -> AnyArray:
        return super().are_doubtful(replicates) | replicates[2]

    @property
    def stages(self) -> tuple[Stage, ...]:
        copula = self.fitted.model.start
        return (
            _Draw(Parametric(self.ranks, copula)),
            _EstimateCdfs(self.ranks, self.fitted.cdfs_wanted, copula._dtype),
            _Fit(self),
            _Measure(self),
        )

    @property
    def smallest_batch(self) -> int:
        return LANES if self.fitted.holds_in_float32 and self.ranks.capacity <= LONGEST else 1

    @property
    def bytes_each(self) -> int:
        return self.fitted.bytes_each(self.ranks.capacity, self.ranks.dim)


@program()
def _prepare(fitted: Hypothesis, ranks: Ranks) -> Calibration:
    points = fitted.shared_points(ranks)
    copula = fitted.model.start
    is_needed = needs_float64(ranks, copula) if fitted.holds_in_float32 else None
    observed = fitted.misfit(copula, ranks, points)
    if is_needed is not None and any(each.is_own for each in fitted.statistics):
        rough, rough_points = narrowed((fitted, points))
        error = jnp.abs(rough.misfit(rough.model.start, ranks, rough_points) - observed)
        is_needed |= ~jnp.all(error <= _LARGEST_ROUNDING * jnp.abs(observed))
    return Calibration(observed, Refit(fitted, ranks, points, is_needed))


def by_parametric_bootstrap(fitted: list[Hypothesis], ranks: Ranks) -> list[Calibration]:
    return in_parallel(lambda hypothesis: _prepare(hypothesis, ranks), fitted, ranks)
