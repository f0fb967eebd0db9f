"""The copula on an edge, in a form for which one program serves a family and its rotations."""

from collections.abc import Callable
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.pytree import Pytree
from jaxcop.core.tracing import cast
from jaxcop.execution.programs import program
from jaxcop.families import accurate
from jaxcop.families.archimedean.base import Archimedean
from jaxcop.families.base import Copula
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.derived.rotated import Rotated, flips_of
from jaxcop.families.elliptical.base import Elliptical
from jaxcop.families.elliptical.student import StudentT
from jaxcop.families.independence import Independence
from jaxcop.families.pair_copulas import signed_tails
from jaxcop.numerics.arrays import inside_unit_interval

Formula = Literal["logpdf", "given", "quantile"]


class Link(Pytree):
    """A pair copula as its ``base`` family, and ``flips`` with a 1 for each reversed coordinate.

    Points have shape (2, n). They and all probabilities are ``signed_tails``. A formula that
    ``is_quick`` has about seven digits, and its quantiles may have only absolute accuracy.
    """

    base: Any
    flips: Any

    @classmethod
    def of(cls, copula: Copula, dtype: Any, is_survival: bool = False) -> "Link":
        flips = np.full(2, int(is_survival))
        while isinstance(copula, Rotated):
            copula, flips = copula.base, flips ^ flips_of(copula)
        return cast(cls(copula, flips), dtype)

    @property
    def _signs(self) -> Array:
        return 1 - 2 * self.flips[:, None]

    def logpdf(self, tails: Array, j: int = 0, is_quick: bool = True) -> Array:
        return _logpdf(self.base, self._signs * tails, is_quick)

    def given(self, tails: Array, j: int, is_quick: bool = True) -> Array:
        """The h-function: the cdf of the other coordinate, given coordinate j."""
        return self._signs[1 - j] * _given(self.base, self._signs * tails, j, is_quick)

    def quantile(self, tails: Array, j: int, is_quick: bool = True) -> Array:
        """The inverse of ``given`` in the other coordinate."""
        return self._signs[1 - j] * _quantile(self.base, self._signs * tails, j, is_quick)

    def apply(self, formula: Formula, first: Any, second: Any, j: int, is_quick: bool) -> Any:
        """One of those formulas, by a program that other edges share."""
        if isinstance(self.base, Independence):
            return 0 * first if formula == "logpdf" else (second, first)[j]
        if j == 1 and self.base._is_exchangeable:
            return Link(self.base, self.flips[::-1]).apply(formula, second, first, 0, is_quick)
        has_quick_form = isinstance(self.base, StudentT) or (
            formula == "quantile" and _is_searched(self.base)
        )
        return _apply(self, first, second, formula, j, is_quick and has_quick_form)


@program(3, 4, 5, runs_once=False)
def _apply(link: Link, first: Array, second: Array, formula: str, j: int, is_quick: bool) -> Array:
    return getattr(link, formula)(jnp.stack([first, second]), j, is_quick)


def _has_exponential_scale(base: Copula) -> bool:
    """Whether the family has formulas of its own at x = -log u."""
    return type(base)._log_partial is not Copula._log_partial


def _is_searched(base: Copula) -> bool:
    """Whether its closed quantile, which takes u itself, is less accurate than a root search."""
    return isinstance(base, Mixture) or _has_exponential_scale(base)


def _components(mixture: Mixture, tails: Array) -> list[Link]:
    return [Link.of(component, tails.dtype) for component in mixture.components]


def _elliptical_margins(base: Elliptical, tails: Array, is_quick: bool) -> Any:
    scores = signed_tails.to_score(base._score_distribution(0, is_quick).quantile, tails)
    return base._margins_from_scores(signed_tails.to_probability(tails), scores)


def _by_probabilities(base: Copula, formula: Callable[[Array], Array], tails: Array) -> Array:
    """A formula that takes and gives u. Radial symmetry gives its upper tail from its lower."""
    lower = inside_unit_interval(formula(signed_tails.to_probability(tails)))
    upper = 1 - lower if base._mirrored() is None else formula(signed_tails.to_probability(-tails))
    return signed_tails.of_both(lower, upper)


def _logpdf(base: Copula, tails: Array, is_quick: bool) -> Array:
    if isinstance(base, Elliptical):
        return base._logpdf(_elliptical_margins(base, tails, is_quick))
    if isinstance(base, Mixture):
        return base._log_mean(link.logpdf(tails, 0, is_quick) for link in _components(base, tails))
    if _has_exponential_scale(base):
        return base._log_density(signed_tails.to_exponential(tails))
    return base._logpdf(base._margins(signed_tails.to_probability(tails)))


def _given(base: Copula, tails: Array, j: int, is_quick: bool) -> Array:
    if isinstance(base, Elliptical):
        score = base._score_given(_elliptical_margins(base, tails, is_quick), j)
        return signed_tails.of_score(base._score_distribution(1, is_quick).cdf, score)
    if isinstance(base, Mixture):
        levels = [link.given(tails, j, is_quick) for link in _components(base, tails)]
        lower = base._mean(signed_tails.to_probability(level) for level in levels)
        upper = base._mean(signed_tails.to_probability(-level) for level in levels)
        return signed_tails.of_both(lower, upper)
    if _has_exponential_scale(base):
        log_level = base._log_partial(signed_tails.to_exponential(tails), j)
        return signed_tails.of_exponential(-log_level)
    return _by_probabilities(base, lambda u: base._partial(u, j), tails)


def _quantile(base: Copula, tails: Array, j: int, is_quick: bool) -> Array:
    if isinstance(base, Elliptical):
        marginal, conditional = (base._score_distribution(k, is_quick) for k in (0, 1))
        known = signed_tails.to_score(marginal.quantile, tails[j])
        noise = signed_tails.to_score(conditional.quantile, tails[1 - j])
        return signed_tails.of_score(marginal.cdf, base._score_from(known, noise))
    if is_quick or not _is_searched(base):
        return _by_probabilities(base, lambda w: accurate.quantile(base, w, j), tails)

    def of_mixture(x: Array, j: int) -> Array:
        level = _given(base, signed_tails.of_exponential(x)[:, None], j, is_quick)
        return -signed_tails.to_exponential(level[0])

    log_partial = of_mixture if isinstance(base, Mixture) else base._log_partial
    start = None
    if isinstance(base, Archimedean):  # its closed form leaves a step or two
        start = signed_tails.to_exponential(_quantile(base, tails, j, is_quick=True))
    x = accurate.exponential_quantile(log_partial, signed_tails.to_exponential(tails), j, start)
    return signed_tails.of_exponential(x)
