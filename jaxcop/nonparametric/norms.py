"""Norms of a process such as sqrt(n) (C_1 - C_2), which turn it into a test statistic."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxcop.core.options import NormName
from jaxcop.numerics.rows import Rows

# Where a process is evaluated: at the rows themselves, or on a grid
Domain = Literal["sample", "grid"]


def mean_square(process: Array) -> Array:
    return (process**2).mean(axis=0)


def supremum(process: Array) -> Array:
    return jnp.max(jnp.abs(process), axis=0)


class ProcessNorm(NamedTuple):
    """Where the process is evaluated, and how its values, on the first axis, become one number.

    One that ``sees_fit`` also takes the points and the fitted copula.
    """

    domain: Domain
    reduce: Callable[..., Array]
    sees_fit: bool = False


NORMS: dict[NormName, ProcessNorm] = {
    "cvm": ProcessNorm("sample", mean_square),
    "ks": ProcessNorm("grid", supremum),
    "ise": ProcessNorm("grid", mean_square),
}


def balanced(values: Array, domain: Domain, rows: Rows) -> Array:
    """Values, on the last axis, whose norm leaves out the points of padding rows."""
    return rows.balanced(values) if domain == "sample" else values
