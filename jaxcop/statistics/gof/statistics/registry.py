"""The statistics of fit, by name."""

from typing import Literal

from jaxcop.core.checks import check_choice, refuse_unused
from jaxcop.core.options import EstimatorName, NormName
from jaxcop.fitting.l2 import L2
from jaxcop.statistics.gof.statistics.base import GofStatistic
from jaxcop.statistics.gof.statistics.cdf_gap import CdfGap
from jaxcop.statistics.gof.statistics.combined import Combined
from jaxcop.statistics.gof.statistics.kendall import KendallGap
from jaxcop.statistics.gof.statistics.l2 import DensityGap
from jaxcop.statistics.gof.statistics.rosenblatt import Rosenblatt
from jaxcop.statistics.gof.statistics.white import InformationRatio
from jaxcop.statistics.norms import NORMS

StatisticName = Literal[NormName, "l2", "rosenblatt", "white", "kendall", "combined"]
STATISTICS: dict[str, type[GofStatistic]] = {
    **dict.fromkeys(NORMS, CdfGap),
    "l2": DensityGap,
    "rosenblatt": Rosenblatt,
    "white": InformationRatio,
    "kendall": KendallGap,
    "combined": Combined,
}


def as_statistic(
    statistic: str | L2, estimator: EstimatorName, fit_method: str | L2, method: str
) -> GofStatistic:
    name = check_choice("statistic", "l2" if isinstance(statistic, L2) else statistic, STATISTICS)
    is_smooth = check_choice("estimator", estimator, EstimatorName) != "empirical"
    refuse_unused(f'the statistic "{name}"', estimator=is_smooth and name not in NORMS)
    if name == "l2":
        return DensityGap.checked(statistic, fit_method, method == "asymptotic")
    return STATISTICS[name](name, estimator)
