"""Multiplier replicates of the empirical copula process.

For multipliers Z, let a(u) = n^(-1/2) sum_i (Z_i - mean Z) 1(U_i <= u). The replicate of
sqrt(n) (C_n - C) is a(u) - sum_j D_j(u) a(1, ..., u_j, ..., 1), where D_j is the central difference
of C_n in coordinate j (Kojadinovic, Yan and Holmes, section 3.1). It is linear in Z.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.estimators.empirical import central_rise, empirical_partials
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.cube import all_combinations
from jaxcop.numerics.pytree import Pytree
from jaxcop.ranks.dominance import weight_below_grid, weight_below_rows
from jaxcop.ranks.ranking import Ranks

_LARGEST_DENSE = 512


def draw_multipliers(keys: Array, n: int, dtype: Any) -> Array:
    """Standard normal multipliers of shape (n, draws). Single precision is ample, and faster."""
    return jax.vmap(lambda key: jax.random.normal(key, (n,), jnp.float32), out_axes=1)(keys).astype(
        dtype
    )


class DenseProcess(Pytree):
    """The process as a matrix, which is fastest for a small sample."""

    matrix: Array

    def __call__(self, multipliers: Array) -> Array:
        return matmul(self.matrix, multipliers)


class SummedProcess(Pytree):
    """The process by dominance sums, in O(n log n) time a draw."""

    place: Array
    partials: Array

    def __call__(self, multipliers: Array) -> Array:
        centred = _centred(multipliers)
        process = weight_below_rows(self.place, centred)
        for place, partial in zip(self.place, self.partials, strict=True):
            process -= partial[:, None] * weight_below_rows(place[None], centred)
        return process


class GridProcess(Pytree):
    """The process on a flattened grid, by summing the multipliers cell by cell."""

    place: Array
    bounds: Array
    partials: Array

    def __call__(self, multipliers: Array) -> Array:
        sheet = weight_below_grid(self.place, self.bounds, _centred(multipliers))
        process, dim = sheet, len(self.place)
        for j, partial in enumerate(self.partials):
            margin = sheet[tuple(slice(None) if k == j else slice(-1, None) for k in range(dim))]
            process -= partial.reshape(*sheet.shape[:-1], 1) * margin
        return process.reshape(-1, multipliers.shape[1])


Process = DenseProcess | SummedProcess | GridProcess


def _centred(multipliers: Array) -> Array:
    return (multipliers - jnp.mean(multipliers, axis=0)) * len(multipliers) ** -0.5


def process_on_grid(ranks: Ranks, axes: Array) -> GridProcess:
    """The map from multipliers to the process at every combination of ``axes``."""
    # Much of a grid is near the boundary, where the plain central difference is halved.
    partials = empirical_partials(ranks, all_combinations(axes))
    return GridProcess(ranks.place, ranks.count_upto(axes), partials)


def process_at_sample(ranks: Ranks, dtype: Any) -> DenseProcess | SummedProcess:
    """The map from multipliers (n, draws) to the process at each row of untied ``ranks``."""
    partials = central_rise(ranks, ranks.by_row(ranks.lattice(dtype=dtype))) * (ranks.n**0.5 / 2)
    if ranks.n > _LARGEST_DENSE:
        return SummedProcess(ranks.place, partials)
    below = ranks.place[:, None, :] <= ranks.place[:, :, None]
    matrix = jnp.all(below, axis=0) - jnp.sum(partials[:, :, None] * below, axis=0)
    return DenseProcess((matrix - jnp.mean(matrix, axis=1, keepdims=True)) * ranks.n**-0.5)
