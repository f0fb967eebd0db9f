"""Khoudraji's device, which makes a copula asymmetric."""

from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.tracing import as_array
from jaxcop.core.types import AnyArray, Scalar
from jaxcop.families.accurate import Flips, equivalent_member
from jaxcop.families.base import Copula
from jaxcop.families.derived.base import Derived
from jaxcop.families.draws import from_draws
from jaxcop.families.elliptical.student import StudentT
from jaxcop.families.formulas import cdf_at
from jaxcop.families.parameters import format_parameter
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import linear_transform
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.special import log_probability, log_weighted_sum

_SHAPE = linear_transform(0.0, 0.999, 4)


class Khoudraji(Derived):
    """Khoudraji's device, which makes an asymmetric (non-exchangeable) copula.

    K(u, v) = u^a v^b C(u^(1 - a), v^(1 - b)), for a bivariate copula C and a, b in [0, 1].

    It is not exchangeable if a and b differ. Over Gumbel's copula it is Tawn's asymmetric logistic,
    the family ``"tawn"``.

    Args:
        base: the copula C.
        shapes: a and b.

    Raises:
        TypeError: if ``base`` is not a copula with its parameters.
        ValueError: if a shape is not from 0 to 1, or ``base`` is not bivariate.

    References:
        Khoudraji (1995); Kiriliouk, Segers and Tsukahara, section 4.4.

    Examples:
        >>> import jaxcop as jc
        >>> skewed = jc.Khoudraji(jc.Clayton(6.0), (0.5, 0.0))
        >>> print(f"{skewed.cdf([0.3, 0.6]):.3f} {skewed.cdf([0.6, 0.3]):.3f}")
        0.279 0.232
    """

    a: Scalar
    b: Scalar

    _extra_transforms: ClassVar = {"a": _SHAPE, "b": _SHAPE}

    def __init__(self, base: Copula, shapes: Sequence[Scalar] | AnyArray) -> None:
        if as_array(shapes).shape != (2,):
            raise ValueError(f"shapes must be two numbers, such as (0.5, 0), not {shapes!r}")
        vars(self).update(base=base, a=shapes[0], b=shapes[1])
        self.__post_init__()

    def __repr__(self) -> str:
        return f"Khoudraji({self.base!r}, ({format_parameter(self.a)}, {format_parameter(self.b)}))"

    @property
    def shapes(self) -> tuple[Scalar, Scalar]:
        """The shape parameters a and b."""
        return self.a, self.b

    @property
    def _traits(self) -> Traits:
        return super()._traits._replace(rival_optima=True)

    def _validate(self) -> None:
        for name in self._extra_transforms:
            self._require(name, lambda shape: 0 <= shape <= 1, "shapes from 0 to 1")

    def _margins(self, u: Array) -> Array:
        return jnp.log(u)

    def _split(self, log_u: Array) -> tuple[Array, Array]:
        """The point at which the base is taken, and u^a v^b."""
        inner = jnp.exp(jnp.stack([(1 - self.a) * log_u[0], (1 - self.b) * log_u[1]]))
        return inside_unit_interval(inner), jnp.exp(self.a * log_u[0] + self.b * log_u[1])

    def _base_cdf(self, inner: Array) -> Array:
        # Some cdfs have an absolute error, which the density would divide by a tiny number.
        value, least = cdf_at(self.base, inner), jnp.min(inner, axis=0)
        return jnp.where(value < 0, 0, jnp.where(value > least, least, value))

    def _cdf(self, margins: Array) -> Array:
        inner, factor = self._split(margins)
        return factor * self._base_cdf(inner)

    def _partial(self, u: Array, j: int) -> Array:
        inner, shape, other_shape = self._split(jnp.log(u))[0], self.shapes[j], self.shapes[1 - j]
        by_base = self.base._partial(inner, j)
        mixed = shape * self._base_cdf(inner) / inner[j] + (1 - shape) * by_base
        return u[1 - j] ** other_shape * mixed

    def _logpdf(self, margins: Array) -> Array:
        base, (a, b), inner = self.base, self.shapes, self._split(margins)[0]
        base_margins, in_first = base._margins(inner), jnp.ones(inner.shape[1:], bool)
        by_u = jnp.maximum(base._quick_partial(inner, base_margins, in_first), 0)
        by_v = jnp.maximum(base._quick_partial(inner, base_margins, ~in_first), 0)
        return jnp.log(
            a * b * (self._base_cdf(inner) / inner[0] / inner[1])
            + a * (1 - b) * by_v / inner[0]
            + (1 - a) * b * by_u / inner[1]
            + (1 - a) * (1 - b) * jnp.exp(base._logpdf(base_margins))
        )

    # The same at x = -log u, for the public methods

    def _inner_point(self, x: Array) -> Array:
        inner = jnp.stack([(1 - self.a) * x[0], (1 - self.b) * x[1]])
        return jnp.maximum(inner, jnp.finfo(x.dtype).tiny)

    def _log_cdf_ratio(self, x: Array, j: int) -> Array:
        return self.base._log_cdf_ratio(self._inner_point(x), j) - self.shapes[1 - j] * x[1 - j]

    def _log_partial(self, x: Array, j: int) -> Array:
        inner, shape = self._inner_point(x), self.shapes[j]
        logs = jnp.stack([self.base._log_cdf_ratio(inner, j), self.base._log_partial(inner, j)], -1)
        weights = jnp.broadcast_to(jnp.stack([shape, 1 - shape]), logs.shape)
        rest = -jnp.sum(weights * jnp.expm1(logs), axis=-1)
        mixed = log_probability(log_weighted_sum(weights, logs), rest)
        other_shape = self.shapes[1 - j]  # at 1 the base drops out
        return jnp.where(other_shape == 1, 0, mixed) - other_shape * x[1 - j]

    def _log_density(self, x: Array) -> Array:
        base, (a, b), inner = self.base, self.shapes, self._inner_point(x)
        terms = [
            base._log_cdf_ratio(inner, 0) + inner[1],
            base._log_partial(inner, 1) + inner[0],
            base._log_partial(inner, 0) + inner[1],
            base._log_density(inner),
        ]
        logs = jnp.stack(terms, axis=-1)
        weights = jnp.stack([a * b, a * (1 - b), (1 - a) * b, (1 - a) * (1 - b)])
        return log_weighted_sum(jnp.broadcast_to(weights, logs.shape), logs)

    def _survival(self, x: Array) -> Array:
        # A coordinate exceeds its value through the new uniform, or else through the base.
        inner = self._inner_point(x)
        p, q, first, second = -jnp.expm1(-jnp.stack([self.a * x[0], self.b * x[1], *inner]))
        by_base = (1 - p) * (q * first + (1 - q) * self.base._survival(inner))
        return p * (q + (1 - q) * second) + by_base

    def _sample(self, key: Array, rows: Rows) -> Array:
        # Each coordinate is the larger of a power of the base's and a power of a new uniform.
        for_base, for_noise = jax.random.split(key)
        shapes, tiny = jnp.stack(self.shapes)[:, None], jnp.finfo(self._dtype).tiny
        from_base = jnp.log(inside_unit_interval(self.base._sample(for_base, rows)))
        from_noise = jnp.log(inside_unit_interval(rows.open_uniform(for_noise, 2, self._dtype)))
        return jnp.exp(
            jnp.maximum(
                from_base / jnp.maximum(1 - shapes, tiny), from_noise / jnp.maximum(shapes, tiny)
            )
        )

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        return from_draws(Khoudraji._sample, self, key, rows)

    def _tails(self) -> tuple[Array, Array]:
        # The upper coefficient is the base's tail copula at (1 - a, 1 - b).
        lower, upper = self.base._tails()
        is_plain = (self.a == 0) & (self.b == 0)
        t = float(jnp.finfo(self._dtype).eps) ** 0.5
        corner = jnp.log1p(jnp.full(2, -t, self._dtype))
        limit = jnp.clip(2 - (1 - self._cdf(corner)) / t, 0, upper)
        if isinstance(self.base, StudentT):  # its corner nears the limit too slowly for that
            limit = self.base._tail_copula(1 - jnp.stack([self.a, self.b]).astype(self._dtype))
        return jnp.where(is_plain, lower, 0), jnp.where(is_plain, upper, limit)


@equivalent_member.register
def _no_equivalent(copula: Khoudraji, flips: Flips) -> None:
    """Even without flips, only the formulas on the exponential scale are accurate."""
