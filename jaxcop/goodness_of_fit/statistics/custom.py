"""Goodness-of-fit statistics that the user supplies."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.fingerprint import fingerprint
from jaxcop.core.options import EstimatorName
from jaxcop.core.tracing import holds_nan
from jaxcop.core.types import AnyArray
from jaxcop.execution.functions import Versioned, checked_call, name_of_function, versioned
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.goodness_of_fit.fitted_sample import FittedSample
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.nonparametric.norms import Domain, ProcessNorm


@dataclasses.dataclass(frozen=True)
class Norm:
    """A goodness-of-fit statistic of your own that is a norm of C_n - C_theta at the rows.

    Pass it as ``statistic``. Besides the parametric bootstrap it gets multipliers, which replicate
    C_n - C_theta, and so it takes time series and clusters. ``"cvm"`` is the sum of its squares.

    Args:
        function: a JAX function ``f(gap, u, fitted)`` that returns one number, which rejects if
            it is large. ``gap`` is C_n - C_theta, of shape (n,), at ``u``, the rows' maximal ranks
            over n + 1, of shape (n, d). The rows come in any order.

    Raises:
        TypeError: if ``function`` is not a function, or, once it is used, returns another shape.

    References:
        Kojadinovic, Yan and Holmes (2011), section 3.

    Examples:
        >>> import jaxcop as jc
        >>> largest = jc.Norm(lambda gap, u, fitted: abs(gap).max())
        >>> jc.gof_test(jc.load_engel(), "clayton", statistic=largest, rng=0).pvalue < 0.01
        True
    """

    function: Callable[[Array, Array, Copula], Array]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"Norm takes a JAX function f(gap, u, fitted), not {self.function!r}")


@dataclasses.dataclass(frozen=True)
class CustomStatistic(GofStatistic):
    """A user's ``function(u, fitted)`` of the pseudo-observations and the fit."""

    function: Versioned = dataclasses.field(kw_only=True)

    is_custom = True
    moves_with_ranks = True

    @classmethod
    def of(cls, function: Callable[..., Array]) -> "CustomStatistic":
        return cls(name_of_function(function), function=Versioned(function, object()))

    def _apply(self, *arguments: Any) -> Array:
        value = checked_call("statistic", self.function, *arguments, shapes=[()])
        return value.astype(arguments[0].dtype)

    def _on_probe(self, model: Model, u: Array) -> Array:
        return self._apply(u, model.astype(u.dtype).probe())

    def __call__(self, sample: FittedSample) -> Array:
        return self._apply(sample.pseudo_obs.T, sample.copula)

    def as_of_now(self, model: Model, n: int) -> GofStatistic:
        u = jax.ShapeDtypeStruct((n, model.start.dim), np.float64)
        return dataclasses.replace(
            self, function=versioned(self.function, self._on_probe, model, u)
        )

    def merged(self, table: AnyArray) -> Any:
        if holds_nan(table):
            where = "the data" if holds_nan(table[0]) else "some replicates"
            raise FloatingPointError(
                f"the statistic {self.name} is NaN on {where}; guard its logarithms, roots and "
                "divisions"
            )
        return super().merged(table)

    def describe(self, model: Model, probe: np.ndarray) -> dict[str, Any]:
        answer = self._on_probe(model, jnp.asarray(probe))
        return super().describe(model, probe) | {"answer": fingerprint(answer)}


class CustomNorm(CustomStatistic):
    """The function of a ``Norm``."""

    def _on_probe(self, model: Model, u: Array) -> Array:
        return self._apply(jnp.sin(1 / u[:, 0]) / len(u), u, model.astype(u.dtype).probe())

    def __call__(self, sample: FittedSample) -> Array:
        difference = sample.estimated_cdfs["empirical", "sample"] - sample.fitted_cdf("sample")
        return self._apply(difference, sample.corners.T, sample.copula)

    @property
    def norm(self) -> ProcessNorm:
        return ProcessNorm("sample", _NormOfReplicates(self), sees_fit=True)

    @property
    def cdfs_wanted(self) -> tuple[tuple[EstimatorName, Domain], ...]:
        return (("empirical", "sample"),)


@dataclasses.dataclass(frozen=True)
class _NormOfReplicates:
    """The statistic of each column of replicates of sqrt(n) (C_n - C_theta)."""

    statistic: CustomNorm

    def __call__(self, process: Array, u: Array, fitted: Copula) -> Array:
        differences = process * len(process) ** -0.5
        return jax.vmap(lambda column: self.statistic._apply(column, u.T, fitted), 1)(differences)
