"""Correlation matrices: free coordinates for them, and the nearest one to another matrix."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core import loops
from jaxcop.core.tracing import namespace_of
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.pairs import as_matrix

_LEAST_EIGENVALUE = 1e-4
_MOST_PROJECTIONS = 500


def to_partials(matrix: Any) -> Any:
    """arctanh of the correlation of columns j < i given those before j. Any values are valid."""
    xp = namespace_of(matrix)
    try:
        factor = xp.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:  # singular to rounding, where JAX gives NaN
        factor = np.full_like(matrix, np.nan)
    rest = xp.cumsum(factor[:, ::-1] ** 2, axis=1)[:, ::-1]
    j, i = np.triu_indices(len(matrix), 1)
    return xp.arcsinh(factor[i, j] / xp.sqrt(rest[i, j + 1]))


def from_partials(z: Any) -> Any:
    """The inverse of ``to_partials``."""
    xp, dim = namespace_of(z), int((2 * len(z)) ** 0.5) + 1
    lower = xp.tril(as_matrix(z, dim), -1)
    log_cosh, eye = xp.log(xp.cosh(lower)), xp.eye(dim, dtype=z.dtype)
    factor = (xp.tanh(lower) + eye) * xp.exp(log_cosh - xp.cumsum(log_cosh, axis=1))
    product = matmul(factor, factor.T)
    return (product + product.T) / 2 * (1 - eye) + eye


class _Projection(NamedTuple):
    definite: Array
    target: Array
    error: Array
    steps_taken: Array


def nearest_correlation(matrix: Array) -> tuple[Array, Array]:
    """The nearest correlation matrix in the Frobenius norm, and whether it differs from this.

    It alternates two projections, with Dykstra's correction. A changed matrix has no derivative.
    """
    eye, start = jnp.eye(len(matrix), dtype=matrix.dtype), jax.lax.stop_gradient(matrix)

    def project(state: _Projection) -> _Projection:
        _, target, _, count = state
        values, axes = jnp.linalg.eigh(target)
        definite = matmul(axes * jnp.maximum(values, _LEAST_EIGENVALUE)[None], axes.T)
        excess = jnp.diagonal(definite) - 1
        return _Projection(
            definite, target - eye * excess[None], jnp.max(jnp.abs(excess)), count + 1
        )

    tolerance = 10 * float(jnp.finfo(matrix.dtype).eps) ** (2 / 3)
    definite, *_, count = loops.while_loop(
        lambda state: (state.error > tolerance) & (state.steps_taken < _MOST_PROJECTIONS),
        project,
        _Projection(start, start, eye[0, 0], jnp.int32(0)),
    )
    scale = jax.lax.rsqrt(jnp.diagonal(definite))
    return jnp.where(count > 1, definite * jnp.outer(scale, scale), matrix), count > 1
