"""A parametric family, as a dependence model."""

from collections.abc import Callable

import numpy as np

from jaxcop.core.checks import check_choice
from jaxcop.core.options import TieRule
from jaxcop.covariates.varying_result import VaryingFit
from jaxcop.covariates.varying_run import fit_linear
from jaxcop.execution.platforms import in_float64
from jaxcop.families.model import Model
from jaxcop.fitting.held_out import HeldOut, held_out_logliks
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.registry import Automatic, FitChoice, as_fit_method, settled_fit
from jaxcop.fitting.result import FitResult
from jaxcop.fitting.run import check_enough_rows, fit_data, warn_of_fit
from jaxcop.goodness_of_fit.procedure import GofTest
from jaxcop.goodness_of_fit.result import GofResult
from jaxcop.goodness_of_fit.run import run_gof_tests
from jaxcop.goodness_of_fit.statistics.registry import settled_statistic
from jaxcop.intervals.pure import parameter_target
from jaxcop.intervals.targets import ParameterTarget, Target
from jaxcop.models.base import DependenceModel, FitOptions, GofOptions
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.data import Data


class FamilyModel(DependenceModel):
    def __init__(self, model: Model) -> None:
        self.model, self.name = model, model.name

    def fit(self, data: Data, options: FitOptions) -> FitResult:
        method = as_fit_method("method", options.method, self.model, options.optimizer)
        breaks_ties = check_choice("ties", options.ties, TieRule) == "random"
        if options.rng is not None and not breaks_ties:
            raise ValueError('rng has no effect on this fit; leave it out, or pass ties="random"')
        tie_seed = as_seed(options.rng) if breaks_ties else None
        with in_float64():
            return fit_data(data, self.model, method, option="method", tie_seed=tie_seed)

    def target(self, data: Data, fit_method: FitChoice | FitMethod) -> Target:
        if isinstance(fit_method, FitMethod):
            return ParameterTarget(self.model, fit_method)
        return parameter_target(self.model, fit_method)

    def test_fit(
        self, data: Data, plan: Plan, options: GofOptions, rng: Rng, progress: bool | None
    ) -> GofResult:
        fit_method, statistic, estimator, ties = options
        statistic = settled_statistic(statistic, data.ranks.dim, plan.method, estimator)
        test = GofTest.checked(
            plan, self.model, fit_method, statistic, estimator, ties, data.design.features
        )
        (result,) = run_gof_tests([test], data, rng, progress)
        warn_of_fit(result.fit, data)
        return result

    def fit_varying(self, data: Data, has_covariates: bool) -> VaryingFit:
        if not has_covariates:
            raise ValueError(
                "pass along: the name of a column, or a value for each row such as its time"
            )
        if data.ranks.dim > 2:
            raise ValueError(
                f"a varying family takes two columns, not {data.ranks.dim}; select a pair"
            )
        if not (model := self.model.in_dim(2)).free:
            raise ValueError(
                f"the {model.name} copula has no free parameter to vary; choose another"
            )
        return fit_linear(data, model)

    def planned_fits(self, data: Data, folds: int) -> int:
        check_enough_rows(self.model.in_dim(data.ranks.dim), data)
        return folds

    def held_out(
        self, data: Data, fold_of_row: np.ndarray, advance: Callable[[int], object]
    ) -> HeldOut:
        model, ranks = self.model.in_dim(data.ranks.dim), data.ranks
        method = settled_fit(Automatic(), [ranks])
        return held_out_logliks(model, method, ranks.padded(), fold_of_row, advance)
