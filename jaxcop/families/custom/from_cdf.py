"""A bivariate family from a user's cdf, with every derivative by autodiff."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.families.custom.base import CustomFamily, Formula, checked_family, define_family
from jaxcop.numerics.quadrature import gauss_legendre


class Bivariate(CustomFamily):
    """The base class of custom bivariate families, which ``from_cdf`` defines by their cdf.

    The density is d^2 C / du dv, and draws invert dC/du. Fits and tests need no more than such
    derivatives.

    References:
        Kojadinovic, Yan and Holmes (2011), section 3.

    Examples:
        >>> import jaxcop as jc
        >>> def cubic(u, v, a):
        ...     return u * v * (1 + a * (1 - u) * (1 - v) * (1 - 2 * u))
        >>> Cubic = jc.Bivariate.from_cdf(cubic, a=(-1, 1))
        >>> print(f"{Cubic(0.5).pdf([0.5, 0.25]):.3f}")
        0.875
    """

    _function: ClassVar[Formula]
    _is_exchangeable = False

    @staticmethod
    def from_cdf(
        cdf: Formula, *, name: str | None = None, **ranges: tuple[float, float]
    ) -> type["Bivariate"]:
        """Define a bivariate family by its cdf.

        Args:
            cdf: ``C(u, v, **parameters)``, written with ``jax.numpy`` and element by element.
            name: for results; by default the function's own.
            **ranges: each parameter's name, with its lowest and highest value.

        Returns:
            The family's class.

        Raises:
            ValueError: if the formula is not a copula somewhere in the ranges.
        """
        if not callable(cdf):
            raise TypeError("cdf must be a function, as in lambda u, v, theta: ...")
        name = getattr(cdf, "__name__", "bivariate") if name is None else name
        return checked_family(define_family(Bivariate, name, ranges, _function=cdf), _checks)

    def _cdf(self, margins: Array) -> Array:
        return type(self)._function(*margins, **self._values)

    def _density(self, u: Array) -> Array:
        along_v = jnp.zeros_like(u).at[1].set(1)
        return jax.jvp(lambda u: self._partial(u, 0), (u,), (along_v,))[1]

    def _logpdf(self, margins: Array) -> Array:
        density = self._density(margins)
        return jnp.where(density <= 0, -jnp.inf, jnp.log(jnp.where(density <= 0, 1, density)))


def _checks(member: Bivariate) -> dict[str, Array]:
    axis, tolerance = np.concatenate([[1e-7], np.linspace(0.02, 0.98, 49), [1 - 1e-7]]), 1e-5
    cdf = member._cdf(jnp.array(np.meshgrid(axis, axis, indexing="ij")))
    # Along a line of fixed u, the density has to account for the whole rise of dC/du.
    nodes, weights = gauss_legendre(400, float)
    line = jnp.stack([jnp.full_like(nodes, 0.47), 0.01 + 0.98 * nodes])
    rise = jnp.diff(member._partial(jnp.array([[0.47, 0.47], [0.01, 0.99]]), 0))
    near_zero = jnp.stack([cdf[0], cdf[:, 0]])
    off_margin = jnp.stack([cdf[-1], cdf[:, -1]]) - axis[None]
    masses = jnp.diff(jnp.diff(cdf, axis=0), axis=1)
    unexplained = rise - 0.98 * jnp.sum(weights * member._density(line))
    return {
        "the cdf is not finite inside the unit square": jnp.isfinite(cdf),
        "C(u, 0) and C(0, v) are not 0": jnp.abs(near_zero) < tolerance,
        "its margins are not uniform: C(u, 1) is not u, or C(1, v) not v": jnp.abs(off_margin)
        < tolerance,
        "it is not 2-increasing: some rectangle has a negative probability": masses > -1e-9,
        "it has a singular part, which no density describes": jnp.abs(unexplained) < 0.01,
    }
