"""Draws of the frailties of Archimedean copulas, as logarithms because their tails are so heavy.

See Hofert (2011), "Efficiently sampling nested Archimedean copulas", for each family's frailty.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.numerics.distributions.gamma import gamma_draws
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.special import log_minus_log, log_one_minus_exp

# Beyond this a count and the next one round to the same logarithm.
_LARGEST_LOG_COUNT = 36.0


def log_gamma(key: Array, shape: Array, rows: Rows) -> Array:
    """Gamma draws for any shape from 0 on."""
    for_gamma, for_power = jax.random.split(key)
    raised = gamma_draws(for_gamma, jnp.full(rows.capacity, shape + 1), rows)
    return jnp.log(raised) + jnp.log(rows.open_uniform(for_power, 1, shape.dtype)[0]) / shape


def log_stable(key: Array, alpha: Array, rows: Rows) -> Array:
    """The positive stable distribution, of Laplace transform exp(-t^alpha), by Kanter's formula."""
    turn, uniform = rows.open_uniform(key, 2, alpha.dtype)

    def log_sine(share: Scalar) -> Array:
        angle = share * turn
        return jnp.log(jnp.sin(math.pi * jnp.minimum(angle, 1 - angle)))

    spread = (1 - alpha) * (log_sine(1 - alpha) - jnp.log(-jnp.log(uniform))) - log_sine(1.0)
    return jnp.where(alpha < 1, log_sine(alpha) + spread / alpha, 0)


def _log_trials(key: Array, log_success: Array, log_failure: Array, rows: Rows) -> Array:
    """The geometric distribution: the number of trials up to the first success."""
    uniform = rows.open_uniform(key, 1, log_success.dtype)[0]
    log_wait = jnp.log(-jnp.log(uniform)) - log_minus_log(log_failure, log_success)
    return jnp.where(
        log_wait < _LARGEST_LOG_COUNT, jnp.log1p(jnp.floor(jnp.exp(log_wait))), log_wait
    )


def log_logarithmic(key: Array, theta: Array, rows: Rows) -> Array:
    """P(V = k) = (1 - exp(-theta))^k / (k theta): geometric, with probability exp(-theta U)."""
    for_probability, for_trials = jax.random.split(key)
    depth = theta * rows.open_uniform(for_probability, 1, theta.dtype)[0]
    return _log_trials(for_trials, -depth, log_one_minus_exp(jnp.log(depth)), rows)


def log_sibuya(key: Array, alpha: Array, rows: Rows) -> Array:
    """Sibuya's distribution: geometric, with a probability drawn from Beta(alpha, 1 - alpha)."""
    first, second, for_trials = jax.random.split(key, 3)
    log_odds = log_gamma(first, alpha, rows) - log_gamma(second, 1 - alpha, rows)
    return _log_trials(
        for_trials, jax.nn.log_sigmoid(log_odds), jax.nn.log_sigmoid(-log_odds), rows
    )
