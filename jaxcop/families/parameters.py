"""Checking and printing the arguments of a copula."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from jax import Array

from jaxcop.core.checks import check_integer
from jaxcop.core.tracing import as_array, is_traced


def check_dim(copula: Any) -> None:
    vars(copula)["dim"] = check_integer("dim", copula.dim, 2)
    if copula.dim != 2 and copula._is_bivariate:
        raise ValueError(f"{type(copula).__name__} is bivariate: dim must be 2, not {copula.dim!r}")


def check_scalars(copula: Any, names: Iterable[str]) -> None:
    """Refuse a parameter that is not one finite number, and store the others as floats."""
    family = type(copula).__name__
    for name in names:
        argument = getattr(copula, name)
        value = as_array(argument)
        if value.ndim != 0 or value.dtype.kind not in "iuf":
            raise TypeError(
                f"{name} of {family} must be one real number, not {argument!r}; use jax.vmap for "
                "several"
            )
        if not is_traced(value) and not np.isfinite(value):
            raise ValueError(f"{name} of {family} must be finite, not {value}")
        if not (isinstance(argument, Array) and value.dtype.kind == "f"):
            # A Python float takes on the precision of the points that it meets.
            vars(copula)[name] = value.astype(float) if is_traced(value) else float(value)


def validated(copula: Any, /, **values: Any) -> Any:
    """A copy with some parameters changed, checked like a new copula."""
    changed = copula._replace(**values)
    changed.__post_init__()
    return changed


def structure_of(copula: Any) -> dict[str, Any]:
    """The keyword-only arguments that are set, besides ``dim``: a correlation structure."""
    names = [field.name for field in dataclasses.fields(copula) if field.kw_only]
    return {name: value for name in names if name != "dim" and (value := getattr(copula, name))}


def format_parameter(value: Any) -> str:
    if np.ndim(value) == 2:
        return "<{} x {} matrix>".format(*np.shape(value))
    is_number = isinstance(value, float | Array | np.ndarray) and np.ndim(value) == 0
    return f"{float(value):.6g}" if is_number and not is_traced(value) else repr(value)
