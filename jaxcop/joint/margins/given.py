"""A distribution that the user supplies: SciPy's, old or new style, or any similar object."""

import dataclasses
import functools
from typing import Any

import numpy as np

from jaxcop.joint.margins.base import Cell, Margin


@dataclasses.dataclass(frozen=True, repr=False)
class GivenMargin(Margin):
    """``distribution`` needs ``cdf``, and ``ppf`` or ``icdf``. Other methods add accuracy."""

    distribution: Any

    name = "a given distribution"

    def __post_init__(self) -> None:
        if not (hasattr(self.distribution, "ppf") or hasattr(self.distribution, "icdf")):
            raise TypeError(f"the margin of column {self.label!r} needs a method ppf or icdf")
        if not np.isfinite(self._median):
            raise ValueError(
                f"the margin of column {self.label!r} has no median; check its parameters"
            )

    def _call(self, older: str, newer: str, x: Any) -> np.ndarray:
        method = older if hasattr(self.distribution, older) else newer
        return np.asarray(getattr(self.distribution, method)(x), float)

    @functools.cached_property
    def _median(self) -> float:
        return float(self._call("ppf", "icdf", 0.5))

    @functools.cached_property
    def _is_discrete(self) -> bool:
        """SciPy's new style always has a ``pmf``, which fails for some continuous ones."""
        if any("Continuous" in kind.__name__ for kind in type(self.distribution).__mro__):
            return False
        return hasattr(self.distribution, "pmf") and self.distribution.pmf(self._median) > 0

    def _stepped(self, x: Any) -> Any:
        """Round down to the support, since some discrete cdfs interpolate or give NaN off it."""
        is_listed = hasattr(getattr(self.distribution, "dist", self.distribution), "xk")
        if not self._is_discrete or is_listed:
            return x
        offset = self._median % 1
        return np.floor(np.asarray(x, float) - offset) + offset

    def cdf(self, x: Any) -> np.ndarray:
        return self._call("cdf", "cdf", self._stepped(x))

    def sf(self, x: Any) -> np.ndarray:
        if hasattr(self.distribution, "sf") or hasattr(self.distribution, "ccdf"):
            return self._call("sf", "ccdf", self._stepped(x))
        return super().sf(x)

    def quantile(self, u: np.ndarray, u_bar: np.ndarray) -> np.ndarray:
        values = self._call("ppf", "icdf", u)
        if hasattr(self.distribution, "isf") or hasattr(self.distribution, "iccdf"):
            return np.where(u < 0.5, values, self._call("isf", "iccdf", u_bar))
        return values

    def _before(self, x: float) -> float:
        """A discrete distribution may round a value that is very near its support."""
        return x - 1e-9 * max(abs(x), 1) if self._is_discrete else super()._before(x)

    def cell(self, x: float) -> Cell:
        if self._is_discrete and not self.distribution.pmf(x) > 0:
            raise self._impossible(x)
        return super().cell(x)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        if self._is_discrete:
            return np.log(self.distribution.pmf(x))
        if hasattr(self.distribution, "logpdf"):
            return self.distribution.logpdf(x)
        step = 1e-5 * np.diff(self._call("ppf", "icdf", np.array([0.25, 0.75])))
        return np.log((self.sf(x - step) - self.sf(x + step)) / (2 * step))
