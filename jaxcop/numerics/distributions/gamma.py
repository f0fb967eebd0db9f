"""Gamma draws by rejection rounds over a whole array."""

import math

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.execution.batching import divide_up
from jaxcop.numerics.rows import Rows

_PER_RETRY = 32
# The shape for padding, at which proposals are hardly ever rejected
_SPARE = 1e6


def _propose(key: Array, centre: Array, used: Rows) -> Array:
    """For each element, the t of an accepted draw centre (1 + t)^3, or -1."""
    noise, uniform = used.uniform(key, 2, jnp.float32).reshape(2, *centre.shape)
    t = jax.lax.erf_inv(2 * noise - 1 + 2**-23) * jax.lax.rsqrt(4.5 * centre)
    log_acceptance = 3 * centre * (jnp.log1p(jnp.maximum(t, -1)) - t * (1 - t * (1 / 2 - t / 3)))
    return jnp.where(jnp.log(uniform) < log_acceptance, t, -1)


def gamma_draws(key: Array, shape: Array, rows: Rows) -> Array:
    """One draw for each shape parameter, none of which is below 1. ``rows`` is their last axis.

    This is Marsaglia and Tsang's method, which accepts over 95% of its proposals. So after the
    first round only one element in each group is proposed again. ``jax.random.gamma`` loops over
    the elements instead, which is much slower on a CPU.
    """
    centre, rows, runs = shape - 1 / 3, rows._replace(drawn_as=None), math.prod(shape.shape[:-1])
    # Single precision is ample for the noise, and faster.
    flat = jnp.pad(
        rows.joined(centre, _SPARE), (0, -shape.size % _PER_RETRY), constant_values=_SPARE
    )
    used_groups = rows.resized(lambda n: divide_up(n * runs, _PER_RETRY))
    used = used_groups.resized(lambda count: count * _PER_RETRY)
    flat = flat.astype(jnp.float32)
    groups, index = flat.reshape(-1, _PER_RETRY), jnp.arange(_PER_RETRY, dtype=jnp.int32)

    def retry(state: tuple[Array, Array]) -> tuple[Array, Array]:
        rounds, t = state
        chosen = jnp.max(jnp.where(t == -1, index[None], -1), axis=1, keepdims=True)
        again = _propose(
            jax.random.fold_in(key, rounds), jnp.take_along_axis(groups, chosen, 1), used_groups
        )
        return rounds + 1, jnp.where(index[None] == chosen, again, t)

    # The barrier keeps the first round a flat loop, which vectorises.
    first = jax.lax.optimization_barrier(_propose(jax.random.fold_in(key, 0), flat, used))
    first = first.reshape(groups.shape)
    _, t = loops.while_loop(lambda state: jnp.any(state[1] == -1), retry, (jnp.uint32(1), first))
    accepted = rows.split(t.ravel()[: shape.size], runs).reshape(shape.shape)
    return centre * (1 + accepted.astype(shape.dtype)) ** 3
