"""A copula's formulas with relative accuracy, also with some of its coordinates reversed.

They serve the public methods; fits and tests need less. A rotation turns a small u into 1 - u, and
a small probability into a difference of large ones. So it uses the family's formulas on the
exponential scale x = -log u, which keeps its digits at both ends of (0, 1).

Rotations and mixtures register their own versions, which defer to the copulas inside them.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.solvers import find_root

# For each coordinate of a pair, 1 if it is reversed
Flips = tuple[int, ...]
NO_FLIPS: Flips = (0, 0)


def survival_from_log_ratio(x: Array, log_ratio: Array) -> Array:
    """P(U > u, V > v) from log(C / (u v))."""
    return jnp.prod(jnp.expm1(-x), axis=0) + jnp.exp(-jnp.sum(x, axis=0)) * jnp.expm1(log_ratio)


def finite_log(probability: Array) -> Array:
    tiny = jnp.finfo(probability.dtype).tiny
    return jnp.log(jnp.where(probability < tiny, tiny, probability))


def from_exponential(x: Array) -> Array:
    return inside_unit_interval(jnp.exp(-x))


def _to_exponential(u: Array, flips: Flips) -> Array:
    pairs = zip(u, flips, strict=True)
    return -jnp.stack([jnp.log1p(-value) if flip else jnp.log(value) for value, flip in pairs])


def _probability(log_probability: Array, flip: int) -> Array:
    """The probability, or for a reversed coordinate its complement."""
    return -jnp.expm1(log_probability) if flip else jnp.exp(log_probability)


def exponential_quantile(
    log_partial: Callable[[Array, int], Array], x: Array, j: int, start: Array | None = None
) -> Array:
    """``quantile_by_search`` with its arguments and its result on the exponential scale."""
    tiny = jnp.finfo(x.dtype).tiny
    box = jnp.log(tiny), jnp.log(-jnp.log(tiny))

    def solve(x: Array, target: Array, log_start: Array) -> Array:
        def residual(log_y: Array) -> Array:  # nearly linear
            minus_log = -log_partial(jnp.roll(jnp.stack([x, jnp.exp(log_y)]), j), j)
            return jnp.log(jnp.maximum(minus_log, tiny)) - target

        return jnp.exp(find_root(residual, log_start, box)[0])

    target = jnp.log(x[1 - j])
    return jnp.vectorize(solve)(x[j], target, target if start is None else jnp.log(start))


def quantile_by_search(
    log_partial: Callable[[Array, int], Array], w: Array, j: int, flips: Flips = NO_FLIPS
) -> Array:
    """The other coordinate at which dC/du_j is ``w[1 - j]``, where u_j is ``w[j]``."""
    x = exponential_quantile(log_partial, _to_exponential(w, flips), j)
    return _probability(-x, flips[1 - j])


@functools.singledispatch
def equivalent_member(copula: Any, flips: Flips) -> Any:
    """The member that equals the flipped copula; None if the exponential scale is needed."""
    if not any(flips):
        return copula
    mirrored = copula._mirrored()
    return copula if mirrored is not None and all(flips) else mirrored


@functools.singledispatch
def cdf(copula: Any, u: Array, flips: Flips = NO_FLIPS) -> Array:
    if (member := equivalent_member(copula, flips)) is not None:
        return member._tail_cdf(u)
    x = _to_exponential(u, flips)
    if all(flips):
        return copula._survival(x)
    kept = flips.index(0)
    return u[kept] * _probability(copula._log_cdf_ratio(x, kept), flips[1 - kept])


@functools.singledispatch
def logpdf(copula: Any, u: Array, flips: Flips = NO_FLIPS) -> Array:
    if (member := equivalent_member(copula, flips)) is not None:
        return member._logpdf(member._margins(u))
    return copula._log_density(_to_exponential(u, flips))


@functools.singledispatch
def partial(copula: Any, u: Array, j: int, flips: Flips = NO_FLIPS) -> Array:
    if (member := equivalent_member(copula, flips)) is not None:
        return member._partial(u, j)
    return _probability(copula._log_partial(_to_exponential(u, flips), j), flips[1 - j])


@functools.singledispatch
def quantile(copula: Any, w: Array, j: int, flips: Flips = NO_FLIPS) -> Array:
    """Of a pair, the inverse of ``partial`` in the other coordinate."""
    if (member := equivalent_member(copula, flips)) is None:
        return quantile_by_search(copula._log_partial, w, j, flips)
    if j == 0 or member._is_exchangeable:
        return member._conditional_quantile(w[j], w[1 - j])
    return quantile_by_search(member._log_partial, w, j)
