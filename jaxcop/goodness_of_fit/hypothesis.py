"""The null hypothesis of a test of fit."""

from jax import Array

from jaxcop.core.options import EstimatorName
from jaxcop.core.pytree import Pytree, static
from jaxcop.core.tracing import namespace_of
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import fit_sample
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.observations import Observations, Points
from jaxcop.goodness_of_fit.fitted_sample import FittedSample, SharedPoints, estimated_cdfs
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.nonparametric.norms import Domain
from jaxcop.numerics.surrogate import change_of
from jaxcop.ranks.motion import motion_of_counts
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.steps import steps_of


class Hypothesis(Pytree):
    """The hypothesis that the copula lies in ``model``. All the ``statistics`` share one fit."""

    model: Model
    fit_method: FitMethod = static()
    statistics: tuple[GofStatistic, ...] = static()

    @property
    def domains(self) -> list[Domain]:
        """Where the statistics compare cdfs."""
        norms = [statistic.norm for statistic in self.statistics]
        return list(dict.fromkeys(norm.domain for norm in norms if norm))

    @property
    def cdfs_wanted(self) -> tuple[tuple[EstimatorName, Domain], ...]:
        return tuple(
            sorted({cdf for statistic in self.statistics for cdf in statistic.cdfs_wanted})
        )

    @property
    def holds_in_float32(self) -> bool:
        has_approximate_refit = self.fit_method.approximate_refit_dtype is not None
        return has_approximate_refit and all(
            statistic.holds_in_float32 for statistic in self.statistics
        )

    @property
    def is_measured_on_host(self) -> bool:
        """A costly cdf is not a kernel, because its quadrature depends on the number of rows."""
        is_costly = self.model.start._traits.costly_cdf or self.model.is_large
        return not is_costly and all(statistic.runs_on_host for statistic in self.statistics)

    def shared_points(self, ranks: Ranks) -> SharedPoints:
        return SharedPoints.of(
            ranks,
            self.model,
            with_grid="grid" in self.domains,
            at_tie_ends=self.fit_method.reads_intervals,
        )

    def null_influence(self, sample: Observations) -> Array:
        """Each row's influence on the fit's coordinates, if the hypothesis holds."""
        if not self.model.free:
            return namespace_of(sample).zeros((0, sample.ranks.capacity), sample.points.u.dtype)
        return self.fit_method.null_influence(self.model, sample)

    def misfit(self, copula: Copula, ranks: Ranks, points: SharedPoints) -> Array:
        """The value of each statistic."""
        cdfs = estimated_cdfs(ranks, copula._dtype, self.cdfs_wanted)
        return self.measure(FittedSample(self.model.starting_at(copula), ranks, points, cdfs))

    def measure(self, sample: FittedSample) -> Array:
        values = [statistic(sample) for statistic in self.statistics]
        return namespace_of(values).stack(values, axis=-1)

    def as_of_now(self, n: int, dim: int) -> "Hypothesis":
        """The hypothesis for data of this shape, with the user's functions traced anew."""
        model = self.model.in_dim(dim)
        statistics = tuple(statistic.as_of_now(model, n) for statistic in self.statistics)
        return Hypothesis(model, self.fit_method.as_of_now(model, n), statistics)

    def misfit_in_motion(self, u: Array, ranks: Ranks) -> Array:
        """Refit, and give statistics that are differentiable in the pseudo-observations (d, n)."""
        model = self.model.astype(u.dtype)
        fixed = self._replace(model=model).shared_points(ranks)
        change = ranks.by_place(change_of(u))
        average = Points.of(fixed.average.u + change, model)
        maximal = Points.of(fixed.maximal.u + change, model)
        points = SharedPoints(average, maximal, None)
        steps = steps_of(ranks, u.dtype)._replace(middle=average.u)
        fit = fit_sample(
            model, self.fit_method, points.sample(ranks)._replace(explicit_steps=steps)
        )
        cdfs = estimated_cdfs(ranks, u.dtype, self.cdfs_wanted)
        moving = {name: cdf + motion_of_counts(u, ranks) for name, cdf in cdfs.items()}
        return self.measure(FittedSample(model.starting_at(fit.copula), ranks, points, moving))
