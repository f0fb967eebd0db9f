"""When replicates may be made in float32, and how a job is narrowed to it.

The rule: the data have at most 20,000 rows and at least 20 distinct values in each column, and no
two columns have a Spearman's rho beyond 0.998. A family of the user's own must also give the data's
densities and cdf in float32 as it does in float64. Multipliers need none of this.
"""

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.pytree import Pytree
from jaxcop.core.tracing import library_for, namespace_of
from jaxcop.core.types import Tree
from jaxcop.execution.host import compiled_step
from jaxcop.execution.platforms import setting
from jaxcop.families.base import Copula
from jaxcop.families.custom.base import CustomFamily
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import Ranks

_MOST_ROWS = 20_000
# With fewer values a replicate can equal the data's statistic, and rounding would separate them.
_FEWEST_VALUES = 20
_STRONGEST_RHO = 0.998
_LARGEST_ERRORS = {"_logpdf": 1e-4, "_cdf": 1e-6}


MAY_ROUND = contextvars.ContextVar("may_round", default=True)


@contextlib.contextmanager
def exact_replicates() -> Iterator[None]:
    """Float64 and full refits everywhere: the standard by which the rule is checked."""
    with setting(MAY_ROUND, False):
        yield


def narrowed(tree: Tree) -> Tree:
    """The tree with float32 for its float64 arrays, and in every field named ``dtype``."""

    def narrow_node(node: Any) -> Any:
        if isinstance(node, Pytree):
            fields = dataclasses.fields(node)  # type: ignore[arg-type]
            names = [field.name for field in fields if not field.metadata.get("static")]
            changes = {name: narrowed(getattr(node, name)) for name in names}
            return node._replace(
                **changes | ({"dtype": np.float32} if "dtype" in vars(node) else {})
            )
        if getattr(node, "dtype", type(node)) not in (np.float64, float):
            return node
        xp = library_for(node)
        node = xp.asarray(node)
        # A point inside the cube is to stay inside.
        return xp.where(node < 1, xp.minimum(node, 1 - 2.0**-24), node).astype(np.float32)

    return jax.tree.map(narrow_node, tree, is_leaf=lambda node: isinstance(node, Pytree))


def _is_custom(copula: Copula) -> bool:
    inner = jax.tree.leaves(list(vars(copula).values()), lambda node: isinstance(node, Copula))
    is_foreign = isinstance(copula, CustomFamily) or not type(copula).__module__.startswith(
        "jaxcop."
    )
    return is_foreign or any(_is_custom(child) for child in inner if isinstance(child, Copula))


def _stays_in_float32(copula: Copula, u: Array) -> bool:
    """A user's formula may bring constants in float64, which a loop then refuses."""

    def formulas(copula: Copula, u: Array) -> list[Array]:
        copula._sample_places(jax.random.key(0), Rows(u.shape[1]))
        return [getattr(copula, name)(copula._margins(u)) for name in _LARGEST_ERRORS]

    try:
        return all(
            output.dtype == np.float32
            for output in jax.eval_shape(formulas, *narrowed((copula, u)))
        )
    except TypeError:
        return False


@compiled_step()
def _is_accurate_in_float32(fitted: Copula, u: Array, rows: Rows) -> Array:
    checks = []
    for name, largest in _LARGEST_ERRORS.items():
        exact, rounded = (
            getattr(copula, name)(copula._margins(at)).astype(u.dtype)
            for copula, at in ((fitted, u), narrowed((fitted, u)))
        )
        checks.append(rows.mean(jnp.abs(rounded - exact)) <= largest)
    return jnp.all(jnp.stack(checks))


def needs_float64(ranks: Ranks, fitted: Copula) -> Array | None:
    """Whether the rule forbids float32 for these data; None if the family cannot use it."""
    rows, u = ranks.rows, ranks.pseudo_obs(fitted._dtype)
    if (is_custom := _is_custom(fitted)) and not _stays_in_float32(fitted, u):
        return None
    xp, distinct = namespace_of(u), rows.masked(ranks.below == rows.index[None], False).sum(axis=1)
    centred = rows.centred(u)
    unit = centred / xp.linalg.norm(centred, axis=1, keepdims=True)
    strongest = xp.abs(xp.triu(matmul(unit, unit.T), 1)).max()
    is_allowed = (ranks.n <= _MOST_ROWS) & (distinct.min() >= _FEWEST_VALUES)
    is_allowed &= strongest <= _STRONGEST_RHO
    if is_custom:
        is_allowed &= _is_accurate_in_float32(fitted, u, rows)
    return ~is_allowed
