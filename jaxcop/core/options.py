"""The values that each option takes. ``check_choice`` checks an argument against its alias."""

from collections.abc import Callable
from typing import Literal

from jax import Array


class Default(int):
    """An integer default that can be told apart from the same number passed by the user."""


NanPolicy = Literal["raise", "omit", "keep"]
TieRule = Literal["average", "random"]
TiedRank = Literal["average", "max", "min", "random"]
Structure = Literal["unstructured", "exchangeable", "ar1"]
MeasureName = Literal["kendall_tau", "spearman_rho", "gini_gamma", "blomqvist_beta"]

KernelName = Literal["epanechnikov", "biweight", "triweight", "uniform", "gaussian"]
SmootherName = Literal["ll", "lls", "mr", "mrs", "transform"]
SmoothEstimator = Literal["beta", SmootherName]
EstimatorName = Literal["empirical", SmoothEstimator]
DiagnosticsEstimator = Literal[SmoothEstimator, "smoothed"]
IntervalEstimator = Literal[EstimatorName, "smoothed"]

FitMethodName = Literal["auto", "mpl", "censored", "itau", "irho", "l2"]
MultiplierKind = Literal["normal", "rademacher", "exponential"]
# A name, or a function ``draw(key, n)``
MultiplierDistribution = MultiplierKind | Callable[[Array, int], Array]
# ``draw(key, x)`` is a new sample like ``x``.
Draw = Callable[[Array, Array], Array]
ResampleMethod = Literal["bootstrap", "block", "beta", "parametric", "multiplier"]

NormName = Literal["cvm", "ks", "ise"]
GofMethod = Literal["auto", "multiplier", "parametric", "asymptotic"]
Adjustment = Literal["bh", "holm"]
Alternative = Literal["greater", "less"]

SymmetryKind = Literal["exchange", "radial"]
SymmetryMethod = Literal["auto", "randomisation", "beta", "bootstrap", "multiplier"]
SymmetryEstimator = Literal["empirical", "beta"]
IndependenceMethod = Literal["auto", "permutation", "multiplier"]

IntervalMethod = Literal["auto", ResampleMethod, "asymptotic"]
IntervalKind = Literal["percentile", "basic", "bca"]

TailEstimator = Literal["count", "integral"]
PickandsMethod = Literal["cfg", "pickands"]
ExtremeValueMethod = Literal["auto", "parametric", "multiplier"]
PeriodKind = Literal["and", "or", "kendall"]
