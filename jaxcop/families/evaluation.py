"""The compiled programs behind a copula's public methods.

They settle the dtype, the layout and the faces of the cube, so that a family's own formulas see
interior points only. Above two dimensions a copula is a ``Multivariate``, which cannot be imported
here, so the functions that use its hooks take ``Any``.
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
from jaxcop.families import accurate, kendall
from jaxcop.families.concordance import MEASURES, match_concordance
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
        def either(copula: Any, *arguments: Any) -> Any:
            is_stepwise = copula.dim > 2 and copula._is_stepwise
            return (function if is_stepwise else whole)(copula, *arguments)

        return either

    return decorate


# Around a copula that compiles its own steps, each operation would otherwise compile separately.
_inside = method_program()(inside_unit_interval)


@method_program(1)
def _by_coordinate(u: Array, dtype: DTypeLike) -> Array:
    return jnp.asarray(jnp.moveaxis(u, -1, 0), dtype)


def _coordinates_first(copula: Formulas, u: Array) -> tuple[Any, Array, Array]:
    """The copula and the points in one dtype, and the points moved inside the cube."""
    u = _by_coordinate(u, floating_type(*jax.tree.leaves(copula), u))
    return promote((copula, u))[0], u, _inside(u)


@compiled()
@over_points
def cdf(copula: Formulas, u: Array) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    value = accurate.cdf(copula, jnp.where(on_edge(u), 0.5, inside))
    return with_exact_edges(u, jnp.where(value < 0, 0, value))


@compiled()
@over_points
def survival(copula: Any, u: Array) -> Array:
    copula, u = promote((copula, jnp.moveaxis(u, -1, 0)))
    complement = 1 - u
    inside = jnp.where(on_edge(complement), 0.5, inside_unit_interval(complement))
    if copula.dim == 2:
        value = accurate.cdf(copula, inside, (1, 1))
    else:
        value = copula._survival_copula(inside)
    return with_exact_edges(complement, jnp.where(value < 0, 0, value))


@compiled()
def cdf_error(copula: Any, u: Array) -> Array:
    """The absolute error of ``cdf`` above two dimensions."""
    copula, u, inside = _coordinates_first(copula, u)
    return jnp.where(on_edge(u), 0, copula._cdf_error(inside, False))


@compiled()
def kendall_function(copula: Formulas, t: Array) -> Array:
    def of_member(member: Formulas, t: Array) -> Array:
        is_inside = (t > 0) & (t < 1)
        value = kendall.kendall_function(member, jnp.where(is_inside, t, 0.5).ravel()).reshape(
            t.shape
        )
        return jnp.clip(jnp.where(is_inside, value, t), 0, 1)

    copula, t = promote((copula, t))
    if not (stack := stack_shape(copula)):
        return of_member(copula, t)
    shape = jnp.broadcast_shapes(stack, t.shape)
    return for_each_member(of_member, copula, shape, jnp.broadcast_to(t, shape))


def can_be_stacked(copula: Any) -> bool:
    """Whether to evaluate many members in one program: not if the copula compiles its steps."""
    return not (copula.dim > 2 and copula._is_stepwise)


def simulates_kendall(copula: Formulas) -> bool:
    return copula.dim > 2 and not kendall.has_formula(copula)


@compiled()
@over_points
def logpdf(copula: Formulas, u: Array) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    outside = jnp.any((u < 0) | (u > 1), axis=0)
    return jnp.where(outside, -jnp.inf, accurate.logpdf(copula, jnp.where(outside, 0.5, inside)))


@compiled(2)
@over_points
def partial(copula: Formulas, u: Array, j: int) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    others = jnp.delete(u, j, axis=0)
    is_zero = jnp.any(others <= 0, axis=0) | (u[j] < 0) | (u[j] > 1)
    is_one = jnp.all(others >= 1, axis=0)
    value = accurate.partial(copula, jnp.where(is_zero | is_one, 0.5, inside), j)
    return jnp.where(is_zero | (value < 0), 0, jnp.where(is_one | (value > 1), 1, value))


@method_program(2)
def _keeping_ends(inputs: Array, values: Array, first: int) -> Array:
    """Points (..., d) that keep the first coordinate of the inputs, and their zeros and ones."""
    values = jnp.where(inputs <= 0, 0, jnp.where(inputs >= 1, 1, values))
    return jnp.moveaxis(values.at[first].set(inputs[first]), 0, -1)


@compiled()
@over_points
def rosenblatt(copula: Any, u: Array) -> Array:
    copula, u, inside = _coordinates_first(copula, u)
    if copula.dim == 2:
        first, values = 0, jnp.stack([inside[0], accurate.partial(copula, inside, 0)])
    else:
        first, values = copula._first_column, copula._rosenblatt(inside)
    return _keeping_ends(u, jnp.where(values < 0, 0, jnp.where(values > 1, 1, values)), first)


@compiled()
@over_points
def inverse_rosenblatt(copula: Any, w: Array) -> Array:
    copula, w, inside = _coordinates_first(copula, w)
    if copula.dim == 2:
        first, values = 0, jnp.stack([inside[0], accurate.quantile(copula, inside, 0)])
    else:
        first, values = copula._first_column, copula._inverse_rosenblatt(inside)
    return _keeping_ends(w, _inside(values), first)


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
    """One of the ``MEASURES``: a number, or a matrix if the pairs may differ."""
    measure = MEASURES[name]

    def of_member(member: Any) -> PyTree:
        return measure(member) if member.dim == 2 else member._over_pairs(measure)

    return for_each_member(of_member, promote(copula), stack_shape(copula))


@compiled(1)
def matching_value(start: Formulas, measure: Concordance, target: Array) -> tuple[Array, Array]:
    """The first parameter that comes nearest to a tau or rho, and whether its range ends there."""
    start, target = promote((start, target))
    transform = next(iter(start._transforms.values()))
    z = match_concordance(start, measure, target)[0]
    low, high = transform.box(z.dtype)
    return transform.from_line(z), (z <= low) | (z >= high)
