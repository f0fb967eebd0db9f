"""Fitting a vine to checked data, and scoring it on held-out rows."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.core.words import in_words
from jaxcop.execution.platforms import in_float64
from jaxcop.families.model import Model
from jaxcop.fitting.held_out import HeldOut
from jaxcop.fitting.result import FitResult
from jaxcop.fitting.run import LARGEST_BIAS_FOR_STANDARD_ERRORS
from jaxcop.samples.data import Data
from jaxcop.samples.short_series import warn_if_too_short
from jaxcop.samples.strong_dependence import (
    warn_if_too_dependent,
)
from jaxcop.vines.influence import Linearisation, linearised
from jaxcop.vines.search import VineRows, VineSearch, fit_edges, model_of


class VineFit(NamedTuple):
    """The result, with the model and the linearisation on which intervals and tests rest."""

    result: FitResult
    model: Model
    linearisation: Linearisation


def padded_weights(data: Data) -> Any:
    ranks = data.ranks.padded()
    return (np.arange(ranks.capacity) < ranks.n) * 1.0 if ranks.weights is None else ranks.weights


def _rows_of(data: Data, u: np.ndarray, weights: np.ndarray) -> VineRows:
    padded = np.pad(u, ((0, 0), (0, len(weights) - u.shape[1])), constant_values=0.5)
    return VineRows(padded, weights, data.ranks if data.ties.are_wide else None)


@in_float64()
def fit_vine(data: Data, wanted: VineSearch | Model, for_constancy: bool = False) -> VineFit:
    rows, n = _rows_of(data, data.pseudo_obs, padded_weights(data)), data.ranks.n
    edges = fit_edges(wanted, rows)
    start: Any = wanted.start if isinstance(wanted, Model) else None
    model = model_of(edges, start and start.order)
    linearisation = linearised(edges, rows, data.ranks.padded(), for_constancy)
    influence = linearisation.coordinates.rates[:, None] * linearisation.influence
    at_boundary = linearisation.coordinates.at_boundary
    variance = data.design.variance(data.ranks, influence if model.free else None)
    errors = np.where(at_boundary, math.inf, variance.standard_errors(influence))
    loglik = n * sum(edge.fit.loglik for edge in edges)
    result = FitResult(
        family="vine",
        copula=model.start,
        params={name: getattr(model.start, name) for name in model.parameters},
        standard_error=dict(zip(model.free, errors.tolist(), strict=True)),
        loglik=loglik,
        aic=2 * model.size - 2 * loglik,
        bic=math.log(n) * model.size - 2 * loglik,
        converged=all(edge.fit.converged for edge in edges),
        at_boundary=bool(at_boundary.any()),
        method="mpl" if rows.tied is None else "censored",
        ties="average",
        seed=None,
        n=n,
        columns=tuple(data.labels),
        lags=variance.n_lags,
        wide_ties=rows.tied is not None,
        **data.design.fields,
        given_lags=data.design.lag_rule.lags,
        fingerprint=data.fingerprint(in_order=variance.lags is not None),
    )
    vars(result)["_data"] = data
    _warn_of(result, has_later_trees=bool(edges[-1].join.given))
    effect = (
        "the estimate for that pair is biased toward independence by much of a standard error; "
        "leave one column out"
    )
    warn_if_too_dependent(data, LARGEST_BIAS_FOR_STANDARD_ERRORS, effect)
    warn_if_too_short(data, result.lags)
    return VineFit(result, model, linearisation)


def _warn_of(result: FitResult, has_later_trees: bool) -> None:
    if not result.converged:
        warn("the fit of an edge of the vine did not converge; list other families in VineSearch")
    if result.at_boundary:
        warn(
            f"{in_words(result._undetermined)} of the vine is at the boundary of its family, "
            "where standard errors are not valid; give that edge a simpler family"
        )
    if result.wide_ties and has_later_trees:
        warn(
            "the data have wide ties, which only the first tree of a vine allows for: the later "
            "ones are biased, and the coverage of their intervals is too low; pass "
            "VineSearch(depth=1), or fit 'gaussian' or 't', which take ties in any dimension"
        )


def held_out_of_vine(
    data: Data,
    wanted: VineSearch | Model,
    fold_of_row: np.ndarray,
    advance: Callable[[int], object],
) -> HeldOut:
    """Choose and fit the vine anew without each fold."""
    ranks, n, all_weights = data.ranks, data.ranks.n, padded_weights(data)
    below, upto = np.take_along_axis(np.array(ranks[1:3]), np.array(ranks[:1]), 2)
    order, logliks, failed = np.argsort(ranks.place, axis=1), np.empty(n), 0
    for fold in np.unique(fold_of_row):
        is_held = fold_of_row == fold
        weights, size = all_weights * ~np.pad(is_held, (0, len(all_weights) - n)), n - is_held.sum()
        # Every row gets its average rank among the rows of the other folds.
        running = np.pad(np.cumsum(weights[order], axis=1), ((0, 0), (1, 0))) * size / weights.sum()
        low, high = (np.take_along_axis(running, counts, 1) for counts in (below, upto))
        u = (low + high + 1) / (2 * size + 2)
        edges = fit_edges(wanted, _rows_of(data, u, weights))
        logliks[is_held] = np.asarray(model_of(edges).start.logpdf(u.T))[is_held]
        failed += not all(edge.fit.converged for edge in edges)
        advance(1)
    rows = _rows_of(data, data.pseudo_obs, all_weights)
    on_ranks = linearised(fit_edges(wanted, rows), rows, ranks.padded()).on_ranks
    return HeldOut(logliks, on_ranks[:n], failed)
