"""An Archimedean family from a user's generator, with every derivative by autodiff."""

import functools
from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.custom.base import CustomFamily, Formula, verify
from jaxcop.numerics.solvers import find_root
from jaxcop.numerics.taylor import derivatives_along, inverse_derivatives

_PROBES = np.linspace(0.02, 0.9, 45)


class GeneratorFormulas(CustomFamily):
    """What ``Archimedean`` asks of a family, from the generator alone."""

    _generator: ClassVar[Formula]
    _psi: ClassVar[Formula | None]

    def _validate(self) -> None:
        super()._validate()
        if self.dim > 2:
            _verify_dimension(self._default, self.dim)

    def _phi(self, u: Array) -> Array:
        return type(self)._generator(u, **self._values)

    def _log_generator(self, u: Array) -> Array:
        limits = jnp.finfo(u.dtype)
        return jnp.log(jnp.clip(self._phi(u), limits.tiny, limits.max))

    def _log_slope(self, u: Array, s: Array) -> Array:
        return jnp.log(-derivatives_along(self._phi, u, u, 1)[0]) - jnp.log(u)

    def _inverse(self, s: Array) -> Array:
        if (psi := type(self)._psi) is not None:
            return psi(jnp.exp(s), **self._values)
        limits = jnp.finfo(s.dtype)
        box = jnp.log(limits.tiny), -jnp.log(limits.eps)

        def solve(s: Array) -> Array:
            logit = find_root(lambda z: s - self._log_generator(jax.nn.sigmoid(z)), 0 * s, box)[0]
            return jax.nn.sigmoid(logit)

        return jnp.vectorize(solve)(s)

    def _derivatives(self, order: int, s: Array) -> tuple[Array, Scalar, Array]:
        """Values a_k, b and c with (-1)^k psi^(k) = a_k exp(b - k c), for k up to ``order``."""
        signs = (-1.0) ** np.arange(1, order + 1).reshape(-1, *[1] * s.ndim).astype(s.dtype)
        if (psi := type(self)._psi) is not None:
            t = jnp.exp(s)
            scaled = derivatives_along(lambda t: psi(t, **self._values), t, t, order)
            return jnp.stack(scaled) * signs, 0, s
        u = self._inverse(s)
        step = u * (1 - u)  # about the radius of the generator's series
        scaled = derivatives_along(self._phi, u, step, order)
        inverse = inverse_derivatives([derivative / scaled[0] for derivative in scaled])
        return inverse, jnp.log(step), jnp.log(-scaled[0])

    def _log_derivative(self, order: int | Array, s: Array) -> Array:
        values, offset, scale = self._derivatives(order if isinstance(order, int) else self.dim, s)
        tiny = jnp.finfo(s.dtype).tiny
        return (
            jnp.log(jnp.maximum(values[order - 1], tiny))
            + offset
            - jnp.asarray(order, s.dtype) * scale
        )


def generator_checks(member: GeneratorFormulas) -> dict[str, Array]:
    u = jnp.asarray(_PROBES)
    value, (slope, curvature) = member._phi(u), derivatives_along(member._phi, u, u * (1 - u), 2)
    at_zero, at_one = member._phi(jnp.array([0.0, 1.0]))
    return {
        "the generator is not finite inside (0, 1)": jnp.isfinite(value),
        "the generator is not 0 at u = 1 (is it the inverse?)": jnp.abs(at_one) < 1e-9,
        "the generator does not decrease": slope < 0,
        "the generator is not convex": curvature >= 1e-9 * slope,
        "the generator is finite at u = 0, which leaves a region without density": ~jnp.isfinite(
            at_zero
        ),
        "inverse does not undo the generator": jnp.abs(member._inverse(jnp.log(value)) - u) < 1e-6,
    }


@functools.cache
def _verify_dimension(default: Callable[[], GeneratorFormulas], dim: int) -> None:
    def checks(member: GeneratorFormulas) -> dict[str, Array]:
        values = member._derivatives(dim, member._log_generator(jnp.asarray(_PROBES)))[0]
        message = f"for dim={dim} the derivatives of the generator's inverse must alternate in sign"
        return {message: values >= 0}

    remedy = "narrow the range or lower dim; from about ten dimensions, also pass inverse"
    verify(default(), checks, remedy)
