"""A family with some of its parameters free, as the solvers see it."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import brief
from jaxcop.core.pytree import Pytree, static
from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.core.types import ArrayLike, Scalar
from jaxcop.execution.kernels import kernel
from jaxcop.families.base import Copula
from jaxcop.families.multivariate import Multivariate
from jaxcop.families.names import name_of, parse_name
from jaxcop.families.parameters import validated
from jaxcop.families.transforms import Transform
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.differences import jacobian, slope_along
from jaxcop.numerics.pairs import as_matrix, upper_triangle

Family = str | type[Copula] | Copula
# The values at which parameters are held, by name
Fixed = Mapping[str, ArrayLike] | None


class Model(Pytree):
    """``start`` has the held values, and the values from which a search for ``free`` begins.

    A model that was given by a name or a class takes its dimension from the data.
    """

    start: Copula
    free: tuple[str, ...] = static()
    any_dim: bool = static(default=False)
    # Whether the start is a fit to nearly the same data, so that no other need be tried
    is_warm: bool = static(default=False)
    # Whether it is fitted to a replicate, where a small fraction of a standard error is no loss
    is_replicate: bool = static(default=False)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of all parameters. The first is the one that tau and rho determine."""
        return tuple(self.start._transforms)

    @property
    def held(self) -> tuple[str, ...]:
        return tuple(name for name in self.parameters if name not in self.free)

    @property
    def name(self) -> str:
        return name_of(self.start, self.held)

    @property
    def dim(self) -> int | None:
        """The number of columns that the data must have, if only one will do."""
        return None if self.any_dim else self.start.dim

    @property
    def transforms(self) -> dict[str, Transform]:
        every = self.start._transforms
        return {name: every[name] for name in self.free}

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return sum(transform.size for transform in self.transforms.values())

    @property
    def is_large(self) -> bool:
        """Whether derivatives are cheaper in reverse mode, one parameter at a time."""
        return self.start.dim > 2 and self.size > 2

    @property
    def in_margins(self) -> tuple[int, ...]:
        """The coordinates on which the margins depend."""
        if not (moving := self.start._traits.parameters_in_margins):
            return ()
        return tuple(np.flatnonzero(self.for_each_value(x in moving for x in self.free)).tolist())

    def in_dim(self, dim: int) -> "Model":
        """The model for data with ``dim`` columns."""
        if dim == self.start.dim:
            return Model(self.start, self.free)
        if not (self.any_dim and dim >= 2 and isinstance(self.start, Multivariate)):
            raise ValueError(
                f"the {type(self.start).__name__} copula takes {self.start.dim} columns, but the "
                f"data have {dim}; pass an array of shape (n, {self.start.dim})"
            )
        held = {name: getattr(self.start, name) for name in self.held}
        return Model(self.start._widened(dim, held), self.free)

    def starting_at(self, copula: Copula) -> "Model":
        return Model(copula, self.free, is_replicate=self.is_replicate)

    def astype(self, dtype: DTypeLike) -> "Model":
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), self)

    def _split(self, vector: Any) -> Iterator[tuple[str, Transform, Any]]:
        """Each free parameter's part of a vector: a number, or the entries of a matrix."""
        first = 0
        for name, transform in self.transforms.items():
            part = vector[first] if transform.size == 1 else vector[first : first + transform.size]
            yield name, transform, part
            first += transform.size

    def _join(self, entries: Iterable[Scalar]) -> Any:
        listed, dtype = list(entries), self.start._dtype
        return namespace_of(listed, self).hstack([*listed, np.zeros(0, dtype)]).astype(dtype)

    def at(self, z: Any) -> Copula:
        """The copula whose free parameters have the coordinates ``z``."""
        return self.start._replace(
            **{name: transform.from_line(part) for name, transform, part in self._split(z)}
        )

    def coordinates(self) -> Any:
        """The coordinates of ``start``."""
        xp, dtype = namespace_of(self), self.start._dtype
        return self._join(
            transform.to_line(xp.asarray(getattr(self.start, name), dtype))
            for name, transform in self.transforms.items()
        )

    def nearby_coordinates(self) -> Array:
        """Coordinates near the start, which itself may be on a bound or at independence."""
        z, (low, high) = self.coordinates(), self.box()
        return jnp.where(z + 0.3 < high, z + 0.3, (z + jnp.maximum(low, z - 0.6)) / 2)

    def probe(self) -> Copula:
        """A member on which a user's function is tried."""
        return self.at(self.nearby_coordinates()) if self.free else self.start

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest coordinates that a fit may have."""
        dtype = self.start._dtype
        ends = np.array([x.box(dtype) for x in self.transforms.values()], dtype).reshape(-1, 2)
        low, high = ends[self.for_each_value(range(len(self.free))).astype(int)].T
        return low, high

    def for_each_value(self, by_parameter: Iterable[float]) -> np.ndarray:
        """A number for each free parameter, repeated for each of its entries."""
        sizes = np.array([transform.size for transform in self.transforms.values()], int)
        return np.repeat(list(by_parameter), sizes)

    def value_names(self, columns: Sequence[str | int]) -> tuple[str, ...]:
        """A name for each entry of ``values_of``."""
        return tuple(
            name if transform.size == 1 else f"{name}[{pair[0]}, {pair[1]}]"
            for name, transform in self.transforms.items()
            for pair in itertools.islice(itertools.combinations(columns, 2), transform.size)
        )

    def values_of(self, copula: Copula) -> Array:
        """The free parameters of ``copula``, as one vector."""
        values = (getattr(copula, name) for name in self.free)
        return self._join(upper_triangle(x) if np.ndim(x) == 2 else x for x in values)

    def values_at(self, z: Any) -> Any:
        """``values_of`` the copula at the coordinates, or at each of a batch (B, p) of them."""
        if z.ndim == 1:
            return self.values_of(self.at(z))
        return np.stack([x.from_line(part) for _, x, part in self._split(z.T)], axis=1)

    def by_name(self, values: Any, diagonal: float = 1) -> dict[str, Any]:
        """A vector like ``values_of``, as numbers and matrices."""
        return {
            name: part if transform.size == 1 else as_matrix(part, self.start.dim, diagonal)
            for name, transform, part in self._split(values)
        }

    def with_values(self, values: Array) -> Copula:
        """The inverse of ``values_of``."""
        return self.start._replace(**self.by_name(values))

    def as_values(self, changes: Array) -> Array:
        """Small changes (size, n) of the coordinates at ``start``, as changes of the values."""
        return _linear_image(self.values_at, self.coordinates(), changes)

    def as_coordinates(self, changes: Array) -> Array:
        """The inverse of ``as_values``."""

        def coordinates(values: Array) -> Array:
            return self.starting_at(self.with_values(values)).coordinates()

        if is_numpy(self, changes):  # a difference could step past a nearly singular matrix
            return _as_coordinates(self, None, changes)
        return _linear_image(coordinates, self.values_of(self.start), changes)


@kernel()
def _as_coordinates(model: Model, _: None, changes: Array) -> Array:
    return model.as_coordinates(changes)


def _linear_image(function: Callable[[Any], Any], at: Any, changes: Any) -> Any:
    at = namespace_of(at, changes).asarray(at)
    if len(at) <= changes.shape[1]:
        return matmul(jacobian(function, at).T, changes)
    if not is_numpy(at):
        return jax.vmap(lambda change: slope_along(function, at, change), 1, 1)(changes)
    sizes = np.maximum(np.abs(changes).max(axis=0), np.finfo(float).tiny)
    return np.stack([slope_along(function, at, unit) for unit in (changes / sizes).T], 1) * sizes


def as_model(family: Family, fixed: Fixed = None) -> Model:
    """The model for a name, a class or an instance, with the parameters in ``fixed`` held."""
    if not isinstance(fixed, Mapping | None):
        raise TypeError(
            f"fixed must be a dict of parameter values, such as {{'df': 4}}, not {fixed!r}"
        )
    held, any_dim = dict(fixed or {}), not isinstance(family, Copula)
    if isinstance(family, str):
        start, in_name = parse_name(family)
        if twice := sorted(held.keys() & in_name.keys()):
            raise ValueError(
                f"{family!r} already fixes {twice[0]}; give it in the name or in fixed, not both"
            )
        family, held = start, held | in_name
    if (
        isinstance(family, type)
        and issubclass(family, Copula)
        and hasattr(family, "_pair_transforms")
    ):
        family = family._default()
    if not isinstance(family, Copula):
        is_column = hasattr(family, "__len__") and not isinstance(family, Mapping)
        hint = '; pass all columns as one table, as in {"x": x, "y": y}' if is_column else ""
        raise TypeError(
            "family must be a name such as 'gumbel', a family's class or a copula, not "
            f"{brief(family)}{hint}"
        )
    if unknown := [name for name in held if name not in family._transforms]:
        raise ValueError(
            f"{type(family).__name__} has no parameter {unknown[0]!r} to fix; "
            f"it has {', '.join(map(repr, family._transforms)) or 'none'}"
        )
    start = validated(family, **held) if held else family
    any_dim &= not start._is_bivariate and not any(map(np.ndim, held.values()))
    return Model(start, tuple(name for name in family._transforms if name not in held), any_dim)
