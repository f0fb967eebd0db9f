"""All that the layers above ``families`` know of a copula besides its public methods.

The members start with an underscore because they are no part of the public interface. They skip
its checks: points have shape (dim, ...), lie strictly inside the cube, and have the parameters'
dtype. A test keeps the higher layers to this list.
"""

from typing import Any, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import Pytree, static
from jaxcop.core.types import AnyArray
from jaxcop.numerics.rows import Rows

# A family's own pytree of arrays, each of shape (dim, ...)
Margins = Any
Concordance = Literal["tau", "rho"]


class Traits(NamedTuple):
    """What decides which methods suit a family.

    Attributes:
        sign: the only sign that its dependence takes, or 0 if it takes both.
        direction: the sign of the dependence on the side of independence where it is regular, or
            0 if no strength of dependence makes it so.
        regular_at_independence: whether the likelihood's usual theory holds there.
        parameters_in_margins: the parameters on which ``_margins`` depends.
        costly_cdf: whether each value of the cdf is an integral in several dimensions.
        rival_optima: whether a fit of several parameters may have several local optima.
        moving_support: whether the support of some members depends on their parameters.
    """

    sign: int = 0
    direction: int = 1
    regular_at_independence: bool = True
    parameters_in_margins: tuple[str, ...] = ()
    costly_cdf: bool = False
    rival_optima: bool = False
    moving_support: bool = False


class FamilyProtocol(Pytree):
    """The members that estimators, fits and tests may use."""

    dim: int = static(default=2, kw_only=True)

    @property
    def _dtype(self) -> DTypeLike:
        """The precision of the parameters."""
        return jnp.result_type(float, *jax.tree.leaves(self))

    @property
    def _traits(self) -> Traits:
        return Traits()

    @property
    def _flips(self) -> Any:
        """For each coordinate, 1 if it is that of another family reversed, and else 0."""
        return (0,) * self.dim

    def _pair(self, columns: AnyArray) -> Self:
        """The copula of two of the columns, given in ascending order."""
        return self._replace(dim=2)

    def _margins(self, u: Array) -> Margins:
        """The elementwise functions of ``u`` that ``_cdf`` and ``_logpdf`` take.

        Replicates share them, so the costly work on single coordinates belongs here.
        """
        raise NotImplementedError

    def _quick_margins(self, u: Array) -> Margins:
        """``_margins`` to the accuracy of a fit, for when the parameters in them are free."""
        raise NotImplementedError

    def _cdf(self, margins: Margins) -> Array:
        raise NotImplementedError

    def _quick_cdf(self, margins: Margins) -> Array:
        """``_cdf`` to the accuracy of a test statistic."""
        raise NotImplementedError

    def _rough_cdf(self, margins: Margins) -> Array:
        """``_cdf`` to the accuracy of a replicate in float32."""
        return self._quick_cdf(margins)

    def _logpdf(self, margins: Margins) -> Array:
        raise NotImplementedError

    def _is_off_support(self, margins: Margins) -> Array:
        """Whether each point is impossible."""
        return ~jnp.isfinite(self._logpdf(margins))

    def _partial(self, u: Array, j: int) -> Array:
        """dC/du_j."""
        raise NotImplementedError

    def _quick_partial(self, u: Array, margins: Margins, in_first: Array) -> Array:
        """Of a pair, dC/du where ``in_first`` and dC/dv elsewhere, at ``u`` with these margins."""
        raise NotImplementedError

    def _rosenblatt(self, u: Array) -> Array:
        """Each coordinate's cdf given the earlier ones."""
        raise NotImplementedError

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        """The ranks, from 0, of a draw for each row in use, with those rows in any order.

        For rows on the host ``key`` is a batch, and the ranks have the shape (dim, batch, rows).
        """
        raise NotImplementedError

    def _quick_kendall(self, t: Array) -> Array:
        """Kendall's function at a vector of levels, to the accuracy of a test statistic."""
        raise NotImplementedError

    def _concordance(self, measure: Concordance) -> Array:
        """Kendall's tau or Spearman's rho of a bivariate copula."""
        raise NotImplementedError

    def _match(self, measure: Concordance, target: Array) -> tuple[Array, Array]:
        """The first parameter, on its line, that comes nearest to a tau or rho, and a flag."""
        raise NotImplementedError

    def _is_irregular(self) -> Array:
        """Whether the likelihood's usual theory fails here, as it does where the support moves."""
        raise NotImplementedError
