"""Independent draws from a density on the unit cube, by rejection with no bound known in advance.

A proposal's priority is its weight over a uniform. To keep the n highest priorities is rejection
sampling whose bound is the next one, and weights above that bound show how far it is from exact.
Pilot rounds first fit a normal distribution to the normal scores, which evens out the weights.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular
from jax.scipy.special import ndtr, ndtri
from jax.typing import DTypeLike

from jaxcop.core import loops
from jaxcop.core.tracing import cast, is_tracing
from jaxcop.core.types import PyTree
from jaxcop.execution.programs import program
from jaxcop.numerics.arrays import inside_unit_interval, matmul

_PILOTS = 2
# A defensive mixture: some proposals stay uniform, and some spread wider than the fit.
_UNIFORM_SHARE, _WIDE_SHARE, _WIDE_SPREAD = 0.1, 0.3, 1.7
# The error allowed for each batch spent, since heavy-tailed weights repay more batches very slowly
_TOLERANCE = 1e-4
# The log weight off the support, finite so that differences are too
_IMPOSSIBLE = -1e30


class _Pool(NamedTuple):
    """The proposal distribution, and the n draws of highest priority, in order of arrival."""

    rounds: Array
    mean: Array
    covariance: Array
    scores: Array
    log_weights: Array
    log_priorities: Array
    log_bound: Array
    error: Array


def _empty_pool(dim: int, n: int, dtype: DTypeLike) -> _Pool:
    lowest, standard = np.full(n, -np.inf), (np.zeros(dim), np.eye(dim))
    floats: Any = cast((*standard, np.zeros((dim, n)), lowest, lowest, -np.inf, 1), dtype)
    return _Pool(jnp.int32(0), *floats)


class _Batch(NamedTuple):
    scores: Array
    log_proposal: Array
    log_uniform: Array


@program(2, runs_once=False)
def _propose(seed: Array, pool: _Pool, size: int) -> tuple[_Batch, Array]:
    dim, dtype = len(pool.mean), pool.mean.dtype
    key = jax.random.fold_in(jax.random.key(seed), pool.rounds)
    uniforms = inside_unit_interval(jax.random.uniform(key, (dim + 2, size), dtype))
    noise, factor = ndtri(uniforms[2:]), jnp.linalg.cholesky(pool.covariance)
    spread = jnp.where(uniforms[:1] > 1 - _WIDE_SHARE, _WIDE_SPREAD * noise, noise)
    fitted = pool.mean[:, None] + matmul(factor, spread)
    scores = jnp.where(uniforms[:1] < _UNIFORM_SHARE, noise, fitted)
    whitened = solve_triangular(factor, scores - pool.mean[:, None], lower=True)
    distance = jnp.sum(whitened**2, axis=0) / 2
    log_fitted = jnp.logaddexp(
        math.log(1 - _UNIFORM_SHARE - _WIDE_SHARE) - distance,
        math.log(_WIDE_SHARE) - dim * math.log(_WIDE_SPREAD) - distance / _WIDE_SPREAD**2,
    )
    log_jacobian = jnp.sum(scores**2, axis=0) / 2 - jnp.sum(jnp.log(jnp.diag(factor)))
    log_proposal = jnp.logaddexp(math.log(_UNIFORM_SHARE), log_fitted + log_jacobian)
    return _Batch(scores, log_proposal, jnp.log(uniforms[1])), inside_unit_interval(ndtr(scores))


@program(runs_once=False)
def _outcome(pool: _Pool) -> tuple[Array, Array]:
    # Where levels round to a face the weights are flat, and hide the mass that lies beyond.
    levels = ndtr(pool.scores)
    is_on_face = jnp.any(levels != inside_unit_interval(levels), axis=0)
    return inside_unit_interval(levels), jnp.maximum(
        pool.error, is_on_face.mean(dtype=levels.dtype)
    )


def _refitted(pool: _Pool, batch: _Batch, log_weights: Array) -> _Pool:
    dim, weights = len(pool.mean), jax.nn.softmax(log_weights)
    mean = matmul(batch.scores, weights)
    centred = batch.scores - mean[:, None]
    covariance = matmul(centred * weights[None], centred.T)
    # The previous fit counts as dim + 1 points, so that a few heavy weights cannot collapse it.
    trust = 1 / (1 + (dim + 1) * jnp.sum(weights**2))
    return pool._replace(mean=mean, covariance=trust * covariance + (1 - trust) * pool.covariance)


def _merged(pool: _Pool, batch: _Batch, log_weights: Array) -> _Pool:
    n = len(pool.log_weights)
    log_priorities = jnp.concatenate([pool.log_priorities, log_weights - batch.log_uniform])
    highest, places = jax.lax.top_k(log_priorities, n + 1)
    kept, log_bound = jnp.sort(places[:n]), jnp.maximum(pool.log_bound, highest[n])
    log_weights = jnp.concatenate([pool.log_weights, log_weights])[kept]
    excess = jnp.mean(jnp.expm1(jnp.maximum(log_weights - log_bound, 0)))
    return pool._replace(
        scores=jnp.concatenate([pool.scores, batch.scores], axis=1)[:, kept],
        log_weights=log_weights,
        log_priorities=log_priorities[kept],
        log_bound=log_bound,
        error=jnp.where(log_bound > _IMPOSSIBLE, 1 - 1 / (1 + excess), 1),
    )


@program(runs_once=False)
def _absorb(pool: _Pool, batch: _Batch, log_density: Array) -> _Pool:
    log_weights = jnp.fmax(log_density - batch.log_proposal, _IMPOSSIBLE)
    pool = jax.lax.cond(pool.rounds < _PILOTS, _refitted, _merged, pool, batch, log_weights)
    return pool._replace(rounds=pool.rounds + 1)


def draw_by_rejection(
    log_density: Callable[[Array], Array],
    used: PyTree,
    seed: Array,
    shape: tuple[int, int],
    dtype: DTypeLike,
    batch_size: int,
    most_batches: int,
) -> tuple[Array, Array]:
    """Points of shape (dim, n), and an estimate of their distribution's error in total variation.

    The density need not be normalised. ``used`` is whatever in it may be traced.
    """

    def is_unfinished(pool: _Pool) -> Array:
        batches = (pool.rounds - _PILOTS).astype(dtype)
        return (pool.error > _TOLERANCE * batches) & (batches < most_batches)

    def step(pool: _Pool) -> _Pool:
        batch, levels = _propose(seed, pool, batch_size)
        return _absorb(pool, batch, log_density(levels))

    pool = _empty_pool(*shape, dtype)
    if is_tracing(used, seed):
        pool = loops.while_loop(is_unfinished, step, pool)
    else:
        while is_unfinished(jax.device_get(pool)):
            pool = step(pool)
    return _outcome(pool)
