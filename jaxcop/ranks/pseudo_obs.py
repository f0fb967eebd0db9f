"""Pseudo-observations, as a pure function."""

import jax.numpy as jnp
from jax import Array

from jaxcop.core.checks import check_choice, check_flag, check_key
from jaxcop.core.options import TiedRank
from jaxcop.core.tables import as_observed
from jaxcop.core.types import ArrayLike
from jaxcop.ranks.motion import differentiable_ranks
from jaxcop.ranks.ranking import (
    as_columns,
    as_weights,
    break_ties,
    flag_missing,
    precision_of,
    rank_columns,
)


def pseudo_obs(
    x: ArrayLike,
    ties: TiedRank = "average",
    *,
    key: Array | None = None,
    weights: ArrayLike | None = None,
    differentiable: bool = False,
) -> Array:
    """Pseudo-observations: each value's rank in its column, divided by n + 1.

    Args:
        x: observations of shape (n, d), or (n,) for one column.
        ties: the rank that equal values get: ``"average"``, ``"max"``, ``"min"``, or distinct ranks
            in ``"random"`` order.
        key: a JAX key, for ``ties="random"`` only.
        weights: a weight for each row, on any scale, by which it counts in the others' ranks. The
            gradient in them is exact.
        differentiable: whether the same values get a gradient in ``x``. That of any smooth sum
            over the rows then estimates the population's, and is zero for a change of margins.

    Returns:
        Values strictly between 0 and 1, in the shape of ``x``.

    Raises:
        ValueError: if concrete data hold NaN, ``key`` does not go with ``ties``, or the weights are
            not one finite number a row.

    References:
        Kojadinovic, Yan and Holmes (2011), section 2.

    Examples:
        >>> import jaxcop as jc
        >>> [round(u, 4) for u in jc.pseudo_obs([1, 1, 2, 3]).tolist()]
        [0.3, 0.3, 0.6, 0.8]
        >>> [round(u, 4) for u in jc.pseudo_obs([1, 2, 3], weights=[4, 1, 1]).tolist()]
        [0.375, 0.6875, 0.8125]
    """
    check_choice("ties", ties, TiedRank)
    if (ties == "random") != (key is not None):
        raise ValueError(
            'ties="random" needs a key, such as jax.random.key(0), and no other rule takes one'
        )
    values = as_observed(x)
    columns = as_columns(values[:, None] if values.ndim == 1 else values)
    dtype = precision_of(columns)
    ranks = tied = rank_columns(columns)._replace(weights=as_weights(weights, x, columns, dtype))
    if key is not None:
        ranks, ties = break_ties(check_key(key), ranks), "average"
    u = ranks.pseudo_obs(dtype, ties)
    if weights is not None:  # one of zero or below can take a rank out of the cube
        edge = 0.5 / (ranks.n + 1)
        u = jnp.where(u < edge / 2, edge / 2, jnp.where(u > 1 - edge / 2, 1 - edge / 2, u))
    if check_flag("differentiable", differentiable):
        u = differentiable_ranks(u, columns, tied)
    return flag_missing(u, columns).T.reshape(values.shape)
