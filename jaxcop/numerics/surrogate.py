"""Values whose derivative comes from another formula, which runs only if it is differentiated."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import logit

from jaxcop.core.tracing import is_constant, is_traced
from jaxcop.core.types import PyTree, Scalar
from jaxcop.numerics.arrays import inside_unit_interval

Surrogate = Callable[[PyTree, PyTree], Array]


def with_slope_of(surrogate: Surrogate, value: Array, moving: PyTree, held: PyTree) -> Array:
    """``value``, plus the derivative that ``surrogate(moving, held)`` has in ``moving``."""
    return _with_slope(surrogate, value, moving, held) if is_traced(moving) else value


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _with_slope(surrogate: Surrogate, value: Array, moving: PyTree, held: PyTree) -> Array:
    return value


def _add_slope(surrogate: Surrogate, primals: PyTree, tangents: PyTree) -> tuple[Array, Array]:
    (leaves, structure), held = jax.tree.flatten(primals[1]), primals[2]
    changes = {k: x for k, x in enumerate(jax.tree.leaves(tangents[1])) if not is_constant(x)}
    value = _with_slope(surrogate, *primals)
    if not changes:
        return value, tangents[0]

    def of_changing(changing: dict[int, Array]) -> Array:
        moving = jax.tree.unflatten(
            structure, [changing.get(k, leaf) for k, leaf in enumerate(leaves)]
        )
        return jnp.asarray(surrogate(moving, held), value.dtype)

    slope = jax.jvp(of_changing, ({k: leaves[k] for k in changes},), (changes,))[1]
    return value, slope if is_constant(tangents[0]) else tangents[0] + slope


_with_slope.defjvp(_add_slope, symbolic_zeros=True)


def change_of(values: Array) -> Array:
    """Zeros that have the derivative of the values."""
    return jnp.where(jnp.isfinite(values), values - jax.lax.stop_gradient(values), 0)


def smooth_step(u: Array, at: Scalar, width: float) -> Array:
    """A surrogate for ``u <= at`` inside (0, 1), whose width shrinks toward both ends."""
    u, at = inside_unit_interval(u), jnp.asarray(at, u.dtype)
    return jax.nn.sigmoid((logit(at) - logit(u)) / width)
