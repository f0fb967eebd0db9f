"""The marginal weights of the kernel estimators (Omelka, Gijbels and Veraverbeke, section 2)."""

import dataclasses

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxcop.core.types import PyTree
from jaxcop.nonparametric.bandwidths import frank_rule, normal_rule, shrinkage
from jaxcop.nonparametric.kernels import Kernel


@dataclasses.dataclass(frozen=True)
class Smoother:
    """A smooth indicator 1(U <= u), whose bandwidth shrinks by min(u, 1 - u)^shrink."""

    kernel: Kernel
    shrink: float

    def default_bandwidth(self, tau: Array, n: int) -> Array:
        return frank_rule(tau, n, self.shrink, self.kernel)

    def centres(self, pseudo_obs: Array) -> Array:
        """The observations, on the scale on which they are smoothed."""
        return pseudo_obs

    def locate(self, u: Array, bandwidth: Array) -> PyTree:
        """All that depends on the point alone."""
        return u, 1 / (bandwidth * shrinkage(u, self.shrink))

    def weights(self, located: PyTree, centres: Array) -> Array:
        """The weights, with points and centres broadcast together."""
        raise NotImplementedError


class LocalLinear(Smoother):
    """Equations (7), (8) and (10). Shrinking scales the kernel's argument, but not its limits."""

    def locate(self, u: Array, bandwidth: Array) -> PyTree:
        moment, radius = self.kernel.moment, self.kernel.radius
        low, high = jnp.maximum((u - 1) / bandwidth, -radius), jnp.minimum(u / bandwidth, radius)
        a0, a1, a2 = (moment(order, high) - moment(order, low) for order in range(3))
        level, tilt = a2 / (a0 * a2 - a1 * a1), a1 / (a0 * a2 - a1 * a1)
        return (
            *super().locate(u, bandwidth),
            low,
            high,
            level,
            tilt,
            level * moment(0, low) - tilt * moment(1, low),
        )

    def weights(self, located: PyTree, centres: Array) -> Array:
        u, steepness, low, high, level, tilt, start = located
        x = jnp.clip((u - centres) * steepness, low, high)
        return level * self.kernel.moment(0, x) - tilt * self.kernel.moment(1, x) - start


class MirrorReflection(Smoother):
    """Equations (13) and (14), whose nine reflections are three in each coordinate."""

    def weights(self, located: PyTree, centres: Array) -> Array:
        u, steepness = located
        up_to_u = sum(
            self.kernel.cdf((u - image) * steepness) for image in (centres, -centres, 2 - centres)
        )
        # Below 0, an observation and its image in 0 together have the mass 1.
        return up_to_u - 1 - self.kernel.cdf((centres - 2) * steepness)


class Transformation(Smoother):
    """Equation (15): smoothing on the scale of normal scores."""

    def default_bandwidth(self, tau: Array, n: int) -> Array:
        return normal_rule(tau, n, self.kernel)

    def centres(self, pseudo_obs: Array) -> Array:
        return ndtri(pseudo_obs)

    def locate(self, u: Array, bandwidth: Array) -> PyTree:
        return super().locate(ndtri(u), bandwidth)

    def weights(self, located: PyTree, centres: Array) -> Array:
        score, steepness = located
        return self.kernel.cdf((score - centres) * steepness)


# Each method's smoother, and its default shrinking exponent.
SMOOTHERS: dict[str, tuple[type[Smoother], float]] = {
    "ll": (LocalLinear, 0.0),
    "lls": (LocalLinear, 0.5),
    "mr": (MirrorReflection, 0.0),
    "mrs": (MirrorReflection, 0.5),
    "transform": (Transformation, 0.0),
}
