"""Rank-based estimates of the Pickands dependence function."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import as_levels, as_points, check_choice, check_flag
from jaxcop.core.options import PickandsMethod
from jaxcop.core.tracing import is_traced, library_for
from jaxcop.core.types import ArrayLike
from jaxcop.execution.batching import map_in_blocks
from jaxcop.ranks.pseudo_obs import pseudo_obs
from jaxcop.ranks.ranking import as_varying_columns, rank_columns
from jaxcop.ranks.summaries import Ties


def pickands(
    x: ArrayLike, t: ArrayLike, method: PickandsMethod = "cfg", *, corrected: bool = True
) -> Array:
    """Estimate the Pickands dependence function A of an extreme-value copula.

    Such a copula is C(u, v) = (u v)^A(log v / log(u v)).

    A is 1 under independence and max(t, 1 - t) under perfect dependence. Let
    xi_i(t) = min(-log U_i / (1 - t), -log V_i / t) for the pseudo-observations. ``"cfg"`` has
    log A = -mean log xi - 0.577..., and ``"pickands"`` has 1 / A = mean xi. Neither need be convex.
    They mean little unless the copula is of that kind, which ``extreme_value_test`` tests.

    Args:
        t: for two columns, numbers from 0 to 1. For more, weights of shape (..., d) that sum to 1.
        method: ``"cfg"``, which is usually the more accurate, or ``"pickands"``.
        corrected: whether to shift the estimate so that it is 1 at the ends.

    Returns:
        A at each point.

    Raises:
        ValueError: if ``t`` lies outside its range.

    Warns:
        JaxcopWarning: if the data have wide ties, unless they are traced or on an accelerator.

    References:
        Pickands (1981); Caperaa, Fougeres and Genest (1997); on ranks, Genest and Segers (2009).

    Examples:
        >>> import jax, jaxcop as jc
        >>> x = jc.Gumbel(2.0).sample(jax.random.key(0), 5000)
        >>> print(f"{jc.pickands(x, 0.5):.1f}")
        0.7
    """
    check_choice("method", method, PickandsMethod)
    columns = as_varying_columns(x)
    if len(columns) == 2:
        t = as_levels(t)
        weights = library_for(t).stack([1.0 - t, 1.0 * t], axis=-1)
    else:
        weights = as_points(t, len(columns))
    if not is_traced(weights) and ((weights < 0).any() or not np.allclose(weights.sum(-1), 1)):
        raise ValueError(
            "t must lie from 0 to 1, or for more than two columns be weights that sum to 1"
        )
    if isinstance(columns, np.ndarray):  # traced data, and those on a device, are not looked at
        Ties(rank_columns(columns)).warn_if_wide("Pickands' function")
    return _estimate(pseudo_obs(columns.T), weights, method, check_flag("corrected", corrected))


@functools.partial(jax.jit, static_argnums=(2, 3))
def _estimate(u: Array, weights: Array, method: PickandsMethod, corrected: bool) -> Array:
    exponentials = -jnp.log(u)

    def mean(xi: Array) -> Array:
        return jnp.mean(jnp.log(xi) if method == "cfg" else xi, axis=0)

    def at(weight: Array) -> Array:
        value = mean(1 / jnp.max(weight[None] / exponentials, axis=1))
        expected = -np.euler_gamma if method == "cfg" else 1.0
        excess = value - (jnp.sum(weight * mean(exponentials)) if corrected else expected)
        return jnp.exp(-excess) if method == "cfg" else 1 / (1 + excess)

    flat = weights.astype(u.dtype).reshape(-1, u.shape[1])
    return map_in_blocks(at, flat, u.size).reshape(weights.shape[:-1])
