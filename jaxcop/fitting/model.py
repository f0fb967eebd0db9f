"""A family with some of its parameters free, as the solvers see it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.families.base import Copula
from jaxcop.families.names import name_of, parse_name
from jaxcop.numerics.pytree import Pytree, static
from jaxcop.ranks.ranking import Ranks

Family = str | type[Copula] | Copula


class Model(Pytree):
    """``start`` has the held values, and the values from which a search for ``free`` begins."""

    start: Copula
    free: tuple[str, ...] = static()

    @property
    def held(self) -> tuple[str, ...]:
        return tuple(name for name in self.start._charts if name not in self.free)

    @property
    def name(self) -> str:
        return name_of(self.start, self.held)

    def starting_at(self, copula: Copula) -> "Model":
        return Model(copula, self.free)

    def astype(self, dtype: Any) -> "Model":
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), self)

    def at(self, z: Array) -> Copula:
        """The copula whose free parameters have the coordinates ``z``."""
        charts = self.start._charts
        return self.start._replace(
            **{name: charts[name].from_line(z[k]) for k, name in enumerate(self.free)}
        )

    @property
    def value_names(self) -> tuple[str, ...]:
        """A name for each entry of ``values_of``."""
        return self.free

    def values_of(self, copula: Copula) -> Array:
        """The free parameters of ``copula``, as one vector."""
        return jnp.stack([getattr(copula, name) for name in self.free])

    def with_values(self, values: Array) -> Copula:
        """The inverse of ``values_of``."""
        return self.start._replace(**dict(zip(self.free, values, strict=True)))

    def coordinates(self) -> Array:
        """The coordinates of ``start``."""
        z = [self.start._charts[name].to_line(getattr(self.start, name)) for name in self.free]
        return jnp.array(z, self.start._dtype)

    def box(self) -> tuple[Array, Array]:
        """The lowest and the highest coordinates that a fit may have."""
        ends = jnp.array([self.start._charts[name].box(self.start._dtype) for name in self.free])
        return ends[:, 0], ends[:, 1]


def as_model(family: Family, fixed: Mapping[str, Any] | None = None) -> Model:
    """The model for a name, a class or an instance, with the parameters in ``fixed`` held."""
    if not isinstance(fixed, Mapping | None):
        raise TypeError(
            f"fixed must be a dict of parameter values, such as {{'df': 4}}, not {fixed!r}"
        )
    held = dict(fixed or {})
    if isinstance(family, str):
        kind, in_name = parse_name(family)
        if twice := sorted(held.keys() & in_name.keys()):
            raise ValueError(
                f"{family!r} already fixes {twice[0]}; give it in the name or in fixed, not both"
            )
        family, held = kind, held | in_name
    if isinstance(family, type) and issubclass(family, Copula) and family is not Copula:
        family = family._default()
    if not isinstance(family, Copula):
        raise TypeError(
            f"family must be a name such as 'gumbel', a copula class or a copula, not {family!r}"
        )
    if unknown := [name for name in held if name not in family._charts]:
        raise ValueError(
            f"{type(family).__name__} has no parameter {unknown[0]!r} to fix; "
            f"it has {', '.join(map(repr, family._charts))}"
        )
    start = family._checked(**held) if held else family
    return Model(start, tuple(name for name in family._charts if name not in held))


class Points(NamedTuple):
    """Points of shape (d, ...), with their marginal transforms if no free parameter moves those."""

    u: Array
    shared_margins: Any

    @classmethod
    def of(cls, u: Array, model: Model) -> "Points":
        moving = set(model.free) & set(model.start._parameters_in_margins)
        return cls(u, None if moving else model.start._margins(u))

    def margins(self, copula: Copula) -> Any:
        return copula._margins(self.u) if self.shared_margins is None else self.shared_margins

    def by_row(self, ranks: Ranks) -> "Points":
        """From a lattice to a sample: a gather in place of computing the transforms again."""
        return jax.tree.map(ranks.by_row, self)


class Sample(NamedTuple):
    """What an estimator sees: the ranks, the pseudo-observations, and a weight for each row."""

    ranks: Ranks
    points: Points
    weights: Array | None = None

    @classmethod
    def of(cls, ranks: Ranks, model: Model) -> "Sample":
        """The sample of average ranks, in the model's precision."""
        return cls(ranks, Points.of(ranks.by_row(ranks.lattice(dtype=model.start._dtype)), model))
