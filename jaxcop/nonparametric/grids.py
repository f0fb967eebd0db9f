"""The grids on which copulas are compared."""

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.ranks.ranking import Ranks

MOST_GRID_COLUMNS = 8


def grid_size(dim: int, for_two: int = 101) -> int:
    """The points of an axis: ``for_two`` for two columns, and about as many in all for more."""
    if dim > MOST_GRID_COLUMNS:
        raise ValueError(
            f"a statistic that is computed on a grid takes at most {MOST_GRID_COLUMNS} columns, "
            f"not {dim}; pass fewer columns"
        )
    return max(round(for_two ** (2 / dim)), 4)


def grid_axes(ranks: Ranks, dtype: DTypeLike) -> Array:
    """Equally spaced points from 0 to 1 for each column, of shape (d, m).

    Inside a tie the data say nothing of the copula, and the step of the margin would swamp the
    distance. A point there moves down by the tied ranks that it has passed.
    """
    size = grid_size(ranks.dim)
    steps = jnp.arange(size, dtype=dtype).at[-1].set(jnp.inf)  # so that the last point is exactly 1
    even = jnp.broadcast_to(jnp.minimum(steps / (size - 1), 1), (ranks.dim, size))
    passed = ranks.rank_at(even) - ranks.count_upto(even)
    return even - passed.astype(dtype) / (ranks.n + 1)
