"""The formulas that a family supplies, and the defaults that follow from its cdf."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.types import PyTree
from jaxcop.execution.batching import map_in_blocks
from jaxcop.families import draws, kendall, orthants
from jaxcop.families.corners import Corners, quantile_by_search
from jaxcop.families.protocol import Concordance, Margins
from jaxcop.families.transforms import Transform
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.chebyshev import interpolate
from jaxcop.numerics.cube import gini_of
from jaxcop.numerics.quadrature import tanh_sinh
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.solvers import find_root

Method = TypeVar("Method")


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


class Formulas(Corners):
    """A family gives ``_pair_transforms``, ``_cdf`` and ``_logpdf``, and may replace the rest."""

    # The first parameter is the one that tau and rho determine.
    _pair_transforms: ClassVar[dict[str, Transform]]
    _tau_rises: ClassVar[bool] = True
    _keeps_first: ClassVar[bool] = True
    _has_kendall_formula: ClassVar[bool] = False
    # Whether its formulas are chains of small programs, which would take long to compile as one
    _is_stepwise: ClassVar[bool] = False

    @property
    def _transforms(self) -> dict[str, Transform]:
        return self._pair_transforms

    def _margins(self, u: Array) -> Margins:
        return u

    def _quick_margins(self, u: Array) -> Margins:
        return self._margins(u)

    def _quick_cdf(self, margins: Margins) -> Array:
        return self._cdf(margins)

    def _partial(self, u: Array, j: int) -> Array:
        # A unit step overflows in log u near 0, and a step of u underflows. This is midway.
        step = jax.lax.stop_gradient(jnp.sqrt(u[j]))
        direction = jnp.zeros_like(u).at[j].set(step)
        return jax.jvp(lambda u: self._cdf(self._margins(u)), (u,), (direction,))[1] / step

    def _quick_partial(self, u: Array, margins: Margins, in_first: Array) -> Array:
        direction = jnp.stack([in_first, ~in_first]).astype(u.dtype)
        return jax.jvp(lambda u: self._cdf(self._quick_margins(u)), (u,), (direction,))[1]

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        """The v at which P(V <= v | U = u) equals w."""
        return quantile_by_search(self._log_partial, jnp.stack([u, w]), 0)

    def _conditional_score(self, u: Array, w: Array) -> Array:
        """Any increasing function of ``_conditional_quantile``: ranks need no more."""
        return self._conditional_quantile(u, w)

    def _rosenblatt(self, u: Array) -> Array:
        return jnp.stack([u[0], self._partial(u, 0)])

    def _inverse_rosenblatt(self, w: Array) -> Array:
        return jnp.stack([w[0], self._conditional_quantile(*w)])

    def _sample(self, key: Array, rows: Rows) -> Array:
        return self._inverse_rosenblatt(rows.open_uniform(key, self.dim, self._dtype))

    def _rank_scores(self, w: Array) -> Array:
        """From independent uniforms, values that have the ranks of a draw.

        If a pair ``_keeps_first`` of its uniforms, that one is left out.
        """
        if self.dim > 2:
            return self._inverse_rosenblatt(w)
        return self._conditional_score(w[0], w[1])[None]

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        return draws.from_scores(self, key, rows, self.dim == 2 and self._keeps_first)

    def _kendall(self, t: Array) -> Array:
        """Kendall's function at a vector of levels inside (0, 1)."""
        if self.dim > 2:
            return self._kendall_by_draws(t, kendall.DRAWS)
        formulas, rule = (self._exact_cdf, self._exact_partial), tanh_sinh(101, self._dtype)
        at_level = functools.partial(kendall.along_level_curve, *formulas, rule)
        return map_in_blocks(at_level, t, 64 * len(rule.nodes), evenly=True)

    def _quick_kendall(self, t: Array) -> Array:
        if self._has_kendall_formula:
            return self._kendall(t)
        if self.dim > 2:
            return self._kendall_by_draws(t, kendall.QUICK_DRAWS)

        def on_grid(u: Array, w: Array) -> Array:
            v = jax.vmap(jax.vmap(self._conditional_quantile, (None, 0)), (0, None))(u, w)
            points = jnp.stack(jnp.broadcast_arrays(u[:, None], inside_unit_interval(v)))
            return self._cdf(self._quick_margins(points))

        # K is steep at 0, and smooth in the square root of the level.
        return interpolate(
            lambda x: kendall.roughly(on_grid, (1 + x) ** 2 / 4), 2 * jnp.sqrt(t) - 1, 12
        )

    def _kendall_by_draws(self, t: Array, count: int) -> Array:
        u = inside_unit_interval(self._sample(jax.random.key(0), Rows(count)))
        return kendall.from_levels(self._quick_cdf(self._quick_margins(u)), t)

    # More than two dimensions

    @property
    def _first_column(self) -> int:
        """The one that the Rosenblatt transform leaves as it is."""
        return 0

    def _select(self, columns: tuple[int, ...]) -> Self:
        """The copula of two or more of the columns, in this order."""
        return self._replace(dim=len(columns))

    def _continued(self, given: Array, w: Array) -> Array:
        """The later coordinates, from the first ones and their own conditional cdfs ``w``."""
        raise NotImplementedError

    def _quantiles_given(
        self, given: tuple[int, ...], wanted: tuple[int, ...], values: Array, levels: Array
    ) -> Array:
        values = jnp.broadcast_to(values, (len(given), *levels.shape[1:]))
        if len(given + wanted) == 2:
            pair = jnp.stack([values[0], levels[0]])
            return self._select(given + wanted)._exact_quantile(pair, 0)[None]
        return self._select(given + wanted)._continued(values, levels)

    def _cdf_given(self, columns: tuple[int, ...], u: Array) -> Array:
        if len(columns) == 2:
            return self._select(columns)._exact_partial(u, 0)
        return self._select(columns)._rosenblatt(u)[-1]

    def _upper_cdf(self, u: Array) -> Array:
        """P(U > 1 - u)."""
        return orthants.by_inclusion_exclusion(self._cdf_at, u)

    def _cdf_error(self, u: Array, is_upper: bool) -> Array:
        """The absolute error of the cdf or of ``_upper_cdf``, beyond rounding its own digits."""
        return orthants.rounding_error(u) if is_upper else jnp.zeros_like(u[0])

    # Pairs

    def _over_pairs(self, function: Callable[[Self], PyTree]) -> PyTree:
        """``function`` of the copula of two columns; matrices if the pairs may differ."""
        return function(self._replace(dim=2))

    def _expect(self, function: Callable[[Array, Array], Array]) -> Array:
        """The mean of function(U, V)."""
        # The conditional quantile stays smooth where C has a ridge or its support ends.
        nodes, weights = tanh_sinh(45, self._dtype)
        u, w = jnp.meshgrid(nodes, nodes, indexing="ij")
        return jnp.sum(jnp.outer(weights, weights) * function(u, self._conditional_quantile(u, w)))

    def _cdf_at(self, u: Array) -> Array:
        return self._cdf(self._margins(inside_unit_interval(u)))

    def _tau(self) -> Array:
        return 4 * self._expect(lambda u, v: self._cdf_at(jnp.stack([u, v]))) - 1

    def _rho(self) -> Array:
        return 12 * self._expect(lambda u, v: (u - 0.5) * v)

    def _concordance(self, measure: Concordance) -> Array:
        return self._tau() if measure == "tau" else self._rho()

    def _gamma(self) -> Array:
        return gini_of(self._cdf_at, self._dtype)

    def _beta(self) -> Array:
        return 4 * self._cdf_at(jnp.full(2, 0.5, self._dtype)) - 1

    def _tails(self) -> tuple[Array, Array]:
        zero = jnp.zeros((), self._dtype)
        return zero, zero

    def _cross_tails(self) -> tuple[Array, Array]:
        """The tail dependence in the corners (0, 1) and (1, 0)."""
        return Formulas._tails(self)

    def _is_irregular(self) -> Any:
        return np.False_

    def _invert(self, measure: Concordance, target: Array) -> Array | None:
        """The first parameter at which ``"tau"`` or ``"rho"`` is ``target``, if in closed form."""
        return None

    def _match(self, measure: Concordance, target: Array) -> tuple[Array, Array]:
        name, transform = next(iter(self._transforms.items()))
        box = transform.box(target.dtype)
        largest = 1 - jnp.finfo(target.dtype).eps
        target = jnp.clip(target, -largest, largest)
        exact = self._invert(measure, target)
        if exact is not None:
            z = transform.to_line(exact)
            return jnp.where(z < box[0], box[0], jnp.where(z > box[1], box[1], z)), ~jnp.isnan(z)

        def gap(z: Array) -> Array:
            value = self._replace(dim=2, **{name: transform.from_line(z)})._concordance(measure)
            excess = jnp.arctanh(jnp.clip(value, -largest, largest)) - jnp.arctanh(target)
            return excess if self._tau_rises else -excess

        return find_root(gap, transform.to_line(getattr(self, name)), box)
