"""What the families that a user defines share: ranges, and the check that they are copulas."""

import copyreg
import itertools
import keyword
import numbers
import uuid
import weakref
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.types import Scalar
from jaxcop.families.base import Copula
from jaxcop.families.formulas import cdf_at
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import Transform, transform_between

Formula = Callable[..., Array]
Ranges = Mapping[str, tuple[float, float]]
# For each property, by the message for its failure: whether it holds for a member
Checks = Callable[[Any], dict[str, Array]]

_MOST_PARAMETERS = 8


class _Defined(type):
    """The type of a user's family, which is pickled as the recipe that made it."""


_RECIPES: weakref.WeakKeyDictionary[Any, tuple[Any, ...]] = weakref.WeakKeyDictionary()


class CustomFamily(Copula):
    """What the families from a generator and from a cdf have in common."""

    _ranges: ClassVar[Ranges]
    # Nothing is known of the likelihood.
    _traits = Traits(regular_at_independence=False, rival_optima=True)

    @property
    def _values(self) -> dict[str, Scalar]:
        return {name: getattr(self, name) for name in self._ranges}

    def _validate(self) -> None:
        for name, (low, high) in self._ranges.items():
            rule = f"{low:g} <= {name} <= {high:g}"
            self._require(name, lambda value: low <= value <= high, rule)  # noqa: B023

    def _tails(self) -> tuple[Array, Array]:
        # No formula is known, so this is the value close to each corner.
        t = float(jnp.finfo(self._dtype).eps) ** 0.5
        lower, upper = cdf_at(self, jnp.array([[t, 1 - t]] * 2, self._dtype))
        return lower / t, jnp.maximum(2 - (1 - upper) / t, 0)


def _probes(transform: Transform) -> np.ndarray:
    """Values over the part of a range that users reach, the start first. None is a round number."""
    with jax.ensure_compile_time_eval(), jax.enable_x64():
        low, high = np.clip(transform.box(float), -2.3, 2.3)
        shares = np.array([0.37 if low > -0.1 else 0.61, 0.013, 0.21, 0.79, 0.987])
        return np.asarray(transform.from_line(jnp.asarray(low + (high - low) * shares)))


def define_family(
    base: type[Any], name: str, ranges: Ranges, **functions: Formula | None
) -> type[Any]:
    """A subclass of ``base`` with these parameters, and the ``functions`` as static methods."""
    if not isinstance(name, str) or not name.strip("<>"):
        raise TypeError(f"name must be a word, such as 'nelsen12', not {name!r}")
    if not 0 < len(ranges) <= _MOST_PARAMETERS:
        raise ValueError(
            f"give from 1 to {_MOST_PARAMETERS} parameters with their ranges, as in theta=(0, 1)"
        )
    for parameter, ends in ranges.items():
        if hasattr(base, parameter) or keyword.iskeyword(parameter) or parameter in ("base", "u"):
            raise ValueError(f"a parameter cannot be called {parameter!r}; choose another name")
        is_pair = np.shape(ends) == (2,) and all(isinstance(end, numbers.Real) for end in ends)
        if not (is_pair and ends[0] < ends[1]):
            raise ValueError(
                f"{parameter} must be its lowest and highest value, such as (0, math.inf), not "
                f"{ends!r}"
            )
    transforms = {
        parameter: transform_between(*map(float, ends)) for parameter, ends in ranges.items()
    }
    start = tuple(float(_probes(transform)[0]) for transform in transforms.values())
    members = {
        "__annotations__": dict.fromkeys(ranges, Any),
        "__doc__": f"The family {name}, with the ranges {dict(ranges)}.",
        "_ranges": dict(ranges),
        "_pair_transforms": transforms,
        "_pair_start": start,
    }
    wrapped = {key: None if f is None else staticmethod(f) for key, f in functions.items()}
    family = _Defined(name.strip("<>"), (base,), members | wrapped)
    _RECIPES[family] = uuid.uuid4().hex, base, name, dict(ranges), functions
    return family


def _unpickled(tau_rises: bool, *recipe: Any) -> type:
    """The family itself in a process that has it, so that its programs serve."""
    token, base, name, ranges, functions = recipe
    for family, known in list(_RECIPES.items()):
        if known[0] == token:
            return family
    family = define_family(base, name, ranges, **functions)
    family._tau_rises, _RECIPES[family] = tau_rises, recipe
    return family


def _pickled(family: Any) -> Any:
    if family not in _RECIPES:  # a subclass, which is found by its name
        return family.__qualname__
    return _unpickled, (family._tau_rises, *_RECIPES[family])


copyreg.pickle(_Defined, _pickled)


def verify(member: CustomFamily, checks: Checks, remedy: str) -> None:
    """Refuse the family of ``member`` if a check fails anywhere on a grid of its parameters."""
    names, family = list(member._transforms), type(member).__name__
    probes = [_probes(transform) for transform in member._transforms.values()]
    if len(names) > 3:
        probes = [values[:3] for values in probes]
    grid = np.array(list(itertools.product(*probes)))
    grid = grid[:: len(grid) // 200 + 1]

    def results(values: Array) -> tuple[Array, ...]:
        outcomes = checks(member._replace(**dict(zip(names, values, strict=True))))
        messages[:] = outcomes
        return tuple(map(jnp.all, outcomes.values()))

    messages: list[str] = []
    try:
        with jax.enable_x64():
            program = jax.jit(jax.vmap(results)).lower(grid).compile()
            with jax.ensure_compile_time_eval():
                holds = np.array(program(grid))
    except (jax.errors.JAXTypeError, TypeError) as error:
        raise TypeError(
            f"{family} cannot be traced with the parameters {', '.join(names)}; write it with "
            f"jax.numpy and no Python branch on its arguments ({str(error).splitlines()[0]})"
        ) from error
    for message, passed in zip(messages, holds, strict=True):
        if not passed.all():
            where = ", ".join(map("{} = {:.3g}".format, names, grid[np.argmin(passed)]))
            raise ValueError(f"{family} is not a copula at {where}: {message}; {remedy}")


def checked_family(family: type[Any], checks: Checks) -> type[Any]:
    """Verify a new family, and record whether its dependence rises with the first parameter."""
    (name, transform), member = next(iter(family._pair_transforms.items())), family._default()
    verify(member, checks, "correct the formula or narrow the range")
    axis = np.linspace(0.1, 0.9, 5)

    def mean_cdf(value: Array) -> Array:
        points = jnp.array(np.meshgrid(axis, axis))
        return jnp.mean(cdf_at(member._replace(**{name: value}), points))

    with jax.enable_x64():
        low, high = jax.jit(jax.vmap(mean_cdf))(_probes(transform)[2:4])
    family._tau_rises = bool(high >= low)
    return family
