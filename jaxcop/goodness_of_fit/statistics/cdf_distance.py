"""Norms of sqrt(n) (C_n - C_theta), where C_n is the empirical copula or a smooth estimate."""

from jax import Array

from jaxcop.core.options import EstimatorName, NormName
from jaxcop.goodness_of_fit.fitted_sample import FittedSample
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.nonparametric.norms import NORMS, Domain, ProcessNorm, balanced, mean_square


class CdfDistance(GofStatistic):
    name: NormName
    estimator: EstimatorName

    def __call__(self, sample: FittedSample) -> Array:
        domain, reduce, _ = self.norm
        difference = sample.estimated_cdfs[self.estimator, domain] - sample.fitted_cdf(domain)
        return reduce(sample.ranks.n**0.5 * balanced(difference, domain, sample.ranks.rows).T)

    @property
    def runs_on_host(self) -> bool:
        return self.has_multipliers and self.norm.domain == "sample"

    @property
    def moves_with_ranks(self) -> bool:
        return self.has_multipliers and self.norm.domain == "sample"

    @property
    def takes_padding(self) -> bool:
        return self.estimator == "empirical"

    @property
    def cdfs_wanted(self) -> tuple[tuple[EstimatorName, Domain], ...]:
        return ((self.estimator, self.norm.domain),)

    @property
    def norm(self) -> ProcessNorm:
        return NORMS[self.name]

    @property
    def has_limit(self) -> bool:
        return self.has_multipliers and self.norm.reduce is mean_square
