"""Code that differs between a CPU and an accelerator, and the settings of a high-level call."""

import contextlib
import contextvars
import functools
import os
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import numpy as np

from jaxcop.core.internals import has_started
from jaxcop.core.tracing import is_tracing
from jaxcop.core.types import Device

Answer = TypeVar("Answer")

# Set while tracing a program that will run only on a CPU, so that one branch is traced, not two.
only_for_cpu = jax.make_user_context(False)
# Set while a high-level function runs. It is not one of JAX's contexts, which cause retracing.
IS_HIGH_LEVEL = contextvars.ContextVar("is_high_level", default=False)
# While a high-level function has made the CPU the default, a list of the caller's own setting
CALLERS_DEVICE = contextvars.ContextVar[list[Any] | None]("callers_device", default=None)
# The device for which a program is being traced
TARGET = contextvars.ContextVar[Device | None]("target", default=None)
# Whether this process is a fork of one in which JAX had started
_is_stranded = False


def by_platform(cpu: Callable[[], Answer], accelerator: Callable[[], Answer]) -> Answer:
    """The result of the function for the platform, which is chosen when the program is lowered."""
    return cpu() if only_for_cpu.value else jax.lax.platform_dependent(cpu=cpu, default=accelerator)


def is_optimising() -> bool:
    """Whether XLA vectorises what it compiles, as it does unless ``XLA_FLAGS`` forbids it."""
    return "xla_backend_optimization_level=0" not in os.environ.get("XLA_FLAGS", "")


def _device_named(name: Device | str | None) -> Device | None:
    return jax.local_devices(backend=name)[0] if isinstance(name, str) else name


def chosen_device() -> Device | None:
    """The device that the user's ``jax.default_device`` names, if it does."""
    (name,) = CALLERS_DEVICE.get() or [jax.default_device.value]
    return _device_named(name)


def default_device() -> Device:
    """Where a program runs if none of its arguments is placed."""
    return _device_named(jax.default_device.value) or jax.local_devices()[0]


def target_device() -> Device:
    """Where the code that is being traced will run."""
    return TARGET.get() or default_device()


def _note_a_fork() -> None:
    """A forked child has none of the threads that JAX started in its parent, and would hang."""
    global _is_stranded
    _is_stranded = has_started()


if hasattr(os, "register_at_fork"):  # Windows does not fork
    os.register_at_fork(after_in_child=_note_a_fork)


def refuse_a_fork() -> None:
    if _is_stranded:
        raise RuntimeError(
            "this process was forked after JAX had started, and would hang; start workers with "
            'multiprocessing.get_context("spawn"). If they share a GPU, also set '
            "XLA_PYTHON_CLIENT_PREALLOCATE=false, or the first takes 75% of its memory"
        )


@contextlib.contextmanager
def usual_settings() -> Iterator[None]:
    """JAX's default promotion and jit. A mesh is unset unless tracing: the driver has its own."""
    refuse_a_fork()
    keeps_mesh = jax.sharding.get_abstract_mesh().empty or is_tracing()
    with (
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.disable_jit(False),
        contextlib.nullcontext() if keeps_mesh else jax.set_mesh(None),
    ):
        yield


@functools.cache
def _has_float64(device: Device) -> bool:
    if device.platform == "cpu":
        return True
    try:
        return bool(jax.device_put(np.float64(1), device) + 2.0**-40 > 1)
    except (RuntimeError, TypeError, ValueError):
        return False


@contextlib.contextmanager
def setting(variable: contextvars.ContextVar[Any], value: Any) -> Iterator[None]:
    """Give a context variable this value for the length of a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextlib.contextmanager
def _data_on_the_cpu() -> Iterator[None]:
    """Leave an accelerator only the batches of replicates, which the driver places there.

    The data's own fit is many short steps with NumPy between them. On an H100 those took up to four
    times as long as on the CPU, and compiled more slowly too.
    """
    is_cpu_allowed = "cpu" in (jax.config.values["jax_platforms"] or "cpu")
    if is_tracing() or default_device().platform == "cpu" or not is_cpu_allowed:
        yield
        return
    with (
        setting(CALLERS_DEVICE, [jax.default_device.value]),
        jax.default_device(_device_named("cpu")),
    ):
        yield


def on_callers_device() -> contextlib.AbstractContextManager[None]:
    """Give an accelerator a step of a high-level function that is long enough to repay it."""
    callers = CALLERS_DEVICE.get()
    return contextlib.nullcontext() if callers is None else jax.default_device(callers[0])


@contextlib.contextmanager
def in_float64() -> Iterator[None]:
    """The settings under which the high-level functions compute."""
    with jax.enable_x64(), usual_settings(), setting(IS_HIGH_LEVEL, True):
        if not is_tracing() and not _has_float64(device := default_device()):
            raise RuntimeError(
                f"the {device.platform} backend has no float64, which this function needs; set "
                "JAX_PLATFORMS=cpu, or use the pure functions in float32"
            )
        with _data_on_the_cpu():
            yield
