"""Sample measures of dependence."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import check_flag
from jaxcop.core.labels import in_order_of_index, index_of
from jaxcop.core.tables import as_observed
from jaxcop.core.tracing import is_traced
from jaxcop.core.types import ArrayLike
from jaxcop.numerics.pairs import as_matrix, map_pairs
from jaxcop.numerics.rows import Count
from jaxcop.numerics.surrogate import with_slope_of
from jaxcop.ranks.dominance.sums import count_below, marginal_weight_below, weight_below
from jaxcop.ranks.motion import differentiable_ranks, motion_of_counts
from jaxcop.ranks.ranking import (
    Ranks,
    as_columns,
    as_weights,
    check_varying,
    flag_missing,
    precision_of,
    rank_blocks,
)
from jaxcop.ranks.strata import mean_over_strata
from jaxcop.ranks.ties import reflected


def tau_b(ranks: Ranks, dtype: DTypeLike) -> Array:
    """Kendall's tau-b of two columns; a pair of rows counts with the product of their weights."""
    below, upto = ranks.by_row(ranks.below), ranks.by_row(ranks.upto)
    corners, weights = (upto, jnp.stack([upto[0], below[1]])), ranks.weights
    if weights is None:
        joint = [count_below(ranks.place, corner) for corner in corners]
        excess = jnp.sum(ranks.rows.masked(joint[0] + joint[1] - upto[0]).astype(dtype))
        untied = jnp.sum(ranks.rows.masked(ranks.below).astype(dtype), axis=1)
    else:
        joint = [weight_below(ranks.place, corner, weights) for corner in corners]
        left = marginal_weight_below(ranks.place[0], upto[0], weights)
        excess = jnp.sum(weights * (joint[0] + joint[1] - left))
        smaller = jax.vmap(marginal_weight_below, (0, 0, None))(ranks.place, below, weights)
        untied = jnp.sum(weights[None] * smaller, axis=1)
    # For each row, `excess` adds the sign of the second column's difference over the rows that
    # are no larger in the first. Pairs tied in the first column appear twice, and cancel.
    return jnp.clip(excess / jnp.prod(jnp.sqrt(untied)), -1, 1)


def _tau_surrogate(u: Array, ranks: Ranks) -> Array:
    """Without ties tau is 4 E C(U) - 1. A tie in the other column counts half, from either end."""
    n, weights = ranks.n, jax.lax.stop_gradient(ranks.relative_weights(u.dtype))
    counts = motion_of_counts(u, ranks) + motion_of_counts(-u, reflected(ranks))
    tied = ranks.by_row(
        ranks.cumulative_weight(ranks.upto, u.dtype) - ranks.cumulative_weight(ranks.below, u.dtype)
    )
    untied = jnp.mean(weights[None] * (n - tied), axis=1) / (n - 1)
    return 2 * jnp.mean(weights * counts) / jax.lax.stop_gradient(jnp.prod(jnp.sqrt(untied)))


def differentiable_tau(ranks: Ranks, u: Array) -> Array:
    """``tau_b``, with a derivative in the pseudo-observations ``u`` that have these ranks."""
    tau = tau_b(ranks, u.dtype)
    return tau if ranks.filled is not None else with_slope_of(_tau_surrogate, tau, u, ranks)


def correlation(columns: Array, weights: Array | None = None) -> Array:
    """Pearson's correlation of two columns: Spearman's rho if they are average ranks."""
    x, y = columns - jnp.average(columns, axis=1, weights=weights, keepdims=True)
    xy, xx, yy = jnp.average(jnp.stack([x * y, x * x, y * y]), axis=1, weights=weights)
    return xy / jnp.sqrt(xx * yy)


def rank_correlation(ranks: Ranks, dtype: DTypeLike) -> Array:
    weights = ranks.rows.in_use(dtype) if ranks.weights is None else ranks.weights
    rho = jnp.clip(correlation(ranks.pseudo_obs(dtype), weights), -1, 1)
    # A resample's column can be constant, and rounding would hide the 0 / 0.
    return jnp.where(jnp.any(ranks.upto[:, 0] == ranks.n), jnp.nan, rho)


def gini_terms(u: Array, n: Count) -> Array:
    """The terms whose mean is Gini's gamma, for pseudo-observations of shape (2, n)."""
    return (jnp.abs(u[0] + u[1] - 1) - jnp.abs(u[0] - u[1])) * (n * (n + 1) / (n * n // 2))


def cograduation(ranks: Ranks, dtype: DTypeLike) -> Array:
    return ranks.rows.mean(gini_terms(ranks.pseudo_obs(dtype), ranks.n))


def median_signs(ranks: Ranks, dtype: DTypeLike) -> Array:
    """+1 for a value below its column's median and -1 above; a tie across it is split pro rata."""
    below, upto = (ranks.by_row(counts).astype(dtype) for counts in (ranks.below, ranks.upto))
    return jnp.clip((ranks.n - below - upto) / (upto - below), -1, 1)


def medial_correlation(ranks: Ranks, dtype: DTypeLike) -> Array:
    return ranks.rows.mean(jnp.prod(median_signs(ranks, dtype), axis=0))


def within_strata(
    measure: Callable[[Ranks, DTypeLike], Array], ranks: Ranks, dtype: DTypeLike
) -> Array:
    """The mean of a weighted measure over the strata in which both columns vary, if any are set."""
    if ranks.strata is None:
        return measure(ranks, dtype)

    def of_stratum(stratum: Ranks) -> tuple[Array, Array]:
        ties, is_in = ranks.by_row(ranks.below), stratum.weights[None] > 0
        varies = jnp.all(jnp.where(is_in, ties, -1).max(1) > jnp.where(is_in, ties, ranks.n).min(1))
        weights = jnp.where(
            varies, stratum.weights, ranks.rows.masked(jnp.ones(len(ties[0]), dtype))
        )
        return jnp.where(varies, measure(stratum._replace(weights=weights), dtype), 0), varies

    return jnp.divide(*mean_over_strata(of_stratum, ranks, dtype))


@functools.partial(jax.jit, static_argnums=(0, 2))
def pairwise(measure: Callable[[Ranks, DTypeLike], Array], ranks: Ranks, dtype: DTypeLike) -> Array:
    """The matrix of a measure of two columns, over all pairs."""
    return as_matrix(
        map_pairs(lambda pair: measure(ranks.select(pair), dtype), ranks.dim, ranks.capacity),
        ranks.dim,
    )


def _differentiable_rho(ranks: Ranks, u: Array) -> Array:
    return with_slope_of(correlation, rank_correlation(ranks, u.dtype), u, ranks.weights)


@functools.partial(jax.jit, static_argnums=0)
def _pairwise_differentiable(
    measure: Callable[[Ranks, Array], Array], ranks: Ranks, columns: Array
) -> Array:
    unmoved = jax.lax.stop_gradient(ranks.pseudo_obs(columns.dtype))
    u = differentiable_ranks(unmoved, columns, ranks)
    values = map_pairs(lambda pair: measure(ranks.select(pair), u[pair]), *u.shape)
    return as_matrix(values, ranks.dim)


def _measure(
    measure: Callable[[Ranks, DTypeLike], Array],
    x: ArrayLike,
    y: ArrayLike | None,
    weights: ArrayLike | None = None,
    differentiable: Callable[[Ranks, Array], Array] | None = None,
) -> Array:
    original = x
    if y is None:
        tables = [as_observed(x)]
        if tables[0].ndim == 1:
            raise ValueError(
                "one column has no dependence: pass x and y, or a table of shape (n, d)"
            )
    else:
        x, y = as_observed(x), as_observed(in_order_of_index(y, index_of(x)))
        if x.ndim != 1 or x.shape != y.shape:
            raise ValueError(
                f"x and y must be vectors of one length, not of shapes {x.shape} and {y.shape}"
            )
        tables = [x[:, None], y[:, None]]
    blocks = [as_columns(table, fewest_rows=2) for table in tables]
    check_varying([column for block in blocks for column in block])
    dtype = jnp.result_type(*map(precision_of, blocks))
    ranks = rank_blocks(blocks)._replace(weights=as_weights(weights, original, blocks[0], dtype))
    if differentiable is not None and is_traced(blocks):
        columns = jnp.concatenate([jnp.asarray(block, dtype) for block in blocks])
        matrix = _pairwise_differentiable(differentiable, ranks, columns)
    else:
        matrix = pairwise(measure, ranks, dtype)
    matrix = functools.reduce(flag_missing, blocks, matrix)
    return matrix if y is None else matrix[0, 1]


def kendall_tau(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    differentiable: bool = False,
) -> Array:
    """Kendall's tau-b of two vectors, or the matrix of it for the columns of a table.

    tau = (concordant pairs - discordant pairs) / sqrt(pairs untied in x * pairs untied in y), in
    O(n log n) time.

    Args:
        x: a vector, or without ``y`` a table of shape (n, d).
        y: a vector as long as ``x``. Two pandas Series are paired by their index.
        weights: a weight for each row, on any scale. The gradient in them is exact, and n times it
            is the influence function.
        differentiable: whether the same value gets a gradient in the data, which estimates that of
            the population's value. It is zero for a change of margins.

    Returns:
        A number from -1 to 1 for two vectors, and a matrix of shape (d, d) for a table.

    Raises:
        ValueError: if concrete data hold NaN or a constant column, or have the wrong shape.

    References:
        Kojadinovic, Yan and Holmes (2011), section 3.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.kendall_tau([1, 2, 3, 4, 5], [5, 3, 4, 1, 2]):.2f}")
        -0.60
    """
    check_flag("differentiable", differentiable)
    return _measure(tau_b, x, y, weights, differentiable_tau if differentiable else None)


def spearman_rho(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    differentiable: bool = False,
) -> Array:
    """Spearman's rho of two vectors, or the matrix of it for the columns of a table.

    rho is Pearson's correlation of the average ranks.

    Returns:
        A number from -1 to 1 for two vectors, and a matrix of shape (d, d) for a table.

    Raises:
        ValueError: if concrete data hold NaN or a constant column, or have the wrong shape.

    References:
        Kojadinovic, Yan and Holmes (2011), section 3.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.spearman_rho([1, 2, 3, 4, 5], [5, 3, 4, 1, 2]):.2f}")
        -0.80
    """
    check_flag("differentiable", differentiable)
    return _measure(
        rank_correlation, x, y, weights, _differentiable_rho if differentiable else None
    )


def gini_gamma(x: ArrayLike, y: ArrayLike | None = None) -> Array:
    """Gini's gamma of two vectors, or the matrix of it for the columns of a table.

    gamma = sum_i (|R_i + S_i - n - 1| - |R_i - S_i|) / floor(n^2 / 2), for the average ranks R and
    S.

    Returns:
        A number from -1 to 1 for two vectors, and a matrix of shape (d, d) for a table.

    Raises:
        ValueError: if concrete data hold NaN or a constant column, or have the wrong shape.

    References:
        Fermanian and Scaillet (2003), equation (5).

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.gini_gamma([1, 2, 3, 4, 5], [5, 3, 4, 1, 2]):.2f}")
        -0.67
    """
    return _measure(cograduation, x, y)


def blomqvist_beta(x: ArrayLike, y: ArrayLike | None = None) -> Array:
    """Blomqvist's beta of two vectors, or the matrix of it for the columns of a table.

    beta = 4 C(1/2, 1/2) - 1: the proportion of rows on the same side of both medians, less the
    proportion on opposite sides. Values tied at a median are split between the two sides.

    Returns:
        A number from -1 to 1 for two vectors, and a matrix of shape (d, d) for a table.

    Raises:
        ValueError: if concrete data hold NaN or a constant column, or have the wrong shape.

    References:
        Fermanian and Scaillet (2003), equation (6).

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.blomqvist_beta([1, 2, 3, 4, 5], [5, 3, 4, 1, 2]):.2f}")
        -0.60
    """
    return _measure(medial_correlation, x, y)
