"""The compiled programs behind a copula's public methods.

They settle the dtype, the layout and the faces of the cube, so that a family's own formulas see
interior points only.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.tracing import floating_type, promote
from jaxcop.core.types import PyTree
from jaxcop.execution.methods import method_program
from jaxcop.families.formulas import Formulas
from jaxcop.families.protocol import Concordance
from jaxcop.families.stacks import for_each_member, over_points, stack_shape
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.cube import on_edge, with_exact_edges
from jaxcop.numerics.rows import Rows


def compiled(*static: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """``method_program`` for a function of a copula, unless that compiles its own steps."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        whole = method_program(*static)(function)

        @functools.wraps(function)
        def either(copula: Formulas, *arguments: Any) -> Any:
            return (function if copula._is_stepwise else whole)(copula, *arguments)

        return either

    return decorate


# Around a copula that compiles its own steps, each operation would else be a program of its own.
_inside = method_program()(inside_unit_interval)


@method_program(1)
def _by_coordinate(u: Array, dtype: DTypeLike) -> Array:
    return jnp.asarray(jnp.moveaxis(u, -1, 0), dtype)


def _coordinates_first(copula: Formulas, u: Array) -> tuple[Formulas, Array, Array]:
    """The copula and the points in one dtype, and the points moved inside the cube."""
    u = _by_coordinate(u, floating_type(*jax.tree.leaves(copula), u))
    return promote((copula, u))[0], u, _inside(u)


@compiled()
@over_points
def cdf(copula: Formulas, u: Array) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    value = copula._exact_cdf(jnp.where(on_edge(u), 0.5, inside))
    return with_exact_edges(u, jnp.where(value < 0, 0, value))


@compiled()
@over_points
def survival(copula: Formulas, u: Array) -> Array:
    copula, rest = promote((copula, jnp.moveaxis(u, -1, 0)))
    rest = 1 - rest
    inside = jnp.where(on_edge(rest), 0.5, inside_unit_interval(rest))
    value = copula._upper_cdf(inside) if copula.dim > 2 else copula._exact_cdf(inside, (1, 1))
    return with_exact_edges(rest, jnp.where(value < 0, 0, value))


@compiled()
def cdf_error(copula: Formulas, u: Array) -> Array:
    """The absolute error of ``cdf`` above two dimensions."""
    copula, u, inside = _coordinates_first(copula, u)
    return jnp.where(on_edge(u), 0, copula._cdf_error(inside, False))


@compiled()
def kendall_function(copula: Formulas, t: Array) -> Array:
    def of_member(member: Formulas, t: Array) -> Array:
        is_inside = (t > 0) & (t < 1)
        value = member._kendall(jnp.where(is_inside, t, 0.5).ravel()).reshape(t.shape)
        return jnp.clip(jnp.where(is_inside, value, t), 0, 1)

    copula, t = promote((copula, t))
    if not (stack := stack_shape(copula)):
        return of_member(copula, t)
    shape = jnp.broadcast_shapes(stack, t.shape)
    return for_each_member(of_member, copula, shape, jnp.broadcast_to(t, shape))


def simulates_kendall(copula: Formulas) -> bool:
    return copula.dim > 2 and not copula._has_kendall_formula


@compiled()
@over_points
def logpdf(copula: Formulas, u: Array) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    outside = jnp.any((u < 0) | (u > 1), axis=0)
    return jnp.where(outside, -jnp.inf, copula._exact_logpdf(jnp.where(outside, 0.5, inside)))


@compiled(2)
@over_points
def partial(copula: Formulas, u: Array, j: int) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    others = jnp.delete(u, j, axis=0)
    is_zero = jnp.any(others <= 0, axis=0) | (u[j] < 0) | (u[j] > 1)
    is_one = jnp.all(others >= 1, axis=0)
    value = copula._exact_partial(jnp.where(is_zero | is_one, 0.5, inside), j)
    return jnp.where(is_zero | (value < 0), 0, jnp.where(is_one | (value > 1), 1, value))


@method_program(2)
def _keeping_ends(given: Array, values: Array, first: int) -> Array:
    """Points (..., d) whose first coordinates, and whose zeros and ones, are those given."""
    values = jnp.where(given <= 0, 0, jnp.where(given >= 1, 1, values))
    return jnp.moveaxis(values.at[first].set(given[first]), 0, -1)


@compiled()
@over_points
def rosenblatt(copula: Formulas, u: Array) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    if copula.dim == 2:
        values = jnp.stack([inside[0], copula._exact_partial(inside, 0)])
    else:
        values = copula._rosenblatt(inside)
    return _keeping_ends(
        u, jnp.where(values < 0, 0, jnp.where(values > 1, 1, values)), copula._first_column
    )


@compiled()
@over_points
def inverse_rosenblatt(copula: Formulas, w: Array) -> Array:
    copula, w, inside = _coordinates_first(copula, w)
    if copula.dim == 2:
        values = jnp.stack([inside[0], copula._exact_quantile(inside, 0)])
    else:
        values = copula._inverse_rosenblatt(inside)
    return _keeping_ends(w, _inside(values), copula._first_column)


@compiled(2)
def sample(copula: Formulas, key: Array, n: int) -> Array:
    if stack := stack_shape(copula):
        if stack != (n,):
            raise ValueError(
                f"a stack of copulas of shape {stack} gives one draw from each, not {n} draws; "
                "use jax.vmap for more"
            )
        return inverse_rosenblatt(copula, Rows(n).open_uniform(key, copula.dim, copula._dtype).T)
    return inside_unit_interval(promote(copula)._sample(key, Rows(n))).T


@compiled(1)
def summary(copula: Formulas, name: str) -> PyTree:
    def of_member(member: Formulas) -> PyTree:
        return member._over_pairs(lambda pair: getattr(pair, name)())

    return for_each_member(of_member, promote(copula), stack_shape(copula))


@compiled(1)
def matching_value(start: Formulas, measure: Concordance, target: Array) -> tuple[Array, Array]:
    """The first parameter that comes nearest to a tau or rho, and whether its range ends there."""
    start, target = promote((start, target))
    transform, z = next(iter(start._transforms.values())), start._match(measure, target)[0]
    low, high = transform.box(z.dtype)
    return transform.from_line(z), (z <= low) | (z >= high)
