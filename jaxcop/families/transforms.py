"""Maps from each parameter to its unconstrained scale, the line along which solvers move it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike

from jaxcop.numerics.correlation import from_partials, to_partials

_INSET = 1e-4
_REACH = 100.0
_WIDEST_ZONE = 0.25


def _for_either_library(name: str) -> Callable[[Any], Any]:
    return lambda x: getattr(np if isinstance(x, np.ndarray | np.generic) else jnp, name)(x)


# A search on the host moves NumPy's numbers, and JAX would compile each operation on them.
arcsinh, arctanh, exp, expm1, log, log1p, sinh, tanh = map(
    _for_either_library, ("arcsinh", "arctanh", "exp", "expm1", "log", "log1p", "sinh", "tanh")
)


class Transform(NamedTuple):
    """An increasing map from a parameter to a line, and the range in which fits search.

    A good transform has independence at zero and makes arctanh(tau) nearly linear, so that Newton's
    method needs few steps at any strength of dependence. A correlation matrix has ``size`` lines.
    """

    to_line: Callable[[Any], Any]
    from_line: Callable[[Any], Any]
    lowest: float
    highest: float
    size: int = 1
    # A narrower range, on the line
    limits: tuple[float, float] | None = None

    def box(self, dtype: DTypeLike) -> tuple[Any, Any]:
        """The ends of the range, on the line."""
        to_line = self.to_line if self.size == 1 else arctanh
        ends = np.array([self.lowest, self.highest], jax.dtypes.canonicalize_dtype(dtype))
        low, high = np.clip(to_line(ends), *self.limits or (-math.inf, math.inf))
        return low, high


CORRELATION = Transform(arctanh, tanh, -1 + 1e-6, 1 - 1e-6)
FROM_ONE = Transform(log, exp, 1.0, 1e6)


def linear_transform(lowest: float, highest: float, slope: float = 1) -> Transform:
    return Transform(lambda value: slope * value, lambda z: z / slope, lowest, highest)


WITHIN_ONE = linear_transform(-1.0, 1.0, 0.5)


def matrix_transform(dim: int) -> Transform:
    return CORRELATION._replace(
        to_line=to_partials, from_line=from_partials, size=dim * (dim - 1) // 2
    )


def transform_between(low: float, high: float) -> Transform:
    """A transform for any range. It stops short of the ends, where a formula may be 0 / 0."""
    if math.isfinite(high - low):
        inset = _INSET * min(high - low, 1)
        if high - low <= 4:
            slope = 2 / (high - low)
            return Transform(
                lambda x: slope * (x - low), lambda z: low + z / slope, low + inset, high - inset
            )
        lowest, highest = low + inset, high - inset
    else:
        lowest = low + _INSET if math.isfinite(low) else min(high, 0) - _REACH
        highest = high - _INSET if math.isfinite(high) else max(low, 0) + _REACH
    centre = min(max(low, 0), high)
    return Transform(lambda x: arcsinh(x - centre), lambda z: centre + sinh(z), lowest, highest)


def _stretched(x: Any, low: Any, high: Any, bend: Callable[[Any], Any]) -> Any:
    """x itself, but for a zone at each end of a box, where ``bend`` maps its distance from that."""
    zone = np.minimum((high - low) / 4, _WIDEST_ZONE)
    is_low, is_high = x < low + zone, x > high - zone
    distance = jnp.where(is_low, x - low, jnp.where(is_high, high - x, zone)) / zone
    inset = zone * bend(distance)
    return jnp.where(is_low, low + inset, jnp.where(is_high, high - inset, x))


def into_box(z: Any, low: Any, high: Any) -> Any:
    """A map of the whole line into a box, with a continuous slope. In the middle it is z."""
    return _stretched(z, low, high, lambda distance: jnp.exp(distance - 1))


def from_box(x: Any, low: Any, high: Any) -> Any:
    """The inverse of ``into_box``."""
    return _stretched(x, low, high, lambda distance: 1 + jnp.log(distance))
