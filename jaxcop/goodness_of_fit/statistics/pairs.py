"""A statistic for many columns, from the gaps between the copulas of their pairs.

In many dimensions the cdf is next to zero at most rows, so its gap there sees little. One part here
is the mean squared gap of all pairs. The other weighs the gaps so that their sum is the error in
the covariance of two squared normal scores (by Hoeffding's identity): a measure of joint tails.
"""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr

from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.goodness_of_fit.statistics.combined import Combined
from jaxcop.nonparametric.norms import mean_square
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.solvers import solve_linear

_FARTHEST_SCORE = 1.8


class _Part(GofStatistic):
    is_pairwise = has_multipliers = takes_padding = True


class Pairwise(Combined):
    parts = _Part("gaps"), _Part("tails")  # type: ignore[assignment]
    is_pairwise = has_multipliers = True


def grid_of(size: int, dtype: jnp.dtype) -> tuple[Array, Array]:
    """The levels on each axis, and the weights of the gaps in the measure of tails."""
    scores = jnp.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, size, dtype=dtype)
    return ndtr(scores), jnp.outer(scores, scores) * (2 * (scores[1] - scores[0])) ** 2


def blind_to_parameters(weights: Array, slopes: Array) -> Array:
    """The weights less their part along the cdf's ``slopes`` in the parameters, on the last axis.

    A fit's small bias is alike in all pairs, and would stand out in their mean.
    """
    if not slopes.shape[-1]:
        return weights
    table = slopes.reshape(weights.size, -1)
    squares = matmul(table.T, table)
    ridge = (1e-6 * jnp.diag(jnp.diag(squares)) + 1e-20 * jnp.eye(len(squares))).astype(table.dtype)
    along = solve_linear(squares + ridge, matmul(table.T, weights.reshape(-1, 1)))
    return weights - matmul(table, along).reshape(weights.shape)


def both_parts(process: Array) -> Array:
    """From the gaps and, last on the first axis, their measure of tails."""
    return jnp.stack([mean_square(process[:-1]), jnp.abs(process[-1])], axis=-1)
