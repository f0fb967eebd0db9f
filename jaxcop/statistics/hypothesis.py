"""One goodness-of-fit question, and its test statistic."""

import functools
from typing import Any, NamedTuple

import jax
from jax import Array

from jaxcop.estimators.empirical import empirical_cdf_at_sample
from jaxcop.families.base import Copula
from jaxcop.fitting.estimate import Estimate, check_fit_method, fit_sample
from jaxcop.fitting.model import Family, Model, Points, Sample, as_model
from jaxcop.numerics.arrays import check_choice
from jaxcop.numerics.pytree import Pytree, static
from jaxcop.ranks.ranking import Ranks
from jaxcop.statistics.distances import DISTANCES

ESTIMATORS = ("empirical",)


class Hypothesis(Pytree):
    """The null hypothesis that the copula lies in ``model``, and how the misfit is measured."""

    model: Model
    fit_method: str = static()
    statistic: str = static()
    estimator: str = static()

    @classmethod
    def checked(
        cls, family: Family, fixed: Any, fit_method: str, statistic: str, estimator: str
    ) -> "Hypothesis":
        model = as_model(family, fixed)
        check_fit_method("fit_method", fit_method, model)
        check_choice("statistic", statistic, DISTANCES)
        check_choice("estimator", estimator, ESTIMATORS)
        return cls(model, fit_method, statistic, estimator)

    def starting_at(self, copula: Copula) -> "Hypothesis":
        return self._replace(model=self.model.starting_at(copula))

    @functools.partial(jax.jit, static_argnums=2)
    def fit(self, ranks: Ranks, dtype: Any) -> Estimate:
        model = self.model.astype(dtype)
        return fit_sample(model, self.fit_method, Sample.of(ranks, model))

    def bytes_each(self, n: int, dim: int) -> int:
        """Roughly the working memory of one fit and one statistic."""
        return 128 * n * dim

    def misfit(self, copula: Copula, ranks: Ranks, corners: Points) -> Array:
        """The statistic. ``corners`` are the rows' maximal ranks over n + 1, where C_n steps up."""
        empirical = empirical_cdf_at_sample(ranks, corners.u.dtype)
        return DISTANCES[self.statistic](
            ranks.n**0.5 * (empirical - copula._cdf(corners.margins(copula)))
        )


class Outcome(NamedTuple):
    """A test's statistic and replicates, and how many refits hit a boundary or failed."""

    statistic: Array
    replicates: Any
    n_at_boundary: Any = 0
    n_not_converged: Any = 0
