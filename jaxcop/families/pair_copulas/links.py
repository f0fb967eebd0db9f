"""The copula on an edge, in a form for which one program serves a family and its rotations."""

from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.pytree import Pytree
from jaxcop.core.tracing import cast, namespace_of
from jaxcop.execution.programs import program
from jaxcop.families import accurate
from jaxcop.families.base import Copula
from jaxcop.families.derived.rotated import Rotated, flips_of
from jaxcop.families.elliptical.student import StudentT
from jaxcop.families.independence import Independence
from jaxcop.numerics.arrays import inside_unit_interval

Formula = Literal["logpdf", "given", "quantile"]


class Link(Pytree):
    """A pair copula as its ``base`` family, and ``flips`` with a 1 for each reversed coordinate.

    Points have shape (2, n). A formula that ``is_quick`` has about seven digits.
    """

    base: Any
    flips: Any

    @classmethod
    def of(cls, copula: Copula, dtype: Any) -> "Link":
        base = copula.base if isinstance(copula, Rotated) else copula
        return cast(cls(base, np.array(flips_of(copula))), dtype)

    def inner(self, u: Any) -> Any:
        return inside_unit_interval(namespace_of(self, u).where(self.flips[:, None] > 0, 1 - u, u))

    def _outer(self, value: Array, j: int) -> Array:
        return inside_unit_interval(jnp.where(self.flips[j] > 0, 1 - value, value))

    def logpdf(self, u: Array, j: int = 0, is_quick: bool = True) -> Array:
        margins = self.base._quick_margins if is_quick else self.base._margins
        return self.base._logpdf(margins(self.inner(u)))

    def given(self, u: Array, j: int, is_quick: bool = True) -> Array:
        """The h-function: the cdf of the other coordinate, given coordinate j."""
        base, x = self.base, self.inner(u)
        if is_quick and isinstance(base, StudentT):
            in_first = jnp.full(x.shape[1:], j == 0)
            return self._outer(base._quick_partial(x, base._quick_margins(x), in_first), 1 - j)
        return self._outer(base._partial(x, j), 1 - j)

    def quantile(self, w: Array, j: int, is_quick: bool = True) -> Array:
        """The inverse of ``given`` in the other coordinate."""
        base, x = self.base, self.inner(w)
        if is_quick and isinstance(base, StudentT):
            return self._outer(base._conditional_quantile(x[j], x[1 - j], is_quick), 1 - j)
        return self._outer(accurate.quantile(base, x, j), 1 - j)

    def apply(self, formula: Formula, first: Any, second: Any, j: int, is_quick: bool) -> Any:
        """One of those formulas, by a program that other edges share."""
        if isinstance(self.base, Independence):
            return 0 * first if formula == "logpdf" else (second, first)[j]
        if j == 1 and self.base._is_exchangeable:
            return Link(self.base, self.flips[::-1]).apply(formula, second, first, 0, is_quick)
        return _apply(self, first, second, formula, j, is_quick and isinstance(self.base, StudentT))


@program(3, 4, 5, runs_once=False)
def _apply(link: Link, first: Array, second: Array, formula: str, j: int, is_quick: bool) -> Array:
    return getattr(link, formula)(jnp.stack([first, second]), j, is_quick)
