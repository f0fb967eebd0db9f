"""The distribution of |A Z + b|^2 for a linear map A and normal Z: a sum of chi-squares."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core import loops
from jaxcop.numerics.arrays import matmul

_BLOCK, _SWEEPS, _PROBE_BLOCKS = 32, 4, 4
_CONTOUR_NODES, _NODES_AT_ONCE = 20_000, 500


class Spectrum(NamedTuple):
    """``shift``, plus each weight times a chi-square with so many degrees of freedom.

    Noncentral terms also have twice their ``slopes`` times one of the normals that they square.
    """

    weights: Array
    degrees: Array
    shift: Array | float = 0.0
    slopes: Array | float = 0.0


def spectrum(
    linear: Callable[[Array], Array], n: int, dtype: DTypeLike, offset: Array | None = None
) -> Spectrum:
    """The eigenvalues of A'A, for the map ``linear`` of blocks (n, k) of vectors; b is ``offset``.

    Subspace iteration finds the leading ones. Random probes give the sum and the sum of squares of
    the others, and one last chi-square has their mean and variance. The probes are always the same.
    """
    size = min(n, _BLOCK)

    def gram(block: Array) -> Array:
        image, transposed = jax.vjp(linear, block)
        return transposed(image)[0]

    def probes(number: Array | int) -> Array:
        key = jax.random.fold_in(jax.random.key(0), number)
        return jax.random.rademacher(key, (n * size,), dtype).reshape(n, size)

    def step(state: tuple[Array, Array], number: Array) -> tuple[tuple[Array, Array], Array]:
        # One loop serves the iteration and the probes, so that the map compiles once.
        basis, small = state
        is_probe, fresh = number > _SWEEPS, probes(number)
        block = jnp.where(is_probe, fresh - matmul(basis, matmul(basis.T, fresh)), basis)
        image = gram(block)
        moments = jnp.stack([jnp.sum(block * image), jnp.sum(image**2)])
        small = jnp.where(is_probe, small, matmul(basis.T, image))
        basis = jax.lax.cond(number < _SWEEPS, lambda: jnp.linalg.qr(image)[0], lambda: basis)
        return (basis, small), moments

    start = jnp.linalg.qr(probes(0))[0], jnp.zeros((size, size), dtype)
    (basis, small), moments = loops.scan(step, start, jnp.arange(1, _SWEEPS + _PROBE_BLOCKS + 1))
    eigenvalues, axes = jnp.linalg.eigh(small)
    leading = jnp.maximum(eigenvalues, 0)
    least = jnp.finfo(dtype).eps * leading[-1]
    total, squares = jnp.mean(moments[_SWEEPS:], axis=0) / size
    total = jnp.maximum(total, least)
    weight = jnp.clip(squares / total, total / n, jnp.maximum(leading[0], total / n))
    limit = Spectrum(
        jnp.append(leading, weight), jnp.append(jnp.ones_like(leading), total / weight)
    )
    if offset is None:
        return limit
    (gradient,) = jax.vjp(linear, jnp.zeros((n, 1), dtype))[1](offset[:, None])
    slopes = matmul(matmul(basis, axes).T, gradient)[:, 0]
    rest = jnp.sqrt(jnp.maximum(jnp.sum(gradient**2) - jnp.sum(slopes**2), 0))
    return limit._replace(shift=jnp.sum(offset**2), slopes=jnp.append(slopes, rest))


def upper_tail(x: float, limit: Spectrum) -> float:
    """P(Q > x), to several digits however small it is.

    The integral that inverts the moment generating function runs through its saddle point, where
    the integrand has the size of the result and does not oscillate.
    """
    scale = np.max(limit.weights)
    weights, degrees = np.asarray(limit.weights) / scale, np.asarray(limit.degrees)
    x, slopes = (x - float(limit.shift)) / scale, np.asarray(limit.slopes) / scale

    def log_integrand(s: np.ndarray) -> np.ndarray:
        factors = 1 - 2 * s[:, None] * weights
        noncentral = 2 * s**2 * np.sum(slopes**2 / factors, axis=1)
        return noncentral - np.log(factors) @ degrees / 2 - s * x - np.log(s)

    candidates = 0.5 / (1 + np.exp(np.linspace(-14, 8, 400)))
    saddle = candidates[np.argmin(log_integrand(candidates))]
    step = min(saddle, 0.5 - saddle) / 6
    total = 0.0
    for nodes in np.arange(_CONTOUR_NODES).reshape(-1, _NODES_AT_ONCE):
        values = np.exp(log_integrand(saddle + 1j * step * (nodes + 0.5)))
        total += values.real.sum()
        if abs(values[-1]) < 1e-12 * total:  # its size only falls
            break
    return float(np.clip(total * step / np.pi, np.finfo(float).tiny, 1))
