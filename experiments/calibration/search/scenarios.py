"""The space that is searched: a scenario says how samples are made, and is drawn at random."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Generator = np.random.Generator


class Family(NamedTuple):
    """The range of tau that a family reaches, and what else is true of all its members."""

    highest_tau: float = 0.99
    # Negative dependence comes from the parameter down to this tau, and otherwise from a rotation.
    lowest_tau: float = 0.0
    is_multivariate: bool = False
    is_radially_symmetric: bool = False
    is_extreme_value: bool = False


_ELLIPTICAL = Family(lowest_tau=-0.99, is_multivariate=True, is_radially_symmetric=True)
FAMILIES = {
    "gaussian": _ELLIPTICAL,
    "t": _ELLIPTICAL,
    "t4": _ELLIPTICAL,
    "clayton": Family(is_multivariate=True),
    "gumbel": Family(is_multivariate=True, is_extreme_value=True),
    "joe": Family(is_multivariate=True),
    "bb1": Family(is_multivariate=True),
    "frank": Family(lowest_tau=-0.99, is_multivariate=True, is_radially_symmetric=True),
    "plackett": Family(lowest_tau=-0.99, is_radially_symmetric=True),
    "amh": Family(0.32, -0.17),
    "fgm": Family(0.21, -0.21, is_radially_symmetric=True),
    "galambos": Family(is_extreme_value=True),
    "hueslerreiss": Family(is_extreme_value=True),
}

TIES = ("narrow", "ten levels", "three levels", "one coarse", "40% zeros", "90% zeros", "rain")
COVARIATES = ("uniform", "skewed", "categorical", "seasonal", "trend")
# An ordinary scenario has no feature, and lies within these limits.
_ORDINARY_TAU, _ORDINARY_ROWS = 0.8, 200


class Scenario(NamedTuple):
    """A feature that the samples lack has a false value.

    ``cluster_size`` is a mean, and half of the variance is shared within a cluster. ``missing`` is
    the share of values that are missing at random, and ``gaps`` that of the rows of a series.
    With ``model="vine"``, the family joins neighbouring columns in the first tree of a D-vine.
    """

    family: str
    tau: float
    n: int
    columns: int = 2
    ties: str = ""
    cluster_size: float = 0.0
    autocorrelation: float = 0.0
    gaps: float = 0.0
    weights: str = ""
    censoring: str = ""
    missing: float = 0.0
    covariate: str = ""
    model: str = "family"

    def __repr__(self) -> str:
        defaults = self._field_defaults
        given = {name: x for name, x in self._asdict().items() if x != defaults.get(name)}
        return f"Scenario({', '.join(f'{name}={x!r}' for name, x in given.items())})"

    @property
    def features(self) -> list[str]:
        return [name for name in _FEATURES if getattr(self, name)]

    @property
    def is_ordinary(self) -> bool:
        return abs(self.tau) <= _ORDINARY_TAU and self.n >= _ORDINARY_ROWS and not self.features

    @property
    def cost(self) -> float:
        """Roughly the work of a fit. Values that are intervals are fitted pair by pair."""
        if self.ties or self.censoring or self.missing:
            return 10 * self.n * math.comb(self.columns, 2)
        return self.n * (self.columns - 1)

    @property
    def is_rotated(self) -> bool:
        return self.tau < FAMILIES[self.family].lowest_tau

    @property
    def family_name(self) -> str:
        """The name by which a user asks for the true family."""
        return self.family + "90" * self.is_rotated

    @property
    def _has_possible_columns(self) -> bool:
        if self.model == "vine":
            return self.columns > 2
        return self.columns == 2 or (FAMILIES[self.family].is_multivariate and self.tau >= 0)

    @property
    def is_possible(self) -> bool:
        family = FAMILIES[self.family]
        return (
            abs(self.tau) <= family.highest_tau
            and not (self.is_rotated and family.lowest_tau)
            and self._has_possible_columns
            and not (self.cluster_size and self.autocorrelation)
            and not (self.gaps and (self.missing or not self.autocorrelation))
            # Sampling rows by their values would leave no regular series.
            and not (self.weights == "informative" and self.autocorrelation)
            and (self.covariate not in ("seasonal", "trend") or bool(self.autocorrelation))
            and self.cluster_size * 5 <= self.n
        )


def _log_uniform(rng: Generator, lowest: float, highest: float) -> float:
    return math.exp(rng.uniform(math.log(lowest), math.log(highest)))


def _one_of(*options: Any) -> Callable[[Generator], Any]:
    return lambda rng: options[rng.integers(len(options))]


def _tau(rng: Generator) -> float:
    is_strong, is_negative = rng.random() < 0.35, rng.random() < 0.2
    size = 1 - _log_uniform(rng, 0.01, 0.2) if is_strong else rng.uniform(0.05, 0.8)
    return round(-size if is_negative else size, 2)


_BASICS: dict[str, Callable[[Generator], Any]] = {
    "family": _one_of(*FAMILIES),
    "tau": _tau,
    "n": lambda rng: int(float(f"{_log_uniform(rng, 30, 5000):.2g}")),
    "columns": lambda rng: 2 if rng.random() < 0.7 else round(_log_uniform(rng, 2.5, 10.5)),
}
# For each feature, the probability that it is drawn, and its value if so
_FEATURES: dict[str, tuple[float, Callable[[Generator], Any]]] = {
    "ties": (0.25, _one_of(*TIES)),
    "cluster_size": (0.25, lambda rng: round(_log_uniform(rng, 1, 30), 1)),
    "autocorrelation": (0.3, lambda rng: round(1 - _log_uniform(rng, 0.02, 0.9), 2)),
    "gaps": (0.15, _one_of(0.1, 0.3)),
    "weights": (0.15, _one_of("informative", "lognormal")),
    "censoring": (0.12, _one_of("one column", "all columns", "fixed limit")),
    "missing": (0.1, _one_of(0.05, 0.25)),
    "covariate": (0.15, _one_of(*COVARIATES)),
}


def random_scenario(rng: Generator) -> Scenario:
    """Every part is drawn independently, so the scenario may not be a possible one."""
    features = {
        name: draw(rng) for name, (share, draw) in _FEATURES.items() if rng.random() < share
    }
    return Scenario(**{name: draw(rng) for name, draw in _BASICS.items()}, **features)


def neighbour(scenario: Scenario, rng: Generator) -> Scenario:
    """The scenario with two of its parts drawn again."""
    other = random_scenario(rng)
    drawn = [*_BASICS, *_FEATURES]
    differing = [name for name in drawn if getattr(other, name) != getattr(scenario, name)]
    return scenario._replace(
        **{name: getattr(other, name) for name in rng.permutation(differing)[:2]}
    )
