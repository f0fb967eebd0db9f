"""The statistics of the density test (Buecher and Dette, sections 4 and 5)."""

import jax.numpy as jnp
from jax import Array

from jaxcop.families.base import Copula
from jaxcop.fitting.distance import L2

# The studentising terms need fewer digits than the distance.
_COARSE = 0.45


def l2_statistic(options: L2, copula: Copula, u: Array) -> Array:
    """J_n for pseudo-observations (d, n), or T_n, which tends to the standard normal law."""
    (dim, n), dtype = u.shape, u.dtype
    grid = options.grid(n, dim, dtype)
    cdf = grid.cdf_values(copula)
    distance = jnp.sum(grid.mass() * (grid.estimate(u) - grid.convolve(cdf)) ** 2)
    if not options.studentise:
        return distance
    coarse, h, kernel = options.grid(n, dim, dtype, _COARSE), grid.bandwidth, grid.kernel
    squares = coarse.density(copula) ** 2
    noise = jnp.sum(coarse.mass() * coarse.convolve(cdf, power=2))
    saved_by_ranks = jnp.sum(coarse.mass() * squares) * dim * kernel.square_integral / h
    variance = jnp.sum(coarse.mass(power=2) * squares) * kernel.convolved_square_integral**dim
    return h ** (dim / 2) * (n * distance - noise + saved_by_ranks) / jnp.sqrt(2 * variance)
