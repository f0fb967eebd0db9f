"""The Cramer-von Mises distance of Kendall's function (Genest, Quessy and Remillard 2006)."""

import jax.numpy as jnp
from jax import Array

from jaxcop.families.kendall import quick_kendall_function
from jaxcop.goodness_of_fit.fitted_sample import FittedSample
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.ranks.dominance.sums import count_below
from jaxcop.ranks.sorting import argsort, take


def _middle_levels(sample: FittedSample) -> Array:
    """C_n at each row. Under ties it is the mean of the values at the two ends of its cell."""
    ranks, at_top = sample.ranks, sample.estimated_cdfs["empirical", "sample"]
    smaller = count_below(ranks.place, ranks.by_row(ranks.below))
    return (at_top + (smaller + 1).astype(at_top.dtype) / ranks.n) / 2


class KendallDistance(GofStatistic):
    """n int (K_n - K)^2 dK, where K_n is the empirical cdf of the values C_n(U_i)."""

    takes_padding = True
    cdfs_wanted = (("empirical", "sample"),)

    def __call__(self, sample: FittedSample) -> Array:
        rows, n = sample.ranks.rows, sample.ranks.n
        levels = rows.masked(_middle_levels(sample), 1)
        ascending = take(levels, argsort(levels))
        is_inside = ascending < 1
        fitted = quick_kendall_function(sample.copula, jnp.where(is_inside, ascending, 0.5))
        empirical = (rows.index.astype(levels.dtype) + 0.5) / n
        differences = jnp.where(is_inside, fitted, 1) - empirical
        return jnp.sum(rows.masked(differences**2)) + 1 / (12 * n)
