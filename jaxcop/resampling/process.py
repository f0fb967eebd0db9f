"""Multiplier replicates of the empirical copula process.

For multipliers Z, let a(u) = n^(-1/2) sum_i (Z_i - mean Z) 1(U_i <= u). The replicate of
sqrt(n) (C_n - C) is a(u) - sum_j D_j(u) a(1, ..., u_j, ..., 1), where D_j is the central difference
of C_n in coordinate j (Kojadinovic, Yan and Holmes, section 3.1). It is linear in Z.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import Pytree
from jaxcop.nonparametric.empirical import central_rise, empirical_partials
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.cube import all_combinations
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.dominance.sums import weight_below_grid, weight_below_rows, weight_less_margins
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.ties import places_of

_LARGEST_DENSE = 512
_LARGEST_TABLE = 2**24


class Process(Pytree):
    """A linear map from multipliers (n, draws) to values (points, draws)."""

    def __call__(self, multipliers: Array) -> Array:
        raise NotImplementedError

    @property
    def sweeps(self) -> bool:
        """Whether it loops over the rows."""
        return False


class DenseProcess(Process):
    """The process as a matrix, which is fastest for a small sample."""

    matrix: Array

    def __call__(self, multipliers: Array) -> Array:
        return matmul(self.matrix, multipliers)


class SummedProcess(Process):
    """The process by dominance sums, without a table of all pairs of rows.

    It is taken at the last places, one for each column of ``partials``. Those may be the rows
    themselves, or corners that are placed among them and have no weight.
    """

    place: Array
    partials: Array

    def __call__(self, multipliers: Array) -> Array:
        size, wanted = self.place.shape[1], self.partials.shape[1]
        weights = jnp.pad(_centred(multipliers), ((0, size - len(multipliers)), (0, 0)))
        slopes = jnp.pad(self.partials, ((0, 0), (size - wanted, 0))).astype(weights.dtype)
        return weight_below_rows(self.place, weights, slopes)[-wanted:]

    @property
    def sweeps(self) -> bool:
        return True


class CornerProcess(Process):
    """The process at any corners, by comparing each with every row."""

    place: Array
    bounds: Array
    partials: Array

    def __call__(self, multipliers: Array) -> Array:
        return weight_less_margins(self.place, self.bounds, _centred(multipliers), self.partials)


class GridProcess(Process):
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


class _OfPadded(Process):
    """Wraps a process that treats spare rows as data, so that they are left out."""

    process: Process
    rows: Rows
    factors: Array | None

    def __call__(self, multipliers: Array) -> Array:
        values = self.process(self.rows.balanced(self.rows.centred(multipliers.T)).T)
        return values if self.factors is None else self.factors[:, None] * values

    @property
    def sweeps(self) -> bool:
        return self.process.sweeps


def without_spare_rows(process: Process, rows: Rows, factors: Array | None = None) -> Process:
    """The process of the rows in use. ``factors`` balance it, if it is taken at padded points."""
    if rows.filled is None and factors is None:
        return process
    if isinstance(process, DenseProcess):
        matrix = rows.balanced(rows.centred(process.matrix))
        return DenseProcess(matrix if factors is None else factors[:, None] * matrix)
    return _OfPadded(process, rows, factors)


class _OfWeighted(Process):
    process: Process
    weights: Array

    def __call__(self, multipliers: Array) -> Array:
        mean = matmul(self.weights, multipliers) / jnp.sum(self.weights)
        return self.process(self.weights[:, None] * (multipliers - mean))

    @property
    def sweeps(self) -> bool:
        return self.process.sweeps


def with_weights(process: Process, ranks: Ranks) -> Process:
    """The process of the weighted empirical copula, in which a row acts by its weight."""
    if ranks.weights is None:
        return process
    return _OfWeighted(process, ranks.relative_weights(ranks.weights.dtype))


class Difference(Process):
    first: Process
    second: Process

    def __call__(self, multipliers: Array) -> Array:
        return self.first(multipliers) - self.second(multipliers)


def difference(first: Process, second: Process) -> Process:
    if isinstance(first, DenseProcess) and isinstance(second, DenseProcess):
        return DenseProcess(first.matrix - second.matrix)
    return Difference(first, second)


def _centred(multipliers: Array) -> Array:
    return (multipliers - jnp.mean(multipliers, axis=0)) * len(multipliers) ** -0.5


def process_on_grid(ranks: Ranks, axes: Array) -> Process:
    """The map from multipliers to the process at every combination of ``axes``."""
    # Much of a grid is near the boundary, where the plain central difference is halved.
    partials = empirical_partials(ranks, all_combinations(axes))
    return GridProcess(ranks.place, ranks.count_upto(axes), partials)


def process_at_sample(ranks: Ranks, dtype: DTypeLike) -> Process:
    """The map from multipliers (n, draws) to the process at each row of untied ``ranks``."""
    u, step = ranks.pseudo_obs(dtype), ranks.n**-0.5
    return process_at_rows(ranks, central_rise(ranks, u, step) / (2 * step))


def process_at_rows(ranks: Ranks, partials: Array) -> Process:
    """``process_at_sample`` for given derivatives."""
    if ranks.capacity > _LARGEST_DENSE:
        return SummedProcess(ranks.place, partials)
    return process_at_corners(ranks.place, ranks.place + 1, partials)


def influence_at_corners(place: Array, bounds: Array, partials: Array) -> Array:
    """The influence of each row on the empirical copula at each corner, of shape (m, n)."""
    below = place[:, None, :] < bounds[:, :, None]
    matrix = jnp.all(below, axis=0) - jnp.sum(partials[:, :, None] * below, axis=0)
    return matrix - jnp.mean(matrix, axis=1, keepdims=True)


def process_at_corners(place: Array, bounds: Array, partials: Array) -> Process:
    """The map from multipliers to the process at corners (d, m), for given derivatives there."""
    dim, n = place.shape
    if n > _LARGEST_DENSE or dim * n * bounds.shape[1] > _LARGEST_TABLE:
        if dim > 2:
            return CornerProcess(place, bounds, partials)
        merged = jnp.concatenate([2 * place + 1, 2 * bounds], axis=1)
        return SummedProcess(places_of(merged.astype(float)), partials)
    return DenseProcess(influence_at_corners(place, bounds, partials) * n**-0.5)
