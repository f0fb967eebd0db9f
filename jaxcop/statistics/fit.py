"""A fit to ranks, with the standard errors and the likelihood that a result shows."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxcop.core.programs import program
from jaxcop.families.derived.rotated import in_form_of, with_angle_as_data
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import Estimate, coordinate_influence, fit_sample, parameter_influence
from jaxcop.fitting.method import FitMethod
from jaxcop.fitting.observations import Observations
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.lags import LagRule, standard_error_of_mean


class Fit(NamedTuple):
    """``standard_errors`` are those of the free values."""

    estimate: Estimate
    standard_errors: Array | None = None
    loglik: Array | None = None
    lags: Array | None = None


# The lags that standard errors allow for, or the rule that finds them from the influence function
Lags = Array | LagRule | None


def fit_ranks(
    model: Model, method: FitMethod, ranks: Ranks, lags: Lags, in_full: bool
) -> tuple[Fit, Model]:
    """The estimate, with the rest if it is wanted ``in_full``, and the model that starts there.

    For a padded sample that model has the form in which its rotations share their programs.
    """
    start = model.start if ranks.filled is None else with_angle_as_data(model.start)
    found, influence = _fit(model.starting_at(start), method, ranks, in_full)
    if influence is not None:
        chosen = lags.choose(ranks, influence=influence) if isinstance(lags, LagRule) else lags
        found = found._replace(
            standard_errors=_standard_errors(influence, chosen, ranks.rows), lags=chosen
        )
    copula = found.estimate.copula
    estimate = found.estimate._replace(copula=in_form_of(model.start, copula))
    return found._replace(estimate=estimate), model.starting_at(copula)


_standard_errors = program()(standard_error_of_mean)


@program(1, 3)
def _fit(model: Model, method: FitMethod, ranks: Ranks, in_full: bool) -> tuple[Fit, Array | None]:
    """The fit, and its influence function. A time series needs no other program."""
    sample = Observations.of(ranks, model)
    estimate = fit_sample(model, method, sample)
    if not in_full:
        return Fit(estimate), None
    fitted = model.starting_at(estimate.copula)
    influence = parameter_influence(fitted, method, sample)
    return Fit(estimate, loglik=method.loglik(fitted, sample)), influence


@program(1)
def centred_influence(fitted: Model, method: FitMethod, ranks: Ranks) -> Array:
    """A fit that the data do not determine has no influence function, and then counts as known."""
    influence = coordinate_influence(fitted, method, Observations.of(ranks, fitted))
    return ranks.rows.centred(jnp.where(jnp.isfinite(influence), influence, 0))
