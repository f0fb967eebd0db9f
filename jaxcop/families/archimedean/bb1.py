"""The BB1 family."""

from typing import ClassVar, Self

from jaxcop.core.types import Scalar
from jaxcop.families.archimedean.bb1_generator import CLAYTON_THETA, BB1Generator
from jaxcop.families.corners import Flips
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import FROM_ONE


class BB1(BB1Generator):
    """C(u) = (1 + (sum_j (u_j^-theta - 1)^delta)^(1 / delta))^(-1 / theta).

    With theta >= 0 and delta >= 1 it has both tails, each with a strength of its own. It is
    Clayton's copula at delta = 1 and Gumbel's at theta = 0.

    Args:
        theta: with ``delta``, the strength of the lower tail.
        delta: the strength of the upper tail.

    References:
        Joe (1997), Multivariate Models and Dependence Concepts.

    Examples:
        >>> import jaxcop as jc
        >>> print("{:.3f} {:.3f}".format(*jc.BB1(0.5, 2.0).tail_dependence()))
        0.500 0.586
    """

    theta: Scalar
    delta: Scalar

    _pair_transforms: ClassVar = {"theta": CLAYTON_THETA._replace(lowest=0.0), "delta": FROM_ONE}
    _pair_start: ClassVar = (0.5, 1.25)
    _wide_start: ClassVar = _pair_start
    _traits = Traits(sign=1, regular_at_independence=False)

    def _validate(self) -> None:
        self._require("theta", lambda theta: theta >= 0, "theta >= 0")
        self._require("delta", lambda delta: delta >= 1, "delta >= 1")

    @property
    def _powers(self) -> tuple[Scalar, Scalar]:
        return self.theta, self.delta

    def _direct(self, flips: Flips) -> Self | None:
        # The generator's logarithm grows with theta * delta, and takes digits with it.
        return None if self.dim == 2 else self
