"""Student's t distribution for any real df, in a coordinate that cannot overflow.

A value x is represented by its *score* w = sign(x) sqrt(df log(1 + x^2 / df)). The score has the
density exp(-w^2 / 2) stretch(w), up to a constant, where stretch is smooth and grows like |w|.
So one short Gauss-Legendre rule gives either tail to full relative accuracy, the normal quantile
is a good start for Newton's method, and everything is differentiable in df.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr, ndtri

from jaxcop.core import loops
from jaxcop.core.tracing import is_constant
from jaxcop.core.types import PyTree, Scalar
from jaxcop.numerics.arrays import sign_of
from jaxcop.numerics.chebyshev import interpolate
from jaxcop.numerics.quadrature import gauss_legendre
from jaxcop.numerics.special import expm1_ratio, log1p_ratio

_NODES = 36
_NEWTON_STEPS = 6
_INTERPOLATION_NODES = 32
# The score that has half of the nodes on either side
_HALFWAY = 3.0


def _stretch(w: Array, df: Scalar) -> Array:
    return jax.lax.rsqrt(expm1_ratio(-w * w / df))


@jax.jit
def _scaled_tail(w: Array, df: Scalar) -> Array:
    """exp(w^2 / 2) times the integral of exp(-t^2 / 2) stretch(t) over t > w >= 0."""
    decay = 75.0  # the integrand has fallen by exp(-decay / 2) where the rule ends
    span = decay / (jnp.sqrt(w * w + decay) + w)

    def integrand(node: Array) -> Array:
        ahead = span * node
        return jnp.exp(-ahead * (w + ahead / 2)) * _stretch(w + ahead, df)

    return span * gauss_legendre(_NODES, w.dtype).accumulate(integrand, w)


def peak_density(df: Scalar) -> Array:
    """The density at zero. Quadrature avoids the cancellation of log-gammas at large df."""
    return 0.5 / _scaled_tail(jnp.zeros_like(df), df)


def _cdf_from(scaled_tail: Array, w: Array, df: Scalar) -> Array:
    tail = peak_density(df) * jnp.exp(-w * w / 2) * scaled_tail
    return jnp.where(w < 0, tail, 1 - tail)


@jax.jit
def score_cdf(w: Array, df: Scalar) -> Array:
    """P(T <= x) for the x whose score is ``w``."""
    return _cdf_from(_scaled_tail(sign_of(w) * w, df), w, df)


@jax.jit
def interpolated_score_cdf(w: Array, df: Scalar) -> Array:
    """``score_cdf`` at many points, to about seven digits, with the quadrature at a few."""
    size = sign_of(w) * w
    scaled_tail = interpolate(
        lambda x: _scaled_tail(_HALFWAY * (1 + x) / (1 - x), df),
        (size - _HALFWAY) / (size + _HALFWAY),
        _INTERPOLATION_NODES,
    )
    return _cdf_from(scaled_tail, w, df)


@jax.custom_jvp
@jax.jit
def score_quantile(u: Array, df: Scalar) -> Array:
    """The score of the quantile of order ``u``, for 0 < u < 1."""
    tail = jnp.minimum(u, 1 - u)
    target = jnp.log(tail) - jnp.log(peak_density(df))

    def newton(_: int, w: Array) -> Array:
        scaled = _scaled_tail(w, df)
        return w + (jnp.log(scaled) - w * w / 2 - target) * scaled / _stretch(w, df)

    return sign_of(u - 0.5) * loops.fori_loop(0, _NEWTON_STEPS, newton, -ndtri(tail))


def _implicit_derivative(primals: tuple[Array, Array], tangents: PyTree) -> tuple[Array, Array]:
    (u, df), (u_dot, df_dot) = primals, tangents
    w = score_quantile(u, df)
    change = jnp.zeros_like(w) if is_constant(u_dot) else u_dot
    if not is_constant(df_dot):
        change -= df_dot * jax.jvp(lambda df: score_cdf(w, df), (df,), (jnp.ones_like(df),))[1]
    return w, change / (peak_density(df) * jnp.exp(-w * w / 2) * _stretch(w, df))


score_quantile.defjvp(_implicit_derivative, symbolic_zeros=True)


@jax.jit
def interpolated_score_quantile(u: Array, df: Scalar) -> Array:
    """``score_quantile`` at many points, to about eight digits at df = 0.2 and more above.

    The score over the normal quantile is smooth and even, so only a few nodes depend on ``df``.
    """
    normal = ndtri(u)
    reach = jax.lax.stop_gradient(jnp.arcsinh(jnp.max(jnp.abs(normal), initial=1)))

    def ratio(x: Array) -> Array:
        normal = -jnp.sinh(reach * jnp.sqrt((1 + x) / 2))
        return score_quantile(ndtr(normal), df) / normal

    x = 2 * (jnp.arcsinh(normal) / reach) ** 2 - 1
    return normal * interpolate(ratio, x, _INTERPOLATION_NODES)


def split_score(w: Array, df: Scalar) -> tuple[Array, Array]:
    """A mantissa in [-1, 1] and an exponent with x / sqrt(df) = mantissa * exp(exponent)."""
    return w / (jnp.sqrt(df) * _stretch(w, df)), w * w / (2 * df)


def join_score(mantissa: Array, exponent: Array, df: Scalar) -> Array:
    """The score of the x with x / sqrt(df) = mantissa * exp(exponent), for any mantissa."""
    is_zero = mantissa == 0
    log_size = jnp.log(jnp.abs(jnp.where(is_zero, 1, mantissa))) + exponent
    is_huge = (log_size > 20) & ~is_zero  # from here on 1 + x^2 rounds to x^2
    huge = sign_of(mantissa) * jnp.sqrt(2 * jnp.where(is_huge, log_size, 1))
    largest_exponent = jnp.log(jnp.finfo(mantissa.dtype).max) - 1
    x = jnp.where(is_huge, 0, mantissa) * jnp.exp(jnp.minimum(exponent, largest_exponent))
    return jnp.sqrt(df) * jnp.where(is_huge, huge, x * jnp.sqrt(log1p_ratio(x * x)))
