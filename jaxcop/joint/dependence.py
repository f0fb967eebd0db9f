"""The probabilities, draws and conditional distributions that ``Joint`` needs of its copula.

Points are NumPy arrays of shape (..., d). ``u_bar`` is 1 - u, computed without cancellation.
The probabilities are JAX's arrays if the copula is traced.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.core.tracing import as_array, cast, is_traced
from jaxcop.execution.programs import program
from jaxcop.execution.threads import interruptible
from jaxcop.families import conditional, evaluation, kendall, orthants
from jaxcop.families.base import Copula
from jaxcop.families.derived.rotated import Rotated
from jaxcop.families.elliptical.base import Elliptical
from jaxcop.families.independence import Independence
from jaxcop.families.multivariate import quick_cdf
from jaxcop.families.protocol import Columns
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.bisection import bisect
from jaxcop.numerics.distributions.orthant import even_points
from jaxcop.numerics.rows import capacity_for
from jaxcop.resampling.seeds import key_of

_MOST_EXACT_CDFS = 4096


def _rounding(value: np.ndarray) -> float:
    """The error that subtraction from 1 leaves. Under a trace the type may be float32."""
    return 4 * float(np.finfo(value.dtype).eps)


class Probability(NamedTuple):
    """Probabilities, and their absolute errors where those exceed the rounding error."""

    value: np.ndarray
    error: np.ndarray | float = 0.0


@dataclasses.dataclass(frozen=True)
class Dependence:
    """A parametric copula, or a nonparametric estimate that may have only a cdf.

    If ``is_stack``, the copula holds several members of one family. Arrays then have one entry
    for each member on their first axis, and the errors of the cdf are not estimated.
    """

    copula: Any
    is_stack: bool = False

    @property
    def _is_parametric(self) -> bool:
        return isinstance(self.copula, Copula)

    @property
    def simulates_kendall(self) -> bool:
        """Whether this is a family that has no formula for Kendall's function."""
        return self._is_parametric and evaluation.simulates_kendall(self.copula)

    def _apply(
        self, function: Callable[..., Any], options: tuple[Any, ...], *arrays: Any
    ) -> np.ndarray:
        """``function(copula, *options, *arrays)``, for each member if this is a stack."""
        if not self.is_stack:
            return as_array(function(self.copula, *options, *arrays))
        return interruptible(lambda: np.asarray(_mapped(function, options, self.copula, *arrays)))

    def _evaluate(self, method: str, *arguments: Any) -> np.ndarray:
        return cast(self._apply(_call_method, (method,), *arguments), float)

    def _require(self, method: str, purpose: str) -> None:
        if not hasattr(self.copula, method):
            raise ValueError(
                f"{type(self.copula).__name__} has no method {method}, which {purpose} needs; use "
                "a fitted family, or BetaCopula"
            )

    @functools.cached_property
    def _rotated(self) -> "Dependence":
        return Dependence(Rotated(self.copula, 180))

    def survival_copula(self) -> "Dependence | None":
        """The copula of 1 - U, which is accurate in the upper tail; None if there is no formula."""
        if self.is_stack or not self._is_parametric:
            return None
        return self if isinstance(self.copula, Elliptical | Independence) else self._rotated

    def all_below(self, u: np.ndarray, with_error: bool = True) -> Probability:
        """P(U <= u). Estimating the error takes extra work."""
        value = self._evaluate("cdf", u)
        if with_error and self._is_parametric and self.copula.dim > 2 and not self.is_stack:
            copula = jax.lax.stop_gradient(self.copula) if is_traced(self.copula) else self.copula
            return Probability(value, as_array(evaluation.cdf_error(copula, u)))
        return Probability(value)

    def all_above(self, u_bar: np.ndarray, with_error: bool = True) -> Probability:
        """P(U > u) in every column."""
        if self.is_stack:
            return Probability(self._apply(_rotated_cdf, (), u_bar))
        if self._is_parametric:
            return self._rotated.all_below(u_bar, with_error)
        by_column = np.moveaxis(u_bar, -1, 0)
        return Probability(*jax.device_get(_by_inclusion_exclusion(self.copula, by_column)))

    def any_above(self, u: np.ndarray, u_bar: np.ndarray) -> Probability:
        """P(U > u) in at least one column."""
        if self.copula.dim == 2:
            value, error = self.all_above(u_bar)
            return Probability(u_bar.sum(axis=-1) - value, error)
        value, error = self.all_below(u)
        return Probability(1 - value, error + _rounding(value))

    def above_level_of(self, u: np.ndarray) -> Probability:
        """P(C(U) > C(u))."""
        level, level_error = self.all_below(u)
        value, error = self.above_level(level)
        if self.simulates_kendall:
            propagated = np.minimum(level_error, value * level_error / (1 - level))
            return Probability(value, error + propagated)
        return Probability(value, error + level_error + _rounding(value))

    def above_level(self, t: np.ndarray) -> Probability:
        """P(C(U) > t), which is 1 - K(t) for Kendall's function K."""
        if self.simulates_kendall:
            if is_traced(t):
                raise TypeError(
                    "Kendall's function of this copula is simulated, so not under jit, vmap or "
                    "grad; take the kind 'and' or 'or', or smooth a count over copula.sample"
                )
            return Probability(*np.vectorize(self._simulated_above_level, "dd")(t))
        if hasattr(self.copula, "kendall_function"):
            return Probability(1 - self._evaluate("kendall_function", t))
        below = np.asarray(_kendall_from_levels(self._cdf_at_draws, t))
        return Probability(1 - below, kendall.standard_error(below))

    @functools.cached_property
    def _cdf_at_draws(self) -> jax.Array:
        return self.copula.cdf(self.sample(key_of(0), kendall.DRAWS))

    def _simulated_above_level(self, t: float) -> tuple[float, float]:
        """C(u) > t needs every coordinate above t, so the first one is drawn from (t, 1)."""
        first = getattr(self.copula, "order", [0])[0]
        w = np.roll(even_points(kendall.DRAWS, self.copula.dim), first, axis=0)
        w[first] = t + (1 - t) * w[first]
        draws = np.asarray(self.copula.inverse_rosenblatt(w.T))
        candidates = draws[np.all(draws > t, axis=1)]
        padded = np.pad(candidates, ((0, capacity_for(len(candidates)) - len(candidates)), (0, 0)))
        cdf = Copula.cdf if len(candidates) <= _MOST_EXACT_CDFS else _quick_cdf
        share = np.sum(np.asarray(cdf(self.copula, padded)) > t) / kendall.DRAWS
        return (1 - t) * share, (1 - t) * float(kendall.standard_error(np.asarray(share)))

    def logpdf(self, u: np.ndarray) -> np.ndarray:
        self._require("logpdf", "a most likely event")
        return self._evaluate("logpdf", u)

    def inverse_rosenblatt(self, w: np.ndarray) -> np.ndarray:
        return interruptible(lambda: self._apply(_call_method, ("inverse_rosenblatt",), w))

    def sample(self, key: jax.Array, n: int) -> np.ndarray:
        self._require("sample", "simulation")
        return self._evaluate("sample", key, n)

    def cdf_given(self, columns: Columns, values: np.ndarray) -> np.ndarray:
        """The cdf of the last of the columns given the others, at values (columns, ...)."""
        if self._is_parametric:
            return np.asarray(conditional.conditional_cdf(self.copula, columns, values))
        if self.copula.dim > 2:
            raise ValueError(
                "an estimate can be conditioned only for two columns; use a fitted family"
            )
        self._require("partial", "conditioning")
        u = np.moveaxis(np.roll(values, columns[0], 0), 0, -1)
        return self._evaluate("partial", u, columns[0])

    def quantiles_given(
        self, given: Columns, wanted: Columns, values: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        """The quantiles at levels (wanted, ...), conditional on the values (given, ...)."""
        if self._is_parametric:
            return self._apply(conditional.conditional_quantiles, (given, wanted), values, levels)

        def excess(u: np.ndarray) -> np.ndarray:
            return self.cdf_given(given + wanted, np.concatenate([values, u])) - levels

        return bisect(excess, np.zeros_like(levels), 1)


_kendall_from_levels = program(runs_once=False)(kendall.from_levels)


@program(0, 1, runs_once=False)
def _mapped(function: Any, options: tuple[Any, ...], copulas: Copula, *arrays: Any) -> Any:
    return jax.vmap(lambda copula, *rows: function(copula, *options, *rows))(copulas, *arrays)


def _call_method(copula: Any, method: str, *arguments: Any) -> Any:
    return getattr(copula, method)(*arguments)


def _rotated_cdf(copula: Copula, u_bar: jax.Array) -> jax.Array:
    return Rotated(copula, 180).cdf(u_bar)


@program(runs_once=False)
def _by_inclusion_exclusion(estimate: Any, u_bar: jax.Array) -> tuple[jax.Array, jax.Array]:
    def cdf(u: jax.Array) -> jax.Array:
        return estimate.cdf(jnp.moveaxis(u, 0, -1))

    value = orthants.by_inclusion_exclusion(cdf, u_bar)
    return value, orthants.rounding_error(u_bar.astype(cdf(u_bar).dtype))


@evaluation.compiled()
def _quick_cdf(copula: Copula, u: np.ndarray) -> jax.Array:
    return quick_cdf(copula, copula._quick_margins(inside_unit_interval(jnp.asarray(u).T)))
