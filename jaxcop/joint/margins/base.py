"""The interface of a margin."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.types import ArrayLike

# Tail probabilities that stand for the far end of a tail.
FAR, FURTHER = 1e-10, 1e-12


class Cell(NamedTuple):
    """The interval of (0, 1) that a range or an atom maps to. Any other value maps to a point.

    ``low_bar`` and ``high_bar`` are the ends of 1 - u, computed without cancellation.
    """

    low: float
    high: float
    low_bar: float
    high_bar: float

    @classmethod
    def between(cls, low: float, high: float) -> "Cell":
        return cls(low, high, 1 - high, 1 - low)

    def reversed(self) -> "Cell":
        return Cell(self.low_bar, self.high_bar, self.low, self.high)


@dataclasses.dataclass(frozen=True, repr=False)
class Margin:
    """One column's distribution. ``check`` says how it compares with the data, if there are any."""

    label: str | int
    check: str | None = dataclasses.field(default=None, kw_only=True)

    def cdf(self, x: Any) -> np.ndarray:
        raise NotImplementedError

    def sf(self, x: Any) -> np.ndarray:
        return 1 - self.cdf(x)

    def quantile(self, u: np.ndarray, u_bar: np.ndarray) -> np.ndarray:
        """``u_bar`` is 1 - u, computed without cancellation for the upper tail."""
        raise NotImplementedError

    def ppf(self, q: ArrayLike) -> np.ndarray:
        return self.quantile(np.asarray(q, float), 1 - np.asarray(q, float))

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    @property
    def params(self) -> dict[str, float]:
        """The fitted parameters, by name."""
        return {}

    @property
    def name(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.5g}" for name, value in self.params.items())
        lines = [f"{self.label}: {self.name}" + f" with {values}" * bool(values), self.check]
        return "\n".join(filter(None, lines))

    def reaches(self, u: np.ndarray) -> np.ndarray:
        """Whether the margin has this quantile without extrapolating beyond the data."""
        return np.ones(np.shape(u), bool)

    def _before(self, x: float) -> float:
        """A value at which the cdf is P(X < x)."""
        return np.nextafter(x, -np.inf)

    def cell_of_range(self, low: float, high: float) -> Cell:
        ends = np.array([self._before(low), high])
        return Cell(*self.cdf(ends).tolist(), *self.sf(ends)[::-1].tolist())

    def cell(self, x: float) -> Cell:
        cell = self.cell_of_range(x, x)
        (nearer, farther), size = min(cell[:2], cell[2:]), min(cell.high, cell.high_bar)
        if farther - nearer > 1e-6 * size:  # an atom
            return cell
        if not size > 0:
            raise self._impossible(x)
        return Cell(cell.high, cell.high, cell.low_bar, cell.low_bar)

    def _impossible(self, x: float) -> ValueError:
        return ValueError(
            f"under its margin, column {self.label!r} has a probability of nearly zero of being "
            f"{x:g}; give a value that it can take"
        )

    @property
    def lowest_atom(self) -> float:
        """The probability of the lowest value if that is an atom, and otherwise 0."""
        lowest, next_up = self.ppf([FAR, 0.02])
        return float(self.cdf(lowest)) if lowest == next_up else 0.0
