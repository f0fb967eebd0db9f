"""A column's own values as its distribution."""

import dataclasses
from typing import Any

import numpy as np
from scipy.special import logsumexp

from jaxcop.joint.margins.base import Cell, Margin

_MOST_KERNELS = 2000


@dataclasses.dataclass(frozen=True, repr=False)
class ObservedMargin(Margin):
    """Ascending ``values``, and the share of the distribution in the first 0, 1, ..., n of them.

    Probabilities are over n + 1, which leaves room for a value above the largest.
    """

    values: np.ndarray
    shares: np.ndarray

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
        share = self.shares[np.searchsorted(self.values, x, "right")]
        return np.where(x == np.inf, 1, share * n / (n + 1))

    def quantile(self, u: np.ndarray, rest: np.ndarray) -> np.ndarray:
        last, flat = len(self.values) - 1, np.ravel(u)
        # Equal shares, which are the rule, need no search.
        place = np.minimum((flat * (last + 1)).astype(int), last)
        is_off = (flat <= self.shares[place]) | (flat > self.shares[place + 1])
        place[is_off] = np.searchsorted(self.shares, flat[is_off]) - 1
        return self.values[np.clip(place, 0, last).reshape(np.shape(u))]

    def is_known(self, u: np.ndarray) -> np.ndarray:
        """Whether the data reach this quantile. A tie at an end is taken for a bound."""
        n, top = len(self.values), self.shares[-1]
        has_floor, has_cap = self.values[[0, -1]] == self.values[[1, -2]]
        lowest, highest = 0 if has_floor else 1 / (n + 1), top if has_cap else top * n / (n + 1)
        return (u >= lowest) & (u <= highest)

    def cell(self, x: float) -> Cell:
        self._check(np.array([x]))
        below, upto = (np.searchsorted(self.values, x, side) for side in ("left", "right"))
        low, high = self.shares[below], self.shares[upto]
        return Cell.between(*(low, high) if upto - below > 1 else [(low + high) / 2] * 2)

    def cell_of_range(self, low: float, high: float) -> Cell:
        self._check(np.array([max(low, self.values[0]), min(high, self.values[-1])]))
        below, upto = np.searchsorted(self.values, low), np.searchsorted(self.values, high, "right")
        return Cell.between(
            self.shares[below], 1 if upto == len(self.values) else self.shares[upto]
        )

    @property
    def unseen(self) -> float:
        """The share that lies beyond the largest value, because that is censored."""
        return float(1 - self.shares[-1]) if self.shares[-1] < 1 - 1e-9 else 0.0

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        """A normal kernel estimate with Silverman's bandwidth, up to a constant."""
        count = min(len(self.values), _MOST_KERNELS)
        levels = (np.arange(count) + 0.5) / count
        centres = self.quantile(levels, 1 - levels)
        quartiles = np.subtract(*np.quantile(centres, [0.75, 0.25])) / 1.349
        scale = min(quartiles or np.inf, np.std(centres)) or 1.0
        width = 0.9 * scale * len(self.values) ** -0.2
        return logsumexp(-(((x[:, None] - centres) / width) ** 2) / 2, axis=1)
