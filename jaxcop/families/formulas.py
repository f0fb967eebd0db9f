"""The hooks of a family: three that are required, and optional ones with their defaults.

To add a family, subclass ``Copula``, declare its parameters as fields, and write the required
hooks. ``algebraic/fgm.py`` is a short example. A family that takes more than two columns
subclasses ``Multivariate``, which has further hooks.

Hooks skip the checks of the public methods. Their points have shape (dim, ...), lie strictly
inside the cube, and have the parameters' dtype.
"""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import Pytree, static
from jaxcop.core.types import AnyArray
from jaxcop.families import accurate, draws
from jaxcop.families.accurate import finite_log, from_exponential
from jaxcop.families.protocol import Columns, Concordance, Margins, Traits
from jaxcop.families.transforms import Transform
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.quadrature import tanh_sinh
from jaxcop.numerics.rows import Rows


class Formulas(Pytree):
    """The base of ``Copula``, which adds the public methods."""

    dim: int = static(default=2, kw_only=True)

    # 1. Required

    # Each parameter's range and unconstrained scale. Tau and rho determine the first parameter.
    _pair_transforms: ClassVar[dict[str, Transform]]

    def _cdf(self, margins: Margins) -> Array:
        """C(u). The ``margins`` are u itself, unless the family has ``_margins``."""
        raise NotImplementedError

    def _logpdf(self, margins: Margins) -> Array:
        raise NotImplementedError

    # 2. Facts about the family. Check that each default is true of it.

    # The parameters from which searches start
    _pair_start: ClassVar[tuple[float, ...]] = (0.0,)
    # Whether C(u, v) = C(v, u)
    _is_exchangeable: ClassVar[bool] = True
    # Whether tau rises with the first parameter
    _tau_rises: ClassVar[bool] = True

    def _validate(self) -> None:
        """Refuse parameters outside the family, by calls of ``_require``. By default all pass."""

    @property
    def _traits(self) -> Traits:
        """By default the dependence takes both signs, and the likelihood is regular."""
        return Traits()

    @property
    def _transforms(self) -> dict[str, Transform]:
        """The transforms of this member. By default they do not depend on ``dim``."""
        return self._pair_transforms

    def _tails(self) -> tuple[Array, Array]:
        """The coefficients of lower and upper tail dependence. By default both are zero."""
        zero = jnp.zeros((), self._dtype)
        return zero, zero

    def _is_irregular(self) -> Any:
        """Whether the likelihood's usual theory fails here, as it does where the support moves."""
        return np.False_

    # 3. Closed forms. The defaults use autodiff, root searches and quadrature.

    def _partial(self, u: Array, j: int) -> Array:
        """dC/du_j."""
        # A unit step overflows in log u near 0, and a step of u underflows. This is midway.
        step = jax.lax.stop_gradient(jnp.sqrt(u[j]))
        direction = jnp.zeros_like(u).at[j].set(step)
        return jax.jvp(lambda u: self._cdf(self._margins(u)), (u,), (direction,))[1] / step

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        """The v at which P(V <= v | U = u) equals w."""
        return accurate.quantile_by_search(self._log_partial, jnp.stack([u, w]), 0)

    def _tau(self) -> Array:
        """Kendall's tau of a pair."""
        return 4 * _expectation(self, lambda u, v: cdf_at(self, jnp.stack([u, v]))) - 1

    def _rho(self) -> Array:
        """Spearman's rho of a pair."""
        return 12 * _expectation(self, lambda u, v: (u - 0.5) * v)

    def _invert(self, measure: Concordance, target: Array) -> Array | None:
        """The first parameter at which tau or rho is ``target``. None asks for a search."""
        return None

    def _kendall(self, t: Array) -> Array | None:
        """Kendall's function at a vector of levels inside (0, 1). None asks for an integral."""
        return None

    # 4. Relative accuracy in the corners, for the public methods; see ``accurate``. The last four
    # take a pair at x = -log u. Their defaults go through u, so near 1 their error is absolute.

    def _mirrored(self) -> Self | None:
        """In a radially symmetric family, the member with one coordinate reversed."""
        return None

    def _tail_cdf(self, u: Array) -> Array:
        """The cdf, if ``_cdf`` loses digits where it is small."""
        return self._cdf(self._margins(u))

    def _log_cdf_ratio(self, x: Array, j: int) -> Array:
        """log(C / u_j)."""
        return jnp.minimum(finite_log(accurate.cdf(self, from_exponential(x))) + x[j], 0)

    def _log_partial(self, x: Array, j: int) -> Array:
        """log dC/du_j."""
        return finite_log(accurate.partial(self, from_exponential(x), j))

    def _log_density(self, x: Array) -> Array:
        return accurate.logpdf(self, from_exponential(x))

    def _survival(self, x: Array) -> Array:
        """P(U > u, V > v)."""
        return accurate.survival_from_log_ratio(x, self._log_cdf_ratio(x, 0) + x[1])

    # 5. Speed. The defaults are correct for any family.

    def _margins(self, u: Array) -> Margins:
        """The elementwise functions of ``u`` that ``_cdf`` and ``_logpdf`` take.

        Replicates share them, so the costly work on single coordinates belongs here.
        """
        return u

    def _quick_margins(self, u: Array) -> Margins:
        """``_margins`` to the accuracy of a fit, for when the parameters in them are free."""
        return self._margins(u)

    def _quick_partial(self, u: Array, margins: Margins, in_first: Array) -> Array:
        """Of a pair, dC/du where ``in_first`` and dC/dv elsewhere, at ``u`` with these margins."""
        direction = jnp.stack([in_first, ~in_first]).astype(u.dtype)
        return jax.jvp(lambda u: self._cdf(self._quick_margins(u)), (u,), (direction,))[1]

    def _is_off_support(self, margins: Margins) -> Array:
        """Whether the density is zero at each point."""
        return ~jnp.isfinite(self._logpdf(margins))

    def _conditional_score(self, u: Array, w: Array) -> Array:
        """Any increasing function of ``_conditional_quantile``: ranks need no more."""
        return self._conditional_quantile(u, w)

    def _sample(self, key: Array, rows: Rows) -> Array:
        """A draw for each row, by default by conditional inversion."""
        u, w = rows.open_uniform(key, 2, self._dtype)
        return jnp.stack([u, self._conditional_quantile(u, w)])

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        """The ranks, from 0, of a draw for each row, with the rows in any order; see ``draws``."""
        return draws.from_scores(draws.conditional_scores, self, key, rows, keeps_first=True)

    # Not for a family to replace

    @property
    def _dtype(self) -> DTypeLike:
        """The precision of the parameters."""
        return jnp.result_type(float, *jax.tree.leaves(self))

    def _select(self, columns: Columns | AnyArray) -> Self:
        """The copula of two or more of the columns. A pair has only itself to give."""
        return self


def cdf_at(copula: Formulas, u: Array) -> Array:
    """``_cdf`` at points that may lie on the faces of the cube."""
    return copula._cdf(copula._margins(inside_unit_interval(u)))


def _expectation(pair: Formulas, function: Callable[[Array, Array], Array]) -> Array:
    """The mean of function(U, V)."""
    # The conditional quantile stays smooth where C has a ridge or its support ends.
    nodes, weights = tanh_sinh(45, pair._dtype)
    u, w = jnp.meshgrid(nodes, nodes, indexing="ij")
    return jnp.sum(jnp.outer(weights, weights) * function(u, pair._conditional_quantile(u, w)))
