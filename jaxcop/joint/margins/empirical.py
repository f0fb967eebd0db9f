"""The empirical distribution of a column."""

import dataclasses
from typing import Any

import numpy as np
from scipy.special import logsumexp

from jaxcop.joint.margins.base import Cell, Margin

_MOST_KERNELS = 2000


@dataclasses.dataclass(frozen=True, repr=False)
class EmpiricalMargin(Margin):
    """Ascending ``values``, and in ``steps`` the probability of the first 0, 1, ..., n of them.

    The cdf is scaled by n / (n + 1), which leaves room for a value above the largest.
    """

    values: np.ndarray
    steps: np.ndarray
    # Ordered categories, for which the values are positions
    levels: tuple[Any, ...] | None = None

    name = "the observed values"

    def _check(self, x: np.ndarray) -> None:
        lowest, highest = self.values[[0, -1]]
        if (is_beyond := np.isfinite(x) & ((x < lowest) | (x > highest))).any():
            raise ValueError(
                f"{x[is_beyond][0]:g} lies beyond the values of column {self.label!r}, {lowest:g} "
                f"to {highest:g}, and an empirical margin cannot extrapolate; give that column "
                'a margin such as "pareto-tail"'
            )

    def cdf(self, x: Any) -> np.ndarray:
        self._check(x := np.asarray(x, float))
        n = len(self.values)
        step = self.steps[np.searchsorted(self.values, x, "right")]
        return np.where(x == np.inf, 1, step * n / (n + 1))

    def quantile(self, u: np.ndarray, u_bar: np.ndarray) -> np.ndarray:
        last, flat = len(self.values) - 1, np.ravel(u)
        # Equal steps are the usual case, and need no search.
        place = np.minimum((flat * (last + 1)).astype(int), last)
        is_off = (flat <= self.steps[place]) | (flat > self.steps[place + 1])
        place[is_off] = np.searchsorted(self.steps, flat[is_off]) - 1
        return self.values[np.clip(place, 0, last).reshape(np.shape(u))]

    def reaches(self, u: np.ndarray) -> np.ndarray:
        """A tie at either end is taken for a bound of the distribution."""
        n, top = len(self.values), self.steps[-1]
        has_floor, has_cap = self.values[[0, -1]] == self.values[[1, -2]]
        lowest, highest = 0 if has_floor else 1 / (n + 1), top if has_cap else top * n / (n + 1)
        return (u >= lowest) & (u <= highest)

    def cell(self, x: float) -> Cell:
        self._check(np.array([x]))
        below, upto = (np.searchsorted(self.values, x, side) for side in ("left", "right"))
        low, high = self.steps[below], self.steps[upto]
        return Cell.between(*(low, high) if upto - below > 1 else [(low + high) / 2] * 2)

    def cell_of_range(self, low: float, high: float) -> Cell:
        self._check(np.array([max(low, self.values[0]), min(high, self.values[-1])]))
        below, upto = np.searchsorted(self.values, low), np.searchsorted(self.values, high, "right")
        return Cell.between(self.steps[below], 1 if upto == len(self.values) else self.steps[upto])

    @property
    def censored_mass(self) -> float:
        """The probability beyond the largest value, which is positive if that is censored."""
        return float(1 - self.steps[-1]) if self.steps[-1] < 1 - 1e-9 else 0.0

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        """A normal kernel estimate with Silverman's bandwidth, up to a constant."""
        count = min(len(self.values), _MOST_KERNELS)
        levels = (np.arange(count) + 0.5) / count
        centres = self.quantile(levels, 1 - levels)
        quartiles = np.subtract(*np.quantile(centres, [0.75, 0.25])) / 1.349
        scale = min(quartiles or np.inf, np.std(centres)) or 1.0
        width = 0.9 * scale * len(self.values) ** -0.2
        return logsumexp(-(((x[:, None] - centres) / width) ** 2) / 2, axis=1)
