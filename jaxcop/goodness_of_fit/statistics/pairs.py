"""A statistic for many columns, from C_n - C_theta in each pair of them.

In many dimensions the cdf is nearly zero at most rows, so a distance there has little power. One
part here is the mean squared difference over all pairs. The other is a weighted sum of the
differences, which by Hoeffding's identity is the error in the covariance of two squared normal
scores. It measures the misfit of the joint tails.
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
    """The levels on each axis, and the weights of the differences in the statistic of tails."""
    scores = jnp.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, size, dtype=dtype)
    return ndtr(scores), jnp.outer(scores, scores) * (2 * (scores[1] - scores[0])) ** 2


def orthogonal_to_parameters(weights: Array, slopes: Array) -> Array:
    """The weights minus their projection on ``slopes``, which has dC/dtheta on its last axis.

    A fit's small bias is alike in all pairs, and would otherwise dominate their mean.
    """
    if not slopes.shape[-1]:
        return weights
    table = slopes.reshape(weights.size, -1)
    squares = matmul(table.T, table)
    ridge = (1e-6 * jnp.diag(jnp.diag(squares)) + 1e-20 * jnp.eye(len(squares))).astype(table.dtype)
    along = solve_linear(squares + ridge, matmul(table.T, weights.reshape(-1, 1)))
    return weights - matmul(table, along).reshape(weights.shape)


def both_parts(process: Array) -> Array:
    """The two parts, from the differences followed on the first axis by their weighted sum."""
    return jnp.stack([mean_square(process[:-1]), jnp.abs(process[-1])], axis=-1)
