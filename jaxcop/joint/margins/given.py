"""A distribution that the user has made: SciPy's, of either style, or one's own."""

import dataclasses
import functools
from typing import Any

import numpy as np

from jaxcop.joint.margins.base import Cell, Margin


@dataclasses.dataclass(frozen=True, repr=False)
class GivenMargin(Margin):
    """``law`` has ``cdf``, and ``ppf`` or ``icdf``. Its other methods only add digits."""

    law: Any

    name = "a given distribution"

    def __post_init__(self) -> None:
        if not (hasattr(self.law, "ppf") or hasattr(self.law, "icdf")):
            raise TypeError(f"the margin of column {self.label!r} needs a method ppf or icdf")
        if not np.isfinite(self._median):
            raise ValueError(
                f"the margin of column {self.label!r} has no median; check its parameters"
            )

    def _call(self, older: str, newer: str, x: Any) -> np.ndarray:
        return np.asarray(getattr(self.law, older if hasattr(self.law, older) else newer)(x), float)

    @functools.cached_property
    def _median(self) -> float:
        return float(self._call("ppf", "icdf", 0.5))

    @functools.cached_property
    def _is_discrete(self) -> bool:
        """Every law of the newer style has a ``pmf``, which some continuous ones cannot run."""
        is_continuous = any("Continuous" in kind.__name__ for kind in type(self.law).__mro__)
        return not is_continuous and hasattr(self.law, "pmf") and self.law.pmf(self._median) > 0

    def _stepped(self, x: Any) -> Any:
        """Some discrete laws would interpolate between their values, or give NaN."""
        is_listed = hasattr(getattr(self.law, "dist", self.law), "xk")
        if not self._is_discrete or is_listed:
            return x
        offset = self._median % 1
        return np.floor(np.asarray(x, float) - offset) + offset

    def cdf(self, x: Any) -> np.ndarray:
        return self._call("cdf", "cdf", self._stepped(x))

    def sf(self, x: Any) -> np.ndarray:
        if hasattr(self.law, "sf") or hasattr(self.law, "ccdf"):
            return self._call("sf", "ccdf", self._stepped(x))
        return super().sf(x)

    def quantile(self, u: np.ndarray, rest: np.ndarray) -> np.ndarray:
        values = self._call("ppf", "icdf", u)
        if hasattr(self.law, "isf") or hasattr(self.law, "iccdf"):
            return np.where(u < 0.5, values, self._call("isf", "iccdf", rest))
        return values

    def _before(self, x: float) -> float:
        """A discrete law may round a value that is next to one of its own."""
        return x - 1e-9 * max(abs(x), 1) if self._is_discrete else super()._before(x)

    def cell(self, x: float) -> Cell:
        if self._is_discrete and not self.law.pmf(x) > 0:
            raise self._impossible(x)
        return super().cell(x)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        if self._is_discrete:
            return np.log(self.law.pmf(x))
        if hasattr(self.law, "logpdf"):
            return self.law.logpdf(x)
        step = 1e-5 * np.diff(self._call("ppf", "icdf", np.array([0.25, 0.75])))
        return np.log((self.sf(x - step) - self.sf(x + step)) / (2 * step))
