"""Fitting, testing and scoring a vine on checked data."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.covariates.constancy import score_test
from jaxcop.covariates.varying_result import VineConstancy
from jaxcop.covariates.varying_run import dependence_of
from jaxcop.execution.host import in_numpy
from jaxcop.execution.platforms import in_float64
from jaxcop.families.model import Model
from jaxcop.families.pair_copulas.labels import edge_labels
from jaxcop.fitting.held_out import HeldOut
from jaxcop.fitting.result import FitResult
from jaxcop.goodness_of_fit.result import GofResult
from jaxcop.procedures.screening import warn_if_too_short
from jaxcop.procedures.testing import common_fields, outcomes_of
from jaxcop.resampling.lags import standard_error_of_mean
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.pvalues import pvalue
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.results.tests import Part
from jaxcop.results.text import in_words
from jaxcop.samples.data import Data
from jaxcop.vines.influence import Linear, linearised
from jaxcop.vines.procedures import VineTarget, VineTest
from jaxcop.vines.search import VineRows, VineSearch, fit_edges, model_of

VineModel = VineSearch | Model

_FEWEST_FOR_A_TEST = 100


class VineFit(NamedTuple):
    """The result, with the model and the expansion on which intervals and tests rest."""

    result: FitResult
    model: Model
    linear: Linear


def _padded_weights(data: Data) -> Any:
    ranks = data.ranks.padded()
    return (np.arange(ranks.capacity) < ranks.n) * 1.0 if ranks.weights is None else ranks.weights


def _rows_of(data: Data, u: np.ndarray, weights: np.ndarray) -> VineRows:
    padded = np.pad(u, ((0, 0), (0, len(weights) - u.shape[1])), constant_values=0.5)
    return VineRows(padded, weights, data.ranks if data.ties.are_wide else None)


def refusal_of(data: Data, takes_wide_ties: bool = False) -> str | None:
    """What the data have that a vine cannot allow for."""
    words = [data.features.get(name) for name in ("censored", "missing")]
    words.append("wide ties" if data.ties.are_wide and not takes_wide_ties else None)
    return next(filter(None, words), None)


@in_float64()
def fit_vine(data: Data, wanted: VineModel, along_given: bool = False) -> VineFit:
    if words := refusal_of(data, takes_wide_ties=True):
        raise ValueError(f"a vine cannot allow for {words}; fit a family such as 't', or each pair")
    rows, ranks, n = (
        _rows_of(data, data.pseudo_obs, _padded_weights(data)),
        data.ranks.padded(),
        data.ranks.n,
    )
    edges = fit_edges(wanted, rows)
    given: Any = wanted.start if isinstance(wanted, Model) else None
    model, linear = (
        model_of(edges, given and given.order),
        linearised(edges, rows, ranks, along_given),
    )
    influence = linear.rates[:, None] * linear.influence
    lags = data.lag_rule.choose(ranks, influence=influence if model.free else None)
    errors = np.where(
        linear.is_open, math.inf, standard_error_of_mean(influence, in_numpy(lags), ranks.rows)
    )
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
        at_boundary=bool(linear.is_open.any()),
        method="mpl" if rows.tied is None else "censored",
        ties="average",
        seed=None,
        n=n,
        columns=tuple(data.labels),
        lags=None if lags is None else int(lags),
        wide_ties=rows.tied is not None,
        **data.row_facts,
        given_lags=data.lag_rule.lags,
        fingerprint=data.fingerprint(in_order=lags is not None),
    )
    vars(result)["_marked"] = data
    _warn_of(result, has_later_trees=bool(edges[-1].join.given))
    warn_if_too_short(data.lag_rule, result.lags, data.span)
    return VineFit(result, model, linear)


def _warn_of(result: FitResult, has_later_trees: bool) -> None:
    if not result.converged:
        warn("the fit of an edge of the vine did not converge; list other families in VineSearch")
    if result.at_boundary:
        warn(
            f"{in_words(result._undetermined)} of the vine is at the boundary of its family, where "
            "standard errors do not hold; give that edge a simpler family"
        )
    if result.wide_ties and has_later_trees:
        warn(
            "the data have wide ties, which only the first tree of a vine allows for: the later "
            "ones are biased, and their intervals cover too seldom; pass VineSearch(depth=1), or "
            "fit 'gaussian' or 't', which take ties in any dimension"
        )


def vine_target(data: Data, wanted: VineModel) -> VineTarget:
    result, model, linear = fit_vine(data, wanted)
    if not model.free:
        raise ValueError("every edge of the vine is independence, so it has no parameter to bound")
    small = linear._replace(moments=linear.z, of_moments=linear.z)  # an interval needs neither
    return VineTarget(model, small, _padded_weights(data), result.method)


def run_vine_test(
    data: Data, wanted: VineModel, plan: Plan, rng: Rng, progress: bool | None
) -> GofResult:
    if plan.method not in ("auto", "multiplier"):
        raise ValueError(
            f"a vine is tested by multipliers, not by {plan.method!r}; leave method out"
        )
    if words := refusal_of(data):
        raise ValueError(f"the test of a vine cannot allow for {words}; compare_pairs can")
    if data.independent_rows < _FEWEST_FOR_A_TEST and data.clusters is None:
        warn(
            f"with fewer than {_FEWEST_FOR_A_TEST} rows the p-value of a vine is rough; gather more"
        )
    fit, _, linear = fit_vine(data, wanted)
    test, seed = (
        VineTest(plan._replace(method="multiplier"), linear),
        as_seed(rng, plan.schedule.devices),
    )
    (outcome,) = outcomes_of([test], [data], seed, progress)
    parts = [
        Part(label, float(x[0]), float(pvalue(x[0], x[1:])))
        for label, x in zip(edge_labels(fit.copula, fit.columns), outcome.parts.T, strict=True)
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
def constancy_of_vine(data: Data, wanted: VineModel) -> VineConstancy:
    if words := refusal_of(data):
        raise ValueError(f"the test of a vine's edges cannot allow for {words}; compare_pairs can")
    fit, _, linear = fit_vine(data, wanted, along_given=True)
    vine: Any = fit.copula
    if not vine.edges[-1].given:
        raise ValueError("no edge of this vine has given columns; raise its depth to 2 or more")
    rows, ends = (
        dependence_of(data, linear.of_moments[:, : data.ranks.n]),
        np.cumsum([2 * len(edge.given) for edge in vine.edges]),
    )
    by_edge = (np.split(each, ends[:-1]) for each in (linear.moments, linear.of_moments))
    parts = [
        Part(label, *score_test(means, influence, rows))
        for label, means, influence in zip(edge_labels(vine, fit.columns), *by_edge, strict=True)
        if len(means)
    ]
    return VineConstancy(fit, tuple(parts), min(len(parts) * min(x.pvalue for x in parts), 1.0))


def held_out_of_vine(
    data: Data, wanted: VineModel, fold_of_row: np.ndarray, advance: Callable[[int], object]
) -> HeldOut:
    """Choose and fit the vine anew without each fold."""
    ranks, n, all_weights = data.ranks, data.ranks.n, _padded_weights(data)
    below, upto = np.take_along_axis(np.array(ranks[1:3]), np.array(ranks[:1]), 2)
    order, logliks, failed = np.argsort(ranks.place, axis=1), np.empty(n), 0
    for fold in np.unique(fold_of_row):
        is_held = fold_of_row == fold
        weights, size = all_weights * ~np.pad(is_held, (0, len(all_weights) - n)), n - is_held.sum()
        running = np.pad(np.cumsum(weights[order], axis=1), ((0, 0), (1, 0))) * size / weights.sum()
        ends = [np.take_along_axis(running, part, 1) for part in (below, upto)]
        u = (ends[0] + ends[1] + 1) / (2 * size + 2)
        edges = fit_edges(wanted, _rows_of(data, u, weights))
        logliks[is_held] = np.asarray(model_of(edges).start.logpdf(u.T))[is_held]
        failed += not all(edge.fit.converged for edge in edges)
        advance(1)
    rows = _rows_of(data, data.pseudo_obs, all_weights)
    on_ranks = linearised(fit_edges(wanted, rows), rows, ranks.padded()).on_ranks
    return HeldOut(logliks, on_ranks[:n], failed)
