"""The distribution of one column: its observed values, or one of SciPy's. All is in NumPy."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

_MOST_KERNELS = 2000


class Cell(NamedTuple):
    """The stretch of (0, 1) that a value stands for. It is a point unless the value is an atom."""

    low: float
    high: float


@dataclasses.dataclass(frozen=True)
class ObservedMargin:
    """Ascending ``values``, and the share of the distribution in the first 0, 1, ..., n of them.

    Probabilities are over n + 1, which leaves room for a value above the largest.
    """

    label: str | int
    values: np.ndarray
    shares: np.ndarray

    def _check(self, x: np.ndarray) -> None:
        lowest, highest = self.values[[0, -1]]
        if (is_beyond := np.isfinite(x) & ((x < lowest) | (x > highest))).any():
            raise ValueError(
                f"{x[is_beyond][0]:g} lies beyond the values of column {self.label!r}, {lowest:g} "
                f"to {highest:g}, and an empirical margin cannot extrapolate; pass a distribution "
                "for that column"
            )

    def cdf(self, x: np.ndarray) -> np.ndarray:
        self._check(x)
        n = len(self.values)
        share = self.shares[np.searchsorted(self.values, x, "right")]
        return np.where(x == np.inf, 1, share * n / (n + 1))

    def sf(self, x: np.ndarray) -> np.ndarray:
        return 1 - self.cdf(x)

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
        return Cell(low, high) if upto - below > 1 else Cell((low + high) / 2, (low + high) / 2)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        """A normal kernel estimate with Silverman's bandwidth, up to a constant."""
        count = min(len(self.values), _MOST_KERNELS)
        levels = (np.arange(count) + 0.5) / count
        centres = self.quantile(levels, 1 - levels)
        quartiles = np.subtract(*np.quantile(centres, [0.75, 0.25])) / 1.349
        scale = min(quartiles or np.inf, np.std(centres)) or 1.0
        width = 0.9 * scale * len(self.values) ** -0.2
        return logsumexp(-(((x[:, None] - centres) / width) ** 2) / 2, axis=1)


@dataclasses.dataclass(frozen=True)
class ScipyMargin:
    """A frozen distribution, with ``ppf``, or one of the newer kind, with ``icdf``."""

    label: str | int
    law: Any

    def __post_init__(self) -> None:
        if not (hasattr(self.law, "ppf") or hasattr(self.law, "icdf")):
            raise TypeError(f"the margin of column {self.label!r} needs a method ppf or icdf")
        if not np.isfinite(self._call("ppf", "icdf", 0.5)):
            raise ValueError(
                f"the margin of column {self.label!r} has no median; check its parameters"
            )

    def _call(self, older: str, newer: str, x: Any) -> np.ndarray:
        return np.asarray(getattr(self.law, older if hasattr(self.law, older) else newer)(x), float)

    @property
    def _is_discrete(self) -> bool:
        return hasattr(self.law, "pmf") and self.law.pmf(self._call("ppf", "icdf", 0.5)) > 0

    def _stepped(self, x: Any) -> Any:
        """The newer discrete laws would interpolate between whole numbers."""
        return np.floor(x) if hasattr(self.law, "icdf") and self._is_discrete else x

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self._call("cdf", "cdf", self._stepped(x))

    def sf(self, x: np.ndarray) -> np.ndarray:
        if hasattr(self.law, "sf") or hasattr(self.law, "ccdf"):
            return self._call("sf", "ccdf", self._stepped(x))
        return 1 - self.cdf(x)

    def quantile(self, u: np.ndarray, rest: np.ndarray) -> np.ndarray:
        """``rest`` is 1 - u, with its own digits."""
        values = self._call("ppf", "icdf", u)
        if hasattr(self.law, "isf") or hasattr(self.law, "iccdf"):
            return np.where(u < 0.5, values, self._call("isf", "iccdf", rest))
        return values

    def is_known(self, u: np.ndarray) -> np.ndarray:
        return np.ones(np.shape(u), bool)

    def cell(self, x: float) -> Cell:
        high = float(self.cdf(np.array(x)))
        if self._is_discrete:
            low = max(high - float(self.law.pmf(x)), 0)
        else:
            low = float(self.cdf(np.nextafter(x, -np.inf)))
        if high - low > 1e-9:
            return Cell(low, high)
        if self._is_discrete or not 0 < high < 1:
            raise ValueError(
                f"under its margin, column {self.label!r} has next to no chance of being {x:g}; "
                "give a value that it can take"
            )
        return Cell(high, high)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.law.logpmf(x) if self._is_discrete else self.law.logpdf(x)


Margin = ObservedMargin | ScipyMargin
