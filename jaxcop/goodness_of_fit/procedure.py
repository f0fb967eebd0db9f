"""The test of fit as a ``RankTest``."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import check_choice
from jaxcop.core.fingerprint import fingerprint
from jaxcop.core.options import EstimatorName, TieRule
from jaxcop.core.pytree import static
from jaxcop.core.tracing import as_array, cast
from jaxcop.core.types import AnyArray
from jaxcop.execution.threads import in_parallel
from jaxcop.families.model import Model
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.families.records import describe_model
from jaxcop.fitting.auto import Facts, choose
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.l2 import L2
from jaxcop.fitting.methods.registry import FitChoice, as_fit_method, settled_fit
from jaxcop.fitting.standard_errors import Fit, fit_ranks
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.goodness_of_fit.limit import by_limit_distribution
from jaxcop.goodness_of_fit.multiplier import by_multipliers
from jaxcop.goodness_of_fit.parametric import by_parametric_bootstrap
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.goodness_of_fit.statistics.registry import StatisticChoice, as_statistic
from jaxcop.goodness_of_fit.weighted import by_completion
from jaxcop.ranks.ranking import Ranks, break_ties
from jaxcop.ranks.summaries import Ties
from jaxcop.resampling.multiplier import probe_of
from jaxcop.resampling.pipeline import Calibration, RankTest, grouped
from jaxcop.resampling.plan import Plan
from jaxcop.samples.features import Feature, refusal


class GofTest(RankTest):
    """What ``gof`` returns. Tests that have the same ``fit_identity`` share their fits."""

    hypothesis: Hypothesis
    ties: TieRule = static()
    fit_identity: Hashable = static(default=None)
    # Whether the data have ties, weights or censoring with which multipliers must keep the ties
    heeds_ties: bool = static(default=False)

    @classmethod
    def checked(
        cls,
        plan: Plan,
        model: Model,
        fit_method: FitChoice,
        statistic: StatisticChoice,
        estimator: EstimatorName,
        ties: TieRule,
        features: Sequence[Feature] = (),
    ) -> "GofTest":
        if isinstance(fit_method, L2) and not fit_method.smooth_model:
            raise ValueError(
                "a fit with smooth_model=False is not a consistent estimator, so no test holds "
                "its level with it; leave smooth_model out"
            )
        measure = as_statistic(statistic, estimator, fit_method, plan.method)
        fitter = as_fit_method("fit_method", measure.matching_fit(fit_method), model)
        measure.check(model)
        if isinstance(model.start, Vine):
            raise ValueError("a vine has a test of its own; pass it to gof_test, or cross_validate")
        if measure.is_pairwise and plan.method == "auto":
            plan = plan._replace(method="multiplier")
        _check_plan_suits(plan, measure, features)
        return cls(plan, Hypothesis(model, fitter, (measure,)), check_choice("ties", ties, TieRule))

    @property
    def statistic(self) -> GofStatistic:
        return self.hypothesis.statistics[0]

    @property
    def statistic_name(self) -> str:
        return self.statistic.name

    @property
    def estimator_name(self) -> str:
        return self.statistic.estimator

    @property
    def uses_multipliers(self) -> bool:
        """Whether the method uses the multiplier process, directly or for a limit distribution."""
        return self.plan.method in ("multiplier", "asymptotic") and self.statistic.has_multipliers

    @property
    def breaks_ties(self) -> bool:
        keeps_them = self.heeds_ties or self.hypothesis.fit_method.reads_intervals
        return self.ties == "random" or (self.uses_multipliers and not keeps_them)

    @property
    def batch_key(self) -> Any:
        return (
            super().batch_key,
            self.statistic.is_pairwise,
            self.uses_multipliers and self.statistic.is_custom,
        )

    @property
    def takes_padding(self) -> bool:
        if self.plan.method == "asymptotic":  # its fixed random probes have the sample's shape
            return False
        return self.statistic.takes_padding and self.hypothesis.fit_method.takes_padding

    def settled(self, samples: Sequence[Ranks]) -> "GofTest":
        fit_method = self.hypothesis.fit_method
        # A censored fit is not simplified for concrete data, so that jit gives the same result.
        if not fit_method.reads_intervals or self.ties == "random":
            fit_method = self.fit_for(samples)
        return self.with_fit(fit_method, samples)

    def as_of_now(self, u: Any) -> "GofTest":
        """The test for data in the shape of ``u``, with the user's functions traced anew."""
        return self._replace(hypothesis=self.hypothesis.as_of_now(*u.shape))

    @property
    def moves_with_ranks(self) -> bool:
        return self.statistic.moves_with_ranks

    def in_motion(self, u: Array, ranks: Ranks) -> Array:
        return self.hypothesis.misfit_in_motion(u, ranks)[0]

    def fit_for(self, samples: Sequence[Ranks]) -> FitMethod:
        return settled_fit(self.hypothesis.fit_method, samples, breaks_ties=self.ties == "random")

    def with_fit(self, fit_method: FitMethod, samples: Sequence[Ranks]) -> "GofTest":
        """The test with this fit, and with a method that suits all the samples."""
        test = self._replace(hypothesis=self.hypothesis._replace(fit_method=fit_method))
        test = test.as_of_now(samples[0].place.T)
        model = test.hypothesis.model
        if self.plan.method != "auto":
            return test
        facts = [Facts(ranks, traits=model.start._traits) for ranks in samples]
        without = [] if self.statistic.has_multipliers else ["multiplier"]
        return test.with_plan(method=choose("gof", facts, without))

    @classmethod
    def calibrate(
        cls,
        tests: list[Self],
        key: Array,
        samples: Sequence[Ranks],
        dtype: DTypeLike,
        in_full: bool,
    ) -> list[Calibration]:
        """Choose the lags, break the ties, and fit. ``in_full`` adds the standard errors."""
        (ranks,), plan, keeps_ties = samples, tests[0].plan, not tests[0].breaks_ties
        lags = plan.lag_rule.choose(ranks)
        if not keeps_ties and Ties(ranks).are_possible:
            ranks = break_ties(key, ranks)

        def fit_group(sharing: list[Self]) -> tuple[Fit, Hypothesis]:
            null = _joint_hypothesis(sharing, in_full)
            model = cast(null.model.in_dim(ranks.dim), dtype)
            fit, fitted = fit_ranks(model, null.fit_method, ranks, lags, in_full)
            return fit, null._replace(model=fitted)

        groups = grouped(tests, lambda test: test.fit_identity or test)
        fits, nulls = map(list, zip(*in_parallel(fit_group, groups, ranks), strict=True))
        if plan.method == "parametric":
            joint = in_parallel(lambda null: by_parametric_bootstrap(null, ranks), nulls, ranks)
        elif ranks.has_weights_or_censoring or tests[0].statistic.is_pairwise:
            joint = in_parallel(lambda null: by_completion(null, ranks, lags, plan), nulls, ranks)
        elif plan.method == "multiplier":
            joint = by_multipliers(nulls, ranks, lags, keeps_ties, plan)
        else:
            joint = [by_limit_distribution(null, ranks, lags, keeps_ties) for null in nulls]
        by_test = {
            test: test._extract_from(shared, null.statistics, fit)._replace(lags=lags)
            for sharing, shared, null, fit in zip(groups, joint, nulls, fits, strict=True)
            for test in sharing
        }
        return [by_test[test] for test in tests]

    def _extract_from(
        self, shared: Calibration, statistics: tuple[GofStatistic, ...], fit: Fit
    ) -> Calibration:
        """This test's columns. Its ``details`` are the fit, any limit, and the companions."""
        observed = as_array(shared.observed)
        columns = [statistics.index(part) for part in self.statistic.parts]
        companions = {
            field: observed[statistics.index(companion)]
            for field, companion in self.statistic.companions.items()
            if companion in statistics
        }
        return shared._replace(
            observed=observed[np.array(columns)],
            details=(fit, shared.details and shared.details[columns[0]], companions),
            columns=columns if shared.columns is None else [shared.columns[k] for k in columns],
        )

    def merged(self, parts: AnyArray) -> AnyArray:
        return self.statistic.merged(parts)

    def describe(self, probe: np.ndarray) -> dict[str, Any]:
        """All that decides its results, as a checkpoint stores it."""
        plan, model = self.plan, self.hypothesis.model.in_dim(probe.shape[1])
        record = {
            **describe_model(self.hypothesis.model),
            **self.hypothesis.fit_method.describe(model, probe),
            **self.statistic.describe(model, probe),
            "method": plan.method,
            "n_resamples": plan.schedule.total,
            "breaks_ties": self.breaks_ties,
        }
        # Defaults stay out, as they do in checkpoints from before these options.
        if (kind := plan.multiplier_kind) != "normal":
            record["multipliers"] = kind if isinstance(kind, str) else fingerprint(probe_of(kind))
        if plan.lag_rule.time_series:
            record |= plan.lag_rule._asdict()
        return record


def _check_plan_suits(plan: Plan, statistic: GofStatistic, features: Sequence[Feature]) -> None:
    if (plan.lag_rule.time_series or features) and not statistic.has_multipliers:
        subject = f"a sample with {features[0].words}" if features else "a time series"
        raise ValueError(
            f"{subject} is tested by multipliers on the empirical copula; leave method, "
            "statistic and estimator at their defaults" + ", or pass a Norm" * statistic.is_custom
        )
    for feature in features:
        if statistic.is_custom and feature.reweights_rows:
            words = f"{feature.words}, with which C_n - C_theta is not evaluated at the rows"
            raise refusal("a Norm", words, "leave statistic out")
    if statistic.is_pairwise and plan.method != "multiplier":
        raise ValueError('the statistic "pairs" is calibrated by multipliers; leave method out')
    if plan.method == "asymptotic" and not statistic.has_limit:
        raise ValueError(
            'the asymptotic distribution is known only for "cvm" and "ise" with the empirical '
            'estimator, and for "l2"; use method="parametric"'
        )
    if plan.method == "multiplier" and not statistic.has_multipliers:
        raise ValueError(
            "multipliers apply to distances from the empirical estimator only, not to "
            f'{statistic.name!r} with {statistic.estimator!r}; use method="parametric"'
        )


def _joint_hypothesis(sharing: Sequence[GofTest], with_companions: bool) -> Hypothesis:
    statistics = [part for test in sharing for part in test.statistic.parts]
    if with_companions:
        for test in sharing:
            statistics += test.statistic.companions.values()
    return sharing[0].hypothesis._replace(statistics=tuple(dict.fromkeys(statistics)))
