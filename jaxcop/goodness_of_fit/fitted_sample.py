"""A sample with its fitted copula, which is the input of a goodness-of-fit statistic."""

import functools
from collections.abc import Collection
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.options import EstimatorName
from jaxcop.core.tracing import namespace_of
from jaxcop.execution.host import compiled_step
from jaxcop.families import kernels
from jaxcop.families.model import Model
from jaxcop.fitting.observations import Observations, Points
from jaxcop.nonparametric.beta import BetaCopula
from jaxcop.nonparametric.by_name import smooth_estimate
from jaxcop.nonparametric.empirical import empirical_cdf_at_sample, empirical_cdf_on_grid
from jaxcop.nonparametric.grids import grid_axes
from jaxcop.nonparametric.norms import Domain
from jaxcop.numerics.cube import all_combinations
from jaxcop.ranks.dominance.sums import count_in_replicate
from jaxcop.ranks.ranking import Ranks

EstimatedCdfs = dict[tuple[EstimatorName, Domain], Array]


class SharedPoints(NamedTuple):
    """The evaluation points that all samples with the data's ties share, with their margins.

    The scaled ``average`` and ``maximal`` ranks are in the order of places.
    """

    average: Points
    maximal: Points
    grid: Points | None

    @classmethod
    def of(
        cls, ranks: Ranks, model: Model, *, with_grid: bool, at_tie_ends: bool
    ) -> "SharedPoints":
        """``at_tie_ends`` divides tied data's maximal ranks by n, as their margins do."""
        dtype, size = model.start._dtype, ranks.capacity
        xp, eps, maximal = namespace_of(ranks), jnp.finfo(dtype).eps, ranks.scaled(dtype, "max")
        if at_tie_ends:
            ends = xp.minimum(ranks.upto.astype(dtype) / ranks.n, 1 - eps)
            maximal = xp.where(xp.any(ranks.upto - ranks.below > 1), ends, maximal)
        values = [ranks.scaled(dtype), maximal]
        if with_grid:
            values.append(jnp.clip(grid_axes(ranks, dtype), eps, 1 - eps))
        together = Points.of(xp.concatenate(values, axis=1), model)  # compiles the margins once

        def section(start: int, end: int | None) -> Points:
            return jax.tree.map(lambda leaf: leaf[:, start:end], together)

        grid = section(2 * size, None) if with_grid else None
        return cls(section(0, size), section(size, 2 * size), grid)

    def sample(self, ranks: Ranks, is_float32: bool = False) -> Observations:
        return Observations(ranks, self.average.by_row(ranks, apart=is_float32))

    def coordinates(self, ranks: Ranks, domain: Domain) -> Array:
        """The points of ``cdf``, of shape (d, m)."""
        if domain == "sample":
            return ranks.by_row(self.maximal.u)
        assert self.grid is not None
        return all_combinations(self.grid.u)

    def cdf(
        self, fitted: Model, ranks: Ranks, domain: Domain, is_float32: bool = False, z: Any = None
    ) -> Array:
        """The fit at the rows' maximal ranks, where C_n steps up, or on the flattened grid.

        A batch of samples on the host has the coordinates ``z`` in place of the model's start.
        """
        if domain == "sample":
            points = self.maximal.by_row(ranks, apart=is_float32)
            margins = points.with_margins_at(fitted, z).shared_margins
        else:
            assert self.grid is not None
            margins = jax.tree.map(all_combinations, self.grid.margins(fitted.start))
        cdf = kernels.cdf_in_float32 if is_float32 else kernels.quick_cdf
        return kernels.values(cdf, fitted, z, margins)


class FittedSample:
    """A sample and its fit. Several statistics share its fitted and its estimated cdfs."""

    def __init__(
        self,
        fitted: Model,
        ranks: Ranks,
        points: SharedPoints,
        estimated_cdfs: EstimatedCdfs,
        is_float32: bool = False,
        z: Any = None,
    ) -> None:
        self.model, self.copula = fitted, fitted.start
        self.ranks, self.estimated_cdfs, self._shared = ranks, estimated_cdfs, points
        self.fitted_cdf = functools.cache(
            functools.partial(points.cdf, fitted, ranks, is_float32=is_float32, z=z)
        )

    @functools.cached_property
    def points(self) -> Points:
        return self._shared.average.by_row(self.ranks)

    @property
    def pseudo_obs(self) -> Array:
        return self.points.u

    @property
    def corners(self) -> Array:
        """The points (d, n) at which the cdfs are compared on the sample."""
        return self._shared.coordinates(self.ranks, "sample")


@compiled_step(1, 2)
def estimated_cdfs(
    ranks: Ranks, dtype: DTypeLike, wanted: Collection[tuple[EstimatorName, Domain]]
) -> EstimatedCdfs:
    return {kind: _estimate(ranks, dtype, *kind) for kind in wanted}


def cdfs_of_replicate(
    ranks: Ranks, dtype: DTypeLike, wanted: Collection[tuple[EstimatorName, Domain]]
) -> EstimatedCdfs:
    """``estimated_cdfs``, with the counting that is fastest for a batch of replicates."""
    usual: tuple[EstimatorName, Domain] = "empirical", "sample"
    cdfs = {kind: _estimate(ranks, dtype, *kind) for kind in wanted if kind != usual}
    if usual in wanted:
        cdfs[usual] = count_in_replicate(ranks.place, ranks.upto).astype(dtype) / ranks.n
    return cdfs


def _estimate(ranks: Ranks, dtype: DTypeLike, estimator: EstimatorName, domain: Domain) -> Array:
    """The nonparametric estimate at the points of ``SharedPoints.cdf``."""
    if estimator == "empirical":
        if domain == "sample":
            return empirical_cdf_at_sample(ranks, dtype)
        return empirical_cdf_on_grid(ranks, grid_axes(ranks, dtype)).ravel()
    smooth = smooth_estimate(ranks, estimator, dtype)
    if domain == "grid":
        return smooth._on_grid(list(grid_axes(ranks, dtype))).ravel()
    if isinstance(smooth, BetaCopula):
        return smooth._at_sample()
    return smooth._at(ranks.pseudo_obs(dtype, "max"))
