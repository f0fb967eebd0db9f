"""Strata: groups of rows that share a copula, but each have margins of their own."""

from collections.abc import Callable
from typing import Any

import jax
from jax.typing import DTypeLike

from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.core.types import PyTree
from jaxcop.ranks.ranking import Ranks


def sum_over_strata(
    function: Callable[[Ranks, Any], PyTree], ranks: Ranks, dtype: DTypeLike
) -> PyTree:
    """The sum of ``function(stratum, is_member)``, where other rows have no weight in a stratum."""
    xp, weights = namespace_of(ranks), ranks.relative_weights(dtype)

    def of_stratum(is_member: Any) -> PyTree:
        own = xp.where(is_member, weights, 0)
        own = xp.where(own.sum() > 0, own, is_member.astype(dtype))  # a resample may miss it
        return function(ranks._replace(weights=own, strata=None), is_member)

    if is_numpy(ranks, weights):
        return jax.tree.map(lambda *terms: sum(terms), *map(of_stratum, ranks.strata))
    return jax.tree.map(lambda terms: terms.sum(axis=0), jax.vmap(of_stratum)(ranks.strata))


def mean_over_strata(function: Callable[[Ranks], PyTree], ranks: Ranks, dtype: DTypeLike) -> PyTree:
    """The mean of ``function(stratum)``, by the strata's weights. Without any, that of all rows."""
    if ranks.strata is None:
        return function(ranks)

    def weighted(stratum: Ranks, is_member: Any) -> PyTree:
        share = (ranks.relative_weights(dtype) * is_member).sum() / ranks.n
        return jax.tree.map(lambda value: share * value, function(stratum))

    return sum_over_strata(weighted, ranks, dtype)
