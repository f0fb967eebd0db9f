"""Rank-based inference on copulas, in JAX."""

from jaxcop.estimators.bandwidths import frank_bandwidth, normal_bandwidth
from jaxcop.estimators.empirical import EmpiricalCopula
from jaxcop.estimators.kernel import KernelCopula
from jaxcop.estimators.smoothed import SmoothedCopula
from jaxcop.families.base import Copula
from jaxcop.families.clayton import Clayton
from jaxcop.families.frank import Frank
from jaxcop.families.gaussian import Gaussian
from jaxcop.families.gumbel import Gumbel
from jaxcop.families.plackett import Plackett
from jaxcop.families.student import StudentT
from jaxcop.fitting.estimate import Estimate, estimate
from jaxcop.inference.compare import Comparison, compare
from jaxcop.inference.engel import load_engel
from jaxcop.inference.fit import FitResult, fit
from jaxcop.inference.gof import GofResult, gof_test
from jaxcop.inference.notices import JaxcopWarning
from jaxcop.inference.storage import from_dict
from jaxcop.inference.study import power_study
from jaxcop.inference.study_table import StudyTable
from jaxcop.ranks.measures import kendall_tau, spearman_rho
from jaxcop.ranks.ranking import pseudo_obs
from jaxcop.statistics.gof import gof
from jaxcop.statistics.study import Coverage

__all__ = [
    "Clayton",
    "Comparison",
    "Copula",
    "Coverage",
    "EmpiricalCopula",
    "Estimate",
    "FitResult",
    "Frank",
    "Gaussian",
    "GofResult",
    "Gumbel",
    "JaxcopWarning",
    "KernelCopula",
    "Plackett",
    "SmoothedCopula",
    "StudentT",
    "StudyTable",
    "compare",
    "estimate",
    "fit",
    "frank_bandwidth",
    "from_dict",
    "gof",
    "gof_test",
    "kendall_tau",
    "load_engel",
    "normal_bandwidth",
    "power_study",
    "pseudo_obs",
    "spearman_rho",
]
