"""The kernels of a family: its margins, and any of its formulas with derivatives by autodiff.

They are all that a fit and the usual test compile for a family. Points have shape (d, ..., m). On
the host ``z`` may be a batch (p, B), and points then have that batch, or one for all, before m.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import is_numpy
from jaxcop.execution.kernels import Kernel, kernel
from jaxcop.families.base import Copula
from jaxcop.families.elliptical.base import Elliptical
from jaxcop.families.model import Model
from jaxcop.families.multivariate import quick_cdf
from jaxcop.families.protocol import Margins
from jaxcop.numerics.differences import Taylor

# A function of a copula and of what it reads of some points, with one value for each
Formula = Callable[[Copula, Any], Array]


def log_density(copula: Copula, margins: Margins) -> Array:
    return copula._logpdf(margins)


def conditional_cdf(copula: Copula, points: tuple[Array, Margins, Array]) -> Array:
    """Of a pair, dC/du or dC/dv, as chosen for each point."""
    return copula._quick_partial(*points)


def cdf(copula: Copula, margins: Margins) -> Array:
    return copula._cdf(margins)


def cdf_in_float32(copula: Copula, margins: Margins) -> Array:
    """The cdf to the accuracy of a replicate in single precision."""
    if isinstance(copula, Elliptical) and copula.dim == 2:
        return copula._pair_cdf_in_float32(margins)
    return quick_cdf(copula, margins)


def _for_any_search(of_model: Kernel) -> Callable[..., Any]:
    """The kernel, without the model's search settings, so that they share one program."""

    @functools.wraps(of_model.function)
    def call(*arguments: Any, **weights: Any) -> Any:
        *options, model, z, points = arguments
        return of_model(*options, Model(model.start, model.free), z, points, **weights)

    return call


def _margins(model: Model, z: Array | None, u: Array) -> Margins:
    return (model.start if z is None else model.at(z))._quick_margins(u)


_margins_kernel = _for_any_search(kernel(is_wide=True)(_margins))


def margins_at(model: Model, z: Any, u: Any) -> Margins:
    """The margins of points, at the coordinates ``z`` or for None at the model's start."""
    if z is not None or not is_numpy(model, u):
        return _margins_kernel(model, z, u)
    # No parameter matters but those that are held, so all points make one line.
    flat = _margins_kernel(model, None, np.reshape(u, (len(u), -1)))
    return jax.tree.map(lambda leaf: leaf.reshape(u.shape), flat)


@_for_any_search
@kernel()
def values(formula: Formula, model: Model, z: Array | None, points: Any) -> Array:
    return formula(model.start if z is None else model.at(z), points)


@_for_any_search
@kernel()
def expansions(
    formula: Formula, moved: tuple[int, ...], order: int, model: Model, z: Array, points: Any
) -> Taylor:
    """The formula at each point, with up to two derivatives in the ``moved`` coordinates."""
    # Under shard_map a tangent has to vary along the same axes as z, which the zeros ensure.
    units = jnp.zeros_like(z)[None] + np.eye(len(z), dtype=z.dtype)[list(moved)]

    def with_slopes(function: Callable[[Array], Any], z: Array) -> Any:
        if len(moved) == 1:  # tracing is quicker without vmap
            value, slope = jax.jvp(function, (z,), (units[0],))
            return value, jax.tree.map(lambda leaf: leaf[None], slope)
        return jax.vmap(lambda unit: jax.jvp(function, (z,), (unit,)), out_axes=(None, 0))(units)

    def value_at(z: Array) -> Array:
        return formula(model.at(z), points)

    if order < 2:
        return Taylor(*with_slopes(value_at, z)) if order else Taylor(value_at(z))
    (value, gradient), (_, hessian) = with_slopes(lambda z: with_slopes(value_at, z), z)
    return Taylor(value, gradient, hessian)


@_for_any_search
@kernel(is_wide=True)
def reverse_slopes(model: Model, z: Array, u: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Log densities, and the slopes of their weighted sum in the points and in the coordinates.

    One pass in reverse mode serves any number of parameters.
    """

    def logpdf(z: Array, u: Array) -> Array:
        return log_density(model.at(z), _margins(model, z, u))

    logpdfs, pull_back = jax.vjp(logpdf, z, u)
    in_z, in_u = pull_back(weights)
    return logpdfs, in_u, in_z[:, None]
