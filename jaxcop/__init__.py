"""Rank-based inference on copulas, in JAX."""

from jaxcop.covariates.curve_result import DependenceCurve
from jaxcop.covariates.dependence_curve import dependence_curve
from jaxcop.covariates.fit_varying import fit_varying
from jaxcop.covariates.varying_result import VaryingFit, VineConstancy

from jaxcop.core import installation as _installation  # noqa: F401  # isort: skip

from jaxcop.core.docstrings.completion import complete_docstrings
from jaxcop.core.notices import JaxcopWarning
from jaxcop.core.version import __version__ as __version__
from jaxcop.families.algebraic.amh import AliMikhailHaq
from jaxcop.families.algebraic.fgm import FarlieGumbelMorgenstern
from jaxcop.families.algebraic.plackett import Plackett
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
from jaxcop.families.independence import Independence
from jaxcop.families.model import unconstrain
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.fitting.estimate import Estimate, estimate
from jaxcop.fitting.fit import fit
from jaxcop.fitting.methods.criterion import Criterion
from jaxcop.fitting.methods.l2 import L2
from jaxcop.fitting.result import FitResult
from jaxcop.goodness_of_fit.gof_test import gof_test
from jaxcop.goodness_of_fit.pure import gof
from jaxcop.goodness_of_fit.result import GofResult
from jaxcop.goodness_of_fit.statistics.custom import Norm
from jaxcop.intervals.confidence_interval import confidence_interval
from jaxcop.intervals.copula_interval import copula_interval
from jaxcop.intervals.pure import interval
from jaxcop.intervals.result import IntervalResult
from jaxcop.intervals.tail_dependence import tail_dependence
from jaxcop.intervals.tail_result import TailResult
from jaxcop.joint.events import DesignEvent, LevelCurve
from jaxcop.joint.joint import Joint
from jaxcop.joint.margins.pareto import ParetoTail
from jaxcop.joint.risk.result import RiskResult
from jaxcop.joint.risk.value_at_risk import value_at_risk
from jaxcop.model_choice.compare import compare
from jaxcop.model_choice.compare_pairs import compare_pairs
from jaxcop.model_choice.compare_result import Comparison
from jaxcop.model_choice.cross_validate import cross_validate
from jaxcop.model_choice.cross_validation_result import CrossValidation
from jaxcop.model_choice.diagnostics import diagnostics
from jaxcop.model_choice.diagnostics_result import Diagnostics
from jaxcop.model_choice.distance_result import DistanceResult, ToleranceResult
from jaxcop.model_choice.model_distance import model_distance
from jaxcop.model_choice.pairs_result import PairComparison
from jaxcop.nonparametric.bandwidths import frank_bandwidth, normal_bandwidth
from jaxcop.nonparametric.beta import BetaCopula
from jaxcop.nonparametric.density import KernelDensity
from jaxcop.nonparametric.empirical import EmpiricalCopula
from jaxcop.nonparametric.kernel import KernelCopula
from jaxcop.nonparametric.pickands import pickands
from jaxcop.nonparametric.smoothed import SmoothedCopula
from jaxcop.ranks.measures import blomqvist_beta, gini_gamma, kendall_tau, spearman_rho
from jaxcop.ranks.pseudo_obs import pseudo_obs
from jaxcop.resampling.resample import resample
from jaxcop.results.storage import from_dict
from jaxcop.samples.datasets import load_engel, load_seattle
from jaxcop.samples.sample import Sample
from jaxcop.shape.change_point_test import change_point_test
from jaxcop.shape.equality_test import equality_test
from jaxcop.shape.extreme_value_test import extreme_value_test
from jaxcop.shape.independence_test import independence_test
from jaxcop.shape.pqd_test import pqd_test
from jaxcop.shape.pure import pure_test
from jaxcop.shape.results import ChangePointResult, HypothesisResult, SerialResult
from jaxcop.shape.serial_independence_test import serial_independence_test
from jaxcop.shape.symmetry import symmetry
from jaxcop.shape.symmetry_test import symmetry_test
from jaxcop.studies.power_study import power_study
from jaxcop.studies.table import StudyTable
from jaxcop.studies.trial import Coverage
from jaxcop.vines.search import VineSearch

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
    "unconstrain",
    "value_at_risk",
]
complete_docstrings(globals(), __all__)


def __getattr__(name: str) -> object:
    if name == "plot":  # matplotlib is optional, and slow to import
        import jaxcop.plot

        return jaxcop.plot
    raise AttributeError(f"module 'jaxcop' has no attribute {name!r}")
