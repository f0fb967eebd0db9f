"""The formulas of a weighted mean of copulas."""

from collections.abc import Callable, Iterable
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.types import AnyArray, PyTree
from jaxcop.families.base import Copula
from jaxcop.families.corners import UNTURNED, Flips, at_depths, log_of, quantile_by_search
from jaxcop.families.derived.numbered import Numbered
from jaxcop.families.draws import from_draws
from jaxcop.families.protocol import Margins
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.pairs import as_matrix, map_pairs
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.solvers import find_root
from jaxcop.numerics.special import log_weighted_sum
from jaxcop.numerics.surrogate import change_of, with_slope_of


class Blend(Numbered):
    """The base of ``Mixture``, which supplies the weights and the parameters' names."""

    @property
    def _weights(self) -> Array:
        raise NotImplementedError

    def _with_each(self, function: Callable[[Copula], Any], dim: int) -> Self:
        """The same weights on a function of each component, which has ``dim`` dimensions."""
        raise NotImplementedError

    def _mean(self, values: Iterable[Array]) -> Array:
        stacked = jnp.stack(list(values), axis=-1)
        return jnp.sum(jnp.broadcast_to(self._weights, stacked.shape) * stacked, axis=-1)

    def _log_mean(self, logs: Iterable[Array]) -> Array:
        stacked = jnp.stack(list(logs), axis=-1)
        return log_weighted_sum(jnp.broadcast_to(self._weights, stacked.shape), stacked)

    def _with_margins(self, margins: Margins) -> Iterable[tuple[Copula, Margins]]:
        return zip(self.components, margins, strict=True)

    def _margins(self, u: Array) -> Margins:
        return tuple(each._margins(u) for each in self.components)

    def _quick_margins(self, u: Array) -> Margins:
        return tuple(each._quick_margins(u) for each in self.components)

    def _cdf(self, margins: Margins) -> Array:
        return self._mean(each._cdf(own) for each, own in self._with_margins(margins))

    def _quick_cdf(self, margins: Margins) -> Array:
        return self._mean(each._quick_cdf(own) for each, own in self._with_margins(margins))

    def _exact_cdf(self, u: Array, flips: Flips = UNTURNED) -> Array:
        return self._mean(each._exact_cdf(u, flips) for each in self.components)

    def _exact_logpdf(self, u: Array, flips: Flips = UNTURNED) -> Array:
        return self._log_mean(each._exact_logpdf(u, flips) for each in self.components)

    def _exact_partial(self, u: Array, j: int, flips: Flips = UNTURNED) -> Array:
        return self._mean(each._exact_partial(u, j, flips) for each in self.components)

    def _exact_quantile(self, w: Array, j: int, flips: Flips = UNTURNED) -> Array:
        return quantile_by_search(
            lambda x, j: log_of(self._exact_partial(at_depths(x), j, flips)), w, j
        )

    def _upper_cdf(self, u: Array) -> Array:
        return self._mean(each._upper_cdf(u) for each in self.components)

    def _cdf_error(self, u: Array, is_upper: bool) -> Array:
        return self._mean(each._cdf_error(u, is_upper) for each in self.components)

    def _logpdf(self, margins: Margins) -> Array:
        return self._log_mean(each._logpdf(own) for each, own in self._with_margins(margins))

    def _partial(self, u: Array, j: int) -> Array:
        return self._mean(each._partial(u, j) for each in self.components)

    def _quick_partial(self, u: Array, margins: Margins, in_first: Array) -> Array:
        parts = self._with_margins(margins)
        return self._mean(each._quick_partial(u, own, in_first) for each, own in parts)

    def _sample(self, key: Array, rows: Rows) -> Array:
        for_choice, *for_components = jax.random.split(key, 1 + len(self.components))
        draws = jnp.stack(
            [c._sample(k, rows) for c, k in zip(self.components, for_components, strict=True)]
        )
        chance = rows.uniform(for_choice, 1, draws.dtype)
        chosen = jnp.sum(chance >= jnp.cumsum(self._weights)[:-1, None], axis=0)
        u = jnp.take_along_axis(draws, chosen[None, None], axis=0)[0]
        by_weights = self._with_each(jax.lax.stop_gradient, self.dim)
        return with_slope_of(Blend._at_fixed_levels, u, by_weights, u)

    def _at_fixed_levels(self, draws: Array) -> Array:
        """The draws, moving so that their conditional cdfs stay as they are.

        A choice of components has no derivative in the weights, but this motion has the same law.
        """
        held, u = jax.lax.stop_gradient(self), inside_unit_interval(draws)
        for k in range(1, self.dim):
            at, along = jax.lax.stop_gradient(u[: k + 1]), jnp.zeros_like(u[: k + 1]).at[k].set(1)
            density = jax.jvp(held._last_given_the_others, (at,), (along,))[1]
            rise = change_of(self._last_given_the_others(u[: k + 1]))
            u = u.at[k].add(-rise / jnp.where(density > 0, density, jnp.inf))
        return u

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        return from_draws(Blend._sample, self, key, rows)

    def _rho(self) -> Array:
        return self._mean(each._rho() for each in self.components)

    def _tails(self) -> tuple[Array, Array]:
        lower, upper = zip(*(each._tails() for each in self.components), strict=True)
        return self._mean(lower), self._mean(upper)

    def _cross_tails(self) -> tuple[Array, Array]:
        first, second = zip(*(each._cross_tails() for each in self.components), strict=True)
        return self._mean(first), self._mean(second)

    # More than two dimensions

    def _pair(self, columns: AnyArray) -> Self:
        return self._with_each(lambda each: each._pair(columns), 2)

    def _select(self, columns: tuple[int, ...]) -> Self:
        return self._with_each(lambda each: each._select(columns), len(columns))

    def _over_pairs(self, function: Callable[[Self], PyTree]) -> PyTree:
        if self.dim == 2:
            return function(self)
        values = map_pairs(lambda columns: function(self._pair(columns)), self.dim, 2**12)
        return jax.tree.map(lambda each: as_matrix(each, self.dim), values)

    def _last_given_the_others(self, u: Array) -> Array:
        """A component counts in proportion to its weight and its density at the others."""
        columns = tuple(range(len(u)))
        levels = [each._select(columns)._rosenblatt(u)[-1] for each in self.components]
        if len(u) == 2:
            return self._mean(levels)
        earlier = [each._select(columns[:-1]) for each in self.components]
        logs = jnp.stack([each._logpdf(each._margins(u[:-1])) for each in earlier])
        densities = jax.nn.softmax(logs, axis=0)
        return self._mean(densities * jnp.stack(levels)) / self._mean(densities)

    def _rosenblatt(self, u: Array) -> Array:
        if self.dim == 2:
            return super()._rosenblatt(u)
        later = [self._last_given_the_others(u[: k + 1]) for k in range(1, self.dim)]
        return jnp.stack([u[0], *later])

    def _inverse_rosenblatt(self, w: Array) -> Array:
        if self.dim == 2:
            return super()._inverse_rosenblatt(w)
        return jnp.concatenate([w[:1], self._continued(w[:1], w[1:])])

    def _continued(self, given: Array, w: Array) -> Array:
        limits = jnp.finfo(w.dtype)

        def next_coordinate(earlier: Array, level: Array) -> Array:
            def gap(logit: Array) -> Array:
                u = inside_unit_interval(jnp.append(earlier, jax.nn.sigmoid(logit)))
                return self._last_given_the_others(u) - level

            box = jnp.log(limits.tiny), -jnp.log(limits.eps)
            return jax.nn.sigmoid(find_root(gap, jnp.zeros_like(level), box)[0])

        known = jnp.moveaxis(given, 0, -1)
        for level in w:
            found = jnp.vectorize(next_coordinate, signature="(k),()->()")(known, level)
            known = jnp.concatenate([known, found[..., None]], axis=-1)
        return jnp.moveaxis(known, -1, 0)[len(given) :]
