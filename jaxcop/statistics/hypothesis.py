"""One goodness-of-fit question, and its test statistics."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.estimators.beta import BetaCopula
from jaxcop.estimators.empirical import empirical_cdf_at_sample, empirical_cdf_on_grid
from jaxcop.estimators.kernel import KernelCopula
from jaxcop.estimators.product import BLOCK, ProductEstimator
from jaxcop.estimators.smoothers import SMOOTHERS
from jaxcop.families.base import Copula
from jaxcop.fitting.estimate import Estimate, check_fit_method, fit_sample
from jaxcop.fitting.model import Family, Model, Points, Sample, as_model
from jaxcop.numerics.arrays import check_choice
from jaxcop.numerics.cube import all_combinations
from jaxcop.numerics.pytree import Pytree, static
from jaxcop.ranks.ranking import Ranks
from jaxcop.statistics.distances import DISTANCES, GRID, SAMPLE, grid_axes, grid_size

ESTIMATORS = ("empirical", "beta", *SMOOTHERS)


class Measure(NamedTuple):
    """A test statistic: a distance between the fitted copula and a nonparametric estimate."""

    statistic: str
    estimator: str

    @property
    def domain(self) -> str:
        return DISTANCES[self.statistic].domain


class Lattices(NamedTuple):
    """Where every sample with the data's ties is evaluated, with the transforms that they share."""

    average: Points
    maximal: Points
    grid: Points | None

    def cdf(self, copula: Copula, ranks: Ranks, domain: str) -> Array:
        """The copula at the rows' maximal ranks, where C_n steps up, or on the flattened grid."""
        if domain == SAMPLE:
            return copula._cdf(self.maximal.by_row(ranks).margins(copula))
        assert self.grid is not None
        return copula._cdf(jax.tree.map(all_combinations, self.grid.margins(copula)))


class Hypothesis(Pytree):
    """The null hypothesis that the copula lies in ``model``, and the measures of its misfit."""

    model: Model
    fit_method: str = static()
    measures: tuple[Measure, ...] = static()

    @classmethod
    def checked(
        cls, family: Family, fixed: Any, fit_method: str, statistic: str, estimator: str
    ) -> "Hypothesis":
        model = as_model(family, fixed)
        check_fit_method("fit_method", fit_method, model)
        check_choice("statistic", statistic, DISTANCES)
        check_choice("estimator", estimator, ESTIMATORS)
        return cls(model, fit_method, (Measure(statistic, estimator),))

    @property
    def domains(self) -> list[str]:
        return list(dict.fromkeys(measure.domain for measure in self.measures))

    @property
    def is_smoothed(self) -> bool:
        return any(measure.estimator != "empirical" for measure in self.measures)

    def starting_at(self, copula: Copula) -> "Hypothesis":
        return self._replace(model=self.model.starting_at(copula))

    @functools.partial(jax.jit, static_argnums=2)
    def fit(self, ranks: Ranks, dtype: Any) -> Estimate:
        model = self.model.astype(dtype)
        return fit_sample(model, self.fit_method, Sample.of(ranks, model))

    def bytes_each(self, n: int, dim: int) -> int:
        """Roughly the working memory of one fit and its statistics."""
        grid = grid_size(dim) ** dim if GRID in self.domains else 0
        points = n if SAMPLE in self.domains else grid_size(dim)
        return 128 * n * dim + 32 * grid + 16 * min(n * points, BLOCK) * self.is_smoothed

    def lattices(self, ranks: Ranks) -> Lattices:
        dtype, n = self.model.start._dtype, ranks.n
        values = [ranks.lattice("average", dtype), ranks.lattice("max", dtype)]
        if GRID in self.domains:
            eps = jnp.finfo(dtype).eps
            values.append(jnp.clip(grid_axes(ranks, dtype), eps, 1 - eps))
        together = Points.of(jnp.concatenate(values, axis=1), self.model)  # compiles one transform

        def part(start: int, end: int | None) -> Points:
            return jax.tree.map(lambda leaf: leaf[:, start:end], together)

        return Lattices(
            part(0, n), part(n, 2 * n), part(2 * n, None) if GRID in self.domains else None
        )

    def misfit(self, copula: Copula, ranks: Ranks, lattices: Lattices) -> Array:
        """The value of each measure. They share the fitted cdf and the estimates."""
        fitted = {domain: lattices.cdf(copula, ranks, domain) for domain in self.domains}
        estimate = functools.cache(functools.partial(_estimate, ranks, copula._dtype))
        distances = [
            DISTANCES[m.statistic].reduce(
                ranks.n**0.5 * (estimate(m.estimator, m.domain) - fitted[m.domain])
            )
            for m in self.measures
        ]
        return jnp.stack(distances)


def smooth_estimate(ranks: Ranks, estimator: str, dtype: Any) -> ProductEstimator:
    """Any of ``ESTIMATORS`` but the first, with its default bandwidth."""
    if estimator == "beta":
        return BetaCopula._of(ranks, dtype)
    return KernelCopula._with_defaults(ranks, estimator, dtype)


def _estimate(ranks: Ranks, dtype: Any, estimator: str, domain: str) -> Array:
    """The nonparametric estimate at the points of ``Lattices.cdf``."""
    if estimator == "empirical" and domain == SAMPLE:
        return empirical_cdf_at_sample(ranks, dtype)
    if estimator == "empirical":
        return empirical_cdf_on_grid(ranks, grid_axes(ranks, dtype)).ravel()
    smooth = smooth_estimate(ranks, estimator, dtype)
    if domain == SAMPLE and isinstance(smooth, BetaCopula):
        return smooth._at_sample()
    if domain == SAMPLE:
        return smooth._at(ranks.by_row(ranks.lattice("max", dtype)))
    return smooth._on_grid(list(grid_axes(ranks, dtype))).ravel()


class Outcome(NamedTuple):
    """The statistic and the replicates of each measure, and how many refits were flagged."""

    statistics: Array
    replicates: Any
    n_at_boundary: Any = 0
    n_not_converged: Any = 0
