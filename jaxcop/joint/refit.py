"""Making a fit again as it was made, and finding the sample that it was made from."""

from typing import Any

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.families.model import Model
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.criterion import Criterion, OwnFit
from jaxcop.fitting.methods.l2 import L2, MinimumDistance
from jaxcop.fitting.methods.registry import FIT_METHODS
from jaxcop.fitting.result import FitResult
from jaxcop.intervals.targets import ParameterTarget, Target
from jaxcop.ranks.summaries import doubled_ranks
from jaxcop.resampling.lags import LagRule
from jaxcop.results.storage import NOT_STORED
from jaxcop.results.text import in_words
from jaxcop.samples.data import Data
from jaxcop.vines.model import vine_target


def _fitted_part(fit: FitResult, data: Data) -> Data:
    """The data without any marks that the fit did not have."""
    weights, censored = data.ranks.weights, data.ranks.censored
    return data.marked(weights if fit.effective_n else None, censored if fit.n_censored else None)


def _was_fitted(fit: FitResult, data: Data) -> bool:
    """A fit from before fingerprints knows only the number of its rows."""
    if fit.n != data.ranks.n or fit.fingerprint is None:
        return fit.n == data.ranks.n
    found = _fitted_part(fit, data).fingerprint(in_order=fit.lags is not None)
    return abs(found - fit.fingerprint) < 1e-11


def lacks_marks_of(fit: FitResult | None, data: Data) -> bool:
    """Whether the fit allowed for weights or censoring of which the data know nothing."""
    return fit is not None and bool(
        (fit.effective_n and data.ranks.weights is None)
        or (fit.n_censored and "censored" not in data.features)
    )


def warn_if_covariates_are_lost(fit: FitResult | None, data: Data) -> None:
    if fit is not None and fit.covariates and data.freed is None and not data.is_at_a_point:
        warn(
            f"the fit is of the dependence that is left given {in_words(fit.covariates)}, but "
            "these data have not been freed of that; pass the Sample that was fitted, or for its "
            "values in their own units sample.at(covariates)"
        )


def with_marks_of(fit: FitResult | None, data: Data) -> Data:
    """The data with the fit's weights and censoring, if it has them and these are its rows."""
    if fit is None or (fitted := fit._marked) is None or not lacks_marks_of(fit, data):
        return data
    if data.ranks.n != fit.n and not data.ranks.are_marked:  # it may have left some rows out
        rows = np.isin(data.positions, fitted.positions)
    else:
        rows = np.ones(data.ranks.n, bool)
    if (data.ranks.dim, rows.sum()) != fitted.ranks.place.shape:
        return data
    marks = [
        getattr((data if name in data.features else fitted).ranks, name)
        for name in ("weights", "censored")
    ]
    marks.append(None if data.clusters is None else data.clusters[rows])
    columns = [each.of_rows(rows) for each in data.columns]
    marked = Data.of(columns, data.positions[rows], data.lag_rule, *marks, n_given=data.n_given)
    return marked if _was_fitted(fit, marked) else data


def _clusters_of(fit: FitResult, data: Data) -> Any:
    """The data's clusters, or the fit's own if it has these rows in this order."""
    if fit.n_clusters is None or data.row_facts["n_clusters"] == fit.n_clusters:
        return data.clusters
    fitted = fit._marked
    is_known = fitted is not None and data.clusters is None
    if not (is_known and np.array_equal(doubled_ranks(fitted.ranks), doubled_ranks(data.ranks))):
        raise ValueError(
            f"the fit has {fit.n_clusters} clusters, and these data do not; pass the Sample that "
            "was fitted"
        )
    return fitted.clusters


def _method_of(fit: FitResult) -> FitMethod:
    is_own = fit.method == OwnFit.name
    if lost := [name for name, each in fit.options.items() if str(each) == NOT_STORED]:
        owner = "Criterion" if is_own else "L2"
        raise ValueError(f"the {lost[0]} of this fit's {owner} was not stored with it; fit again")
    if is_own:
        return OwnFit.of(Criterion(**fit.options))
    return MinimumDistance(L2(**fit.options)) if fit.options else FIT_METHODS[fit.method]


def refit_of(fit: FitResult, data: Data) -> tuple[Target, Data]:
    """The fit's estimator, and the data as it saw them."""
    if not _was_fitted(fit, data):
        raise ValueError(
            f"these are not the {fit.n} rows that were fitted, or not with their weights, their "
            "censoring or their order in time; pass the same data, or fit these"
        )
    method = _method_of(fit)
    given = {fit.given_lags, data.lag_rule.lags} - {None}
    if len(given) > 1:
        raise ValueError(
            f"the fit has lags={fit.given_lags}, but the sample has lags={data.lag_rule.lags}; "
            "pass the sample that was fitted"
        )
    lag_rule = LagRule(fit.lags is not None or data.lag_rule.time_series, next(iter(given), None))
    seen = _fitted_part(fit, data).dependent(lag_rule, _clusters_of(fit, data))
    seen = seen if fit.seed is None else seen.with_ties_broken(fit.seed)
    model = Model(fit.copula, tuple(fit.standard_error))
    is_vine = isinstance(fit.copula, Vine)
    return vine_target(seen, model) if is_vine else ParameterTarget(model, method), seen
