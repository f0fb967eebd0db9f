"""What the methods of a ``Joint`` do under ``jit``, ``vmap`` and ``grad``."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np

from jaxcop.core.tracing import is_call_traced, is_traced, is_tracing
from jaxcop.execution.platforms import in_float64, usual_settings
from jaxcop.families.base import Copula

Parameters = ParamSpec("Parameters")
Answer = TypeVar("Answer")

_TRACER_ERRORS = jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError
_PURE_WAY = "draw with copula.sample(key, n), and apply the margins and any loss in jax.numpy"


@contextlib.contextmanager
def refusing_tracers(message: str) -> Iterator[None]:
    """Replace JAX's error, which a traced value in any closure or margin may cause, by ours."""
    try:
        yield
    except _TRACER_ERRORS as error:
        raise TypeError(f"{message}; for other derivatives, {_PURE_WAY}") from error


def concrete_only(function: Callable[Parameters, Answer]) -> Callable[Parameters, Answer]:
    """Compute in float64, and refuse to be traced."""
    message = f"{function.__qualname__} computes in NumPy, so not under jit, vmap or grad"
    message += ". Joint.cdf, survival and return_period are differentiable in the copula's "
    message += "parameters, but not in the point or the margins"

    @functools.wraps(function)
    def checked(*arguments: Parameters.args, **options: Parameters.kwargs) -> Answer:
        if is_call_traced(getattr(x, "copula", x) for x in (*arguments, *options.values())):
            raise TypeError(f"{message}; for other derivatives, {_PURE_WAY}")
        with refusing_tracers(message), in_float64():
            return function(*arguments, **options)

    return checked


def differentiable(method: Callable[Parameters, Answer]) -> Callable[Parameters, Answer]:
    """Compute in float64, or under a trace as the pure layer does, in the caller's precision."""
    message = f"{method.__qualname__} can be traced only in the parameters of a parametric copula"
    untraced = concrete_only(method)

    @functools.wraps(method)
    def either(*arguments: Parameters.args, **options: Parameters.kwargs) -> Answer:
        joint: Any = arguments[0]
        if not (isinstance(joint.copula, Copula) and is_tracing(joint.copula)):
            return untraced(*arguments, **options)
        with refusing_tracers(message), usual_settings():
            return method(*arguments, **options)

    return either


def values_if_known(*arrays: Any) -> list[Any]:
    """The arrays in NumPy, for a warning; empty under ``jit`` and ``vmap``, which hide them."""
    values = [jax.lax.stop_gradient(x) if is_traced(x) else x for x in arrays]
    return [np.empty(0) if is_traced(values) else np.asarray(x) for x in values]
