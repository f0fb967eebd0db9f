"""The further hooks of a family that takes more than two columns."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import AnyArray, PyTree
from jaxcop.families import accurate, draws, orthants
from jaxcop.families.base import Copula
from jaxcop.families.formulas import cdf_at
from jaxcop.families.parameters import structure_of
from jaxcop.families.protocol import Columns, Margins
from jaxcop.numerics.rows import Rows

Method = TypeVar("Method")


class Multivariate(Copula):
    """``_cdf``, ``_logpdf`` and ``_partial`` take any ``dim``. A pair uses no formula below.

    The defaults suit an exchangeable family whose margins have the same parameters as itself.
    """

    # Required

    def _rosenblatt(self, u: Array) -> Array:
        """Each coordinate's cdf given the earlier ones."""
        raise NotImplementedError

    def _sequential_quantiles(self, given: Array, w: Array) -> Array:
        """The later coordinates, from the first ones and their own conditional cdfs ``w``."""
        raise NotImplementedError

    # Optional

    # The parameters from which searches start, if not ``_pair_start``
    _wide_start: ClassVar[tuple[float, ...]] = ()

    def _inverse_rosenblatt(self, w: Array) -> Array:
        return jnp.concatenate([w[:1], self._sequential_quantiles(w[:1], w[1:])])

    def _select(self, columns: Columns | AnyArray) -> Self:
        """The copula of two or more of the columns, in this order."""
        return self._replace(dim=len(columns))

    def _over_pairs(self, function: Callable[[Self], PyTree]) -> PyTree:
        """``function`` of the copula of two columns; matrices if the pairs may differ."""
        return function(self._replace(dim=2))

    def _quick_cdf(self, margins: Margins) -> Array:
        """``_cdf`` to the accuracy of a test statistic, where it is a costly integral."""
        return self._cdf(margins)

    def _survival_copula(self, u: Array) -> Array:
        """P(U > 1 - u)."""
        return orthants.by_inclusion_exclusion(functools.partial(cdf_at, self), u)

    def _cdf_error(self, u: Array, is_survival: bool) -> Array:
        """The absolute error of the cdf or the survival copula, beyond rounding its own digits."""
        return orthants.rounding_error(u) if is_survival else jnp.zeros_like(u[0])

    def _sample(self, key: Array, rows: Rows) -> Array:
        if self.dim == 2:
            return super()._sample(key, rows)
        return self._inverse_rosenblatt(rows.open_uniform(key, self.dim, self._dtype))

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        if self.dim == 2:
            return super()._sample_places(key, rows)
        return draws.from_scores(_inverse_rosenblatt, self, key, rows)

    # Only copulas that are built from others replace the rest.

    @property
    def _is_bivariate(self) -> bool:
        return False

    @property
    def _is_stepwise(self) -> bool:
        """Whether its formulas are chains of small programs, too slow to compile as one."""
        return False

    @property
    def _first_column(self) -> int:
        """The one that the Rosenblatt transform leaves as it is."""
        return 0

    @classmethod
    def _default(cls, dim: int = 2, **others: Any) -> Self:
        start = {} if dim == 2 else dict(zip(cls._pair_transforms, cls._wide_start, strict=False))
        return super()._default(dim, **start | others)

    def _widened(self, dim: int, held: dict[str, Any]) -> Self:
        """The member of ``dim`` dimensions from which searches start, with the ``held`` values."""
        return self._default(dim, **held, **structure_of(self))

    def _quantiles_given(
        self, given: Columns, wanted: Columns, values: Array, levels: Array
    ) -> Array:
        values = jnp.broadcast_to(values, (len(given), *levels.shape[1:]))
        selected = self._select(given + wanted)
        if selected.dim == 2:
            return accurate.quantile(selected, jnp.stack([values[0], levels[0]]), 0)[None]
        return selected._sequential_quantiles(values, levels)

    def _cdf_given(self, columns: Columns, u: Array) -> Array:
        selected = self._select(columns)
        if selected.dim == 2:
            return accurate.partial(selected, u, 0)
        return selected._rosenblatt(u)[-1]


def _inverse_rosenblatt(copula: Multivariate, w: Array) -> Array:
    return copula._inverse_rosenblatt(w)


def quick_cdf(copula: Copula, margins: Margins) -> Array:
    """Any copula's cdf, to the accuracy of a test statistic."""
    if isinstance(copula, Multivariate) and copula.dim > 2:
        return copula._quick_cdf(margins)
    return copula._cdf(margins)


def rosenblatt(copula: Copula, u: Array) -> Array:
    """Any copula's Rosenblatt transform, to the accuracy of a test statistic."""
    if isinstance(copula, Multivariate) and copula.dim > 2:
        return copula._rosenblatt(u)
    return jnp.stack([u[0], copula._partial(u, 0)])


class _ForPairs:
    def __init__(self, method: Any) -> None:
        self.method = method

    def __set_name__(self, owner: type, name: str) -> None:
        self.owner, self.name = owner, name

    def __get__(self, copula: Any, kind: type) -> Any:
        if copula is None or copula.dim == 2:
            return self.method.__get__(copula, kind)
        return getattr(super(self.owner, copula), self.name)


def for_pairs(method: Method) -> Method:
    """Mark a bivariate fast path. With more dimensions the inherited method runs in its place."""
    return _ForPairs(method)  # type: ignore[return-value]
