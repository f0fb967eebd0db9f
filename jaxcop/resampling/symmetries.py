"""The symmetries that a copula can be tested for."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.options import SymmetryKind
from jaxcop.numerics.rows import Count, Rows
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.ties import common_pattern, cuts_of, reflected


def images(kind: SymmetryKind, ranks: Ranks) -> list[Ranks]:
    """The sample under each generator of the symmetry. A symmetric copula is that of them all."""
    if kind == "radial":
        return [reflected(ranks)]
    swap, cycle = [1, 0, *range(2, ranks.dim)], [*range(1, ranks.dim), 0]  # these make every order
    orders = [swap] if ranks.dim == 2 else [swap, cycle]
    return [ranks.select(np.array(order)) for order in orders]


def symmetric_pattern(kind: SymmetryKind, ranks: Ranks) -> tuple[Array, Array]:
    """``below`` and ``upto`` of ties that cover the data's, and that every image shares."""
    cuts = cuts_of(ranks)
    if kind == "radial":
        return common_pattern(jnp.stack([cuts, cuts_of(reflected(ranks))]))
    below, upto = common_pattern(cuts)
    return jnp.broadcast_to(below, cuts.shape), jnp.broadcast_to(upto, cuts.shape)


def move_at_random(
    kind: SymmetryKind | None, key: Array, values: Array, top: Count, rows: Rows
) -> Array:
    """Move each row of ``values`` (d, n) by a random element of the symmetry, if there is one.

    A value's mirror image is ``top`` less the value.
    """
    if kind is None:
        return values
    if kind == "exchange" and len(values) > 2:
        return jnp.take_along_axis(values, jnp.argsort(rows.uniform(key, len(values)), axis=0), 0)
    moved = top - values if kind == "radial" else values[::-1]
    return jnp.where(jax.random.bernoulli(key, shape=values.shape[1:]), moved, values)
