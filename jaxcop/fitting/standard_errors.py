"""A fit to ranks, with the standard errors and the likelihood that a result shows."""

from typing import NamedTuple

from jax import Array

from jaxcop.core.tracing import namespace_of
from jaxcop.execution.host import in_numpy, on_host_if
from jaxcop.execution.programs import program
from jaxcop.families.derived.rotated import in_form_of, with_angle_as_data
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import (
    Estimate,
    coordinate_influence,
    parameter_influence,
    solution_for,
)
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.observations import Observations
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.lags import LagRule, standard_error_of_mean


class Fit(NamedTuple):
    """An estimate, and on request the standard errors of its free values and its likelihood."""

    estimate: Estimate
    standard_errors: Array | None = None
    loglik: Array | None = None
    lags: Array | None = None


# The lags that standard errors allow for, or the rule that finds them from the influence function
Lags = Array | LagRule | None


def fit_ranks(
    model: Model, method: FitMethod, ranks: Ranks, lags: Lags, in_full: bool
) -> tuple[Fit, Model]:
    """The estimate, with standard errors if ``in_full``, and the model that starts at it.

    For a padded sample that model has the form in which its rotations share their programs.
    """
    start = model.start if ranks.filled is None else with_angle_as_data(model.start)
    run = on_host_if(ranks.are_on_host and method.runs_on_host, _fit)
    fit, influence = run(model.starting_at(start), method, ranks, in_full)
    if ranks.are_on_host:
        fit, influence = in_numpy((fit, influence))
    if influence is not None:
        chosen = lags.choose(ranks, influence=influence) if isinstance(lags, LagRule) else lags
        chosen = in_numpy(chosen) if ranks.are_on_host else chosen
        errors = standard_error_of_mean(influence, chosen, ranks.rows)
        fit = fit._replace(standard_errors=errors, lags=chosen)
    copula = fit.estimate.copula
    estimate = fit.estimate._replace(copula=in_form_of(model.start, copula))
    return fit._replace(estimate=estimate), model.starting_at(copula)


@program(1, 3)
def _fit(model: Model, method: FitMethod, ranks: Ranks, in_full: bool) -> tuple[Fit, Array | None]:
    """The fit, and its influence function."""
    sample = Observations.of(ranks, model)
    z, converged, at_boundary = solution_for(model, method, sample)
    estimate = Estimate(model.at(z), converged, at_boundary)
    if not in_full:
        return Fit(estimate), None
    influence = parameter_influence(model.starting_at(estimate.copula), method, sample)
    return Fit(estimate, loglik=method.loglik(model, z, sample)), influence


@program(1)
def _centred_influence(fitted: Model, method: FitMethod, ranks: Ranks) -> Array:
    influence = coordinate_influence(fitted, method, Observations.of(ranks, fitted))
    xp = namespace_of(influence)
    return ranks.rows.centred(xp.where(xp.isfinite(influence), influence, 0))


def centred_influence(fitted: Model, method: FitMethod, ranks: Ranks) -> Array:
    """The influence on the coordinates. It is zero where the data do not determine the fit."""
    run = on_host_if(ranks.are_on_host and method.runs_on_host, _centred_influence)
    return run(fitted, method, ranks)
