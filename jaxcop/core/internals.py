"""Everything that relies on JAX's internals or on its experimental parts.

Each function has a test in tests/core/test_internals.py, which fails if JAX changes under it.
"""

import contextlib
import functools
import re
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.types import PyTree, Tree


def is_tracer(value: object) -> bool:
    return isinstance(value, jax.core.Tracer)


def is_inside_jit() -> bool:
    """Whether what is computed now, even from constants, becomes part of a program."""
    return is_tracer(jax.device_put(np.int32(0)))


def has_started() -> bool:
    """Whether JAX has set up a backend, with its threads, in this process."""
    from jax._src.xla_bridge import _backends

    return bool(_backends)  # JAX's own query takes a lock, which a fork may have left taken


def constants_in_text() -> contextlib.AbstractContextManager[None]:
    """Lower even a large constant into a program's text. Newer JAX would pass it beside that."""
    limit: Any = jax.config._value_holders.get("jax_embedded_constants_max_bytes")
    return contextlib.nullcontext() if limit is None else limit(2**31)


def with_closure_as_argument(
    function: Callable[[Array], Any], like: Array
) -> tuple[Callable[[PyTree, Array], Any], PyTree]:
    """The function with the arrays that it closes over as a first argument, and those arrays."""
    traced = jax.make_jaxpr(function)(like)
    return functools.partial(jax.core.eval_jaxpr, traced.jaxpr), list(traced.consts)


def varying_like(tree: Tree, make: Callable[[Tree], PyTree]) -> Tree:
    """``tree``, declared to vary along every axis of a ``shard_map`` that ``make(tree)`` does."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return tree
    outputs = jax.make_jaxpr(make)(tree).out_avals
    axes = frozenset().union(*(output.manual_axis_type.varying for output in outputs))

    def vary(leaf: Any) -> Any:
        missing = tuple(axes - jax.typeof(leaf).manual_axis_type.varying)
        return jax.lax.pcast(leaf, missing, to="varying") if missing else leaf

    return jax.tree.map(vary, tree)


def computed_once(make: Callable[[], Tree], always: Array) -> Tree:
    """``make()``, which XLA cannot fuse into the operations that read it, and so recompute.

    XLA cannot fuse across a branch, even one that is ``always`` taken, whereas it may drop an
    optimisation barrier.
    """
    like = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), jax.eval_shape(make))
    return jax.lax.cond(always, make, lambda: varying_like(like, lambda _: make()))


def taylor_derivatives(
    function: Callable[[Array], Array], x: Array, step: Array, order: int
) -> list[Array] | None:
    """The derivatives of e -> function(x + e step) at 0; None if an operation has no such rule."""
    from jax.experimental.jet import jet

    try:
        return list(jet(function, (x,), ([step] + [jnp.zeros_like(x)] * (order - 1),))[1])
    except (KeyError, NotImplementedError):
        return None


def thread_settings() -> list[tuple[Any, Any]]:
    """Each of JAX's context managers, with the value that it has on this thread."""
    managers = (manager for manager in vars(jax).values() if type(manager) is type(jax.enable_x64))
    return [(manager, manager.value) for manager in managers]


def serialized(compiled: Any) -> tuple[Any, ...]:
    from jax.experimental.serialize_executable import serialize

    devices = compiled.runtime_executable().local_devices()
    return *serialize(compiled), devices[0].platform, [device.id for device in devices]


@functools.cache
def _set_up_lapack() -> None:
    """JAX does this when it lowers a call into LAPACK, which a stored program has skipped."""
    jax.jit(jnp.linalg.cholesky).lower(np.eye(2, dtype=np.float32))


def batches_lapack(lowered_text: str) -> bool:
    """Whether a lowered program calls LAPACK on a batch of matrices."""
    return re.search(r'@lapack_.*num_batch_dims = "[1-9]', lowered_text) is not None


def deserialized(stored: tuple[Any, ...]) -> Any:
    from jax.experimental.serialize_executable import deserialize_and_load

    code, arguments, outputs, platform, numbers = stored
    if b"lapack_" in code:
        _set_up_lapack()
    by_number = {device.id: device for device in jax.devices(platform)}
    devices = [by_number[number] for number in numbers]
    return deserialize_and_load(code, arguments, outputs, platform, devices)


def peak_bytes(traced: Any, platform: str) -> int:
    """The most bytes that a traced program holds at once in values of its own making."""
    from jax.extend.core import Jaxpr, Var, jaxprs_in_params

    jaxpr = traced
    while not isinstance(jaxpr, Jaxpr):  # a trace wraps its program in one layer or two
        jaxpr = jaxpr.jaxpr

    def size(value: Any) -> int:
        return value.aval.size * value.aval.dtype.itemsize if hasattr(value.aval, "dtype") else 0

    def inner_programs(step: Any) -> list[Any]:
        if (platforms := step.params.get("branches_platforms")) is None:
            return list(jaxprs_in_params(step.params))
        # The branches of platform_dependent; None marks the default, which comes last.
        chosen = next(k for k, names in enumerate(platforms) if names is None or platform in names)
        return [step.params["branches"][chosen]]

    # Going backwards, a value is held from its last use to the step that makes it.
    given = {*jaxpr.invars, *jaxpr.constvars}
    held = {value for value in jaxpr.outvars if isinstance(value, Var)} - given
    peak = total = sum(map(size, held))
    for step in reversed(jaxpr.eqns):
        if not (made := held.intersection(step.outvars)):
            continue
        used = {value for value in step.invars if isinstance(value, Var)} - given - held
        before = total + sum(map(size, used)) - sum(map(size, made))
        inner = [peak_bytes(program, platform) for program in inner_programs(step)]
        peak = max(peak, before + max([sum(map(size, made)), *inner]))
        held -= made
        held |= used
        total = before
    return peak
