"""The independence copula."""

from typing import ClassVar, Self

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaincc

from jaxcop.families.multivariate import Multivariate


class Independence(Multivariate):
    """The independence (product) copula C(u) = prod_j u_j, in any ``dim``. It has no parameter.

    Raises:
        ValueError: if ``dim`` is below 2.

    References:
        Nelsen (2006), An Introduction to Copulas.

    Examples:
        >>> import jaxcop as jc
        >>> print(jc.Independence(dim=3).cdf([0.5, 0.5, 0.5]))
        0.125
    """

    _pair_transforms: ClassVar = {}

    def gini_gamma(self) -> Array:
        """Gini's gamma, which is exactly zero."""
        return self.kendall_tau()

    def _mirrored(self) -> Self:
        return self

    def _cdf(self, margins: Array) -> Array:
        return jnp.prod(margins, axis=0)

    def _logpdf(self, margins: Array) -> Array:
        return jnp.zeros_like(margins[0])

    def _partial(self, u: Array, j: int) -> Array:
        return jnp.prod(jnp.delete(u, j, axis=0), axis=0)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        return w

    def _rosenblatt(self, u: Array) -> Array:
        return u

    def _sequential_quantiles(self, given: Array, w: Array) -> Array:
        return w

    def _survival_copula(self, u: Array) -> Array:
        return self._cdf(u)

    def _cdf_error(self, u: Array, is_survival: bool) -> Array:
        return jnp.zeros_like(u[0])

    def _kendall(self, t: Array) -> Array:
        return gammaincc(jnp.full_like(t, self.dim), -jnp.log(t))

    def _tau(self) -> Array:
        return jnp.zeros(())

    _rho = _tau
