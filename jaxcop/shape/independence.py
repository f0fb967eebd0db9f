"""Tests that compare the empirical copula with the product of its margins."""

from collections.abc import Sequence
from typing import Self

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import static
from jaxcop.fitting.auto import Facts, choose
from jaxcop.nonparametric.empirical import empirical_cdf_at_sample
from jaxcop.nonparametric.grids import MOST_GRID_COLUMNS
from jaxcop.nonparametric.norms import ProcessNorm
from jaxcop.numerics.surrogate import change_of
from jaxcop.ranks.motion import motion_of_counts
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.ties import with_counted_pattern
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.schemes import Permutation, RankStatistic, Redraw
from jaxcop.shape.base import ShapeTest
from jaxcop.shape.comparison_points import ComparisonPoints


def _largest_deficit(process: Array) -> Array:
    """How far the process falls below zero, by more than rounding."""
    lowest = jnp.min(process, axis=0)
    return jnp.where(lowest < -1000 * jnp.finfo(process.dtype).eps, -lowest, 0)


class DistanceFromIndependence(RankStatistic):
    """A distance of the joint empirical cdf from the product of the marginal ones."""

    norm: ProcessNorm = static()
    dtype: DTypeLike = static()

    def __call__(self, ranks: Ranks) -> Array:
        corners = ComparisonPoints.of(ranks, self.norm.domain)
        product = jnp.prod(corners.margins(ranks, self.dtype), axis=0)
        difference = corners.balanced(corners.cdf(ranks, self.dtype) - product)
        return self.norm.reduce(ranks.n**0.5 * difference)


class IndependenceTest(ShapeTest):
    """The hypothesis that the columns are independent."""

    null_in_words = "independence"
    breaks_ties = False
    needs_comparable_rows = False

    @property
    def moves_with_ranks(self) -> bool:
        return self.norm.domain == "sample"

    def in_motion(self, u: Array, ranks: Ranks) -> Array:
        margins = ranks.by_row(ranks.upto).astype(u.dtype) / ranks.n + change_of(u)
        cdf = empirical_cdf_at_sample(ranks, u.dtype) + motion_of_counts(u, ranks)
        return self.norm.reduce(ranks.n**0.5 * (cdf - jnp.prod(margins, axis=0)))

    def settled(self, samples: Sequence[Ranks]) -> Self:
        if self.plan.method != "auto":
            return self
        return self.with_plan(method=choose("independence", map(Facts, samples)))

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        ranks, distance = (
            with_counted_pattern(samples[0]),
            DistanceFromIndependence(self.norm, dtype),
        )
        if self.plan.method == "permutation":
            return Calibration(distance(ranks), Redraw(Permutation(ranks), distance))
        corners = ComparisonPoints.of(ranks, self.norm.domain)
        lags = self.plan.lag_rule.choose(samples[0])
        # The derivatives of a product are known, so nothing is estimated and ties do no harm.
        margins = corners.margins(ranks, dtype)
        partials = jnp.stack([jnp.prod(jnp.delete(margins, j, 0), 0) for j in range(ranks.dim)])
        process = corners.process(ranks, partials)
        multipliers = self.plan.multipliers(ranks.rows, lags, dtype)
        job = Perturb([process], multipliers, self.norm.reduce, margins.shape[1])
        return Calibration(distance(ranks), job, lags)


class QuadrantDependenceTest(IndependenceTest):
    """The hypothesis that C(u) is at least the product of u. Independence is least favourable."""

    null_in_words = "positive quadrant dependence"

    @property
    def norm(self) -> ProcessNorm:
        return ProcessNorm("grid", _largest_deficit)

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        if (dim := samples[0].dim) > MOST_GRID_COLUMNS:
            raise ValueError(
                f"the test of {self.null_in_words} takes at most {MOST_GRID_COLUMNS} columns, but "
                f"the data have {dim}; select some"
            )
        return super().prepare(key, samples, dtype)
