"""The Galambos family."""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.families.extreme_value.base import ExtremeValue, Slopes
from jaxcop.families.transforms import Transform
from jaxcop.numerics.special import log_one_minus_exp, log_softplus


def _minus_log_complement(t: Any) -> Any:
    """-log(1 - exp(-t)), which is its own inverse."""
    if isinstance(t, np.ndarray | np.generic):
        return np.log1p(1 / np.expm1(np.minimum(t, 80)))
    return -log_one_minus_exp(jnp.log(t))


def _to_line(theta: Any) -> Any:
    return _minus_log_complement(math.log(2) / theta)


def _from_line(z: Any) -> Any:
    return math.log(2) / _minus_log_complement(z)


class Galambos(ExtremeValue):
    """The Galambos copula, an extreme-value copula.

    C(u, v) = u v exp(((-log u)^-theta + (-log v)^-theta)^(-1 / theta)), for theta > 0.

    Its upper tail coefficient is 2^(-1 / theta), and it has no negative dependence.

    References:
        Galambos (1975).

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.Galambos(1.0).kendall_tau():.4f}")
        0.4184
    """

    _pair_transforms: ClassVar = {"theta": Transform(_to_line, _from_line, 0.05, 1e4)}

    def _slopes(self, log_x: Array) -> Slopes:
        theta, odds = self.theta, self.theta * (log_x - log_x[::-1])
        log_first = log_one_minus_exp(jnp.log1p(1 / theta) + log_softplus(odds))
        log_p, log_q = jax.nn.log_sigmoid(-odds)
        return Slopes(log_first, jnp.log1p(theta) + (1 + 1 / theta) * log_p + log_q - log_x[1])
