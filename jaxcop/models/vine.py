"""A vine, as a dependence model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxcop.core.checks import refuse_unused
from jaxcop.core.notices import warn
from jaxcop.covariates.constancy import score_test
from jaxcop.covariates.varying_result import VineConstancy
from jaxcop.covariates.varying_run import variance_given
from jaxcop.execution.platforms import in_float64
from jaxcop.families.model import Model
from jaxcop.families.pair_copulas.labels import edge_labels
from jaxcop.fitting.held_out import HeldOut
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.fitting.result import FitResult
from jaxcop.goodness_of_fit.result import GofResult
from jaxcop.intervals.targets import Target
from jaxcop.models.base import DependenceModel, FitOptions, GofOptions
from jaxcop.procedures.support import Support
from jaxcop.procedures.testing import common_fields, outcomes_of
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.pvalues import pvalue
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.results.tests import Part
from jaxcop.samples.data import Data
from jaxcop.samples.features import STRATA, refusal
from jaxcop.samples.strata import pooled
from jaxcop.vines.procedures import VineTarget, VineTest
from jaxcop.vines.run import VineFit, fit_vine, held_out_of_vine, padded_weights
from jaxcop.vines.search import VineSearch

_FEWEST_ROWS_FOR_A_TEST = 100
# A vine is chosen anew in each fold, so more folds are merged.
_MOST_FOLDS = 10
_ALLOWED_FEATURES: dict[str, Any] = {"weights": True, "clusters": True}
# The declarations of the calls that take a vine, for the manual's table
_TIES: dict[str, bool | str] = {
    'confidence_interval(data, "vine")': True,
    'fit(data, "vine")': True,
    'cross_validate(data, ["vine"])': "narrow ones",
    'fit_varying(data, "vine")': "narrow ones",
    'gof_test(data, "vine")': "narrow ones",
}
for _call, _ties in _TIES.items():
    Support(_call, ties=_ties, fewest_columns=3, own_family=True, **_ALLOWED_FEATURES)


def unsupported_by_vines(data: Data, takes_wide_ties: bool = False) -> str | None:
    """What the data have that a vine cannot allow for. Only its fit takes wide ties."""
    for feature in data.design.features:
        if feature is not STRATA and feature.name not in _ALLOWED_FEATURES:
            return feature.words
    return "wide ties" if data.ties.are_wide and not takes_wide_ties else None


class VineModel(DependenceModel):
    """A search for a vine, or a given vine with some parameters free."""

    name = "vine"

    def __init__(self, wanted: VineSearch | Model) -> None:
        self.wanted = wanted

    def _fitted(self, data: Data) -> VineFit:
        if words := unsupported_by_vines(data, takes_wide_ties=True):
            raise refusal("a vine", words, "fit a family such as 't', or each pair")
        return fit_vine(pooled(data, "a vine"), self.wanted)

    def fit(self, data: Data, options: FitOptions) -> FitResult:
        refuse_unused(
            "a vine",
            method=options.method != "auto",
            ties=options.ties != "average",
            optimizer=options.optimizer is not None,
            rng=options.rng is not None,
        )
        return self._fitted(data).result

    def target(self, data: Data, fit_method: FitChoice | FitMethod) -> Target:
        is_a_refit = isinstance(fit_method, FitMethod)
        refuse_unused("a vine", fit_method=not is_a_refit and fit_method != "auto")
        result, model, linearisation = self._fitted(data)
        if not model.free:
            raise ValueError(
                "every edge of the vine is independence, so it has no parameter to find an "
                "interval for"
            )
        coordinates, influence = linearisation.coordinates, linearisation.influence
        return VineTarget(model, coordinates, influence, padded_weights(data), result.method)

    def test_fit(
        self, data: Data, plan: Plan, options: GofOptions, rng: Rng, progress: bool | None
    ) -> GofResult:
        defaults = GofOptions()._asdict()
        is_passed = {name: getattr(options, name) != value for name, value in defaults.items()}
        refuse_unused("a vine", **is_passed)
        if plan.method not in ("auto", "multiplier"):
            raise ValueError(
                f"a vine is tested by multipliers, not by {plan.method!r}; leave method out"
            )
        if words := unsupported_by_vines(data):
            raise refusal("the test of a vine", words, "compare_pairs can")
        if data.design.has_few_rows(_FEWEST_ROWS_FOR_A_TEST):
            warn(
                f"with fewer than {_FEWEST_ROWS_FOR_A_TEST} rows the p-value of a vine is "
                "unreliable; collect more data"
            )
        fit, _, linearisation = self._fitted(data)
        moments, influence = linearisation.moments, linearisation.moment_influence
        test = VineTest(plan._replace(method="multiplier"), moments, influence)
        seed = as_seed(rng, plan.schedule.devices)
        (outcome,) = outcomes_of([test], [data], seed, progress)
        labels = edge_labels(fit.copula, fit.columns)
        parts = [
            Part(label, float(values[0]), float(pvalue(values[0], values[1:])))
            for label, values in zip(labels, outcome.parts.T, strict=True)
        ]
        return GofResult(
            **common_fields(test, outcome, [data], seed),
            family=fit.family,
            fit=fit,
            fit_method=fit.method,
            parts=tuple(parts),
            n_at_boundary=0,
            n_not_converged=0,
        )

    @in_float64()
    def fit_varying(self, data: Data, has_covariates: bool) -> VineConstancy:
        """The test of the simplifying assumption: that no edge varies with its given columns."""
        refuse_unused(
            "a vine, whose edges have their own conditioning columns", along=has_covariates
        )
        if words := unsupported_by_vines(data):
            raise refusal("the test of a vine's edges", words, "use fit_varying on a pair")
        fit, _, linearisation = fit_vine(data, self.wanted, for_constancy=True)
        vine: Any = fit.copula
        if not vine.edges[-1].given:
            raise ValueError(
                "no edge of this vine has conditioning columns; raise its depth to 2 or more"
            )
        moments, influence = linearisation.moments, linearisation.moment_influence
        variance = variance_given(data, influence[:, : data.ranks.n])
        # An edge has two moments for each of its given columns.
        ends = np.cumsum([0, *(2 * len(edge.given) for edge in vine.edges)])
        labels = edge_labels(vine, fit.columns)
        parts = [
            Part(label, *score_test(moments[start:stop], influence[start:stop], variance))
            for label, start, stop in zip(labels, ends[:-1], ends[1:], strict=True)
            if stop > start
        ]
        bonferroni = min(len(parts) * min(part.pvalue for part in parts), 1.0)
        return VineConstancy(fit, tuple(parts), bonferroni)

    def planned_fits(self, data: Data, folds: int) -> int:
        if words := unsupported_by_vines(data):
            raise ValueError(
                f"a vine cannot be scored on data with {words}; leave it out of families"
            )
        return min(folds, _MOST_FOLDS)

    def held_out(
        self, data: Data, fold_of_row: np.ndarray, advance: Callable[[int], object]
    ) -> HeldOut:
        if data.design.lag_rule.time_series:  # the folds stay consecutive
            merged = fold_of_row * _MOST_FOLDS // (fold_of_row.max() + 1)
        else:
            merged = fold_of_row % _MOST_FOLDS
        return held_out_of_vine(data, self.wanted, merged, advance)
