"""Binomial probabilities, which give the beta distributions of all order statistics at once."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import gammaln, xlogy

from jaxcop.numerics.logarithm import log1p


def _log_peaks(n: int) -> np.ndarray:
    """log P(S = s) for S binomial with the mean s, for s from 0 to n."""
    s = np.arange(n + 1)
    half = xlogy(s, s / max(n, 1)) - gammaln(s + 1)
    return gammaln(n + 1) + half + half[::-1]


def _times_log_ratio(count: Array, mean: Array, excess: Array) -> Array:
    """count log(mean / count), where ``excess`` is mean - count."""
    safe = jnp.maximum(count, 1)
    is_near = 2 * jnp.abs(excess) < count
    near = log1p(jnp.where(is_near, excess, 0) / safe)
    return count * jnp.where(is_near, near, jnp.log(mean) - jnp.log(safe))


def binomial_logpmf(n: int, u: Array) -> Array:
    """log P(S = s) for s from 0 to n, on a new first axis, for 0 < u < 1.

    Each is measured from its own peak, so the rounding error grows like sqrt(n), not n log n.
    """
    shape = (n + 1,) + (1,) * u.ndim
    s = jnp.arange(n + 1, dtype=u.dtype).reshape(shape)
    u = u[None]
    size, excess = max(n, 1), n * u - s
    return (
        jnp.asarray(_log_peaks(n), u.dtype).reshape(shape)
        + _times_log_ratio(s, size * u, excess)
        + _times_log_ratio(n - s, size * (1 - u), -excess)
    )


def order_statistic_cdfs(n: int, u: Array) -> Array:
    """The cdf at ``u`` of Beta(r, n + 1 - r) for r from 1 to n, on a new first axis."""
    tails = jax.lax.cumsum(jnp.exp(binomial_logpmf(n, u)), reverse=True)
    return tails[1:] / tails[:1]


def order_statistic_pdfs(n: int, u: Array) -> Array:
    """The densities of ``order_statistic_cdfs``."""
    return n * jnp.exp(binomial_logpmf(n - 1, u))
