"""The statistic S^B of Genest, Remillard and Beaudoin (2009), which needs no cdf."""

import functools

import jax.numpy as jnp
from jax import Array

from jaxcop.execution.batching import map_in_blocks
from jaxcop.families import multivariate
from jaxcop.families.base import Copula
from jaxcop.goodness_of_fit.fitted_sample import FittedSample
from jaxcop.goodness_of_fit.statistics.base import GofStatistic


class Rosenblatt(GofStatistic):
    def __call__(self, sample: FittedSample) -> Array:
        return rosenblatt_statistic(sample.copula, sample.pseudo_obs)


def rosenblatt_statistic(copula: Copula, u: Array) -> Array:
    """n int (D_n - Pi)^2, for the empirical cdf D_n of the transformed points (d, n).

    Under the null the transformed points are uniform on the cube, whose cdf is Pi.
    """
    (dim, n), rest = u.shape, 1 - jnp.clip(multivariate.rosenblatt(copula, u), 0, 1)

    def overlap(point: Array) -> Array:
        return jnp.sum(functools.reduce(jnp.multiply, map(jnp.minimum, rest, point)))

    overlaps = map_in_blocks(overlap, rest.T, n)
    return jnp.sum(3.0**-dim - 2 * jnp.prod(rest * (1 - rest / 2), axis=0) + overlaps / n)
