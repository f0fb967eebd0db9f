"""Quantities that belong to each pair of columns."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


def map_pairs(function: Callable[[Any], Any], dim: int) -> Any:
    """``function`` of each pair of column numbers, stacked: the upper triangle, by rows."""
    pairs = np.stack(np.triu_indices(dim, 1), axis=1)
    if dim == 2:
        return jax.tree.map(lambda leaf: leaf[None], function(pairs[0]))
    return jax.lax.map(function, jnp.asarray(pairs))


def upper_triangle(matrix: Any) -> Any:
    """The entry of each pair, in the order of ``map_pairs``."""
    return matrix[np.triu_indices(len(matrix), 1)]


def as_matrix(values: Array, dim: int, diagonal: float = 1) -> Array:
    """The symmetric matrices whose upper triangles are on the last axis of ``values``."""
    index = np.zeros((dim, dim), int)
    index[np.triu_indices(dim, 1)] = np.arange(values.shape[-1])
    xp: Any = np if isinstance(values, np.ndarray) else jnp
    return xp.where(np.eye(dim, dtype=bool), diagonal, values[..., index + index.T])
