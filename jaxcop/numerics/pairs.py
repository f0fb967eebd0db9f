"""Quantities that belong to each pair of columns."""

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.types import AnyArray, PyTree
from jaxcop.execution.batching import map_in_blocks

Matrix = TypeVar("Matrix", np.ndarray, Array)


def all_pairs(dim: int) -> np.ndarray:
    """The column numbers of each pair, of shape (pairs, 2): the upper triangle, by rows."""
    return np.stack(np.triu_indices(dim, 1), axis=1)


def map_pairs(function: Callable[[Array], PyTree], dim: int, rows: int) -> PyTree:
    """``function`` of each pair of columns of so many rows, in the order of ``all_pairs``."""
    pairs = all_pairs(dim)
    if dim == 2:
        return jax.tree.map(lambda leaf: leaf[None], function(pairs[0]))
    return map_over_pairs(function, jnp.asarray(pairs), rows)


def map_over_pairs(function: Callable[[Array], PyTree], items: Array, rows: int = 256) -> PyTree:
    """One pair after another on a CPU, and many at once on an accelerator."""
    return map_in_blocks(function, items, 8 * rows, on_cpu=1)


def upper_triangle(matrix: Matrix) -> Matrix:
    """The entry of each pair, in the order of ``all_pairs``."""
    return matrix[np.triu_indices(len(matrix), 1)]


def as_matrix(values: AnyArray, dim: int, diagonal: float = 1) -> Array:
    """The symmetric matrices whose upper triangles are on the last axis of ``values``."""
    index = np.zeros((dim, dim), int)
    index[np.triu_indices(dim, 1)] = np.arange(values.shape[-1])
    xp: ModuleType = np if isinstance(values, np.ndarray) else jnp
    return xp.where(np.eye(dim, dtype=bool), diagonal, values[..., index + index.T])
