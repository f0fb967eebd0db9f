"""The Huesler-Reiss family."""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr, ndtr

from jaxcop.families.extreme_value.base import ExtremeValue, Slopes
from jaxcop.families.transforms import Transform, expm1, log1p
from jaxcop.numerics.special import log_probability, special_for


def _to_line(theta: Any) -> Any:
    return -log1p(-2 * special_for(theta).ndtr(-1 / theta))


def _from_line(z: Any) -> Any:
    return -1 / special_for(z).ndtri(-expm1(-z) / 2)


class HueslerReiss(ExtremeValue):
    """The Huesler-Reiss copula, an extreme-value copula.

    C(u, v) = u^Phi(1 / theta + theta r / 2) v^Phi(1 / theta - theta r / 2), for theta > 0.

    Here r = log(log u / log v). It is the limit of the maxima of strongly correlated normals. Its
    upper tail coefficient is 2 Phi(-1 / theta), and it has no negative dependence.

    References:
        Huesler and Reiss (1989).

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.HueslerReiss(1.0).tail_dependence().upper:.4f}")
        0.3173
    """

    _pair_transforms: ClassVar = {"theta": Transform(_to_line, _from_line, 0.2, 1e4)}
    _traits = ExtremeValue._traits._replace(sharp_ridge=True)

    def _slopes(self, log_x: Array) -> Slopes:
        score = 1 / self.theta + self.theta / 2 * (log_x - log_x[::-1])
        log_mixed = jnp.log(self.theta / math.sqrt(8 * math.pi)) - score[0] ** 2 / 2 - log_x[1]
        return Slopes(log_probability(log_ndtr(score), ndtr(-score)), log_mixed)
