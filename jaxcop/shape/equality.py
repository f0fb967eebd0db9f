"""The test that two samples have the same copula (Remillard and Scaillet 2009)."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import static
from jaxcop.core.types import Scalar
from jaxcop.numerics.rows import Count, Rows, Units
from jaxcop.ranks.ranking import Ranks, break_ties
from jaxcop.ranks.sorting import take_by_column
from jaxcop.ranks.ties import common_pattern, cuts_of, rescaled
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.process import Difference, Process
from jaxcop.shape.base import ShapeTest, warn_if_levels_are_too_coarse
from jaxcop.shape.comparison_points import ComparisonPoints


class _SampleProcess(Process):
    """A multiple of one sample's process, which takes its own rows of the multipliers."""

    process: Process
    factor: Scalar
    start: Count
    size: int = static()

    def __call__(self, multipliers: Array) -> Array:
        of_sample = jax.lax.dynamic_slice_in_dim(multipliers, self.start, self.size)
        return self.factor * self.process(of_sample)


def _longer(first: Rows, second: Rows) -> Rows:
    filled = None if first.filled is None else jnp.maximum(first.n, second.n)
    return Rows(max(first.capacity, second.capacity), filled)


def _concatenated(first: Rows, second: Rows) -> Rows:
    filled = None if first.filled is None else first.n + second.n
    both = Rows(first.capacity + second.capacity, filled)
    if first.units is None and second.units is None:
        return both
    earlier, later = (rows.units or Units(rows.index, rows) for rows in (first, second))
    of_row = jnp.pad(earlier.of_row, (0, second.capacity))
    moved = (later.of_row + earlier.rows.n).astype(of_row.dtype)
    degrees = [units.degrees for units in (earlier, later) if units.degrees is not None]
    units = Units(
        jax.lax.dynamic_update_slice_in_dim(of_row, moved, first.n, 0),
        _concatenated(earlier.rows, later.rows),
        functools.reduce(jnp.minimum, degrees) if degrees else None,
    )
    return both._replace(units=units)


class EqualityTest(ShapeTest):
    """The hypothesis of one copula for two samples, whose rows may be ``paired``."""

    paired: bool = static()

    null_in_words = "equal copulas"
    breaks_ties = True

    def settled(self, samples: Sequence[Ranks]) -> "EqualityTest":
        remedy = "fit a family to each sample, and compare the confidence intervals"
        warn_if_levels_are_too_coarse(samples, self.null_in_words, remedy)
        return self

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        (domain, reduce, _), rows = self.norm, [ranks.rows for ranks in samples]
        broken = list(map(break_ties, jax.random.split(key), samples))

        # The corners are ranks in the larger sample, at the resolution of the coarser ties.
        most = _longer(*rows)
        below, upto = common_pattern(jnp.stack([cuts_of(ranks, most) for ranks in samples]))
        if domain == "grid":
            shared = ComparisonPoints.of(Ranks(below, below, upto, most.filled), "grid")
        else:
            places = [x.rows.masked(rescaled(x.weighted_place, x.n, most.n)) for x in broken]
            shared = ComparisonPoints.at_rows([take_by_column(upto, at) for at in places], broken)

        first, second = map(self.plan.lag_rule.choose, samples)
        lags = None if first is None or second is None else jnp.maximum(first, second)
        scale = (rows[0].n * rows[1].n / (rows[0].n + rows[1].n)) ** 0.5
        cdfs, processes = [], []
        for ranks, start in zip(broken, [0, 0 if self.paired else rows[0].n], strict=True):
            corners = shared._replace(bounds=rescaled(shared.bounds, most.n, ranks.n))
            cdfs.append(corners.cdf(ranks, dtype))
            process = corners.process(ranks, corners.partials(ranks, dtype, lags))
            processes.append(_SampleProcess(process, scale / ranks.n**0.5, start, ranks.capacity))

        drawn = rows[1] if self.paired else _concatenated(*rows)
        multipliers = self.plan.multipliers(drawn, lags, dtype)
        job = Perturb([Difference(*processes)], multipliers, reduce, len(cdfs[0]))
        return Calibration(reduce(scale * shared.balanced(cdfs[0] - cdfs[1])), job, lags)
