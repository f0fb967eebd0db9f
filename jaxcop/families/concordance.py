"""Measures of dependence of a bivariate copula, and the parameter that gives a tau or a rho."""

import functools
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import PyTree
from jaxcop.families.formulas import Formulas, cdf_at
from jaxcop.families.protocol import Concordance
from jaxcop.numerics.cube import gini_of
from jaxcop.numerics.solvers import find_root

MEASURES: dict[str, Callable[[Formulas], PyTree]] = {
    "tau": lambda pair: pair._tau(),
    "rho": lambda pair: pair._rho(),
    "gamma": lambda pair: gini_of(functools.partial(cdf_at, pair), pair._dtype),
    "beta": lambda pair: 4 * cdf_at(pair, jnp.full(2, 0.5, pair._dtype)) - 1,
    "tails": lambda pair: pair._tails(),
}


@functools.singledispatch
def match_concordance(copula: Formulas, measure: Concordance, target: Array) -> tuple[Array, Array]:
    """The first parameter that comes nearest to a tau or rho, and whether the search converged.

    The parameter is on its unconstrained scale.
    """
    name, transform = next(iter(copula._transforms.items()))
    box = transform.box(target.dtype)
    largest = 1 - jnp.finfo(target.dtype).eps
    target = jnp.clip(target, -largest, largest)
    exact = copula._invert(measure, target)
    if exact is not None:
        z = transform.to_line(exact)
        return jnp.where(z < box[0], box[0], jnp.where(z > box[1], box[1], z)), ~jnp.isnan(z)

    def residual(z: Array) -> Array:
        value = MEASURES[measure](copula._replace(dim=2, **{name: transform.from_line(z)}))
        excess = jnp.arctanh(jnp.clip(value, -largest, largest)) - jnp.arctanh(target)
        return excess if copula._tau_rises else -excess

    return find_root(residual, transform.to_line(getattr(copula, name)), box)
