"""Copulas whose parameters have leading axes, as ``jax.vmap`` returns them."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.types import PyTree
from jaxcop.families.formulas import Formulas

Shape = tuple[int, ...]


def _parameter_shapes(copula: Formulas) -> dict[str, Shape]:
    """The core shape of each parameter: its shape in a single copula."""
    matrix = (copula.dim, copula.dim)
    transforms = copula._transforms.items()
    return {name: () if transform.size == 1 else matrix for name, transform in transforms}


def stack_shape(copula: Formulas) -> Shape:
    """The leading axes, which a single copula does not have."""
    shapes = [
        (jnp.shape(getattr(copula, name)), core) for name, core in _parameter_shapes(copula).items()
    ]
    return np.broadcast_shapes(*(shape[: len(shape) - len(core)] for shape, core in shapes))


def for_each_member(
    function: Callable[..., PyTree], copula: Formulas, shape: Shape, *arguments: Array
) -> PyTree:
    """``function(member, *rows)`` over the stack, broadcast to the arguments' leading ``shape``."""
    if not shape:
        return function(copula, *arguments)

    def of_member(values: dict[str, Array], *rows: Array) -> PyTree:
        return function(copula._replace(**values), *rows)

    mapped: Callable[..., PyTree] = of_member
    for _ in shape:
        mapped = jax.vmap(mapped)
    values = {
        name: jnp.broadcast_to(getattr(copula, name), shape + core)
        for name, core in _parameter_shapes(copula).items()
    }
    return mapped(values, *arguments)


def over_points(function: Callable[..., Array]) -> Callable[..., Array]:
    """Let ``function(copula, u, *options)`` broadcast a stack against the points (..., dim)."""

    @functools.wraps(function)
    def broadcasting(copula: Formulas, u: Array, *options: Any) -> Array:
        if any(spec := jax.typeof(u).sharding.spec):
            # The formulas mix points with constants, which explicit sharding would refuse.
            like_points = jax.typeof(u).sharding.update(spec=jax.P(*spec[: u.ndim - 1]))
            automatic = jax.sharding.auto_axes(
                lambda copula, u: broadcasting(copula, u, *options), out_sharding=like_points
            )
            return automatic(copula, u)
        if not (stack := stack_shape(copula)):
            return function(copula, u, *options)
        try:
            shape = np.broadcast_shapes(stack, u.shape[:-1])
        except ValueError:
            raise ValueError(
                f"a stack of copulas of shape {stack} does not broadcast against points of shape "
                f"{u.shape}; pass a point for each copula, or use jax.vmap"
            ) from None
        u = jnp.broadcast_to(u, (*shape, copula.dim))
        return for_each_member(lambda member, u: function(member, u, *options), copula, shape, u)

    return broadcasting
