"""The Gaussian family."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr, ndtri

from jaxcop.families.elliptical import Elliptical
from jaxcop.numerics.bivariate import Plane

Margins = tuple[Array, Array]


class Gaussian(Elliptical):
    """C(u, v) = Phi_corr(Phi^-1(u), Phi^-1(v)), the copula of the bivariate normal law.

    ``corr`` is a number in (-1, 1), or a 2 x 2 correlation matrix. There is no tail dependence.
    See Kojadinovic, Yan and Holmes (2011), Table 4.

    Example:
        >>> import jaxcop as jc
        >>> print(f"{jc.Gaussian(0.5).cdf([0.5, 0.5]):.4f}")
        0.3333
    """

    def _margins(self, u: Array) -> Margins:
        return u, ndtri(u)

    def _plane(self, margins: Margins) -> Plane:
        x, y = margins[1]
        return Plane(x, y, lambda q: jnp.exp(-q / 2), 1.0)

    def _logpdf(self, margins: Margins) -> Array:
        (x, y), corr = margins[1], self.corr
        exponent = corr / 4 * ((x + y) ** 2 / (1 + corr) - (x - y) ** 2 / (1 - corr))
        return exponent - jnp.log(self._residual_sd)

    def _given(self, margins: Margins, j: int) -> Array:
        x = margins[1]
        return ndtr((x[1 - j] - self.corr * x[j]) / self._residual_sd)

    def _conditional_score(self, u: Array, w: Array) -> Array:
        return self.corr * ndtri(u) + self._residual_sd * ndtri(w)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        return ndtr(self._conditional_score(u, w))

    def _rho(self) -> Array:
        return 6 / jnp.pi * jnp.arcsin(self.corr / 2)

    def _invert(self, measure: str, target: Array) -> Array | None:
        if measure == "rho":
            return 2 * jnp.sin(jnp.pi / 6 * jnp.minimum(jnp.maximum(target, -1 + 5e-7), 1 - 5e-7))
        return super()._invert(measure, target)
