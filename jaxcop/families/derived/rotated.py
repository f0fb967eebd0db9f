"""Copulas with one coordinate reversed, or both."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.pytree import static
from jaxcop.core.tracing import namespace_of
from jaxcop.core.types import AnyArray, PyTree
from jaxcop.families import accurate
from jaxcop.families.accurate import NO_FLIPS, Flips
from jaxcop.families.archimedean.clayton import Clayton
from jaxcop.families.archimedean.gumbel import Gumbel
from jaxcop.families.archimedean.joe import Joe
from jaxcop.families.base import Copula
from jaxcop.families.concordance import match_concordance
from jaxcop.families.derived.base import Derived
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.formulas import cdf_at
from jaxcop.families.kendall import quick_kendall_function
from jaxcop.families.multivariate import Multivariate
from jaxcop.families.protocol import Columns, Concordance, Margins, Traits
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.rows import Count, Rows

REVERSED = {90: (1, 0), 180: (1, 1), 270: (0, 1)}
# These share one program with their rotations. That costs some speed, so the others do not.
_OFTEN_ROTATED = (Clayton, Gumbel, Joe)


class Rotated(Derived, Multivariate):
    """A copula rotated by 90, 180 or 270 degrees; 180 gives the survival copula.

    For (U, V) from ``base``, it is the copula of (1 - U, V), (1 - U, 1 - V) or (U, 1 - V).

    At 180 degrees the cdf is u + v - 1 + C(1 - u, 1 - v), and the tails change places. At 90 and
    270 degrees the dependence changes its sign. The parameters are those of ``base``.

    Args:
        base: a bivariate copula, or for 180 degrees one of any dimension.
        angle: 90, 180 or 270.
        dim: it is always that of ``base``, so leave it out.

    Raises:
        TypeError: if ``base`` is not a copula with its parameters.
        ValueError: if the angle is another, or is not 180 above two dimensions.

    References:
        Nelsen (2006), An Introduction to Copulas, section 2.6.

    Examples:
        >>> import jaxcop as jc
        >>> print(jc.Rotated(jc.Gumbel(2.0), 90).kendall_tau())
        -0.5
    """

    angle: int = static()
    # Inside a program the flips may be an array, in place of the angle.
    _flips_as_data: Any = dataclasses.field(default=None, init=False)

    def __repr__(self) -> str:
        return f"Rotated({self.base!r}, {self.angle})"

    def _validate(self) -> None:
        if isinstance(self.angle, Array) or self.angle not in tuple(REVERSED):
            raise ValueError(f"angle must be 90, 180 or 270, not {self.angle!r}")
        vars(self)["angle"] = int(self.angle)

    @property
    def _flips(self) -> Any:
        if self._flips_as_data is not None:
            return self._flips_as_data
        return REVERSED[self.angle] if self.dim == 2 else (1,) * self.dim

    @property
    def _is_stepwise(self) -> bool:
        return self._wide_base._is_stepwise

    @property
    def _first_column(self) -> int:
        return self._wide_base._first_column

    @property
    def _is_bivariate(self) -> bool:
        return self.angle != 180 or self.base._is_bivariate

    def _widened(self, dim: int, held: dict[str, Any]) -> Self:
        return self._with_base(self._wide_base._widened(dim, held))

    def _with_base(self, base: Copula) -> Self:
        return self._replace(base=base, dim=base.dim)

    @property
    def _traits(self) -> Traits:
        base = self.base._traits
        if self._flips_as_data is not None:  # the method has been chosen by then
            return base
        return base._replace(sign=self._sign * base.sign, direction=self._sign * base.direction)

    @property
    def _sign(self) -> Any:
        """The factor on every measure of concordance."""
        return (1 - 2 * self._flips[0]) * (1 - 2 * self._flips[1])

    def _reverse(self, values: Iterable[Array], top: Count = 1) -> Array:
        xp, pairs = namespace_of(values, self), zip(values, self._flips, strict=True)
        return xp.stack([xp.where(flip > 0, top - x, x) for x, flip in pairs])

    def _inner(self, u: Array) -> Array:
        return inside_unit_interval(self._reverse(u))

    def _margins(self, u: Array) -> tuple[Array, Margins]:
        return u, self.base._margins(self._inner(u))

    def _quick_margins(self, u: Array) -> tuple[Array, Margins]:
        return u, self.base._quick_margins(self._inner(u))

    def _cdf(self, margins: tuple[Array, Margins]) -> Array:
        if self.dim > 2:
            return self._wide_base._survival_copula(margins[0])
        (u, v), (a, b) = margins[0], self._flips
        return b * u + a * v - a * b + self._sign * self.base._cdf(margins[1])

    def _logpdf(self, margins: tuple[Array, Margins]) -> Array:
        return self.base._logpdf(margins[1])

    def _partial(self, u: Array, j: int) -> Array:
        if self.dim > 2:
            return super()._partial(u, j)
        inner = self.base._partial(self._inner(u), j)
        return jnp.where(self._flips[1 - j] > 0, 1 - inner, inner)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        v = self.base._conditional_quantile(*self._inner(jnp.stack([u, w])))
        return self._reverse([u, v])[1]

    def _sample(self, key: Array, rows: Rows) -> Array:
        return self._reverse(self.base._sample(key, rows))

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        places = self.base._sample_places(key, rows)
        return rows.masked(self._reverse(places, rows.n - 1), places)

    def _tau(self) -> Array:
        return self._sign * self.base._tau()

    def _rho(self) -> Array:
        return self._sign * self.base._rho()

    def _tails(self) -> tuple[Array, Array]:
        corners = self.base._tails() if self.angle == 180 else _cross_tails(self.base)
        return corners if self.angle == 270 else corners[::-1]

    # More than two dimensions, where every coordinate is reversed

    @property
    def _wide_base(self) -> Multivariate:
        return cast(Multivariate, self.base)

    def _select(self, columns: Columns | AnyArray) -> Self:
        return self._with_base(self.base._select(columns))

    def _over_pairs(self, function: Callable[[Self], PyTree]) -> PyTree:
        return self._wide_base._over_pairs(lambda pair: function(self._with_base(pair)))

    def _survival_copula(self, u: Array) -> Array:
        return cdf_at(self.base, u)

    def _cdf_error(self, u: Array, is_survival: bool) -> Array:
        return self._wide_base._cdf_error(u, not is_survival)

    def _rosenblatt(self, u: Array) -> Array:
        return 1 - self._wide_base._rosenblatt(self._inner(u))

    def _inverse_rosenblatt(self, w: Array) -> Array:
        return 1 - self._wide_base._inverse_rosenblatt(self._inner(w))

    def _sequential_quantiles(self, given: Array, w: Array) -> Array:
        return 1 - self._wide_base._sequential_quantiles(
            *(inside_unit_interval(1 - x) for x in (given, w))
        )


def flips_of(copula: Copula) -> Any:
    """For each coordinate, 1 if it is that of another family reversed, and else 0."""
    return copula._flips if isinstance(copula, Rotated) else (0,) * copula.dim


def _cross_tails(pair: Copula) -> tuple[Array, Array]:
    """The tail dependence in the corners (0, 1) and (1, 0)."""
    if isinstance(pair, Rotated):
        corners = _cross_tails(pair.base) if pair.angle == 180 else pair.base._tails()
        return corners if pair.angle == 270 else corners[::-1]
    if isinstance(pair, Mixture):
        first, second = zip(*map(_cross_tails, pair.components), strict=True)
        return pair._mean(first), pair._mean(second)
    mirrored = pair._mirrored()
    return Copula._tails(pair) if mirrored is None else mirrored._tails()


@match_concordance.register
def _match(copula: Rotated, measure: Concordance, target: Array) -> tuple[Array, Array]:
    return match_concordance(copula.base, measure, copula._sign * target)


@quick_kendall_function.register
def _quick_kendall(copula: Rotated, t: Array) -> Array:
    rotated = quick_kendall_function.dispatch(Copula)(copula, t)
    if copula._flips_as_data is None:
        return rotated
    return jnp.where(jnp.any(copula._flips > 0), rotated, quick_kendall_function(copula.base, t))


# A pair's accurate formulas are those of its base, with the rotation's flips added.


def _combined(copula: Rotated, flips: Flips) -> Flips:
    return tuple(a ^ b for a, b in zip(flips, copula._flips, strict=True))


@accurate.cdf.register
def _accurate_cdf(copula: Rotated, u: Array, flips: Flips = NO_FLIPS) -> Array:
    if copula.dim > 2:
        return copula._tail_cdf(u)
    return accurate.cdf(copula.base, u, _combined(copula, flips))


@accurate.logpdf.register
def _accurate_logpdf(copula: Rotated, u: Array, flips: Flips = NO_FLIPS) -> Array:
    if copula.dim > 2:
        return copula._logpdf(copula._margins(u))
    return accurate.logpdf(copula.base, u, _combined(copula, flips))


@accurate.partial.register
def _accurate_partial(copula: Rotated, u: Array, j: int, flips: Flips = NO_FLIPS) -> Array:
    if copula.dim > 2:
        return copula._partial(u, j)
    return accurate.partial(copula.base, u, j, _combined(copula, flips))


@accurate.quantile.register
def _accurate_quantile(copula: Rotated, w: Array, j: int, flips: Flips = NO_FLIPS) -> Array:
    return accurate.quantile(copula.base, w, j, _combined(copula, flips))


def with_angle_as_data(copula: Copula) -> Copula:
    """The form in which one compiled program serves a family and all its rotations."""
    base = copula.base if isinstance(copula, Rotated) else copula
    if type(base) not in _OFTEN_ROTATED or base.dim != 2:
        return copula
    return Rotated(base, 180)._replace(_flips_as_data=np.array(flips_of(copula), base._dtype))


def in_form_of(original: Copula, copula: Copula) -> Copula:
    """The inverse of ``with_angle_as_data(original)``, with the parameters of ``copula``."""
    if not isinstance(copula, Rotated) or copula._flips_as_data is None:
        return copula
    return jax.tree.unflatten(jax.tree.structure(original), jax.tree.leaves(copula.base))
