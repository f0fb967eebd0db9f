"""Kendall's function K(t) = P(C(U) <= t), by a family's formula or else numerically."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.execution.batching import map_in_blocks
from jaxcop.families import accurate
from jaxcop.families.formulas import Formulas
from jaxcop.numerics.arrays import inside_unit_interval, matmul
from jaxcop.numerics.chebyshev import interpolate
from jaxcop.numerics.quadrature import Rule, gauss_legendre, tanh_sinh
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.solvers import find_root
from jaxcop.numerics.surrogate import smooth_step, with_slope_of

# Above two dimensions K is the cdf of so many fixed draws.
DRAWS, _QUICK_DRAWS = 2**14, 2**10
_GRID_LEVELS = 16
# On the logit scale. At 16,384 draws its bias and its noise are each about 2% of a derivative.
_BANDWIDTH = 0.1


def has_formula(copula: Formulas) -> bool:
    return type(copula)._kendall is not Formulas._kendall


def kendall_function(copula: Formulas, t: Array) -> Array:
    """K at a vector of levels inside (0, 1)."""
    if (exact := copula._kendall(t)) is not None:
        return exact
    if copula.dim > 2:
        return _by_simulation(copula, t, DRAWS)
    rule = tanh_sinh(101, copula._dtype)
    at_level = functools.partial(_along_level_curve, copula, rule)
    return map_in_blocks(at_level, t, 64 * len(rule.nodes), evenly=True)


@functools.singledispatch
def quick_kendall_function(copula: Formulas, t: Array) -> Array:
    """``kendall_function`` to the accuracy of a test statistic."""
    if (exact := copula._kendall(t)) is not None:
        return exact
    if copula.dim > 2:
        return _by_simulation(copula, t, _QUICK_DRAWS)
    # K is steep at 0, and smooth in the square root of the level.
    return interpolate(lambda x: _on_grid(copula, (1 + x) ** 2 / 4), 2 * jnp.sqrt(t) - 1, 12)


def _along_level_curve(pair: Formulas, rule: Rule, t: Array) -> Array:
    """K of a bivariate copula at one level.

    The curve C = t crosses the diagonal at some (d, d), and the square below that has the mass t.
    Each arm of the curve adds the integral, over its long coordinate from d to 1, of the
    probability that the other coordinate lies below it.
    """
    log_t = jnp.log(t)

    def on_curve(start: Array, end: Array) -> Array:
        """Where a segment between two points, given by their logarithms, meets the curve."""

        def at(share: Array) -> Array:
            return inside_unit_interval(jnp.exp(start + share * (end - start)))

        def residual(share: Array) -> Array:
            return jnp.log(jnp.maximum(accurate.cdf(pair, at(share)), t / 1000)) - log_t

        zero = jnp.zeros_like(t)
        return at(find_root(residual, zero + 0.5, (zero, zero + 1))[0])

    log_d = jnp.log(on_curve(jnp.full(2, log_t), jnp.full(2, jnp.log1p((t - 1) / 2)))[0])
    log_long = log_d * rule.nodes

    def arm_point(is_long: Array, log_long: Array) -> Array:
        return on_curve(jnp.where(is_long, log_long, log_t), jnp.where(is_long, log_long, log_d))

    arms = jax.vmap(jax.vmap(arm_point, (None, 0), 1), (0, None))(jnp.eye(2, dtype=bool), log_long)
    below = accurate.partial(pair, arms[0], 0) + accurate.partial(pair, arms[1], 1)
    return t - log_d * jnp.sum(rule.weights * jnp.exp(log_long) * below)


def _on_grid(pair: Formulas, t: Array) -> Array:
    """K of a bivariate copula at a vector of levels, to about 0.005 and without a search.

    Take C(u, v) at the v whose cdf given u is w. That rises with w, so the probability that it is
    at most t, given a u above t, is interpolated between a few values of w.
    """
    nodes, weights = gauss_legendre(10, t.dtype)
    w = jnp.sin(jnp.pi / 2 * jnp.linspace(0, 1, _GRID_LEVELS + 2, dtype=t.dtype)) ** 2
    # Strong dependence makes a thin layer at u = t or at u = 1, so the nodes crowd to both ends.
    u = t[:, None] ** (nodes**2 * (3 - 2 * nodes))[None]
    flat = u.ravel()
    v = jax.vmap(jax.vmap(pair._conditional_quantile, (None, 0)), (0, None))(flat, w[1:-1])
    points = jnp.stack(jnp.broadcast_arrays(flat[:, None], inside_unit_interval(v)))
    inner = pair._cdf(pair._quick_margins(points)).reshape(*u.shape, _GRID_LEVELS)
    cdfs = jnp.concatenate([0 * u[..., None], inner, u[..., None]], axis=-1)
    passed = (t[:, None, None] - cdfs[..., :-1]) / jnp.maximum(
        jnp.diff(cdfs), jnp.finfo(t.dtype).eps
    )
    below = matmul(jnp.clip(passed, 0, 1), jnp.diff(w))
    return t - jnp.log(t) * matmul(u * below, 6 * nodes * (1 - nodes) * weights)


def _by_simulation(copula: Any, t: Array, count: int) -> Array:
    """K of a ``Multivariate``, from a fixed sample."""
    u = inside_unit_interval(copula._sample(jax.random.key(0), Rows(count)))
    return from_levels(copula._quick_cdf(copula._quick_margins(u)), t)


def from_levels(levels: Array, t: Array) -> Array:
    """K from the copula's values at its own draws. It is never below t."""
    share = jnp.searchsorted(jnp.sort(levels), t, "right").astype(t.dtype) / len(levels)
    return with_slope_of(_smoothed_share, jnp.maximum(share, t), (levels, t), None)


def _smoothed_share(moving: tuple[Array, Array], _: None) -> Array:
    """A share of draws is a step function, so its derivative comes from a kernel estimate."""
    levels, t = moving
    share_below = jax.checkpoint(lambda at: smooth_step(levels, at, _BANDWIDTH).mean())
    return jax.lax.map(share_below, inside_unit_interval(t).ravel()).reshape(t.shape)


def standard_error(k: np.ndarray) -> np.ndarray:
    """The standard error of K from ``DRAWS`` draws. At 0 and 1 it is 1 / ``DRAWS``."""
    return np.sqrt(k * (1 - k) / DRAWS + DRAWS**-2)
