"""Fitting checked data."""

import math

import jax
import numpy as np

from jaxcop.core.notices import advice, warn
from jaxcop.core.tracing import cast
from jaxcop.core.words import in_words
from jaxcop.execution.platforms import in_float64
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.model import Model
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.registry import settled_fit
from jaxcop.fitting.result import FitResult
from jaxcop.fitting.standard_errors import Fit, fit_ranks
from jaxcop.fitting.undetermined import flat_values, undetermined_values
from jaxcop.procedures.screening import lack_of_overlap
from jaxcop.ranks.summaries import degrees_of_freedom, mean_rho
from jaxcop.samples.data import Data
from jaxcop.samples.short_series import warn_if_too_short
from jaxcop.samples.strong_dependence import (
    warn_if_too_dependent,
)

# With a larger bias of the ranks, the estimate +- 1.96 standard errors covers less than 90%.
LARGEST_BIAS_FOR_STANDARD_ERRORS = 0.45


def fit_data(
    data: Data,
    model: Model,
    method: FitMethod,
    *,
    option: str = "fit_method",
    tie_seed: int | None = None,
) -> FitResult:
    """Fit checked data, with their ties broken if there is a ``tie_seed``.

    ``option`` is the argument by which the user chooses the method.
    """
    model = model.in_dim(data.ranks.dim)
    check_enough_rows(model, data)
    method = settled_fit(method, [data.ranks], option=option, breaks_ties=tie_seed is not None)
    method = method.as_of_now(model, data.ranks.n)
    ranks = (data if tie_seed is None else data.with_ties_broken(tie_seed)).ranks
    ranks = ranks.padded() if method.takes_padding else ranks
    fit, _ = fit_ranks(cast(model, np.float64), method, ranks, data.design.lag_rule, True)
    result = fit_result(jax.device_get(fit), data, model, method, tie_seed)
    warn_of_fit(result, data)
    if model.size and method.name != "itau":
        effect = (
            "the estimate is biased toward independence by much of a standard error; "
            + advice("confidence_interval", "jaxcop interval --target FAMILY")
            + f' corrects for this, and {option}="itau" avoids it'
        )
        warn_if_too_dependent(data, LARGEST_BIAS_FOR_STANDARD_ERRORS, effect, model)
    warn_if_too_short(data, result.lags)
    return result


def check_enough_rows(model: Model, data: Data) -> None:
    if model.is_large and data.ranks.n <= data.ranks.dim:
        raise ValueError(
            f"a correlation matrix of {data.ranks.dim} columns needs more rows than columns, but "
            f"there are {data.ranks.n}; pass fewer columns, or a family such as 'gaussian-ar1'"
        )


def _plain(value: np.ndarray) -> float | np.ndarray:
    return float(value) if np.ndim(value) == 0 else value


def fit_result(
    fit: Fit, data: Data, model: Model, method: FitMethod, tie_seed: int | None
) -> FitResult:
    """The result of a ``fit_ranks`` that ran ``in_full``."""
    (estimate, errors, loglik, lags), n = fit, data.ranks.n
    assert errors is not None
    assert loglik is not None
    method.check_fit(estimate.copula)
    copula = jax.tree.map(_plain, estimate.copula)
    fitted, at_boundary = model.starting_at(copula), bool(estimate.at_boundary)
    with in_float64():
        is_undetermined = undetermined_values(fitted, data.ranks, at_boundary)
    # Where the likelihood has no curvature to invert, the data do not bound the parameter.
    is_unbounded = np.isnan(np.asarray(errors)) | is_undetermined
    by_name = model.by_name(np.where(is_unbounded, math.inf, errors), diagonal=0)
    result = FitResult(
        family=model.name,
        copula=copula,
        params={name: getattr(copula, name) for name in model.parameters},
        standard_error={name: _plain(error) for name, error in by_name.items()},
        loglik=float(loglik),
        aic=2 * model.size - 2 * float(loglik),
        bic=math.log(n) * model.size - 2 * float(loglik),
        converged=bool(estimate.converged),
        at_boundary=at_boundary or bool(is_undetermined.any()),
        method=method.name,
        ties="average" if tie_seed is None else "random",
        seed=tie_seed,
        n=n,
        columns=tuple(data.labels),
        lags=None if lags is None else int(lags),
        pairwise=method.reads_intervals and data.ranks.dim > 2,
        wide_ties=data.ties.are_wide,
        **data.design.fields,
        options=method.settings,
        given_lags=data.design.lag_rule.lags,
        fingerprint=data.fingerprint(in_order=lags is not None),
    )
    if data.design.features or result.effective_n or result.n_clusters:
        vars(result)["_data"] = data
    return result


def warn_if_unidentified(size: int, subject: str, data: Data) -> None:
    if size > (available := degrees_of_freedom(data.ranks)):
        warn(
            f"{subject} has {size} parameters, but columns with so few distinct values identify "
            f"only {available}, so other estimates fit as well; fix some, or take a smaller family"
        )


def warn_of_fit(result: FitResult, data: Data) -> None:
    subject = f"the {result.method} fit {result.copula}"
    if not result.converged:
        warn(
            f"{subject} did not converge; pass a copula with other values as the start, or "
            "try another fit method"
        )
    if len(result.standard_error) > 1:
        warn_if_unidentified(len(result.standard_error), subject, data)
    if not result.at_boundary:
        return
    is_flat = flat_values(Model(result.copula, tuple(result.standard_error)), data.ranks).any()
    if is_flat and (apart := lack_of_overlap(data)):
        cause = (
            f"is not identified by the data in {in_words(result._undetermined)}, since {apart}; "
            "leave one of them out"
        )
    elif is_flat:
        cause = (
            f"is not identified by the data in {in_words(result._undetermined)}: perfect "
            "dependence explains them, as when no row is above zero in both columns, so the "
            "likelihood is flat or highest at the boundary; "
            + advice("confidence_interval", "jaxcop interval --target FAMILY")
            + " gives a one-sided confidence bound"
        )
    elif isinstance(mixture := result.copula, Mixture) and min(mixture.weights) == 0:
        cause = (
            f"gives component {np.argmin(mixture.weights) + 1} a weight of zero, so its "
            "parameters are not identified and standard errors are not valid; leave that family "
            "out"
        )
    elif result.method in ("itau", "irho") and np.ndim(result.params.get("corr", 0.0)):
        cause = (
            "is the nearest valid matrix to pairwise estimates that do not form a correlation "
            "matrix, so standard errors are not valid; 'mpl' needs no such repair"
        )
    elif result.copula._is_irregular():
        cause = (
            "is limited by the edge of the family's support, where standard errors are not valid; "
            "'itau' is not"
        )
    else:
        cause = "is at the boundary of the family's range, where standard errors are not valid"
    hint = ""
    sign = 1 if result.copula._is_irregular() else result.copula._traits.sign
    if sign > 0 and mean_rho(data.ranks) < 0:
        hint = (
            ". The dependence is negative: rotate the family, as in 'gumbel90', or choose another"
        )
    elif sign < 0 and mean_rho(data.ranks) > 0:
        hint = ". The dependence is positive: choose the family unrotated, or by 180 degrees"
    warn(f"{subject} {cause}{hint}")


def warn_if_undetermined(fit: FitResult | None) -> None:
    """Warn before computing from a fit whose parameters the data do not determine."""
    if fit is not None and (names := fit._undetermined):
        warn(
            f"the data do not identify {in_words(names)} of {fit.copula}, whose likelihood is "
            "flat or highest at the boundary, so answers can be far off; try the copula at the "
            "other end of its confidence_interval too"
        )
