"""Edges and grids of the unit cube. Points have shape (d, ...)."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.numerics.quadrature import tanh_sinh


def on_edge(u: Array) -> Array:
    """Whether some coordinate is 0, or all but one are 1."""
    return jnp.any(u <= 0, axis=0) | (jnp.sum(~(u >= 1), axis=0) <= 1)


def with_exact_edges(u: Array, cdf: Array) -> Array:
    """``cdf``, with the value that every copula has where the point is on an edge or beyond."""
    exact = jnp.prod(jnp.where(u < 0, 0, jnp.where(u >= 1, 1, u)), axis=0)
    return jnp.where(on_edge(u), exact, cdf)


def all_combinations(axes: Array) -> Array:
    """The points of the grid whose axes have shape (d, m), with the last axis running fastest."""
    return jnp.stack([coordinate.ravel() for coordinate in jnp.meshgrid(*axes, indexing="ij")])


def gini_of(cdf: Callable[[Array], Array], dtype: DTypeLike) -> Array:
    """Gini's gamma, 4 int C(u, u) + C(u, 1 - u) du - 2, of a cdf of interior points (2, m)."""
    # Strong dependence makes a kink in the middle, so each half has its own rule.
    nodes, weights = tanh_sinh(41, dtype)
    u = jnp.concatenate([nodes / 2, 1 - nodes / 2])
    values = cdf(jnp.stack([jnp.tile(u, 2), jnp.concatenate([u, 1 - u])]))
    return 2 * jnp.sum(jnp.tile(weights, 4) * values) - 2
