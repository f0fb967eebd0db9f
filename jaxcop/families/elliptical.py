"""What the Gaussian and Student t families share."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.families.base import Copula
from jaxcop.families.charts import Chart
from jaxcop.numerics.arrays import as_array, is_constant, is_traced
from jaxcop.numerics.bivariate import Plane

CORRELATION = Chart(jnp.arctanh, jnp.tanh, -1 + 1e-6, 1 - 1e-6)


class Elliptical(Copula):
    """The copula of an elliptical law. Its margins are a tuple that starts with u itself."""

    corr: Any

    _charts: ClassVar = {"corr": CORRELATION}

    def __post_init__(self) -> None:
        if np.ndim(matrix := as_array(self.corr)) == 2:
            if matrix.shape != (2, 2):
                raise ValueError(
                    f"{type(self).__name__} is bivariate: corr must be a number or a 2 x 2 "
                    f"matrix, not of shape {matrix.shape}"
                )
            if not is_traced(matrix) and not np.allclose(
                matrix, [[1, matrix[1, 0]], [matrix[0, 1], 1]]
            ):
                raise ValueError(
                    "a correlation matrix must be symmetric, with ones on its diagonal"
                )
            vars(self)["corr"] = matrix[0, 1]
        super().__post_init__()

    def _validate(self) -> None:
        super()._validate()
        self._require("corr", lambda corr: abs(corr) < 1, "-1 < corr < 1")

    @property
    def _residual_sd(self) -> Array:
        """sqrt(1 - corr^2), without the cancellation."""
        return jnp.sqrt((1 - self.corr) * (1 + self.corr))

    def _plane(self, margins: Any) -> Plane:
        raise NotImplementedError

    def _given(self, margins: Any, j: int) -> Array:
        """The cdf of the other coordinate given coordinate ``j``."""
        raise NotImplementedError

    def _cdf(self, margins: Any) -> Array:
        return _cdf(self, margins)

    def _partial(self, u: Array, j: int) -> Array:
        return self._given(self._margins(u), j)

    def _tau(self) -> Array:
        return 2 / jnp.pi * jnp.arcsin(self.corr)

    def _invert(self, measure: str, target: Array) -> Array | None:
        # Stopping short of 1 keeps the chart, and so the derivative, finite.
        return jnp.sin(jnp.pi / 2 * jnp.clip(target, -0.9995, 0.9995)) if measure == "tau" else None


def _by_quadrature(copula: Elliptical, margins: Any) -> Array:
    u, v = margins[0]
    return copula._plane(margins).cdf(u, v, copula.corr)


_cdf = jax.custom_jvp(_by_quadrature)


def _known_derivatives(primals: tuple[Elliptical, Any], tangents: Any) -> tuple[Array, Array]:
    """Plackett's identity and the conditional cdfs, in place of differentiating the quadrature."""
    (copula, margins), (copula_dot, margins_dot) = primals, tangents
    value = _cdf(copula, margins)
    change = jnp.zeros_like(value)
    # The other margins are functions of u and the parameters, so their tangents add nothing new.
    if not is_constant(u_dot := margins_dot[0]):
        change += u_dot[0] * copula._given(margins, 0) + u_dot[1] * copula._given(margins, 1)
    if not is_constant(copula_dot.corr):
        change += copula_dot.corr * copula._plane(margins).slope(copula.corr)
    for name in copula._parameters_in_margins:
        if not is_constant(dot := getattr(copula_dot, name)):
            change += dot * _slope_in(name, copula, margins[0])
    return value, change


def _slope_in(name: str, copula: Elliptical, u: Array) -> Array:
    def cdf(value: Array) -> Array:
        moved = copula._replace(**{name: value})
        return _by_quadrature(moved, moved._margins(u))

    return jax.jacfwd(cdf)(getattr(copula, name))


_cdf.defjvp(_known_derivatives, symbolic_zeros=True)
