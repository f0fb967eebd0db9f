"""Distances between two copulas, as functions of the process sqrt(n) (C_1 - C_2)."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array


def mean_square(process: Array) -> Array:
    """At the sample's points, this is the Cramer-von Mises statistic."""
    return jnp.mean(process**2, axis=0)


DISTANCES: dict[str, Callable[[Array], Array]] = {"cvm": mean_square}
