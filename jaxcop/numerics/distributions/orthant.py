"""The normal and t distribution functions in three or more dimensions.

Conditioning on one variable after another turns the probability into a smooth integral over a unit
cube. A fixed lattice rule does that integral, so the result is repeatable and differentiable.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr, ndtri

from jaxcop.core import loops
from jaxcop.core.tracing import cast
from jaxcop.core.types import Scalar
from jaxcop.execution.batching import LARGE_BLOCK, largest_divisor
from jaxcop.execution.platforms import by_platform
from jaxcop.numerics.arrays import inside_unit_interval

_VALUES_AT_ONCE = 2**12
_MOST_SMOOTHED = 4
_CHI_NODES = 2049


@functools.cache
def lattice(size: int, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (dim, size) and weights. Each axis in turn gets the step with the least worst error."""
    index, candidates = np.arange(size), np.arange(1, size // 2, 2 * max(size // 4096, 1) ** 2)
    x = index / size
    kernel = (2 * np.pi**2 * (x * x - x + 1 / 6))[np.outer(candidates, index) % size]
    product, steps = np.ones(size), []
    for axis in range(dim):
        best = np.argmin(np.round(kernel @ product / np.abs(product).sum(), 12))
        steps.append(candidates[best])
        product *= 1 + kernel[best] * max(0.5 / (1 + axis), 0.05)
    t = (np.outer(steps, index) % size + 0.5) / size
    # The integrand has to be periodic. Flattening its ends is best, but too costly on many axes.
    if dim > _MOST_SMOOTHED:
        return 1 - np.abs(2 * (t - 0.25 / size) - 1), np.full(size, 1 / size)
    weights = np.prod(t * (1 - t), axis=0)
    return t * t * (3 - 2 * t), weights / weights.sum()


def even_points(size: int, dim: int) -> np.ndarray:
    """The nodes of a lattice rule with equal weights."""
    return lattice(size, max(dim, _MOST_SMOOTHED + 1))[0][:dim].copy()


def log_chi_quantile(t: Array, df: Scalar) -> Array:
    """The logarithm of the chi distribution's quantiles, from a table differentiable in ``df``."""
    shape = df / 2
    fixed = jax.lax.stop_gradient(shape)
    width, excess = jax.lax.rsqrt(1 + fixed), (20 + 7 * jnp.sqrt(fixed)) / fixed
    ends = jnp.arcsinh(jnp.stack([-excess, jnp.log1p(excess)]) / width)
    y = width * jnp.sinh(jnp.linspace(ends[0], ends[1], _CHI_NODES))  # log(chi^2 / df)
    middle = (y[1:] + y[:-1]) / 2
    mass = jnp.exp(shape * (middle - jnp.expm1(middle))) * jnp.diff(y)
    cdf = jnp.cumulative_sum(mass, include_initial=True)
    return (jnp.interp(t, cdf / cdf[-1], y) + jnp.log(df)) / 2


def _inner_ndtri(p: Array) -> Array:
    return ndtri(inside_unit_interval(p))


def _float32_ndtr(x: Array) -> Array:
    return (1 + jax.lax.erf(x * 0.5**0.5)) / 2


def _float32_ndtri(p: Array) -> Array:
    return 2**0.5 * jax.lax.erf_inv(jnp.clip(2 * p - 1, -1 + 2**-23, 1 - 2**-23))


class Accuracy(NamedTuple):
    """The number of nodes of a rule, and whether it works in single precision.

    Single precision has an absolute error of 1e-7 from rounding. It needs no formulas for the
    tails, and is ten times as fast.
    """

    nodes: int
    is_float32: bool = False


def orthant_probability(
    factor: Array,
    limits: Callable[[Array], Array],
    count: int,
    accuracy: Accuracy,
    scales: Callable[[Array], Array] | None = None,
    reweigh: Callable[[Array], Array] | None = None,
) -> Array:
    """P(factor Z <= limits) for independent normals Z and a lower triangular ``factor``.

    ``limits`` maps scales (k, 1) to ``count`` points, of shape (d, k, count). The scale is random,
    with the quantile function ``scales``, or else zero. ``reweigh`` maps it to factors (k, count).
    """
    size, dtype = accuracy.nodes, jnp.float32 if accuracy.is_float32 else factor.dtype
    cdf, quantile = (_float32_ndtr, _float32_ndtri) if accuracy.is_float32 else (ndtr, _inner_ndtri)
    dim, scale_axes = len(factor), 0 if scales is None else 1
    nodes, weights = (jnp.asarray(a, factor.dtype) for a in lattice(size, dim - 1 + scale_axes))
    scale = jnp.zeros_like(weights) if scales is None else scales(nodes[0])
    columns = (factor / jnp.diagonal(factor)[:, None]).T.astype(dtype)

    def condition(state: tuple[Array, Array], axis: tuple[Array, ...]) -> tuple[tuple, None]:
        (room, probability), (j, node, column) = state, axis
        step = cdf(room[j])
        draw = quantile(node[:, None] * step)
        return (room - column[:, None, None] * draw[None], probability * step), None

    @jax.checkpoint
    def add(total: Array, block: tuple[Array, Array, Array]) -> tuple[Array, None]:
        node, weight, scale = cast(block, dtype)
        room = limits(scale[:, None]) / jnp.diagonal(factor).astype(dtype)[:, None, None]
        factors = 1 if reweigh is None else reweigh(scale[:, None])
        start = room, jnp.broadcast_to(weight[:, None] * factors, room.shape[1:])
        room, probability = loops.scan(
            condition, start, (jnp.arange(dim - 1), node.T, columns[:-1])
        )[0]
        return total + jnp.sum(probability * cdf(room[-1]), axis=0).astype(total.dtype), None

    def in_blocks(values: int) -> Array:
        at_once = largest_divisor(size, values // max(count, 1))
        blocks = jax.tree.map(
            lambda a: a.reshape(-1, at_once, *a.shape[1:]), (nodes[scale_axes:].T, weights, scale)
        )
        return loops.scan(add, jnp.zeros(count, factor.dtype), blocks)[0]

    return by_platform(lambda: in_blocks(_VALUES_AT_ONCE), lambda: in_blocks(LARGE_BLOCK // dim))
