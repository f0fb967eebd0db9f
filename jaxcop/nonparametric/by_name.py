"""The estimators that a test or an interval names, with their default bandwidths."""

from jax.typing import DTypeLike

from jaxcop.core.options import SmoothEstimator
from jaxcop.nonparametric.beta import BetaCopula
from jaxcop.nonparametric.kernel import KernelCopula
from jaxcop.nonparametric.product import ProductEstimator
from jaxcop.ranks.ranking import Ranks


def smooth_estimate(ranks: Ranks, estimator: SmoothEstimator, dtype: DTypeLike) -> ProductEstimator:
    if estimator == "beta":
        return BetaCopula._of(ranks, dtype)
    return KernelCopula._with_defaults(ranks, estimator, dtype)
