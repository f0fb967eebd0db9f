"""Fixed quadrature rules on the unit interval."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core import loops
from jaxcop.execution.platforms import by_platform

_FEW_POINTS = 64


class Rule(NamedTuple):
    """Nodes in (0, 1), and weights that sum to one."""

    nodes: Array
    weights: Array

    def integrate(self, integrand: Callable[[Array], Array]) -> Array:
        """The integral of a scalar function, evaluated at all nodes at once."""
        return jnp.sum(self.weights * integrand(self.nodes))

    def accumulate(self, integrand: Callable[[Array], Array], like: Array) -> Array:
        """The integral of a function with values like ``like``: on a CPU, a node at a time."""

        def add(total: Array, rule: Rule) -> tuple[Array, None]:
            return total + rule.weights * integrand(rule.nodes), None

        def at_once() -> Array:
            return jnp.sum(
                jax.vmap(lambda rule: rule.weights * integrand(rule.nodes))(self), axis=0
            )

        if like.size <= _FEW_POINTS:  # a step of the loop would cost more than its work
            return at_once()
        return by_platform(lambda: loops.scan(add, jnp.zeros_like(like), self)[0], at_once)


_legendre = functools.cache(np.polynomial.legendre.leggauss)


def gauss_legendre(size: int, dtype: DTypeLike) -> Rule:
    """The rule for smooth integrands."""
    nodes, weights = _legendre(size)
    return Rule(jnp.asarray((nodes + 1) / 2, dtype), jnp.asarray(weights / 2, dtype))


def tanh_sinh(size: int, dtype: DTypeLike) -> Rule:
    """The rule for bounded integrands with singularities or thin layers at the ends."""
    # The last nodes stay a few roundings away from 0 and 1.
    reach = np.arcsinh(-np.log(4 * float(jnp.finfo(dtype).eps)) / np.pi)
    t = np.linspace(-reach, reach, size)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    weights = np.cosh(t) * nodes * nodes[::-1]
    return Rule(jnp.asarray(nodes, dtype), jnp.asarray(weights / weights.sum(), dtype))
