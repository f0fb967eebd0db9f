"""Types of the values that users pass."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np
from jax import Array
from numpy import typing as npt

# Numbers, nested lists, and arrays of NumPy or JAX
ArrayLike = npt.ArrayLike
# A table of observations: an array of shape (n, d), a pandas or Polars frame, or a dict of columns
TableLike = ArrayLike | Mapping[Any, ArrayLike]
# A parameter is a Python float until it is traced or promoted.
Scalar = float | Array
# An array of NumPy, for concrete values, or of JAX
AnyArray = np.ndarray | Array
# Arrays nested in tuples, lists, dicts and ``Pytree`` objects
PyTree = Any
# A pytree whose type a function keeps
Tree = TypeVar("Tree")
Function = Callable[[Array], Array]
# ``jax.Device`` is a class of the compiled runtime, and has no type for a checker to read.
Device = Any


class Optimizer(Protocol):
    """An optax optimiser. Importing optax for its own type would slow the import of jaxcop."""

    @property
    def init(self) -> Callable[..., PyTree]: ...

    @property
    def update(self) -> Callable[..., tuple[PyTree, PyTree]]: ...


class Distribution(Protocol):
    """A copula, or an estimate of one."""

    @property
    def dim(self) -> int: ...

    def cdf(self, u: ArrayLike) -> Array: ...

    def sample(self, key: Array, n: int) -> Array: ...
