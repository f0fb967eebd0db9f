"""Sample versions of Kendall's tau and Spearman's rho."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.numerics.arrays import as_array
from jaxcop.ranks.dominance import count_below, marginal_weight_below, weight_below
from jaxcop.ranks.ranking import (
    Ranks,
    as_columns,
    check_varying,
    flag_missing,
    precision_of,
    rank_blocks,
)


def tau_b(ranks: Ranks, dtype: Any, weights: Array | None = None) -> Array:
    """Kendall's tau-b of two columns; a pair of rows counts with the product of their weights."""
    below, upto = ranks.by_row(ranks.below), ranks.by_row(ranks.upto)
    corners = upto, jnp.stack([upto[0], below[1]])
    if weights is None:
        joint = [count_below(ranks.place, corner) for corner in corners]
        excess = jnp.sum((joint[0] + joint[1] - upto[0]).astype(dtype))
        untied = jnp.sum(ranks.below.astype(dtype), axis=1)
    else:
        joint = [weight_below(ranks.place, corner, weights) for corner in corners]
        left = marginal_weight_below(ranks.place[0], upto[0], weights)
        excess = jnp.sum(weights * (joint[0] + joint[1] - left))
        smaller = jax.vmap(marginal_weight_below, (0, 0, None))(ranks.place, below, weights)
        untied = jnp.sum(weights * smaller, axis=1)
    # For each row, `excess` adds the sign of the second column's difference over the rows that
    # are no larger in the first. Pairs tied in the first column appear twice, and cancel.
    return jnp.clip(excess / jnp.prod(jnp.sqrt(untied)), -1, 1)


def correlation(columns: Array, weights: Array | None = None) -> Array:
    """Pearson's correlation of two columns: Spearman's rho if they are average ranks."""
    x, y = columns - jnp.average(columns, axis=1, weights=weights, keepdims=True)
    xy, xx, yy = jnp.average(jnp.stack([x * y, x * x, y * y]), axis=1, weights=weights)
    return xy / jnp.sqrt(xx * yy)


def _rho(ranks: Ranks, dtype: Any) -> Array:
    return jnp.clip(correlation(ranks.by_row(ranks.lattice(dtype=dtype))), -1, 1)


@functools.partial(jax.jit, static_argnums=(0, 2))
def pairwise(measure: Callable[[Ranks, Any], Array], ranks: Ranks, dtype: Any) -> Array:
    """The matrix of a measure of two columns, over all pairs."""
    first, second = np.triu_indices(ranks.dim, 1)
    values = jax.lax.map(
        lambda pair: measure(Ranks(*(part[pair] for part in ranks)), dtype),
        jnp.stack([first, second], axis=1),
    )
    return (
        jnp.eye(ranks.dim, dtype=dtype).at[first, second].set(values).at[second, first].set(values)
    )


def _measure(measure: Callable[[Ranks, Any], Array], x: Any, y: Any) -> Array:
    if y is None:
        tables = [as_array(x)]
        if tables[0].ndim == 1:
            raise ValueError(
                "one column has no dependence: pass x and y, or a table of shape (n, d)"
            )
    else:
        x, y = as_array(x), as_array(y)
        if x.ndim != 1 or x.shape != y.shape:
            raise ValueError(
                f"x and y must be vectors of one length, not of shapes {x.shape} and {y.shape}"
            )
        tables = [x[:, None], y[:, None]]
    blocks = [as_columns(table, fewest_rows=2) for table in tables]
    check_varying([column for block in blocks for column in block])
    ranks = rank_blocks(blocks)
    matrix = pairwise(measure, ranks, jnp.result_type(*map(precision_of, blocks)))
    matrix = functools.reduce(flag_missing, blocks, matrix)
    return matrix if y is None else matrix[0, 1]


def kendall_tau(x: Any, y: Any = None) -> Array:
    """Kendall's tau-b of two vectors, or the matrix of it for the columns of a table.

    tau = (concordant pairs - discordant pairs) / sqrt(pairs untied in x * pairs untied in y),
    in O(n log n) time. See Kojadinovic, Yan and Holmes (2011), section 3.

    Example:
        >>> import jaxcop as jc
        >>> print(f"{jc.kendall_tau([1, 2, 3, 4, 5], [5, 3, 4, 1, 2]):.2f}")
        -0.60
    """
    return _measure(tau_b, x, y)


def spearman_rho(x: Any, y: Any = None) -> Array:
    """Spearman's rho of two vectors, or the matrix of it for the columns of a table.

    rho is Pearson's correlation of the average ranks. See Kojadinovic, Yan and Holmes (2011),
    section 3.

    Example:
        >>> import jaxcop as jc
        >>> print(f"{jc.spearman_rho([1, 2, 3, 4, 5], [5, 3, 4, 1, 2]):.2f}")
        -0.80
    """
    return _measure(_rho, x, y)
