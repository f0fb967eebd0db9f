"""One of SciPy's families, fitted to a column that may have an atom at zero."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.likelihood import Likelihood, Values


@dataclasses.dataclass(frozen=True, repr=False)
class FittedMargin(Margin):
    """Zero with probability ``zeros``, and otherwise from the family with these ``arguments``.

    For several resamples at once, those are arrays of shape (resamples, 1).
    """

    family: Any
    arguments: Sequence[Any]
    zeros: Any = 0.0

    @property
    def name(self) -> str:
        return "gev" if self.family.name == "genextreme" else self.family.name

    @property
    def params(self) -> dict[str, float]:
        names = argument_names(self.family)
        params = {name: float(x) for name, x in zip(names, self.arguments, strict=False)}
        if self.name == "gev":  # SciPy's c has the other sign
            params = {"shape": -params.pop("c")} | params
        return params | ({"zeros": float(self.zeros)} if self.zeros else {})

    def _is_below_zero(self, x: Any) -> np.ndarray:
        return (np.asarray(x) < 0) & (np.asarray(self.zeros) > 0)

    def cdf(self, x: Any) -> np.ndarray:
        probability = self.zeros + (1 - self.zeros) * self.family.cdf(x, *self.arguments)
        return np.where(self._is_below_zero(x), 0, probability)

    def sf(self, x: Any) -> np.ndarray:
        probability = (1 - self.zeros) * self.family.sf(x, *self.arguments)
        return np.where(self._is_below_zero(x), 1, probability)

    def quantile(self, u: np.ndarray, u_bar: np.ndarray) -> np.ndarray:
        lower, upper = (u - self.zeros) / (1 - self.zeros), u_bar / (1 - self.zeros)
        x = self.family.isf(np.minimum(upper, 0.5), *self.arguments)
        if np.any(upper > 0.5):
            x = np.where(upper > 0.5, self.family.ppf(np.maximum(lower, 0), *self.arguments), x)
        return np.where(self._is_below_zero(np.minimum(x, lower - 1e-300)), 0, x)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        density = self.family.logpmf if hasattr(self.family, "pmf") else self.family.logpdf
        return density(x, *self.arguments)

    @classmethod
    def stacked(cls, margins: Sequence["FittedMargin"]) -> "FittedMargin":
        arguments = np.array([margin.arguments for margin in margins]).T[:, :, None]
        zeros = np.array([[margin.zeros] for margin in margins])
        return cls(margins[0].label, margins[0].family, list(arguments), zeros)


def argument_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] if hasattr(family, "pmf") else [*shapes, "loc", "scale"]


def family_named(name: str, label: str | int) -> Any:
    from scipy import stats

    family = getattr(stats, "genextreme" if name == "gev" else name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            f"unknown margin {name!r} for column {label!r}; choose 'gev', 'pareto-tail', "
            "'pareto-tails', or a family of scipy.stats such as 'gamma'"
        )
    return family


def best_fit(family: Any, values: Values, label: str | int) -> tuple[Likelihood, np.ndarray]:
    likelihood, exact = Likelihood(family, values), np.unique(values.x[~values.censored])
    z = likelihood.maximum() if len(exact) > family.numargs + 1 else None
    if z is None:
        raise ValueError(
            f"no member of the family {family.name!r} fits the {len(exact)} distinct values of "
            f"column {label!r} that it is for; choose another margin"
        )
    return likelihood, z


class FamilyFit:
    """The fit of a family to a column, and to its resamples."""

    def __init__(self, label: str | int, values: Values, name: str) -> None:
        family, is_zero = family_named(name, label), (values.x == 0) & ~values.censored
        is_continuous = not hasattr(family, "pmf")
        has_atom = values.x[0] == 0 and is_continuous and (is_zero.sum() > 1 or family.a >= 0)
        self._label, self._is_zero = label, is_zero & has_atom
        self._is_kept = values.x > 0 if has_atom else np.ones(len(values.x), bool)
        self._likelihood, self._z = best_fit(family, values.where(self._is_kept), label)
        (self.margin,) = self._margins(self._z[None], values.weights[None])
        if self._likelihood.has_no_maximum_at(self._z):
            warn(
                f"the likelihood of the margin {name!r} has no maximum for column {label!r}: it "
                "grows as an end of the distribution nears a value, so the quantiles may be far "
                "off; choose another margin, such as 'lognorm' or 'pareto-tail'"
            )

    def _margins(self, z: np.ndarray, weights: np.ndarray) -> list[Margin]:
        arguments = zip(*self._likelihood.parameters(z), strict=True)
        zeros = weights @ self._is_zero / weights.sum(axis=1)
        family = self._likelihood.family
        return [FittedMargin(self._label, family, *x) for x in zip(arguments, zeros, strict=True)]

    def refits(self, weights: np.ndarray, steps: np.ndarray) -> list[Margin]:
        return self._margins(self._likelihood.maxima(self._z, weights[:, self._is_kept]), weights)
