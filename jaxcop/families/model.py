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
from jaxcop.core.tracing import (
    as_array,
    cast,
    holds_nan,
    is_numpy,
    is_traced,
    namespace_of,
    promote,
)
from jaxcop.core.types import ArrayLike, Scalar
from jaxcop.core.words import in_words
from jaxcop.execution.kernels import kernel
from jaxcop.families.base import Copula
from jaxcop.families.multivariate import Multivariate
from jaxcop.families.names import name_of, parse_name
from jaxcop.families.parameters import validated
from jaxcop.families.stacks import stack_shape
from jaxcop.families.transforms import Transform, from_box, into_box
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
        xp = namespace_of(listed, self)
        return xp.hstack(listed).astype(dtype) if listed else xp.zeros(0, dtype)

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


def unconstrain(copula: Copula, fixed: Fixed = None) -> tuple[Array, Callable[[ArrayLike], Copula]]:
    """Map a copula's parameters to an unconstrained vector, and return the inverse map too.

    Any finite vector gives a valid copula, so an optimiser or a sampler may move it freely. The
    vector holds the coordinates x in which fits search, such as log(theta) for Gumbel's copula and
    arctanh of the partial correlations of a matrix. Within m = min(1/4, a quarter of the range)
    of an end of their range they are stretched: near the lower end, x = low + m exp((z - low) / m
    - 1).

    Args:
        copula: the start: a copula of any family, a mixture or a vine.
        fixed: values at which to hold parameters, by name, as in ``{"df": 4}``. Those of a mixture
            or a vine are numbered, as ``df_2``.

    Returns:
        The vector ``z``, with an entry for each free number, and the function ``constrain``.
        ``constrain(z)`` is the start, and works under ``jit``, ``vmap`` and ``grad``.

    Raises:
        TypeError: if ``copula`` is not one copula with its parameters.
        ValueError: if ``fixed`` names no parameter, or a free one is not strictly inside the range
            in which fits search.

    References:
        Lewandowski, Kurowicka and Joe (2009), for the partial correlations.

    Examples:
        >>> import jaxcop as jc
        >>> z, constrain = jc.unconstrain(jc.Gumbel(2.0))
        >>> print(f"{z[0]:.3f}", constrain(z), constrain(z - 100))
        0.693 Gumbel(theta=2) Gumbel(theta=1)
    """
    if not isinstance(copula, Copula) or stack_shape(copula):
        raise TypeError(
            "unconstrain takes one copula with its parameters, such as Gumbel(2.0) or a fit's "
            f"copula, not {brief(copula)}; for a stack use jax.vmap"
        )
    model = as_model(copula, fixed)
    model = cast(model, model.start._dtype)
    with np.errstate(all="ignore"):  # a start on a bound may have no coordinates
        widened = model.with_values(model.values_of(model.start) / _shrinkage(model))
        x = model.starting_at(widened).coordinates()
    if not is_traced(x):
        _refuse_bounds(model, np.asarray(x))
    return from_box(jnp.asarray(x), *model.box()), jax.tree_util.Partial(_constrain, model)


def _shrinkage(model: Model) -> np.ndarray:
    """Factors on the values, which keep a matrix positive definite in spite of rounding."""
    dtype = model.start._dtype
    is_entry = model.for_each_value(x.size > 1 for x in model.transforms.values())
    return (1 - is_entry * 4 * model.start.dim * np.finfo(dtype).eps).astype(dtype)


def _refuse_bounds(model: Model, x: np.ndarray) -> None:
    (low, high), rounding = model.box(), 4 * np.finfo(x.dtype).eps
    is_inside = (x > low + rounding * abs(low)) & (x < high - rounding * abs(high))
    faults = []
    for name, transform, inside in model._split(is_inside):
        if transform.size > 1 and not inside.all():
            faults.append(f"{name} is nearly singular")
        elif not inside.all():
            ends = transform.from_line(np.array(transform.box(float)))
            value = getattr(model.start, name)
            faults.append(f"{name} = {value:g} is not strictly between {ends[0]:g} and {ends[1]:g}")
    if faults:
        raise ValueError(
            f"{in_words(faults)}, so no unconstrained vector gives this copula; start inside the "
            "range, or hold the value with fixed={name: value}"
        )


def _constrain(model: Model, z: ArrayLike) -> Copula:
    vector = as_array(z)
    if vector.shape != (model.size,):
        raise ValueError(
            f"z must have the shape {(model.size,)}, not {vector.shape}; use jax.vmap for several"
        )
    if holds_nan(vector):
        raise ValueError("z holds NaN; look for a loss or a gradient that is not finite")
    return _member_at(model, vector)


@jax.jit
def _member_at(model: Model, z: Array) -> Copula:
    model, z = promote((model, z))
    return model.with_values(model.values_at(into_box(z, *model.box())) * _shrinkage(model))
