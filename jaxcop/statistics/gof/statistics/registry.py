"""The statistics of fit, by name."""

from collections.abc import Callable
from typing import Literal

from jax import Array

from jaxcop.core.checks import check_choice, refuse_unused
from jaxcop.core.options import EstimatorName, NormName
from jaxcop.families.base import Copula
from jaxcop.fitting.choice import FitChoice
from jaxcop.fitting.l2 import L2
from jaxcop.statistics.gof.statistics.base import GofStatistic
from jaxcop.statistics.gof.statistics.cdf_gap import CdfGap
from jaxcop.statistics.gof.statistics.combined import Combined
from jaxcop.statistics.gof.statistics.kendall import KendallGap
from jaxcop.statistics.gof.statistics.l2 import DensityGap
from jaxcop.statistics.gof.statistics.own import Norm, OwnNorm, OwnStatistic
from jaxcop.statistics.gof.statistics.rosenblatt import Rosenblatt
from jaxcop.statistics.gof.statistics.white import InformationRatio
from jaxcop.statistics.norms import NORMS

StatisticName = Literal[NormName, "l2", "rosenblatt", "white", "kendall", "combined"]
# What a user may pass as a statistic of fit
StatisticChoice = StatisticName | L2 | Norm | Callable[[Array, Copula], Array]
STATISTICS: dict[str, type[GofStatistic]] = {
    **dict.fromkeys(NORMS, CdfGap),
    "l2": DensityGap,
    "rosenblatt": Rosenblatt,
    "white": InformationRatio,
    "kendall": KendallGap,
    "combined": Combined,
}


def as_statistic(
    statistic: StatisticChoice, estimator: EstimatorName, fit_method: FitChoice, method: str
) -> GofStatistic:
    if isinstance(statistic, Norm) or callable(statistic):
        refuse_unused("a statistic of your own", estimator=estimator != "empirical")
        if isinstance(statistic, Norm):
            return OwnNorm.of(statistic.function)
        return OwnStatistic.of(statistic)
    name = check_choice("statistic", "l2" if isinstance(statistic, L2) else statistic, STATISTICS)
    is_smooth = check_choice("estimator", estimator, EstimatorName) != "empirical"
    refuse_unused(f'the statistic "{name}"', estimator=is_smooth and name not in NORMS)
    if name == "l2":
        return DensityGap.checked(statistic, fit_method, method == "asymptotic")
    return STATISTICS[name](name, estimator)
