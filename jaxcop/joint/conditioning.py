"""The copula's coordinates given some columns, each of which lies at a point or in an interval."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit

from jaxcop.families.protocol import Columns
from jaxcop.joint.dependence import Dependence
from jaxcop.joint.margins.base import Cell, Margin
from jaxcop.numerics.bisection import bisect
from jaxcop.numerics.distributions.orthant import even_points

Ranges = Mapping[int, tuple[float, float]]
# Points of the copula as u and 1 - u, each computed without cancellation
Coordinates = tuple[np.ndarray, np.ndarray]

_NODES, _FEWEST_PROPOSALS = 2048, 2**14
_LARGEST_LOGIT, _FAR_TAIL = 36.0, 1e-6


def bounds_of(values: Mapping[int, float], ranges: Ranges, dim: int) -> np.ndarray:
    """The lowest and the highest value of each column, of shape (2, d)."""
    ends = {**ranges, **{j: (x, x) for j, x in values.items()}}
    return np.array([ends.get(j, (-np.inf, np.inf)) for j in range(dim)]).T


@dataclasses.dataclass(frozen=True)
class Condition:
    """The cells in which some coordinates lie. If ``is_reversed``, all is in terms of 1 - u."""

    dependence: Dependence
    cells: dict[int, Cell]
    is_reversed: bool = False

    @classmethod
    def of(
        cls,
        dependence: Dependence,
        margins: Sequence[Margin],
        values: Mapping[int, float],
        ranges: Ranges,
    ) -> "Condition":
        """The least likely range is drawn first, so that the importance weights vary least."""
        within = {j: margins[j].cell_of_range(*ends) for j, ends in ranges.items()}
        sizes = {j: max(x.high - x.low, x.high_bar - x.low_bar) for j, x in within.items()}
        if empty := [j for j in sizes if not sizes[j] > 0]:
            raise ValueError(
                f"under its margin, column {margins[empty[0]].label!r} has probability zero of "
                f"lying in the range {ranges[empty[0]]}; widen it"
            )
        cells = {j: margins[j].cell(x) for j, x in values.items()}
        cells |= {j: within[j] for j in sorted(sizes, key=sizes.__getitem__)}
        nearest = min(min(cell.high for cell in cells.values()), _FAR_TAIL)
        is_in_upper_tail = any(cell.high_bar < nearest for cell in cells.values())
        if is_in_upper_tail and (survival := dependence.survival_copula()) is not None:
            return cls(survival, {j: cell.reversed() for j, cell in cells.items()}, True)
        return cls(dependence, cells)

    @property
    def _interval_columns(self) -> list[int]:
        return [j for j, cell in self.cells.items() if cell.low < cell.high]

    @property
    def is_interior_point(self) -> bool:
        """Whether every cell is a point, and none lies in the far upper tail."""
        is_in_tail = any(cell.high_bar < _FAR_TAIL for cell in self.cells.values())
        return not (self._interval_columns or is_in_tail)

    @property
    def lower_ends(self) -> np.ndarray:
        return np.array([cell.low for cell in self.cells.values()])

    def _coordinates(self, values: np.ndarray) -> Coordinates:
        return (1 - values, values) if self.is_reversed else (values, 1 - values)

    def _in_cells(self, levels: np.ndarray) -> tuple[Columns, np.ndarray, np.ndarray]:
        """Sequential importance sampling: the columns, points (columns, m), and their weights.

        Each column is drawn given the earlier ones, truncated to its interval. The conditional
        probability of that interval is a factor of the weight.
        """
        count, cells, intervals = levels.shape[1], self.cells, self._interval_columns
        columns = tuple(j for j in cells if j not in intervals)
        values = np.outer([cells[j].low for j in columns], np.ones(count))
        weights = np.ones(count)
        for j, level in zip(intervals, levels, strict=True):
            low, high = (np.full((1, count), end) for end in cells[j][:2])
            if columns:
                low, high = (
                    self.dependence.cdf_given((*columns, j), np.concatenate([values, end]))[None]
                    for end in (low, high)
                )
            drawn = low + (high - low) * level
            if columns:
                drawn = self.dependence.quantiles_given(columns, (j,), values, drawn)
            columns, values = (*columns, j), np.concatenate([values, np.clip(drawn, *cells[j][:2])])
            weights *= np.maximum(high - low, 0)[0]
        if count and not weights.sum() > 0:
            raise ValueError(
                "under this copula the given values have a joint probability of zero; give fewer"
            )
        return columns, values, weights / weights.sum()

    def _completed(self, columns: Columns, values: np.ndarray, levels: np.ndarray) -> Coordinates:
        """Draw the remaining columns, and return all of them in the copula's order."""
        wanted = tuple(j for j in range(self.dependence.copula.dim) if j not in columns)
        if wanted:
            drawn = self.dependence.quantiles_given(columns, wanted, values, levels)
            values = np.concatenate([values, drawn])
        return self._coordinates(values[np.argsort(columns + wanted)])

    def draws(self, n: int, generator: np.random.Generator) -> Coordinates:
        """Unweighted draws, of shape (d, n)."""
        n_intervals = len(self._interval_columns)
        n_free = self.dependence.copula.dim - len(self.cells)
        # With one interval all weights are equal. With more, many proposals are resampled.
        count = n if n_intervals <= 1 else max(4 * n, _FEWEST_PROPOSALS)
        columns, values, weights = self._in_cells(generator.random((n_intervals, count)))
        if n_intervals > 1:
            values = values[:, generator.choice(count, n, p=weights)]
        return self._completed(columns, values, generator.random((n_free, n)))

    def weighted_draws(self, levels: np.ndarray) -> tuple[Coordinates, np.ndarray]:
        """Turn uniforms (d, n) into draws and their weights. A point leaves one row unused."""
        levels = 1 - levels if self.is_reversed else levels
        columns, values, weights = self._in_cells(levels[: len(self._interval_columns)])
        return self._completed(columns, values, levels[len(columns) :]), weights

    def quantile(self, column: int, q: float) -> Coordinates:
        level, n_intervals = 1 - q if self.is_reversed else q, len(self._interval_columns)
        if not n_intervals:
            (u,) = self.dependence.quantiles_given(
                tuple(self.cells), (column,), self.lower_ends, np.array([level])
            )
            return self._coordinates(u)
        if column in self.cells:
            columns, values, weights = self._in_cells(even_points(_FEWEST_PROPOSALS, n_intervals))
            order = np.argsort(drawn := values[columns.index(column)])
            middles = np.cumsum(weights[order]) - weights[order] / 2
            return self._coordinates(np.interp(level, middles, drawn[order]))
        # Invert the conditional cdf, averaged over a Latin hypercube in the intervals.
        middles, generator = (np.arange(_NODES) + 0.5) / _NODES, np.random.default_rng(0)
        levels = np.array([generator.permutation(middles) for _ in range(n_intervals)])
        columns, values, weights = self._in_cells(levels)

        def excess(logit: np.ndarray) -> np.ndarray:
            points = np.concatenate([values, np.full((1, _NODES), expit(logit))])
            return weights @ self.dependence.cdf_given((*columns, column), points) - level

        lowest = -_LARGEST_LOGIT * (20 if self.is_reversed else 1)
        return self._coordinates(expit(bisect(excess, lowest, _LARGEST_LOGIT)))
