"""Refitting a model by its recorded method, and matching data to the sample that was fitted."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxcop.core.notices import warn
from jaxcop.core.words import in_words
from jaxcop.families.model import Model
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.criterion import Criterion, CriterionFit
from jaxcop.fitting.methods.l2 import L2, MinimumDistance
from jaxcop.fitting.methods.registry import FIT_METHODS
from jaxcop.fitting.result import FitResult
from jaxcop.intervals.targets import RESAMPLING, Target, Value
from jaxcop.models.choice import for_parameters
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import doubled_ranks
from jaxcop.resampling.lags import LagRule
from jaxcop.results.storage import NOT_STORED
from jaxcop.samples.data import Data


class _Unchanged(Target):
    """The refit of a copula without free parameters. One zero stands in for them."""

    model: Model

    name = "a copula without parameters"
    methods = RESAMPLING
    takes_padding = takes_weights = reads_intervals = True

    def settled(self, ranks: Ranks) -> Target:
        return self

    def __call__(self, ranks: Ranks) -> Value:
        return Value(jnp.zeros(1), jnp.bool_(False), jnp.bool_(False))


def _fitted_part(fit: FitResult, data: Data) -> Data:
    """The data without any weights or censoring that the fit did not have."""
    design = data.design
    return data.with_design(
        weights=design.weights if fit.effective_n else None,
        censored=design.censored if fit.n_censored else None,
    )


def _was_fitted(fit: FitResult, data: Data) -> bool:
    """Whether the fit was made on these data. An old fit has no fingerprint, only its n."""
    if fit.n != data.ranks.n or fit.fingerprint is None:
        return fit.n == data.ranks.n
    fingerprint = _fitted_part(fit, data).fingerprint(in_order=fit.lags is not None)
    return abs(fingerprint - fit.fingerprint) < 1e-11


def lacks_design_of(fit: FitResult | None, data: Data) -> bool:
    """Whether the fit allowed for weights or censoring that the data do not have."""
    return fit is not None and bool(
        (fit.effective_n and data.design.weights is None)
        or (fit.n_censored and data.design.censored is None)
    )


def warn_if_covariates_are_lost(fit: FitResult | None, data: Data) -> None:
    if fit is not None and fit.covariates and data.adjusted is None and not data.is_at_a_point:
        warn(
            f"the fit is of the conditional dependence given {in_words(fit.covariates)}, but "
            "these data have not been adjusted for that; pass the Sample that was fitted, or for "
            "its values in their own units sample.at(covariates)"
        )


def with_design_of(fit: FitResult | None, data: Data) -> Data:
    """The data with the fit's weights and censoring, if it has them and these are its rows."""
    if fit is None or (fitted := fit._data) is None or not lacks_design_of(fit, data):
        return data
    if (
        data.ranks.n != fit.n and not data.ranks.has_weights_or_censoring
    ):  # it may have left some rows out
        rows = np.isin(data.design.positions, fitted.design.positions)
    else:
        rows = np.ones(data.ranks.n, bool)
    if (data.ranks.dim, rows.sum()) != fitted.ranks.place.shape:
        return data
    design = data.design.of_rows(rows)
    design = design._replace(
        weights=fitted.design.weights if design.weights is None else design.weights,
        censored=fitted.design.censored if design.censored is None else design.censored,
    )
    completed = Data.of([column.of_rows(rows) for column in data.columns], design)
    return completed if _was_fitted(fit, completed) else data


def _clusters_of(fit: FitResult, data: Data) -> Any:
    """The data's clusters, or the fit's own if it has these rows in this order."""
    if fit.n_clusters is None or data.design.fields["n_clusters"] == fit.n_clusters:
        return data.design.clusters
    fitted = fit._data
    is_known = fitted is not None and data.design.clusters is None
    if not (is_known and np.array_equal(doubled_ranks(fitted.ranks), doubled_ranks(data.ranks))):
        raise ValueError(
            f"the fit has {fit.n_clusters} clusters, and these data do not; pass the Sample that "
            "was fitted"
        )
    return fitted.design.clusters


def _method_of(fit: FitResult) -> FitMethod:
    is_criterion = fit.method == CriterionFit.name
    if lost := [name for name, value in fit.options.items() if str(value) == NOT_STORED]:
        owner = "Criterion" if is_criterion else "L2"
        raise ValueError(f"the {lost[0]} of this fit's {owner} was not stored with it; fit again")
    if is_criterion:
        return CriterionFit.of(Criterion(**fit.options))
    return MinimumDistance(L2(**fit.options)) if fit.options else FIT_METHODS[fit.method]


def refit_of(fit: FitResult, data: Data) -> tuple[Target, Data]:
    """The fit's estimator, and the data with the design and the broken ties of that fit."""
    if not _was_fitted(fit, data):
        raise ValueError(
            f"these are not the {fit.n} rows that were fitted, or not with their weights, their "
            "censoring or their order in time; pass the same data, or fit these"
        )
    method = _method_of(fit)
    time_series, lags = data.design.lag_rule
    if len({fit.given_lags, lags} - {None}) > 1:
        raise ValueError(
            f"the fit has lags={fit.given_lags}, but the sample has lags={lags}; pass the sample "
            "that was fitted"
        )
    lag_rule = LagRule(
        time_series or fit.lags is not None, fit.given_lags if lags is None else lags
    )
    data = _fitted_part(fit, data).with_design(lag_rule=lag_rule, clusters=_clusters_of(fit, data))
    if fit.seed is not None:
        data = data.with_ties_broken(fit.seed)
    model = Model(fit.copula, tuple(fit.standard_error))
    return for_parameters(model).target(data, method) if model.free else _Unchanged(model), data
