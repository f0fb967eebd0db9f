"""Mixtures of copulas."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import as_array, is_traced, library_for
from jaxcop.core.types import AnyArray, ArrayLike, PyTree, Scalar
from jaxcop.families import accurate
from jaxcop.families.accurate import NO_FLIPS, Flips, finite_log, from_exponential
from jaxcop.families.base import Copula
from jaxcop.families.derived.numbered import Numbered
from jaxcop.families.draws import from_draws
from jaxcop.families.multivariate import quick_cdf, rosenblatt
from jaxcop.families.protocol import Columns, Margins, Traits
from jaxcop.families.transforms import Transform, linear_transform
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.pairs import as_matrix, map_pairs
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.solvers import find_root
from jaxcop.numerics.special import log_weighted_sum
from jaxcop.numerics.surrogate import change_of, with_slope_of

_SHARE = linear_transform(0.0, 1.0, 2)
# Beyond this a component could shrink onto the few rows whose ranks are equal, without bound.
_STRONGEST = 3.0


class Mixture(Numbered):
    """A finite mixture of copulas.

    C(u) = sum_k w_k C_k(u): a row comes from the copula C_k with probability w_k.

    Its name joins those of its families, as in ``"clayton+gumbel"``. Their parameters are numbered,
    as ``theta_1`` and ``theta_2``. ``weight_1`` is w_1, and with more than two components
    ``share_k`` is component k's share of what those before it leave.

    A fit keeps each component short of perfect dependence and a Clayton component positive, because
    the likelihood has no maximum otherwise.

    Args:
        components: two or more copulas of one dimension.
        weights: the probability of each. They are not negative, and sum to one.

    Raises:
        ValueError: if the weights do not sum to one, or the components differ in dimension.

    References:
        Nelsen (2006), An Introduction to Copulas, section 3.2.4.

    Examples:
        >>> import jaxcop as jc
        >>> both = jc.Mixture([jc.Clayton(2.0), jc.Gumbel(2.0)], [0.4, 0.6])
        >>> print("{:.3f} {:.3f}".format(*both.tail_dependence()))
        0.283 0.351
    """

    _shares: tuple[Scalar, ...]

    def __init__(self, components: Sequence[Copula], weights: ArrayLike) -> None:
        is_list = isinstance(components, Sequence) and len(components) > 1
        if not (is_list and all(isinstance(c, Copula) for c in components)):
            raise TypeError(
                "components must list two or more copulas with their parameters, such as "
                f"[Clayton(2.0), Gumbel(2.0)], not {components!r}"
            )
        shares = _shares_of(as_array(weights), len(components))
        vars(self).update(components=tuple(components), _shares=shares, dim=components[0].dim)
        self.__post_init__()

    def __post_init__(self) -> None:
        if len(dims := {c.dim for c in self.components}) > 1:
            raise ValueError(f"the components must have one dimension, but have {sorted(dims)}")
        super().__post_init__()
        for name in self._share_names:
            self._require(name, lambda share: 0 <= share <= 1, f"{name} from 0 to 1")

    def __repr__(self) -> str:
        shown = "..." if is_traced(self) else np.round(np.asarray(self.weights, float), 6).tolist()
        return f"Mixture({list(self.components)}, {shown})"

    @property
    def weights(self) -> AnyArray:
        """The probability of each component."""
        weights = []
        rest: Scalar = 1.0
        for share in self._shares:
            weights.append(rest * share)
            rest = rest * (1 - share)
        return library_for(self._shares).stack([*weights, rest])

    # The components' parameters and the shares, under names of the mixture's own

    @property
    def _share_names(self) -> list[str]:
        return ["weight_1", *(f"share_{k}" for k in range(2, len(self.components)))]

    @property
    def _transforms(self) -> dict[str, Transform]:
        def limits(component: Copula) -> tuple[float, float]:
            return 0.0 if component._traits.moving_support else -_STRONGEST, _STRONGEST

        inner = {
            f"{name}_{k}": transform._replace(limits=transform.limits or limits(component))
            for k, component in enumerate(self.components, 1)
            for name, transform in component._transforms.items()
        }
        return inner | dict.fromkeys(self._share_names, _SHARE)

    def __getattr__(self, name: str) -> Any:
        if "_shares" in vars(self) and name in self._share_names:
            return self._shares[self._share_names.index(name)]
        return super().__getattr__(name)

    def _replace(self, **changes: Any) -> Self:
        common = {name: changes[name] for name in changes.keys() & {"dim"}}
        components = tuple(
            component._replace(**values, **common)
            for component, values in zip(self.components, self._by_component(changes), strict=True)
        )
        shares = tuple(map(changes.get, self._share_names, self._shares))
        return super()._replace(components=components, _shares=shares, **common)

    def _map_components(self, function: Callable[[Any], Any], dim: int) -> Self:
        """The same weights on a function of each component, which has ``dim`` dimensions."""
        return super()._replace(components=tuple(map(function, self.components)), dim=dim)

    def _widened(self, dim: int, held: dict[str, Any]) -> Self:
        values = iter(self._by_component(held))
        return self._map_components(lambda c: c._widened(dim, next(values)), dim)

    @property
    def _is_bivariate(self) -> bool:
        return any(c._is_bivariate for c in self.components)

    @property
    def _traits(self) -> Traits:
        by_component = [c._traits for c in self.components]
        return Traits(
            direction=0,  # any weight may be zero
            regular_at_independence=False,
            parameters_in_margins=tuple(
                f"{name}_{k}"
                for k, traits in enumerate(by_component, 1)
                for name in traits.parameters_in_margins
            ),
            costly_cdf=any(traits.costly_cdf for traits in by_component),
            rival_optima=True,
        )

    # Most formulas are the weighted mean of the components' formulas.

    def _mean(self, values: Iterable[Array]) -> Array:
        stacked = jnp.stack(list(values), axis=-1)
        return jnp.sum(jnp.broadcast_to(self.weights, stacked.shape) * stacked, axis=-1)

    def _log_mean(self, logs: Iterable[Array]) -> Array:
        stacked = jnp.stack(list(logs), axis=-1)
        return log_weighted_sum(jnp.broadcast_to(self.weights, stacked.shape), stacked)

    def _with_margins(self, margins: Margins) -> Iterable[tuple[Copula, Margins]]:
        return zip(self.components, margins, strict=True)

    def _margins(self, u: Array) -> Margins:
        return tuple(c._margins(u) for c in self.components)

    def _quick_margins(self, u: Array) -> Margins:
        return tuple(c._quick_margins(u) for c in self.components)

    def _cdf(self, margins: Margins) -> Array:
        return self._mean(c._cdf(m) for c, m in self._with_margins(margins))

    def _quick_cdf(self, margins: Margins) -> Array:
        return self._mean(quick_cdf(c, m) for c, m in self._with_margins(margins))

    def _survival_copula(self, u: Array) -> Array:
        return self._mean(c._survival_copula(u) for c in self.components)

    def _cdf_error(self, u: Array, is_survival: bool) -> Array:
        return self._mean(c._cdf_error(u, is_survival) for c in self.components)

    def _logpdf(self, margins: Margins) -> Array:
        return self._log_mean(c._logpdf(m) for c, m in self._with_margins(margins))

    def _partial(self, u: Array, j: int) -> Array:
        return self._mean(c._partial(u, j) for c in self.components)

    def _quick_partial(self, u: Array, margins: Margins, in_first: Array) -> Array:
        pairs = self._with_margins(margins)
        return self._mean(c._quick_partial(u, m, in_first) for c, m in pairs)

    def _sample(self, key: Array, rows: Rows) -> Array:
        for_choice, *for_components = jax.random.split(key, 1 + len(self.components))
        draws = jnp.stack(
            [c._sample(k, rows) for c, k in zip(self.components, for_components, strict=True)]
        )
        uniform = rows.uniform(for_choice, 1, draws.dtype)
        chosen = jnp.sum(uniform >= jnp.cumsum(self.weights)[:-1, None], axis=0)
        u = jnp.take_along_axis(draws, chosen[None, None], axis=0)[0]
        by_weights = self._map_components(jax.lax.stop_gradient, self.dim)
        return with_slope_of(Mixture._at_fixed_levels, u, by_weights, u)

    def _at_fixed_levels(self, draws: Array) -> Array:
        """The draws, moving so that their conditional cdfs stay as they are.

        A choice of components has no derivative in the weights, but this motion changes the
        distribution as they do.
        """
        held, u = jax.lax.stop_gradient(self), inside_unit_interval(draws)
        for k in range(1, self.dim):
            at, along = jax.lax.stop_gradient(u[: k + 1]), jnp.zeros_like(u[: k + 1]).at[k].set(1)
            density = jax.jvp(held._last_given_the_others, (at,), (along,))[1]
            rise = change_of(self._last_given_the_others(u[: k + 1]))
            u = u.at[k].add(-rise / jnp.where(density > 0, density, jnp.inf))
        return u

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        return from_draws(Mixture._sample, self, key, rows)

    def _rho(self) -> Array:
        return self._mean(c._rho() for c in self.components)

    def _tails(self) -> tuple[Array, Array]:
        lower, upper = zip(*(c._tails() for c in self.components), strict=True)
        return self._mean(lower), self._mean(upper)

    # More than two dimensions

    def _select(self, columns: Columns | AnyArray) -> Self:
        return self._map_components(lambda c: c._select(columns), len(columns))

    def _over_pairs(self, function: Callable[[Self], PyTree]) -> PyTree:
        values = map_pairs(lambda columns: function(self._select(columns)), self.dim, 2**12)
        return jax.tree.map(lambda leaf: as_matrix(leaf, self.dim), values)

    def _last_given_the_others(self, u: Array) -> Array:
        """The cdf of the last coordinate, given the others.

        A component counts in proportion to its weight and its density at the others.
        """
        columns = tuple(range(len(u)))
        levels = [rosenblatt(c._select(columns), u)[-1] for c in self.components]
        if len(u) == 2:
            return self._mean(levels)
        earlier = [c._select(columns[:-1]) for c in self.components]
        logs = jnp.stack([c._logpdf(c._margins(u[:-1])) for c in earlier])
        densities = jax.nn.softmax(logs, axis=0)
        return self._mean(densities * jnp.stack(levels)) / self._mean(densities)

    def _rosenblatt(self, u: Array) -> Array:
        later = [self._last_given_the_others(u[: k + 1]) for k in range(1, self.dim)]
        return jnp.stack([u[0], *later])

    def _sequential_quantiles(self, given: Array, w: Array) -> Array:
        limits = jnp.finfo(w.dtype)

        def next_coordinate(earlier: Array, level: Array) -> Array:
            def residual(logit: Array) -> Array:
                u = inside_unit_interval(jnp.append(earlier, jax.nn.sigmoid(logit)))
                return self._last_given_the_others(u) - level

            box = jnp.log(limits.tiny), -jnp.log(limits.eps)
            return jax.nn.sigmoid(find_root(residual, jnp.zeros_like(level), box)[0])

        known = jnp.moveaxis(given, 0, -1)
        for level in w:
            value = jnp.vectorize(next_coordinate, signature="(k),()->()")(known, level)
            known = jnp.concatenate([known, value[..., None]], axis=-1)
        return jnp.moveaxis(known, -1, 0)[len(given) :]


@accurate.cdf.register
def _accurate_cdf(mixture: Mixture, u: Array, flips: Flips = NO_FLIPS) -> Array:
    return mixture._mean(accurate.cdf(c, u, flips) for c in mixture.components)


@accurate.logpdf.register
def _accurate_logpdf(mixture: Mixture, u: Array, flips: Flips = NO_FLIPS) -> Array:
    return mixture._log_mean(accurate.logpdf(c, u, flips) for c in mixture.components)


@accurate.partial.register
def _accurate_partial(mixture: Mixture, u: Array, j: int, flips: Flips = NO_FLIPS) -> Array:
    return mixture._mean(accurate.partial(c, u, j, flips) for c in mixture.components)


@accurate.quantile.register
def _accurate_quantile(mixture: Mixture, w: Array, j: int, flips: Flips = NO_FLIPS) -> Array:
    def log_partial(x: Array, j: int) -> Array:
        return finite_log(accurate.partial(mixture, from_exponential(x), j, flips))

    return accurate.quantile_by_search(log_partial, w, j)


def _shares_of(weights: AnyArray, count: int) -> tuple[Scalar, ...]:
    """Each weight but the last, over the sum of itself and the later ones."""
    is_valid = weights.shape == (count,) and weights.dtype.kind in "iuf"
    if is_valid and not is_traced(weights):
        is_valid = bool(np.all(weights >= 0)) and abs(float(weights.sum()) - 1) < 1e-5
    if not is_valid:
        raise ValueError(
            f"weights must be {count} numbers that are not negative and sum to 1, not {weights}"
        )
    xp = library_for(weights)
    rest = xp.cumsum(weights[::-1])[::-1]
    shares = (weights / xp.where(rest > 0, rest, 1))[:-1]
    return tuple(shares if isinstance(shares, jax.Array) else shares.tolist())
