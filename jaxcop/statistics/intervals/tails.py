"""Lower and upper tail dependence as the target of an interval: of the data, or of a fit."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.options import TailEstimator
from jaxcop.core.pytree import static
from jaxcop.core.types import AnyArray, ArrayLike
from jaxcop.families.base import Copula
from jaxcop.numerics.pairs import as_matrix, map_pairs
from jaxcop.ranks.ranking import Ranks
from jaxcop.statistics.intervals.targets import ParameterTarget, Target, Value

# A rank that equals the threshold is not to miss it by a rounding.
_SLACK = 1 + 1e-12


def tail_curves(pair: Copula, thresholds: AnyArray) -> Array:
    """C(p, p) / p and its mirror image at each threshold p, of shape (2, thresholds)."""
    corners = jnp.stack([thresholds, thresholds], axis=-1)
    return jnp.stack([pair.cdf(corners), pair.survival(1 - corners)]) / thresholds


def joint_extremes(u: Any, p: Any) -> Any:
    """For two columns (2, n), whether each row is in the lower and in the upper corner."""
    return (u <= p * _SLACK).all(axis=0), (1 - u <= p * _SLACK).all(axis=0)


class _Tails(Target):
    """Its vector runs over the two tails, then the thresholds, then the pairs of columns."""

    thresholds: Array | None

    name = "tail dependence"
    methods = "bootstrap", "block"

    def limits(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 1.0

    def arrange(self, values: AnyArray, dim: int, diagonal: float = 1) -> AnyArray:
        by_pair = values.reshape(*values.shape[:-1], 2, -1, dim * (dim - 1) // 2)
        return by_pair[..., 0] if dim == 2 else as_matrix(by_pair, dim, diagonal)


class ObservedTails(_Tails):
    thresholds: Array
    estimator: TailEstimator = static()

    takes_padding = True

    def _of_pair(self, pair: Ranks) -> Array:
        u, p = pair.pseudo_obs(self.dtype)[:, None], self.thresholds
        if self.estimator == "count":
            is_extreme = jnp.stack(joint_extremes(u, p[:, None]))
            return pair.rows.mean(is_extreme.astype(self.dtype)) / p
        depths = jnp.maximum(p[:, None] - jnp.stack([u, 1 - u]), 0)
        return (pair.rows.mean(jnp.prod(depths, axis=1)) - p**4 / 4) / (p**3 / 3 - p**4 / 4)

    def __call__(self, ranks: Ranks) -> Value:
        values = map_pairs(lambda j: self._of_pair(ranks.select(j)), ranks.dim, ranks.capacity)
        return Value(jnp.clip(jnp.moveaxis(values, 0, -1), 0, 1).ravel())

    def resolution(self, n: int) -> float:
        return 1 / n

    def least_interval(self, centre: AnyArray, reach: Any, n: int) -> tuple[AnyArray, AnyArray]:
        """Wilson's interval for a share of n p rows, where too few of them move in a resample.

        Fixed margins take the factor 1 - share / 2 off the binomial variance.
        """
        share = np.asarray(centre).reshape(2, len(self.thresholds), -1)
        pull = reach**2 * (1 - share / 2) / (n * np.asarray(self.thresholds)[:, None])
        middle, half = share + pull / 2, np.sqrt(pull * (share * (1 - share) + pull / 4))
        return ((middle - half) / (1 + pull)).ravel(), ((middle + half) / (1 + pull)).ravel()

    def bytes_each(self, n: int, dim: int) -> int:
        return super().bytes_each(n, dim) + 32 * n * len(self.thresholds)


class FittedTails(_Tails):
    """Without thresholds, the limits."""

    parameters: ParameterTarget

    @property
    def takes_padding(self) -> bool:
        return self.parameters.takes_padding

    @property
    def reads_intervals(self) -> bool:
        return self.parameters.reads_intervals

    @property
    def _inner(self) -> ParameterTarget:
        return self.parameters._replace(dtype=self.dtype)

    def settled(self, ranks: Ranks) -> Target:
        return self._replace(parameters=self.parameters.settled(ranks))

    def _of(self, fit: Value) -> Value:
        copula = self.parameters.model.with_values(fit.estimate)

        def of_pair(columns: Array) -> Array:
            pair = copula._pair(columns)
            if self.thresholds is None:
                return jnp.stack(pair.tail_dependence())[:, None]
            return tail_curves(pair, self.thresholds)

        return fit._replace(
            estimate=jnp.moveaxis(map_pairs(of_pair, copula.dim, 256), 0, -1).ravel()
        )

    def at(self, ranks: Ranks) -> tuple[Target, Value]:
        parameters, fit = self._inner.at(ranks)
        ready = self._replace(parameters=parameters)
        return ready, ready._of(fit)

    def __call__(self, ranks: Ranks) -> Value:
        return self._of(self._inner(ranks))
