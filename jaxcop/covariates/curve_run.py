"""A curve of dependence and its band, on checked data."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.core.columns import Column
from jaxcop.core.notices import warn
from jaxcop.core.tracing import cast
from jaxcop.covariates.curve_result import DependenceCurve, Difference
from jaxcop.covariates.varying_run import variance_given
from jaxcop.covariates.windows import (
    LocalEstimates,
    Window,
    chosen_width,
    in_windows,
    serial_inflation,
    without_trend,
)
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.programs import program
from jaxcop.execution.progress import progress_bar
from jaxcop.families.model import Model
from jaxcop.families.transforms import CORRELATION, Transform
from jaxcop.intervals.bounds import critical_value
from jaxcop.intervals.targets import ParameterTarget, Target
from jaxcop.resampling.driver import run
from jaxcop.resampling.lags import LagRule, student_over_normal
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.process import DenseProcess
from jaxcop.resampling.seeds import key_of
from jaxcop.samples.data import Data
from jaxcop.samples.regressions import mid_cdf
from jaxcop.samples.residual_ranks import makes_groups

_POINTS = 33
_FEWEST_DEGREES = 4


def _windows(
    values: np.ndarray, places: np.ndarray, weights: np.ndarray, width: float | None
) -> tuple[np.ndarray, list[Callable[[], Window]]]:
    """The covariate's values at which the target is estimated, and how to make each window."""
    if width is None:
        points = np.unique(values)
        return points, [functools.partial(Window.of_group, x, values, weights) for x in points]
    shares = np.linspace(0, 1, max(_POINTS, round(3 / width)))
    points = np.unique(np.quantile(values, shares, method="nearest"))
    centres = [places[np.argmax(values == x)] for x in points]
    return points, [functools.partial(Window.around, x, places, width, weights) for x in centres]


def _band(local: LocalEstimates, transform: Transform, half_width: np.ndarray) -> np.ndarray:
    """The estimate and the ends of its band, which is symmetric on the transformed scale."""
    inside = np.clip(local.values, transform.lowest, transform.highest)
    centre, rate = jax.jvp(transform.to_line, (inside,), (np.ones_like(inside),))
    moves = local.influence.mean(axis=1) + np.outer([0, -1, 1], half_width)
    return np.asarray(transform.from_line(jnp.clip(centre + rate * moves, *transform.box(float))))


def _errors(contrasts: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.maximum(np.sum(contrasts @ covariance * contrasts, axis=1), 1e-300) ** 0.5


def _half_width(
    estimators: list[tuple[np.ndarray, np.ndarray]],
    replicates: Any,
    level: float,
    contrasts: np.ndarray,
) -> np.ndarray:
    """The half-widths of simultaneous intervals for these contrasts of the points."""
    errors = np.array([_errors(contrasts, covariance) for covariance, _ in estimators])
    score = critical_value(replicates @ contrasts.T, errors[0], level)
    worst = np.array([np.max(np.abs(contrasts) * x, axis=1) for _, x in estimators])
    stretch = student_over_normal(score, np.minimum(worst, 1 / _FEWEST_DEGREES))
    return np.max(errors * score * stretch, axis=0)


@program()
def _tau_with_slopes(model: Model, values: Any) -> tuple[Any, Any]:
    return jax.jacfwd(lambda x: (model.with_values(x).kendall_tau(),) * 2, has_aux=True)(values)


def _as_tau(local: LocalEstimates, model: Model) -> LocalEstimates:
    """Kendall's tau of the fitted copulas, with its influence function by the delta method."""
    model = cast(model.in_dim(2), np.float64)
    slopes, taus = map(
        np.array, zip(*(_tau_with_slopes(model, x) for x in local.values), strict=True)
    )
    return local._replace(values=taus, influence=np.einsum("mk,mkn->mn", slopes, local.influence))


def _differences(
    names: list[str], estimate: np.ndarray, half_width: Callable[..., np.ndarray]
) -> tuple[Difference, ...]:
    first, second = np.array(list(itertools.combinations(range(len(names)), 2))).T
    contrasts = np.eye(len(names))[second] - np.eye(len(names))[first]
    centres, half = contrasts @ estimate, half_width(contrasts)
    figures = np.array([centres, centres - half, centres + half]).T.tolist()
    return tuple(
        Difference(names[a], names[b], *x) for a, b, x in zip(first, second, figures, strict=True)
    )


@in_float64()
def run_curve(
    data: Data,
    along: Column,
    target: Target,
    width: float | None,
    level: float,
    plan: Plan,
    seed: int,
    progress: bool | None,
) -> DependenceCurve:
    ranks, values, are_groups = data.ranks, along.as_floats(), makes_groups(along)
    weights: Any = data.design.row_weights / data.design.row_weights.mean()
    target = target._replace(dtype=np.float64).settled(ranks._replace(weights=weights))
    padded, places = ranks.padded(), mid_cdf(values, np.ones(ranks.n))
    (overall,) = in_windows(
        target, padded, [lambda: Window(weights)], lambda _: None
    ).first.influence
    detrended = without_trend(overall, places, weights)[None]
    variance = variance_given(data, detrended, for_coverage=True)
    overall_variance, inflation = variance.covariance(detrended)[0, 0], 1.0
    if is_pooled := data.design.lag_rule == LagRule(time_series=True):
        if_independent = max(detrended.var() / ranks.n, 1e-300)
        inflation = serial_inflation(
            np.nan_to_num(data.pseudo_obs, nan=0.5), places, overall_variance / if_independent
        )
        overall_variance = max(overall_variance, inflation * if_independent)
    if width is None and not are_groups:
        size = data.design.effective_size / inflation
        width = chosen_width(overall, places, weights, overall_variance, size)

    points, windows = _windows(values, places, weights, width)
    with progress_bar(len(windows), "points", progress) as advance:
        local = in_windows(target, padded, windows, advance)
    degrees = np.array([data.design.degrees_of(np.multiply(*make())) for make in windows])
    names = [along.levels[int(x)] if along.levels else f"{x:g}" for x in points]
    rows_per_degree = inflation if is_pooled else variance.rows_per_degree
    _check(local.first, rows_per_degree / degrees, target.name)
    multipliers = plan.multipliers(padded.rows, variance.lags, np.float64)

    def curve_of(local: LocalEstimates, name: str, transform: Transform) -> DependenceCurve:
        # Each is a covariance of the points, and one over its degrees of freedom at each.
        estimators = [(variance.covariance(local.influence), variance.rows_per_degree / degrees)]
        if is_pooled:  # one window shows too little of an autocorrelation that lasts
            pooled = inflation * np.cov(local.influence, bias=True) / ranks.n
            estimators.append((pooled, inflation / degrees))
        table = variance.padded(local.influence - local.influence.mean(axis=1, keepdims=True))
        job = Perturb([DenseProcess(table / ranks.n)], multipliers, jnp.transpose, len(table))
        with progress_bar(plan.schedule.total, "resamples", progress) as advance:
            replicates = run(job, key_of(seed), plan.rounding.schedule, advance)
        half_width = functools.partial(_half_width, estimators, replicates, level)
        estimate, low, high = _band(local, transform, half_width(np.eye(len(table))))
        return DependenceCurve(
            target=name,
            along=str(along.label),
            points=points,
            levels=tuple(names) if along.levels else (),
            estimate=estimate,
            standard_error=np.max([np.diag(matrix) for matrix, _ in estimators], axis=0) ** 0.5,
            low=low,
            high=high,
            differences=_differences(names, estimate, half_width) if are_groups else (),
            bandwidth=width,
            confidence_level=level,
            n_resamples=plan.schedule.total,
            seed=seed,
            lags=variance.n_lags,
            n=ranks.n,
            columns=tuple(data.labels),
            **data.design.fields,
        )

    if not isinstance(target, ParameterTarget):
        return curve_of(local.first, target.name, CORRELATION)
    model = target.model
    parameter, transform = next(iter(model.transforms.items()))
    curve = curve_of(local.first, f"{parameter} of the {model.name} copula", transform)
    if not are_groups:
        return curve
    in_tau = curve_of(_as_tau(local, model), f"kendall_tau of the {model.name} copula", CORRELATION)
    return dataclasses.replace(curve, kendall_tau=in_tau)


def _check(local: LocalEstimates, inverse_df: np.ndarray, name: str) -> None:
    if not np.isfinite(local.values).all():
        raise ValueError(
            f"{name} has no value at some points, where the rows are too few or a column is "
            "constant; take a larger bandwidth, or merge categories"
        )
    if local.at_boundary.any():
        warn(
            f"at {local.at_boundary.sum()} points the fit of {name} is at the boundary of the "
            "family, where the band is not valid; take 'kendall_tau' as the target"
        )
    if inverse_df.max() > 1 / _FEWEST_DEGREES:
        warn(
            "at some points the effective sample size is very small, so the band is unreliable "
            "there; take a larger bandwidth, or merge categories"
        )
