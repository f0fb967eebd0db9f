"""The smallest p-value of several statistics, calibrated on the replicates that they share."""

from jaxcop.core.tracing import library_for
from jaxcop.core.types import AnyArray
from jaxcop.families.model import Model
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.goodness_of_fit.statistics.cdf_distance import CdfDistance
from jaxcop.goodness_of_fit.statistics.white import InformationRatio
from jaxcop.resampling.pvalues import pvalues_within


def smallest_pvalue(columns: list[AnyArray]) -> AnyArray:
    """Minus the logarithm of each row's smallest p-value. The other p-values break its ties."""
    xp = library_for(columns)
    pvalues = xp.stack(list(map(pvalues_within, columns)))
    return -xp.log(pvalues.min(axis=0) + pvalues.mean(axis=0) / pvalues.shape[1])


class Combined(GofStatistic):
    parts = CdfDistance("cvm"), InformationRatio("white")
    takes_padding = True
    is_relative = True

    def check(self, model: Model) -> None:
        for part in self.parts:
            part.check(model)

    def merged(self, table: AnyArray) -> AnyArray:
        return smallest_pvalue([part.merged(table[:, [k]]) for k, part in enumerate(self.parts)])
