"""The interval and the test of a vine, which rest on its linearisation."""

from collections.abc import Sequence
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.columns import Label
from jaxcop.core.pytree import static
from jaxcop.core.types import AnyArray, ArrayLike
from jaxcop.families.model import Model
from jaxcop.families.pair_copulas.labels import parameter_labels
from jaxcop.intervals.targets import LINEAR, Target, Value, limits_of
from jaxcop.numerics.arrays import matmul
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.pipeline import Calibration, RankTest
from jaxcop.resampling.process import DenseProcess
from jaxcop.vines.influence import MOMENTS, Coordinates


class VineTarget(Target):
    """A resample moves the coordinates by one Newton step (Nagler, Krueger and Min 2022)."""

    model: Model
    coordinates: Coordinates
    z_influence: np.ndarray
    weights: Any
    method: str = static()

    methods = ("bootstrap", "block", *LINEAR)
    takes_padding = takes_weights = is_fit = True
    reads_intervals = True  # so a resample is the data's rows, counted in their weights

    @property
    def name(self) -> str:
        return f"vine, with its trees and families as given, by {self.method}"

    def value_names(self, columns: Sequence[Label]) -> tuple[str, ...]:
        labels = parameter_labels(self.model.start, columns)
        return tuple(labels[name] for name in self.model.free)

    @property
    def known_undetermined(self) -> np.ndarray:
        return self.coordinates.at_boundary

    def __call__(self, ranks: Ranks) -> Value:
        z, low, high, _ = self.coordinates
        if ranks.weights is not None:
            counts = ranks.weights / jnp.where(self.weights > 0, self.weights, 1)
            z = z + matmul(jnp.asarray(self.z_influence), counts - 1) / ranks.n
        values = self.model.values_of(self.model.at(jnp.clip(z, low, high)))
        return Value(values, jnp.any((z <= low) | (z >= high)), jnp.bool_(False))

    def influence(self, ranks: Ranks) -> Array:
        return jnp.asarray(self.coordinates.rates[:, None] * self.z_influence)

    def limits(self) -> tuple[ArrayLike, ArrayLike]:
        return limits_of(self.model)


def _by_edge(process: Any) -> Any:
    """The sum of the squares of each edge's moments, with the edges on the last axis."""
    return (process**2).reshape(-1, MOMENTS, *process.shape[1:]).sum(axis=1).T


class VineTest(RankTest):
    """An edge's misfit is the sum of its squared moments, over the replicates' mean of that.

    The statistic is the root mean square of the edges' misfits.
    """

    moments: np.ndarray
    moment_influence: np.ndarray

    statistic_name = "edges"
    breaks_ties = False
    takes_padding = True

    @classmethod
    def calibrate(
        cls,
        tests: list[Self],
        key: Array,
        samples: Sequence[Ranks],
        dtype: DTypeLike,
        in_full: bool,
    ) -> list[Calibration]:
        (test,), (ranks,) = tests, samples
        lags = test.plan.lag_rule.choose(ranks)
        table: Any = test.moment_influence * ranks.n**-0.5
        multipliers = test.plan.multipliers(ranks.rows, lags, dtype)
        job = Perturb([DenseProcess(table)], multipliers, _by_edge, len(table))
        return [Calibration(_by_edge(ranks.n**0.5 * test.moments), job, lags)]

    def merged(self, parts: AnyArray) -> AnyArray:
        return ((parts / parts[1:].mean(axis=0)) ** 2).mean(axis=1) ** 0.5
