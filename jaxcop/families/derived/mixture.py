"""Mixtures of copulas."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import as_array, is_traced, library_for
from jaxcop.core.types import AnyArray, ArrayLike, Scalar
from jaxcop.families.base import Copula
from jaxcop.families.derived.blend import Blend
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import Transform, linear_transform

_SHARE = linear_transform(0.0, 1.0, 2)
# Beyond this a component could shrink onto the few rows whose ranks are equal, without bound.
_STRONGEST = 3.0


class Mixture(Blend):
    """C(u) = sum_k w_k C_k(u): a row comes from the copula C_k with the chance w_k.

    Its name joins those of its families, as in ``"clayton+gumbel"``. Their parameters are numbered,
    as ``theta_1`` and ``theta_2``. ``weight_1`` is w_1, and with more than two components
    ``share_k`` is component k's share of what those before it leave.

    A fit keeps each component short of perfect dependence and a Clayton component positive, because
    the likelihood has no maximum otherwise.

    Args:
        components: two or more copulas of one dimension.
        weights: the chance of each. They are not negative, and sum to one.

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
        if not (is_list and all(isinstance(each, Copula) for each in components)):
            raise TypeError(
                "components must list two or more copulas with their parameters, such as "
                f"[Clayton(2.0), Gumbel(2.0)], not {components!r}"
            )
        shares = _shares_of(as_array(weights), len(components))
        vars(self).update(components=tuple(components), _shares=shares, dim=components[0].dim)
        self.__post_init__()

    def __post_init__(self) -> None:
        if len(dims := {each.dim for each in self.components}) > 1:
            raise ValueError(f"the components must have one dimension, but have {sorted(dims)}")
        vars(self)["components"] = tuple(each._checked() for each in self.components)
        for name in self._share_names:
            self._require(name, lambda share: 0 <= share <= 1, f"{name} from 0 to 1")

    def __repr__(self) -> str:
        shown = "..." if is_traced(self) else np.round(np.asarray(self.weights, float), 6).tolist()
        return f"Mixture({list(self.components)}, {shown})"

    @property
    def weights(self) -> AnyArray:
        """The chance of each component."""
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
            each._replace(**own, **common)
            for each, own in zip(self.components, self._by_component(changes), strict=True)
        )
        shares = tuple(map(changes.get, self._share_names, self._shares))
        return super()._replace(components=components, _shares=shares, **common)

    def _with_each(self, function: Callable[[Copula], Any], dim: int) -> Self:
        return super()._replace(components=tuple(map(function, self.components)), dim=dim)

    def _widened(self, dim: int, held: dict[str, Any]) -> Self:
        own = iter(self._by_component(held))
        return self._with_each(lambda each: each._widened(dim, next(own)), dim)

    @property
    def _is_bivariate(self) -> bool:
        return any(each._is_bivariate for each in self.components)

    @property
    def _traits(self) -> Traits:
        parts = [each._traits for each in self.components]
        return Traits(
            direction=0,  # any weight may be zero
            regular_at_independence=False,
            parameters_in_margins=tuple(
                f"{name}_{k}"
                for k, each in enumerate(parts, 1)
                for name in each.parameters_in_margins
            ),
            costly_cdf=any(each.costly_cdf for each in parts),
            rival_optima=True,
        )

    @property
    def _weights(self) -> Array:
        return jnp.asarray(self.weights)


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
