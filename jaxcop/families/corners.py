"""A copula's formulas with relative accuracy, also with some of its coordinates reversed.

A rotation turns a small u into 1 - u, and a small probability into a difference of large ones. So
it rests on formulas in the depths x = -log u, which keep their digits at both ends of (0, 1).
"""

from collections.abc import Callable
from typing import ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxcop.families.protocol import FamilyProtocol
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.solvers import find_root

# For each coordinate of a pair, 1 if it is reversed
Flips = tuple[int, ...]
UNTURNED: Flips = (0, 0)


def survival_from_lift(x: Array, lift: Array) -> Array:
    """P(U > u, V > v) from log(C / (u v))."""
    return jnp.prod(jnp.expm1(-x), axis=0) + jnp.exp(-jnp.sum(x, axis=0)) * jnp.expm1(lift)


def log_of(probability: Array) -> Array:
    tiny = jnp.finfo(probability.dtype).tiny
    return jnp.log(jnp.where(probability < tiny, tiny, probability))


def at_depths(x: Array) -> Array:
    return inside_unit_interval(jnp.exp(-x))


def _depths(u: Array, flips: Flips) -> Array:
    pairs = zip(u, flips, strict=True)
    return -jnp.stack([jnp.log1p(-each) if flip else jnp.log(each) for each, flip in pairs])


def _below(log_probability: Array, flip: int) -> Array:
    """The chance that a coordinate lies below its value, from that before it was reversed."""
    return -jnp.expm1(log_probability) if flip else jnp.exp(log_probability)


def quantile_by_search(
    log_partial: Callable[[Array, int], Array], w: Array, j: int, flips: Flips = UNTURNED
) -> Array:
    """The other coordinate at which dC/du_j is ``w[1 - j]``, where u_j is ``w[j]``."""
    tiny = jnp.finfo(w.dtype).tiny
    box = jnp.log(tiny), jnp.log(-jnp.log(tiny))

    def solve(x: Array, target: Array) -> Array:
        def gap(log_y: Array) -> Array:  # nearly linear
            depth = -log_partial(jnp.roll(jnp.stack([x, jnp.exp(log_y)]), j), j)
            return jnp.log(jnp.maximum(depth, tiny)) - target

        return jnp.exp(find_root(gap, target, box)[0])

    depths = _depths(w, flips)
    return _below(-jnp.vectorize(solve)(depths[j], jnp.log(depths[1 - j])), flips[1 - j])


class Corners(FamilyProtocol):
    """The ``_exact`` formulas serve the public methods. Fits and tests need less."""

    # Whether the two coordinates of a pair can change places
    _is_exchangeable: ClassVar[bool] = True

    def _mirrored(self) -> Self | None:
        """In a radially symmetric family, the member with one coordinate reversed."""
        return None

    def _direct(self, flips: Flips) -> Self | None:
        """The member whose formulas in u are accurate for these flips; None if depths must be."""
        if not any(flips):
            return self
        mirrored = self._mirrored()
        return self if mirrored is not None and all(flips) else mirrored

    def _exact_cdf(self, u: Array, flips: Flips = UNTURNED) -> Array:
        if (direct := self._direct(flips)) is not None:
            return direct._tail_cdf(u)
        if all(flips):
            return self._survival(_depths(u, flips))
        kept = flips.index(0)
        return u[kept] * _below(self._log_share(_depths(u, flips), kept), flips[1 - kept])

    def _exact_logpdf(self, u: Array, flips: Flips = UNTURNED) -> Array:
        if (direct := self._direct(flips)) is not None:
            return direct._logpdf(direct._margins(u))
        return self._log_density(_depths(u, flips))

    def _exact_partial(self, u: Array, j: int, flips: Flips = UNTURNED) -> Array:
        if (direct := self._direct(flips)) is not None:
            return direct._partial(u, j)
        return _below(self._log_partial(_depths(u, flips), j), flips[1 - j])

    def _exact_quantile(self, w: Array, j: int, flips: Flips = UNTURNED) -> Array:
        """Of a pair, the inverse of ``_exact_partial`` in the other coordinate."""
        if (direct := self._direct(flips)) is None:
            return quantile_by_search(self._log_partial, w, j, flips)
        if j == 0 or direct._is_exchangeable:
            return direct._inverse_rosenblatt(jnp.roll(w, j, 0))[1]
        return quantile_by_search(direct._log_partial, w, j)

    # What a family supplies. The defaults go through u, so near 1 their error is absolute.

    def _tail_cdf(self, u: Array) -> Array:
        """The cdf with relative accuracy where it is small."""
        return self._cdf(self._margins(u))

    def _inverse_rosenblatt(self, w: Array) -> Array:
        raise NotImplementedError

    def _log_share(self, x: Array, j: int) -> Array:
        """log(C / u_j)."""
        return jnp.minimum(log_of(self._exact_cdf(at_depths(x))) + x[j], 0)

    def _log_partial(self, x: Array, j: int) -> Array:
        """log dC/du_j."""
        return log_of(self._exact_partial(at_depths(x), j))

    def _log_density(self, x: Array) -> Array:
        return self._exact_logpdf(at_depths(x))

    def _survival(self, x: Array) -> Array:
        """P(U > u, V > v)."""
        return survival_from_lift(x, self._log_share(x, 0) + x[1])
