"""The ranks of a sample from a copula. Only the step from uniforms to scores is a family's own.

For rows on the host ``key`` is a batch of keys, and the ranks have the shape (dim, batch, rows).
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.tracing import namespace_of
from jaxcop.execution.host import for_each
from jaxcop.execution.kernels import kernel
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.sorting import argsort, take_along
from jaxcop.ranks.ties import places_of

Scores = Callable[[Any, Array], Array]


@for_each(0, 1)
def _uniforms(count: int, dtype: DTypeLike, rows: Rows, key: Array) -> Array:
    return Rows(count, drawn_as=rows.drawn_as).open_uniform(key, 1, dtype)[0]


def _independent(copula: Any, key: Array, rows: Rows, sorts_first: bool) -> Any:
    """Uniforms for each column. With a spare one for each, all families share their program."""
    xp, count = np if rows.are_on_host else jnp, copula.dim * (rows.capacity + 1)
    flat = _uniforms(
        count, np.dtype(copula._dtype), rows._replace(units=None), key, is_batch=xp is np
    )
    if not sorts_first:
        return rows.split(flat[..., : copula.dim * rows.capacity])
    spacing, w = rows.resized(lambda n: n + 1).split(flat)
    # Sums of exponential spacings are uniforms that are already sorted, which saves a sort.
    arrival = xp.cumsum(xp.log(spacing), axis=-1)
    first = inside_unit_interval(arrival[..., :-1] / arrival[..., rows.n][..., None])
    return xp.stack([rows.masked(first, 0.5), w[..., :-1]])


@kernel()
def _scores(formula: Scores, copula: Any, _: None, w: Array) -> Array:
    return formula(copula, w)


def conditional_scores(pair: Any, w: Array) -> Array:
    return pair._conditional_score(w[0], w[1])[None]


def from_scores(
    formula: Scores, copula: Any, key: Array, rows: Rows, keeps_first: bool = False
) -> Any:
    """The ranks of ``formula(copula, w)``, which has the ranks of a draw for uniform ``w``.

    If a pair ``keeps_first`` of its uniforms, the formula returns only the second column.
    """
    w = _independent(copula, key, rows, keeps_first)
    scores = _scores(formula, copula, None, w.reshape(len(w), -1)).reshape(-1, *w.shape[1:])
    if copula.dim > 2:
        return places_of(scores, rows)
    # The ranks of a pair are those of its first column in the order of the second.
    scores = rows.masked(scores, np.inf)
    order = argsort(scores[0] if keeps_first else take_along(scores[1], argsort(scores[0])))
    xp = namespace_of(order)
    return xp.stack([order, xp.broadcast_to(rows.index, order.shape)])


@for_each(0)
def _places(draw: Callable[..., Array], copula: Any, rows: Rows, key: Array) -> Array:
    return places_of(draw(copula, key, rows), rows)


def from_draws(draw: Callable[..., Array], copula: Any, key: Array, rows: Rows) -> Any:
    """The ranks of ``draw(copula, key, rows)``, which needs more than a uniform for each value.

    Its program has the shape of the sample.
    """
    places = _places(draw, copula, rows, key, is_batch=rows.are_on_host)
    return namespace_of(places).moveaxis(places, -2, 0)
