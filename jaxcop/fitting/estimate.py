"""Parameter estimates as pure, differentiable functions."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.tracing import is_traced, namespace_of
from jaxcop.core.types import ArrayLike, Optimizer
from jaxcop.families.base import Copula
from jaxcop.families.model import Family, Fixed, Model, as_model
from jaxcop.fitting.methods.base import FitMethod, Solution
from jaxcop.fitting.methods.registry import FitChoice, as_fit_method, settled_fit
from jaxcop.fitting.observations import Observations, Points
from jaxcop.ranks.influence import weighted_influence
from jaxcop.ranks.ranking import (
    Ranks,
    as_columns,
    as_weights,
    check_varying,
    precision_of,
    rank_columns,
)
from jaxcop.ranks.steps import steps_around, steps_of


class Estimate(NamedTuple):
    """A fitted copula with its convergence flags, as ``estimate`` returns it.

    Attributes:
        copula: the fit.
        converged: whether the search ended at an optimum.
        at_boundary: whether the fit is at the end of the family's range, or, for a negative Clayton
            parameter by ``"mpl"``, the edge of the support constrains it. For a moment fit of a
            correlation matrix it says that the pairwise estimates had to be replaced by the nearest
            one.

    Examples:
        >>> import jaxcop as jc
        >>> u = jc.pseudo_obs([[1, 5], [2, 3], [3, 4], [4, 1], [5, 2]])
        >>> bool(jc.estimate(u, "frank", "itau").converged)
        True
    """

    copula: Copula
    converged: Array
    at_boundary: Array


def solution_for(model: Model, method: FitMethod, sample: Observations) -> Solution:
    """The fit's coordinates. A fit at the end of the family's range counts as irregular too."""
    if not model.free:
        xp, batch = namespace_of(sample), sample.batch
        no_coordinates = xp.zeros((*batch, 0), sample.points.u.dtype)
        return Solution(no_coordinates, xp.ones(batch, bool), xp.zeros(batch, bool))
    z, converged, irregular = method.solve(model, sample)
    low, high = model.box()
    return Solution(z, converged, ((z <= low) | (z >= high)).any(axis=-1) | irregular)


def fit_sample(model: Model, method: FitMethod, sample: Observations) -> Estimate:
    """Fit a model, searching from ``model.start``."""
    z, converged, at_boundary = solution_for(model, method, sample)
    return Estimate(model.at(z), converged, at_boundary)


def coordinate_influence(fitted: Model, method: FitMethod, sample: Observations) -> Array:
    """Each row's influence on each coordinate of ``fitted.start``, under any true copula."""
    if not fitted.free:
        return namespace_of(sample).zeros((0, sample.ranks.capacity), sample.points.u.dtype)
    if sample.ranks.weights is None or method.runs_on_host:
        return method.influence(fitted, sample)

    def refit(weights: Array) -> Array:
        return method.solve(
            fitted, Observations.of(sample.ranks._replace(weights=weights), fitted)
        ).z

    return weighted_influence(refit, sample.ranks.weights, sample.ranks.n)


def parameter_influence(fitted: Model, method: FitMethod, sample: Observations) -> Array:
    """Each row's influence on each free parameter, on the parameter's own scale."""
    influence = coordinate_influence(fitted, method, sample)
    if not fitted.free:
        return influence
    influence = fitted.as_values(influence)
    # A fit on the boundary has zero influence, but its standard error is unknown and not zero.
    is_held = (influence == 0).all(axis=1, keepdims=True)
    return namespace_of(influence).where(is_held, jnp.nan, influence)


@functools.partial(jax.jit, static_argnums=1)
def _estimate(
    model: Model, method: FitMethod, ranks: Ranks | None, u: Array, weights: Array | None
) -> Estimate:
    u = u.astype(precision_of(u))
    model = model.astype(u.dtype)
    weights = None if weights is None else weights.astype(u.dtype)
    ranks = rank_columns(jax.lax.stop_gradient(u)) if ranks is None else ranks
    steps = steps_of(ranks, u.dtype)._replace(middle=ranks.by_place(u))
    if weights is not None and method.reads_intervals:
        steps = steps_around(steps, ranks)
    sample = Observations(ranks._replace(weights=weights), Points.of(u, model), steps)
    fit = fit_sample(model, method, sample)
    usable = jnp.all((u > 0) & (u < 1)) & jnp.all(jnp.ptp(u, axis=1) > 0)
    return fit._replace(converged=fit.converged & usable)


def estimate(
    u: ArrayLike,
    family: Family,
    method: FitChoice = "mpl",
    *,
    weights: ArrayLike | None = None,
    fixed: Fixed = None,
    optimizer: Optimizer | None = None,
) -> Estimate:
    """Fit a family to pseudo-observations, as a pure function for ``jit``, ``vmap`` and ``grad``.

    ``"mpl"`` maximises sum_i w_i log c(u_i). ``"itau"`` solves tau(theta) = tau-b of ``u``, and
    ``"irho"`` solves rho(theta) = Pearson's correlation of ``u``. ``"l2"`` minimises the distance
    of ``L2``. ``"censored"`` is ``"mpl"`` with each tie as an interval, as ``fit`` describes. The
    others warn if they see wide ties, which bias them. Gradients in ``u``, ``weights`` and
    ``fixed`` are implicit. That of ``"itau"`` in ``u`` is an estimate of the population's.

    Args:
        u: points strictly inside the unit cube, of shape (n, d), as ``pseudo_obs`` returns.
        method: ``"mpl"``, ``"censored"``, ``"itau"``, ``"irho"``, ``"l2"``, an ``L2`` or a
            ``Criterion``. ``"auto"`` chooses as ``fit`` does, and so needs a ``u`` that is not
            traced.
        weights: a weight for each row's term. The margins stay those of ``u``, so pass the
            same weights to ``pseudo_obs``.
        optimizer: for ``"l2"`` or a ``Criterion``, an optax optimiser in place of L-BFGS.

    Returns:
        An ``Estimate``: a pytree with ``copula``, ``converged`` and ``at_boundary``.

    Raises:
        ValueError: if concrete points lie outside the cube, or the method cannot fit the family.

    Warns:
        JaxcopWarning: if concrete points have wide ties, and the method does not allow for them.

    References:
        Kojadinovic, Yan and Holmes (2011), section 3; Buecher and Dette, section 3.

    Examples:
        >>> import jaxcop as jc
        >>> u = jc.pseudo_obs([[1, 5], [2, 3], [3, 4], [4, 1], [5, 2]])
        >>> print(f"{jc.estimate(u, 'frank', 'itau').copula.theta:.3f}")
        -7.930
    """
    model = as_model(family, fixed)
    fit_method = as_fit_method("method", method, model, optimizer)
    columns = as_columns(u, fewest_rows=2)
    model = model.in_dim(columns.shape[0])
    check_varying(columns)
    if not is_traced(columns):
        rounded = columns.astype(precision_of(columns))
        if not ((rounded > 0) & (rounded < 1)).all():
            raise ValueError(
                "u must lie strictly between 0 and 1; rank raw data with pseudo_obs first"
            )
    weights = as_weights(weights, u, columns, precision_of(columns))
    fit_method = fit_method.as_of_now(model, columns.shape[1])
    if is_traced(columns):
        return _estimate(model, fit_method, None, columns, weights)
    ranks = rank_columns(columns)
    if not fit_method.reads_intervals:  # else the sum over pairs, as under jit
        fit_method = settled_fit(fit_method, [ranks], option="method")
    fit = _estimate(model, fit_method, ranks, columns, weights)
    fit_method.check_fit(fit.copula)
    return fit
