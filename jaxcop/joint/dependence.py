"""What a joint distribution asks of its copula. Points have shape (..., d), and are concrete."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.execution.programs import program
from jaxcop.execution.threads import interruptible
from jaxcop.families import conditional, evaluation, kendall, orthants
from jaxcop.families.base import Copula
from jaxcop.families.conditional import Columns
from jaxcop.families.derived.rotated import Rotated
from jaxcop.families.elliptical.base import Elliptical
from jaxcop.families.independence import Independence
from jaxcop.families.multivariate import quick_cdf
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.bisection import bisect
from jaxcop.numerics.distributions.orthant import even_points
from jaxcop.numerics.rows import capacity_for
from jaxcop.resampling.seeds import key_of

_MOST_EXACT = 4096
_ROUNDING = 4 * np.finfo(float).eps


class Chance(NamedTuple):
    """Probabilities, and their absolute errors where those are more than a rounding."""

    value: np.ndarray
    error: np.ndarray | float = 0.0


@dataclasses.dataclass(frozen=True)
class Dependence:
    """For an estimate of a copula, which may have no more than a cdf."""

    copula: Any

    def _method(self, name: str, purpose: str) -> Any:
        if not hasattr(self.copula, name):
            raise ValueError(
                f"{type(self.copula).__name__} has no method {name}, which {purpose} needs; use a "
                "fitted family, or BetaCopula"
            )
        return getattr(self.copula, name)

    def all_below(self, u: np.ndarray) -> Chance:
        return Chance(np.asarray(self.copula.cdf(u), float))

    def all_above(self, rest: np.ndarray) -> Chance:
        """``rest`` has each column's own chance of being above."""
        value, error = jax.device_get(_upper_cdf(self.copula, np.moveaxis(rest, -1, 0)))
        return Chance(value, error)

    def any_above(self, u: np.ndarray, rest: np.ndarray) -> Chance:
        if self.copula.dim == 2:
            value, error = self.all_above(rest)
            return Chance(rest.sum(axis=-1) - value, error)
        value, error = self.all_below(u)
        return Chance(1 - value, error + _ROUNDING)

    def kendall_function(self, t: np.ndarray) -> Chance:
        if hasattr(self.copula, "kendall_function"):
            return Chance(np.asarray(self.copula.kendall_function(t), float))
        value = np.asarray(_kendall_from_levels(self._levels, t))
        return Chance(value, kendall.standard_error(value))

    @functools.cached_property
    def _levels(self) -> jax.Array:
        return self.copula.cdf(self.sample(key_of(0), kendall.DRAWS))

    def above_level_of(self, u: np.ndarray) -> Chance:
        """The chance of a point at which the copula is larger than at ``u``."""
        level = self.all_below(u)
        value, error = self.kendall_function(level.value)
        return Chance(1 - value, error + level.error + _ROUNDING)

    def chance_above_level(self, t: np.ndarray) -> np.ndarray:
        return 1 - self.kendall_function(t).value

    def quick_chance(self, u: np.ndarray, is_above: bool) -> np.ndarray:
        """``all_above`` or ``all_below``, without the work for its error."""
        return (self.all_above if is_above else self.all_below)(u).value

    def logpdf(self, u: np.ndarray) -> np.ndarray:
        return np.asarray(self._method("logpdf", "a most likely event")(u), float)

    def from_levels(self, w: np.ndarray) -> np.ndarray:
        """The points that these independent uniforms stand for."""
        return interruptible(lambda: np.asarray(self.copula.inverse_rosenblatt(w)))

    def from_top(self) -> "Dependence | None":
        """That of 1 - u, in which the upper tail keeps its digits."""
        return None

    def sample(self, key: jax.Array, n: int) -> np.ndarray:
        return np.asarray(self._method("sample", "simulation")(key, n), float)

    # Conditional laws. Their values and levels have shape (columns, ...).

    def cdf_given(self, columns: Columns, values: np.ndarray) -> np.ndarray:
        """That of the last of the columns, given the others."""
        if self.copula.dim > 2:
            raise ValueError(
                "an estimate can be conditioned only for two columns; use a fitted family"
            )
        u = np.moveaxis(np.roll(values, columns[0], 0), 0, -1)
        return np.asarray(self._method("partial", "conditioning")(u, columns[0]), float)

    def quantiles_given(
        self, given: Columns, wanted: Columns, values: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        def gap(u: np.ndarray) -> np.ndarray:
            return self.cdf_given(given + wanted, np.concatenate([values, u])) - levels

        return bisect(gap, np.zeros_like(levels), 1)


_kendall_from_levels = program(runs_once=False)(kendall.from_levels)


@program(runs_once=False)
def _upper_cdf(estimate: Any, rest: jax.Array) -> tuple[jax.Array, jax.Array]:
    def cdf(u: jax.Array) -> jax.Array:
        return estimate.cdf(jnp.moveaxis(u, 0, -1))

    value = orthants.by_inclusion_exclusion(cdf, rest)
    return value, orthants.rounding_error(rest.astype(cdf(rest).dtype))


@evaluation.compiled()
def _quick_cdf(copula: Copula, u: np.ndarray) -> jax.Array:
    return quick_cdf(copula, copula._quick_margins(inside_unit_interval(jnp.asarray(u).T)))


def _cdf_with_error(copula: Copula, u: np.ndarray) -> Chance:
    error = 0.0 if copula.dim == 2 else np.asarray(evaluation.cdf_error(copula, u))
    return Chance(np.asarray(copula.cdf(u)), error)


class FamilyDependence(Dependence):
    """A member of a family has formulas that keep their digits in the tails."""

    def all_below(self, u: np.ndarray) -> Chance:
        return _cdf_with_error(self.copula, u)

    @functools.cached_property
    def _reversed(self) -> Copula:
        return Rotated(self.copula, 180)

    def from_top(self) -> Dependence:
        is_symmetric = isinstance(self.copula, Elliptical | Independence)
        return self if is_symmetric else FamilyDependence(self._reversed)

    def all_above(self, rest: np.ndarray) -> Chance:
        return _cdf_with_error(self._reversed, rest)

    def kendall_function(self, t: np.ndarray) -> Chance:
        value = np.asarray(self.copula.kendall_function(t))
        return Chance(
            value,
            kendall.standard_error(value) if evaluation.simulates_kendall(self.copula) else 0.0,
        )

    def above_level_of(self, u: np.ndarray) -> Chance:
        if not evaluation.simulates_kendall(self.copula):
            return super().above_level_of(u)
        level = self.all_below(u)
        value, error = np.vectorize(self._above_level, "dd")(level.value)
        return Chance(
            value, error + np.minimum(level.error, value * level.error / (1 - level.value))
        )

    def chance_above_level(self, t: np.ndarray) -> np.ndarray:
        if not evaluation.simulates_kendall(self.copula):
            return super().chance_above_level(t)
        return np.vectorize(self._above_level, "dd")(t)[0]

    def quick_chance(self, u: np.ndarray, is_above: bool) -> np.ndarray:
        return np.asarray((self._reversed if is_above else self.copula).cdf(u))

    def _above_level(self, t: float) -> tuple[float, float]:
        """A point above the level has every column above it, so one is drawn there."""
        first = getattr(self.copula, "order", [0])[0]
        w = np.roll(even_points(kendall.DRAWS, self.copula.dim), first, axis=0)
        w[first] = t + (1 - t) * w[first]
        draws = np.asarray(self.copula.inverse_rosenblatt(w.T))
        candidates = draws[np.all(draws > t, axis=1)]
        padded = np.pad(candidates, ((0, capacity_for(len(candidates)) - len(candidates)), (0, 0)))
        cdf = (
            self.copula.cdf
            if len(candidates) <= _MOST_EXACT
            else functools.partial(_quick_cdf, self.copula)
        )
        share = np.sum(np.asarray(cdf(padded)) > t) / kendall.DRAWS
        return (1 - t) * share, (1 - t) * float(kendall.standard_error(np.asarray(share)))

    def cdf_given(self, columns: Columns, values: np.ndarray) -> np.ndarray:
        return np.asarray(conditional.conditional_cdf(self.copula, columns, values))

    def quantiles_given(
        self, given: Columns, wanted: Columns, values: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        return np.asarray(
            conditional.conditional_quantiles(self.copula, given, wanted, values, levels)
        )
