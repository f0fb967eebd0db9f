"""What every margin offers."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.types import ArrayLike

# Chances this small stand for the far end of a tail.
FAR, FURTHER = 1e-10, 1e-12


class Cell(NamedTuple):
    """The stretch of (0, 1) that a value or a range stands for. A value's is a point, or an atom.

    ``rests`` are 1 - high and 1 - low, with their own digits.
    """

    low: float
    high: float
    rests: tuple[float, float]

    @classmethod
    def between(cls, low: float, high: float) -> "Cell":
        return cls(low, high, (1 - high, 1 - low))

    def reversed(self) -> "Cell":
        return Cell(*self.rests, (self.low, self.high))


@dataclasses.dataclass(frozen=True, repr=False)
class Margin:
    """One column's distribution. ``check`` says how it compares with the data, if there are any."""

    label: str | int
    check: str | None = dataclasses.field(default=None, kw_only=True)

    def cdf(self, x: Any) -> np.ndarray:
        raise NotImplementedError

    def sf(self, x: Any) -> np.ndarray:
        return 1 - self.cdf(x)

    def quantile(self, u: np.ndarray, rest: np.ndarray) -> np.ndarray:
        """``rest`` is 1 - u, with its own digits."""
        raise NotImplementedError

    def ppf(self, q: ArrayLike) -> np.ndarray:
        return self.quantile(np.asarray(q, float), 1 - np.asarray(q, float))

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    @property
    def params(self) -> dict[str, float]:
        """Those that were fitted, by name."""
        return {}

    @property
    def name(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.5g}" for name, value in self.params.items())
        lines = [f"{self.label}: {self.name}" + f" with {values}" * bool(values), self.check]
        return "\n".join(filter(None, lines))

    def is_known(self, u: np.ndarray) -> np.ndarray:
        """Whether it reaches this quantile."""
        return np.ones(np.shape(u), bool)

    def _before(self, x: float) -> float:
        """A value that has the chances of anything below ``x``."""
        return np.nextafter(x, -np.inf)

    def cell_of_range(self, low: float, high: float) -> Cell:
        ends = np.array([self._before(low), high])
        (start, end), (beyond_start, beyond_end) = self.cdf(ends).tolist(), self.sf(ends).tolist()
        return Cell(start, end, (beyond_end, beyond_start))

    def cell(self, x: float) -> Cell:
        cell = self.cell_of_range(x, x)
        (nearer, farther), size = min(cell[:2], cell.rests), min(cell.high, cell.rests[1])
        if farther - nearer > 1e-6 * size:
            return cell
        if not size > 0:
            raise self._impossible(x)
        return Cell(cell.high, cell.high, (cell.rests[0], cell.rests[0]))

    def _impossible(self, x: float) -> ValueError:
        return ValueError(
            f"under its margin, column {self.label!r} has next to no chance of being {x:g}; give a "
            "value that it can take"
        )

    @property
    def floor(self) -> float:
        """The chance of its lowest value, if that is an atom."""
        lowest, next_up = self.ppf([FAR, 0.02])
        return float(self.cdf(lowest)) if lowest == next_up else 0.0


def tail_shape(far: Any, further: Any) -> Any:
    """The power of 1 / chance by which values grow, from those at ``FAR`` and at ``FURTHER``."""
    with np.errstate(all="ignore"):
        shape = np.log(np.abs(further / far)) / np.log(FAR / FURTHER)
    return np.where(np.isposinf(further), np.inf, np.where((further > far) & (far > 0), shape, 0))
