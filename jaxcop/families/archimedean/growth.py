"""The equation behind the conditional quantiles of the Joe and BB1 pairs."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core import loops
from jaxcop.core.types import Scalar
from jaxcop.numerics.logarithm import log1p
from jaxcop.numerics.special import log1p_scaled

# By the bits of a float: enough to reach rounding error for any arguments
_HALLEY_STEPS = {32: 3, 64: 4}


@jax.custom_jvp
def solve_growth(theta: Scalar, log_scale: Array, rate: Scalar, target: Array) -> Array:
    """The y > 0 at which log(1 + theta scale expm1(y)) / theta + rate y is the target.

    The left side is convex, since theta scale lies in [0, 1].
    """
    limits = jnp.finfo(target.dtype)
    theta = jnp.maximum(theta, float(limits.eps) ** 2)  # as good as 0, and no 0 / 0

    def halley(_: int, y: Array) -> Array:
        scaled = jnp.exp(y + log_scale)
        grown = theta * scaled * -jnp.expm1(-y)
        value, rise = log1p(grown) / theta + rate * y - target, scaled / (1 + grown)
        slope = rise + rate
        return y - value * slope / (slope * slope - value * rise * (1 - theta * rise) / 2)

    # Each of these lies above the root, and the least is close to it.
    log_weight = jnp.log(theta) + log_scale
    by_tangent = target / (jnp.exp(log_scale) + rate)
    by_asymptote = (theta * target - log_weight) / (1 + theta * rate)
    without_rate = log1p(jnp.expm1(theta * target) * jnp.exp(-log_weight))
    start = jnp.minimum(jnp.minimum(by_tangent, by_asymptote), without_rate)
    return loops.fori_loop(0, _HALLEY_STEPS[limits.bits], halley, start)


@solve_growth.defjvp
def _implicitly(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    theta, log_scale, rate, _ = primals
    theta_dot, log_scale_dot, rate_dot, target_dot = tangents
    y = solve_growth(*primals)
    log_grown = log_scale + y + jnp.log(-jnp.expm1(-y))
    log_scale_dot = jnp.broadcast_to(log_scale_dot, y.shape)
    term, term_dot = jax.jvp(log1p_scaled, (theta, log_grown), (theta_dot, log_scale_dot))
    slope = jnp.exp(log_scale + y - theta * term) + rate
    return y, (target_dot - term_dot - rate_dot * y) / slope
