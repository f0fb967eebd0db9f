"""Rank-based inference on copulas, in JAX."""

from jaxcop.inference.dependence_curve import dependence_curve
from jaxcop.inference.fit_varying import fit_varying
from jaxcop.inference.results.curve import DependenceCurve
from jaxcop.inference.results.varying import VaryingFit, VineConstancy

from jaxcop.core import installation as _installation  # noqa: F401  # isort: skip

from jaxcop.applications.joint.events import DesignEvent, LevelCurve
from jaxcop.applications.joint.joint import Joint
from jaxcop.applications.margins.pareto import ParetoTail
from jaxcop.applications.risk.result import RiskResult
from jaxcop.applications.value_at_risk import value_at_risk
from jaxcop.core.docstrings.completion import complete_docstrings
from jaxcop.core.notices import JaxcopWarning
from jaxcop.core.version import __version__ as __version__
from jaxcop.estimators.bandwidths import frank_bandwidth, normal_bandwidth
from jaxcop.estimators.beta import BetaCopula
from jaxcop.estimators.density import KernelDensity
from jaxcop.estimators.empirical import EmpiricalCopula
from jaxcop.estimators.kernel import KernelCopula
from jaxcop.estimators.pickands import pickands
from jaxcop.estimators.smoothed import SmoothedCopula
from jaxcop.families.amh import AliMikhailHaq
from jaxcop.families.archimedean.base import Archimedean
from jaxcop.families.archimedean.bb1 import BB1
from jaxcop.families.archimedean.clayton import Clayton
from jaxcop.families.archimedean.frank import Frank
from jaxcop.families.archimedean.gumbel import Gumbel
from jaxcop.families.archimedean.joe import Joe
from jaxcop.families.base import Copula
from jaxcop.families.custom.from_cdf import Bivariate
from jaxcop.families.derived.khoudraji import Khoudraji
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.derived.rotated import Rotated
from jaxcop.families.elliptical.gaussian import Gaussian
from jaxcop.families.elliptical.student import StudentT
from jaxcop.families.extreme_value.galambos import Galambos
from jaxcop.families.extreme_value.huesler_reiss import HueslerReiss
from jaxcop.families.fgm import FarlieGumbelMorgenstern
from jaxcop.families.independence import Independence
from jaxcop.families.plackett import Plackett
from jaxcop.families.vines.vine import Vine
from jaxcop.fitting.criterion import Criterion
from jaxcop.fitting.estimate import Estimate, estimate
from jaxcop.fitting.l2 import L2
from jaxcop.inference.change_point_test import change_point_test
from jaxcop.inference.compare import compare
from jaxcop.inference.compare_pairs import compare_pairs
from jaxcop.inference.confidence_interval import confidence_interval
from jaxcop.inference.copula_interval import copula_interval
from jaxcop.inference.cross_validate import cross_validate
from jaxcop.inference.diagnostics import diagnostics
from jaxcop.inference.equality_test import equality_test
from jaxcop.inference.extreme_value_test import extreme_value_test
from jaxcop.inference.fit import fit
from jaxcop.inference.gof_test import gof_test
from jaxcop.inference.independence_test import independence_test
from jaxcop.inference.inputs.sample import Sample
from jaxcop.inference.inputs.tables import load_engel, load_seattle
from jaxcop.inference.model_distance import model_distance
from jaxcop.inference.pqd_test import pqd_test
from jaxcop.inference.results.comparison import Comparison
from jaxcop.inference.results.cross_validation import CrossValidation
from jaxcop.inference.results.diagnostics import Diagnostics
from jaxcop.inference.results.fit import FitResult
from jaxcop.inference.results.interval import IntervalResult
from jaxcop.inference.results.model_distance import DistanceResult, ToleranceResult
from jaxcop.inference.results.pairs import PairComparison
from jaxcop.inference.results.storage import from_dict
from jaxcop.inference.results.tails import TailResult
from jaxcop.inference.results.tests import GofResult, HypothesisResult
from jaxcop.inference.results.time_series import ChangePointResult, SerialResult
from jaxcop.inference.serial_independence_test import serial_independence_test
from jaxcop.inference.symmetry_test import symmetry_test
from jaxcop.inference.tail_dependence import tail_dependence
from jaxcop.ranks.measures import blomqvist_beta, gini_gamma, kendall_tau, spearman_rho
from jaxcop.ranks.pseudo_obs import pseudo_obs
from jaxcop.resampling.resample import resample
from jaxcop.statistics.gof.pure import gof
from jaxcop.statistics.gof.statistics.own import Norm
from jaxcop.statistics.intervals.pure import interval
from jaxcop.statistics.shape.pure import pure_test
from jaxcop.statistics.shape.symmetry import symmetry
from jaxcop.statistics.vines.search import VineSearch
from jaxcop.studies.power_study import power_study
from jaxcop.studies.table import StudyTable
from jaxcop.studies.trial import Coverage

__all__ = [
    "BB1",
    "L2",
    "AliMikhailHaq",
    "Archimedean",
    "BetaCopula",
    "Bivariate",
    "ChangePointResult",
    "Clayton",
    "Comparison",
    "Copula",
    "Coverage",
    "Criterion",
    "CrossValidation",
    "DependenceCurve",
    "DesignEvent",
    "Diagnostics",
    "DistanceResult",
    "EmpiricalCopula",
    "Estimate",
    "FarlieGumbelMorgenstern",
    "FitResult",
    "Frank",
    "Galambos",
    "Gaussian",
    "GofResult",
    "Gumbel",
    "HueslerReiss",
    "HypothesisResult",
    "Independence",
    "IntervalResult",
    "JaxcopWarning",
    "Joe",
    "Joint",
    "KernelCopula",
    "KernelDensity",
    "Khoudraji",
    "LevelCurve",
    "Mixture",
    "Norm",
    "PairComparison",
    "ParetoTail",
    "Plackett",
    "RiskResult",
    "Rotated",
    "Sample",
    "SerialResult",
    "SmoothedCopula",
    "StudentT",
    "StudyTable",
    "TailResult",
    "ToleranceResult",
    "VaryingFit",
    "Vine",
    "VineConstancy",
    "VineSearch",
    "blomqvist_beta",
    "change_point_test",
    "compare",
    "compare_pairs",
    "confidence_interval",
    "copula_interval",
    "cross_validate",
    "dependence_curve",
    "diagnostics",
    "equality_test",
    "estimate",
    "extreme_value_test",
    "fit",
    "fit_varying",
    "frank_bandwidth",
    "from_dict",
    "gini_gamma",
    "gof",
    "gof_test",
    "independence_test",
    "interval",
    "kendall_tau",
    "load_engel",
    "load_seattle",
    "model_distance",
    "normal_bandwidth",
    "pickands",
    "power_study",
    "pqd_test",
    "pseudo_obs",
    "pure_test",
    "resample",
    "serial_independence_test",
    "spearman_rho",
    "symmetry",
    "symmetry_test",
    "tail_dependence",
    "value_at_risk",
]
complete_docstrings(globals(), __all__)


def __getattr__(name: str) -> object:
    if name == "plot":  # matplotlib is optional, and slow to import
        import jaxcop.plot

        return jaxcop.plot
    raise AttributeError(f"module 'jaxcop' has no attribute {name!r}")
