"""What every procedure may ask of a dependence model."""

import abc
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxcop.core.options import EstimatorName, TieRule
from jaxcop.core.types import Optimizer
from jaxcop.covariates.varying_result import VaryingFit, VineConstancy
from jaxcop.fitting.held_out import HeldOut
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.fitting.result import FitResult
from jaxcop.goodness_of_fit.result import GofResult
from jaxcop.goodness_of_fit.statistics.registry import AnyStatistic
from jaxcop.intervals.targets import Target
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.data import Data


class GofOptions(NamedTuple):
    """The options of ``gof_test`` that depend on the kind of model."""

    fit_method: FitChoice = "auto"
    statistic: AnyStatistic = "auto"
    estimator: EstimatorName = "empirical"
    ties: TieRule = "average"


class FitOptions(NamedTuple):
    """The options of ``fit`` that depend on the kind of model."""

    method: FitChoice = "auto"
    optimizer: Optimizer | None = None
    ties: TieRule = "average"
    rng: Rng = None


class DependenceModel(abc.ABC):
    """A parametric family or a vine. Each method refuses the data and options that it cannot take.

    A fitted model has two parts. Its ``FitResult`` has the parameters and the copula, with its log
    density. Its ``Target`` has the influence function, and refits on a resample.
    """

    name: str

    @abc.abstractmethod
    def fit(self, data: Data, options: FitOptions) -> FitResult: ...

    @abc.abstractmethod
    def target(self, data: Data, fit_method: FitChoice | FitMethod) -> Target:
        """The estimator of the free parameters, for an interval."""

    @abc.abstractmethod
    def test_fit(
        self, data: Data, plan: Plan, options: GofOptions, rng: Rng, progress: bool | None
    ) -> GofResult: ...

    @abc.abstractmethod
    def fit_varying(self, data: Data, has_covariates: bool) -> VaryingFit | VineConstancy:
        """The fit in which parameters vary, with the test that they are constant."""

    @abc.abstractmethod
    def planned_fits(self, data: Data, folds: int) -> int:
        """How many fits ``held_out`` will make. It refuses data before any work is done."""

    @abc.abstractmethod
    def held_out(
        self, data: Data, fold_of_row: np.ndarray, advance: Callable[[int], object]
    ) -> HeldOut:
        """Each row's log-likelihood under the fit to the other folds."""
