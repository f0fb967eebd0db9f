"""The polynomials in the high derivatives of a generator's inverse."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.core.types import Scalar
from jaxcop.numerics.special import log_weighted_sum

Order = int | Array

_NO_SCALE = -1e30


def log_polynomial(
    coefficients: Callable[[Array, Array], tuple[Scalar, Scalar]],
    order: Order,
    dim: int,
    log_x: Array,
    log_factors: Scalar = 0.0,
) -> Array:
    """log sum_j a[order, j] x^(j - 1) factors[j], over j from 1 to ``order``.

    The table starts at a[1, 1] = 1 and grows by a[k + 1, j] = p a[k, j] + q a[k, j - 1], where
    ``coefficients(k, j)`` gives p and q. Neither is negative, so nothing cancels. An entry is held
    as mantissa * exp(scale), not as a logarithm: at independence it is zero, with a derivative.
    """
    size = order if isinstance(order, int) else dim
    if size == 1:
        return jnp.zeros_like(log_x)
    limits, j = jnp.finfo(log_x.dtype), jnp.arange(1, size + 1, dtype=log_x.dtype)

    def grow(row: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        factors = jnp.stack([jnp.broadcast_to(c, j.shape) for c in coefficients(k, j)])
        mantissas, scales = (
            jnp.stack([array, jnp.pad(array[:-1], (1, 0), constant_values=empty)])
            for array, empty in zip(row, (0, _NO_SCALE), strict=True)
        )
        sizes = scales + jnp.log(jnp.maximum(jax.lax.stop_gradient(factors), limits.eps))
        scale = jnp.logaddexp(*sizes)
        return (jnp.sum(factors * mantissas * jnp.exp(scales - scale[None]), axis=0), scale), row

    first = (j == 1).astype(j.dtype)
    table = loops.scan(grow, (first, _NO_SCALE * (1 - first)), j)[1]
    mantissa, scale = (array[order - 1] for array in table)
    scale += jnp.broadcast_to(log_factors, dim)[:size]
    mantissa, scale, powers = (
        jnp.broadcast_to(array, (*log_x.shape, size)) for array in (mantissa, scale, j - 1)
    )
    return log_weighted_sum(mantissa, scale + powers * log_x[..., None])
