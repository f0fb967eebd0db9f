"""The copula's coordinates given some columns, of which any may lie in an atom or a range."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jaxcop.families.conditional import Columns
from jaxcop.joint.dependence import Dependence
from jaxcop.joint.margins.base import Cell, Margin
from jaxcop.numerics.bisection import bisect
from jaxcop.numerics.distributions.orthant import even_points

Cells = dict[int, Cell]
Ranges = Mapping[int, tuple[float, float]]
# Points of the copula as u and 1 - u, each with its own digits
Coordinates = tuple[np.ndarray, np.ndarray]

_NODES, _FEWEST_PROPOSALS = 2048, 2**14
_LARGEST_LOGIT, _FAR_UP = 36.0, 1e-6


class _Inside(NamedTuple):
    """Points in the cells, of shape (columns, m), which with their weights follow the copula."""

    columns: Columns
    values: np.ndarray
    weights: np.ndarray


@dataclasses.dataclass(frozen=True)
class Condition:
    """What is known of some coordinates. If it ``is_reversed``, all are counted from the top."""

    dependence: Dependence
    cells: Cells
    is_reversed: bool = False

    @classmethod
    def of(
        cls,
        dependence: Dependence,
        margins: Sequence[Margin],
        values: Mapping[int, float],
        ranges: Ranges,
    ) -> "Condition":
        """The rarest range comes first, so that the others' chances vary least."""
        within = {j: margins[j].cell_of_range(*ends) for j, ends in ranges.items()}
        sizes = {j: max(x.high - x.low, x.rests[1] - x.rests[0]) for j, x in within.items()}
        if empty := [j for j in sizes if not sizes[j] > 0]:
            raise ValueError(
                f"under its margin, column {margins[empty[0]].label!r} has no chance of lying in "
                f"the range {ranges[empty[0]]}; widen it"
            )
        cells = {j: margins[j].cell(x) for j, x in values.items()}
        cells |= {j: within[j] for j in sorted(sizes, key=sizes.__getitem__)}
        nearest = min(min(cell.high for cell in cells.values()), _FAR_UP)
        is_far_up = any(cell.rests[1] < nearest for cell in cells.values())
        if is_far_up and (from_top := dependence.from_top()) is not None:
            return cls(from_top, {j: cell.reversed() for j, cell in cells.items()}, True)
        return cls(dependence, cells)

    @property
    def stretches(self) -> list[int]:
        """The columns whose cell is no point."""
        return [j for j, cell in self.cells.items() if cell.low < cell.high]

    def _coordinates(self, found: np.ndarray) -> Coordinates:
        return (1 - found, found) if self.is_reversed else (found, 1 - found)

    def _inside(self, levels: np.ndarray) -> _Inside:
        """Each stretch in turn takes its conditional law within it, whose chance is a weight."""
        count, cells, stretches = levels.shape[1], self.cells, self.stretches
        columns = tuple(j for j in cells if j not in stretches)
        values = np.array([np.full(count, cells[j].low) for j in columns]).reshape(
            len(columns), count
        )
        weights = np.ones(count)
        for j, level in zip(stretches, levels, strict=True):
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
                "under this copula the given values have no chance together; give fewer"
            )
        return _Inside(columns, values, weights / weights.sum())

    def _completed(self, columns: Columns, values: np.ndarray, levels: np.ndarray) -> Coordinates:
        """All coordinates, in their own order."""
        wanted = tuple(j for j in range(self.dependence.copula.dim) if j not in columns)
        if wanted:
            drawn = self.dependence.quantiles_given(columns, wanted, values, levels)
            values = np.concatenate([values, drawn])
        return self._coordinates(values[np.argsort(columns + wanted)])

    def draws(self, n: int, generator: np.random.Generator) -> Coordinates:
        """Of shape (d, n)."""
        stretches, free = len(self.stretches), self.dependence.copula.dim - len(self.cells)
        # One stretch's weights are all equal. With more, the points are drawn from many by weight.
        count = n if stretches <= 1 else max(4 * n, _FEWEST_PROPOSALS)
        columns, values, weights = self._inside(generator.random((stretches, count)))
        if stretches > 1:
            values = values[:, generator.choice(count, n, p=weights)]
        return self._completed(columns, values, generator.random((free, n)))

    def weighted(self, levels: np.ndarray) -> tuple[Coordinates, np.ndarray]:
        """The points that uniforms (d, n) stand for, if no cell is a point, and their weights."""
        levels, count = 1 - levels if self.is_reversed else levels, len(self.cells)
        columns, values, weights = self._inside(levels[:count])
        return self._completed(columns, values, levels[count:]), weights

    def quantile(self, column: int, q: float) -> Coordinates:
        level, stretches = 1 - q if self.is_reversed else q, len(self.stretches)
        if not stretches:
            points = np.array([cell.low for cell in self.cells.values()])
            found = self.dependence.quantiles_given(
                tuple(self.cells), (column,), points, np.array([level])
            )
            return self._coordinates(found[0])
        if column in self.cells:
            columns, values, weights = self._inside(even_points(_FEWEST_PROPOSALS, stretches))
            order = np.argsort(own := values[columns.index(column)])
            middles = np.cumsum(weights[order]) - weights[order] / 2
            return self._coordinates(np.interp(level, middles, own[order]))
        middles, generator = (np.arange(_NODES) + 0.5) / _NODES, np.random.default_rng(0)
        levels = np.array([generator.permutation(middles) for _ in range(stretches)])
        columns, values, weights = self._inside(levels)

        def gap(logit: np.ndarray) -> np.ndarray:
            points = np.concatenate([values, np.full((1, _NODES), expit(logit))])
            return weights @ self.dependence.cdf_given((*columns, column), points) - level

        lowest = -_LARGEST_LOGIT * (20 if self.is_reversed else 1)
        return self._coordinates(expit(bisect(gap, lowest, _LARGEST_LOGIT)))
