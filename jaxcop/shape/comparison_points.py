"""Where a test compares empirical copulas: at the rows themselves, or on a grid."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import Pytree, static
from jaxcop.core.tracing import library_for
from jaxcop.nonparametric.empirical import empirical_partials, share_below
from jaxcop.nonparametric.grids import grid_size
from jaxcop.nonparametric.norms import Domain
from jaxcop.numerics.cube import all_combinations
from jaxcop.ranks.dominance.sums import weight_below_grid
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column
from jaxcop.resampling.process import (
    GridProcess,
    Process,
    process_at_corners,
    with_weights,
    without_spare_rows,
)

_STEPS = 50


class ComparisonPoints(Pytree):
    """Corners as counts of rows (d, m), or the axes of a grid of them.

    With weights, the corners and the tie pattern are both counted in rows of the mean weight.
    ``factors`` weight the corners in a norm, and are 0 for those of padding rows.
    """

    bounds: Array
    on_grid: bool = static()
    factors: Array | None = None

    @classmethod
    def of(cls, ranks: Ranks, domain: Domain) -> "ComparisonPoints":
        """Each row's maximal ranks, or an even grid whose nodes are moved below any tie."""
        if domain != "grid":
            return cls.at_rows([take_by_column(ranks.upto, ranks.weighted_place)], [ranks])
        size = grid_size(ranks.dim, _STEPS)
        xp = library_for(ranks.n)
        steps = xp.round(np.arange(1, size + 1) * ranks.n / size).astype(np.int32)
        return cls(ranks.count_upto_rank(jnp.broadcast_to(steps, (ranks.dim, size))), True)

    @classmethod
    def at_rows(cls, bounds: list[Array], samples: Sequence[Ranks]) -> "ComparisonPoints":
        """A corner for each row of some samples."""
        pooled = jnp.hstack([ranks.rows.masked(bounds[k]) for k, ranks in enumerate(samples)])
        if all(ranks.filled is None and ranks.weights is None for ranks in samples):
            return cls(pooled, False)
        weights = jnp.concatenate([ranks.relative_weights(float) for ranks in samples])
        return cls(pooled, False, jnp.sqrt(weights / jnp.mean(weights)))

    @property
    def points(self) -> Array:
        return all_combinations(self.bounds) if self.on_grid else self.bounds

    def balanced(self, values: Array) -> Array:
        return values if self.factors is None else self.factors * values

    def cdf(self, ranks: Ranks, dtype: DTypeLike) -> Array:
        """The empirical copula at each corner."""
        bounds = ranks.places_at_weight(self.bounds)
        if not self.on_grid:
            return share_below(ranks, bounds, dtype)
        weights = ranks.relative_weights(dtype)
        return weight_below_grid(ranks.place, bounds, weights).ravel() / ranks.n

    def margins(self, ranks: Ranks, dtype: DTypeLike) -> Array:
        """The empirical cdf of each column at each corner."""
        return ranks.cumulative_weight(ranks.places_at_weight(self.points), dtype) / ranks.n

    def partials(
        self, ranks: Ranks, dtype: DTypeLike, lags: Array | None, inset: Array | None = None
    ) -> Array:
        """The copula's partial derivatives, by differences ``inset`` rows below each corner."""
        ranks, scale = ranks.untied(), ranks.n + 1
        u = self.points.astype(dtype) / scale
        if inset is None:
            partials = empirical_partials(ranks, u, lags)
        else:
            moved = (u.at[j].add(-inset[j].astype(dtype) / scale) for j in range(len(u)))
            partials = jnp.stack(
                [empirical_partials(ranks, at, lags)[j] for j, at in enumerate(moved)]
            )
        # These exact values make the process vanish on the edges of the cube, as it must.
        is_top = self.points == ranks.n
        others_at_top = jnp.sum(is_top, axis=0) - is_top
        return jnp.where(others_at_top == ranks.dim - 1, 1, partials)

    def process(self, ranks: Ranks, partials: Array) -> Process:
        """The multiplier process of ``cdf``."""
        make = GridProcess if self.on_grid else process_at_corners
        process = make(ranks.place, ranks.places_at_weight(self.bounds), partials)
        return with_weights(without_spare_rows(process, ranks.rows, self.factors), ranks)
