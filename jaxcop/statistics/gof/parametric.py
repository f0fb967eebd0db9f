"""The goodness-of-fit test by parametric bootstrap."""

from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.options import EstimatorName
from jaxcop.core.programs import program
from jaxcop.core.pytree import static
from jaxcop.core.threads import in_parallel
from jaxcop.fitting.estimate import Estimate, fit_sample
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.driver import Job
from jaxcop.resampling.schemes import Parametric
from jaxcop.resampling.stages import Stage
from jaxcop.statistics.gof.fitted_sample import (
    EstimatedCdfs,
    FittedSample,
    SharedPoints,
    estimated_cdfs,
)
from jaxcop.statistics.gof.hypothesis import Hypothesis
from jaxcop.statistics.norms import Domain
from jaxcop.statistics.pipeline import Calibration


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
        return estimated_cdfs(self.like._replace(place=place), self.dtype, self.wanted)


class _Fit(Stage):
    job: "Refit"

    reads, makes = ("place",), "fit"
    effort = "little"  # a search has many small steps, which gain little from more

    def __call__(self, place: Array) -> Estimate:
        fitted = self.job.fitted
        sample = self.job.points.sample(self.job.ranks._replace(place=place))
        return fit_sample(fitted.model, fitted.fit_method, sample)


class _Measure(Stage):
    job: "Refit"

    reads, makes = ("place", "cdfs", "fit"), "replicate"

    def __call__(
        self, place: Array, cdfs: EstimatedCdfs, fit: Estimate
    ) -> tuple[Array, Array, Array]:
        fitted = self.job.fitted.model.starting_at(fit.copula)
        sample = FittedSample(fitted, self.job.ranks._replace(place=place), self.job.points, cdfs)
        return self.job.fitted.measure(sample), fit.at_boundary, ~fit.converged


class Refit(Job):
    """Draw from the fitted copula, fit again, and measure the misfit."""

    fitted: Hypothesis
    ranks: Ranks
    points: SharedPoints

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
    def bytes_each(self) -> int:
        return self.fitted.bytes_each(self.ranks.capacity, self.ranks.dim)


@program()
def _prepare(fitted: Hypothesis, ranks: Ranks) -> Calibration:
    points = fitted.shared_points(ranks)
    return Calibration(
        fitted.misfit(fitted.model.start, ranks, points), Refit(fitted, ranks, points)
    )


def by_parametric_bootstrap(fitted: list[Hypothesis], ranks: Ranks) -> list[Calibration]:
    return in_parallel(lambda hypothesis: _prepare(hypothesis, ranks), fitted, ranks)
