"""A log-likelihood's terms with their derivatives, from a family's kernels.

Coordinates come first and rows last. Between them the host may have a batch of samples.
"""

from collections.abc import Callable
from typing import Any, Literal

import jax
import numpy as np
from jax import Array

from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.families import kernels
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.observations import Points
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.differences import Taylor, by_differences, slopes_by_column

# How many derivatives are wanted
Order = Literal[0, 1, 2]
# A log density is accurate to rounding, so a short step suits its finite differences.
_SHORT_STEP_POWER = 0.29


def expand(formula: kernels.Formula, model: Model, z: Any, points: Any, order: Order) -> Taylor:
    """The formula, with derivatives in the coordinates that do not move the margins."""
    moved = tuple(k for k in range(model.size) if k not in model.in_margins)
    # On the host the highest order serves for all, which saves compiling the others.
    order = 2 if is_numpy(model, z, points) else order
    return kernels.expansions(formula, moved, order, model, z, points)


def with_margins(
    terms: Callable[[Any, Points], Taylor],
    model: Model,
    z: Any,
    u: Points,
    order: Order,
    power: float,
) -> Taylor:
    """``terms(z, points)``, which ``expand`` makes, with the remaining derivatives added.

    Those are in parameters such as the t's degrees of freedom, on which the margins depend. They
    come from finite differences with the step eps^``power``: two orders of autodiff through a
    quantile function would take several seconds to compile.
    """
    if not (outer := list(model.in_margins)):
        return terms(z, u)
    xp, inner = namespace_of(z), [k for k in range(model.size) if k not in outer]
    place, size = np.argsort(inner + outer), len(inner)

    def at(z: Any) -> Taylor:
        return terms(z, u.with_margins_at(model, z))

    if order == 0:
        return Taylor(at(z).value)

    def stacked(outer_z: Any) -> Any:
        value, gradient, hessian = at(
            xp.concatenate([z[np.array(inner, int)], outer_z[..., 0]])[place]
        )
        second = [] if order == 1 else [hessian.reshape(size**2, *value.shape)]
        return xp.concatenate([value[None], gradient, *second])

    def on_stencil(stencil: Any) -> Any:
        return np.stack(list(map(stacked, stencil))) if xp is np else jax.vmap(stacked)(stencil)

    box = tuple(end[np.array(outer)] for end in model.box())
    values, slopes, curvatures = by_differences(
        on_stencil, z[np.array(outer), ..., None], box, power
    )
    gradient = xp.concatenate([values[1 : 1 + size], slopes[:, 0]])[place]
    if order == 1:
        return Taylor(values[0], gradient)
    inner_hessian = values[1 + size :].reshape(size, size, *values.shape[1:])
    mixed = slopes[:, 1 : 1 + size]
    upper = xp.concatenate([inner_hessian, xp.swapaxes(mixed, 0, 1)], axis=1)
    hessian = xp.concatenate([upper, xp.concatenate([mixed, curvatures[:, :, 0]], axis=1)])
    return Taylor(values[0], gradient, hessian[place][:, place])


def weighted_sum(terms: Taylor, weights: Any) -> Taylor:
    """The sum over the rows, as one row. A row without weight may lie off the support."""
    xp = namespace_of(terms, weights)

    def total(part: Any) -> Any:
        if xp is np and np.isfinite(quick := np.einsum("...n,...n->...", part, weights)).all():
            return quick[..., None]
        counted = xp.where(xp.broadcast_to(weights == 0, part.shape), 0, part)
        if xp is np:
            return np.einsum("...n,...n->...", counted, weights)[..., None]
        return matmul(counted, weights)[..., None]  # XLA's sums are slower

    return jax.tree.map(total, terms)


def _log_density_at(copula: Copula, u: Array) -> Array:
    return copula._logpdf(copula._quick_margins(u))


def log_densities(
    model: Model, z: Any, points: Points, order: Order, weights: Any = None
) -> Taylor:
    """The log density at each point, or with ``weights`` the weighted sum of those."""

    def summed(terms: Taylor) -> Taylor:
        return terms if weights is None else weighted_sum(terms, weights)

    def terms(z: Any, points: Points) -> Taylor:
        return summed(expand(kernels.log_density, model, z, points.shared_margins, order))

    if is_numpy(model, z, points) and model.is_large:
        assert order == 0
        return summed(Taylor(kernels.reverse_slopes(model, z, points.u, weights=_ones(points))[0]))
    if model.in_margins and not is_numpy(model, z, points):
        # Under jit the precision may be too low for differences.
        every = tuple(range(model.size))
        return summed(kernels.expansions(_log_density_at, every, order, model, z, points.u))
    return with_margins(terms, model, z, points, order, _SHORT_STEP_POWER)


def _ones(points: Points) -> Any:
    return namespace_of(points).ones_like(points.u[0])


def slopes_of_log_density(model: Model, z: Any, points: Points) -> Any:
    """The derivatives of the log density in each column, of shape (d, n)."""
    if len(points.u) > 2:
        return kernels.reverse_slopes(model, z, points.u, weights=_ones(points))[1]
    return slopes_by_column(
        lambda u: log_densities(model, z, Points.of(u, model), 0).value, points.u
    )[1]
