"""Some columns of a copula given others.

Values and levels have shape (columns, ...). Values of shape (columns, 1) serve for all levels.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxcop.core.tracing import promote
from jaxcop.families import accurate
from jaxcop.families.evaluation import compiled
from jaxcop.families.protocol import Columns
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.rows import Rows


@compiled(1, 2)
def conditional_quantiles(
    copula: Any, given: Columns, wanted: Columns, values: Array, levels: Array
) -> Array:
    """Each wanted column's quantile, given the ``values`` and the wanted columns before it."""
    copula, values, levels = promote((copula, values, levels))
    values, levels = inside_unit_interval(values), inside_unit_interval(levels)
    if copula.dim == 2:
        pair = jnp.roll(jnp.stack(jnp.broadcast_arrays(values[0], levels[0])), given[0], 0)
        quantiles = accurate.quantile(copula, pair, given[0])[None]
    else:
        quantiles = copula._quantiles_given(given, wanted, values, levels)
    return inside_unit_interval(quantiles)


@compiled(1)
def conditional_cdf(copula: Any, columns: Columns, values: Array) -> Array:
    """The cdf of the last of the columns, given the others."""
    copula, values = promote((copula, values))
    u = inside_unit_interval(values)
    if copula.dim == 2:
        level = accurate.partial(copula, jnp.roll(u, columns[0], 0), columns[0])
    else:
        level = copula._cdf_given(columns, u)
    return jnp.where((values[-1] <= 0) | (values[-1] >= 1), values[-1], jnp.clip(level, 0, 1))


@compiled(2, 3)
def sample_given(copula: Any, key: Array, n: int, given: Columns, values: Array) -> Array:
    copula, values = promote((copula, values))
    wanted = tuple(j for j in range(copula.dim) if j not in given)
    levels = Rows(n).open_uniform(key, len(wanted), values.dtype)
    drawn = conditional_quantiles(copula, given, wanted, values, levels)
    by_column = dict(zip(given + wanted, jnp.broadcast_arrays(*values, *drawn), strict=True))
    return jnp.stack([by_column[j] for j in range(copula.dim)], axis=-1)
