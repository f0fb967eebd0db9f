"""The statistics of fit, by name."""

from collections.abc import Callable
from typing import Literal

from jax import Array

from jaxcop.core.checks import check_choice, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import EstimatorName, NormName
from jaxcop.families.base import Copula
from jaxcop.fitting.methods.l2 import L2
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.goodness_of_fit.statistics.cdf_distance import CdfDistance
from jaxcop.goodness_of_fit.statistics.combined import Combined
from jaxcop.goodness_of_fit.statistics.custom import CustomNorm, CustomStatistic, Norm
from jaxcop.goodness_of_fit.statistics.kendall import KendallDistance
from jaxcop.goodness_of_fit.statistics.l2 import DensityDistance
from jaxcop.goodness_of_fit.statistics.pairs import Pairwise
from jaxcop.goodness_of_fit.statistics.rosenblatt import Rosenblatt
from jaxcop.goodness_of_fit.statistics.white import InformationRatio
from jaxcop.nonparametric.norms import NORMS

StatisticName = Literal[NormName, "l2", "rosenblatt", "white", "kendall", "combined", "pairs"]
# What a user may pass as a statistic of fit
StatisticChoice = StatisticName | L2 | Norm | Callable[[Array, Copula], Array]
AnyStatistic = Literal["auto"] | StatisticChoice
_MOST_COLUMNS_FOR_CVM = 4
STATISTICS: dict[str, type[GofStatistic]] = {
    **dict.fromkeys(NORMS, CdfDistance),
    "l2": DensityDistance,
    "rosenblatt": Rosenblatt,
    "white": InformationRatio,
    "kendall": KendallDistance,
    "combined": Combined,
    "pairs": Pairwise,
}


def as_statistic(
    statistic: StatisticChoice, estimator: EstimatorName, fit_method: FitChoice, method: str
) -> GofStatistic:
    if isinstance(statistic, Norm) or callable(statistic):
        refuse_unused("a statistic of your own", estimator=estimator != "empirical")
        if isinstance(statistic, Norm):
            return CustomNorm.of(statistic.function)
        return CustomStatistic.of(statistic)
    name = check_choice("statistic", "l2" if isinstance(statistic, L2) else statistic, STATISTICS)
    is_smooth = check_choice("estimator", estimator, EstimatorName) != "empirical"
    refuse_unused(f'the statistic "{name}"', estimator=is_smooth and name not in NORMS)
    if name == "l2":
        return DensityDistance.checked(statistic, fit_method, method == "asymptotic")
    return STATISTICS[name](name, estimator)


def settled_statistic(
    statistic: AnyStatistic, dim: int, method: str, estimator: str
) -> StatisticChoice:
    """Resolve ``"auto"`` for a high-level call, and warn of a statistic with little power."""
    is_wide = dim > _MOST_COLUMNS_FOR_CVM
    if statistic == "auto":
        has_multipliers = method in ("auto", "multiplier") and estimator == "empirical"
        statistic = "pairs" if is_wide and has_multipliers else "cvm"
    if is_wide and statistic == "cvm":
        warn(
            f'above {_MOST_COLUMNS_FOR_CVM} columns the statistic "cvm" has little power, even '
            "against clear alternatives such as heavy tails; leave statistic, method and "
            "estimator at their defaults"
        )
    return statistic
