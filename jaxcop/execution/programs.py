"""The programs that the high-level functions run, optimised only as far as that saves time.

On a CPU, compiling takes longer than most jobs. XLA's first level of optimisation compiles sooner
than its default, and most programs run as fast. No optimisation compiles several times sooner and
runs several times slower, which suits a program that runs once on a small sample.
"""

import functools
import math
import os
from collections.abc import Callable, Hashable
from typing import Any, Literal

import jax
import numpy as np

from jaxcop.core.internals import batches_lapack, peak_bytes
from jaxcop.core.tracing import is_tracing
from jaxcop.core.types import Device
from jaxcop.execution.budget import largest_within
from jaxcop.execution.cache import load_or_build
from jaxcop.execution.executable import Executable
from jaxcop.execution.memory import Memory
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.platforms import TARGET, default_device, only_for_cpu, setting
from jaxcop.execution.progress import compiling
from jaxcop.execution.threads import interruptible

_LEVEL = "xla_backend_optimization_level"
# The older code generator is quicker, but makes slower code.
_NEW_EMITTERS = "xla_cpu_use_fusion_emitters"
# Blocks and batches run on threads of our own. Dividing each step among XLA's too only costs time.
_ONE_THREAD = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
# XLA leaves half of the widest registers unused unless it is asked.
_WIDE = {"xla_cpu_prefer_vector_width": 512}
Effort = Literal["none", "little", "loops", "usual", "full", "kernel"]
_OPTIONS: dict[Effort, dict[str, Any]] = {
    "none": {_LEVEL: 0, _NEW_EMITTERS: False, **_ONE_THREAD},
    "little": {_LEVEL: 1, _NEW_EMITTERS: False, **_WIDE, **_ONE_THREAD},
    "loops": {_LEVEL: 1, **_WIDE, **_ONE_THREAD},
    "usual": {_LEVEL: 1, **_WIDE},
    "full": {**_WIDE},
}
# Timing several forms of each kernel is most of a GPU's compilation, and lets two processes differ.
_ON_GPU = {
    "xla_gpu_autotune_level": 0,
    "xla_gpu_enable_triton_gemm": False,
    "xla_gpu_exclude_nondeterministic_ops": True,
}
_LARGEST_LIGHT_ARRAY = 6200


# The settings that change what a program computes or checks
_SETTINGS = (
    "jax_enable_x64",
    "jax_default_device",
    "jax_default_matmul_precision",
    "jax_numpy_dtype_promotion",
    "jax_numpy_rank_promotion",
    "jax_default_prng_impl",
    "jax_threefry_partitionable",
    "jax_random_seed_offset",
    "jax_debug_nans",
    "jax_debug_infs",
    "jax_disable_most_optimizations",
    "jax_optimization_level",
)

MEMORY = Memory()


@functools.cache
def _if_known(name: str, value: Any) -> dict[str, Any]:
    """A compiler option, or none if this XLA does not have it."""
    try:
        jax.jit(lambda: None).lower().compile({name: value})
    except (jax.errors.JaxRuntimeError, ValueError):
        return {}
    return {name: value}


def _options(effort: Effort, device: Device) -> dict[str, Any]:
    flags = os.environ.get("XLA_FLAGS", "")
    wanted = {"cpu": {} if _LEVEL in flags else _OPTIONS[effort], "gpu": _ON_GPU}
    options = wanted.get(device.platform, {})
    known = [_if_known(name, value) for name, value in options.items() if name not in flags]
    return {name: value for option in known for name, value in option.items()}


def _storable(static: Any) -> Any:
    return repr(static) if isinstance(static, jax.Device) else static


# NumPy works a type's name out anew each time.
_name_of = functools.cache(lambda dtype: dtype.name)


def _described(leaf: Any) -> Hashable:
    """All that a program needs to know of an argument."""
    kind = jax.typeof(leaf)
    is_placed = getattr(leaf, "committed", False) and jax.devices() != list(leaf.devices())
    # As text, since devices cannot be stored
    place = (
        repr((leaf.sharding, leaf.sharding.devices_indices_map(leaf.shape))) if is_placed else ""
    )
    return kind.shape, _name_of(kind.dtype), kind.weak_type, place


def _device_of(leaves: list[Any]) -> Device:
    """Where a program runs: on a local device of a placed argument, or else on the default one."""
    for leaf in leaves:
        if isinstance(leaf, jax.ShapeDtypeStruct) or getattr(leaf, "committed", False):
            return next(iter(leaf.sharding.addressable_devices))
    return default_device()


def _is_small(leaves: list[Any]) -> bool:
    return all(math.prod(np.shape(leaf)) <= _LARGEST_LIGHT_ARRAY for leaf in leaves)


class Program:
    """``jax.jit`` of a function with positional arguments. Under a trace it is just that.

    Otherwise its executables are held in a bounded memory, and kept on disk.
    """

    def __init__(
        self, function: Callable[..., Any], static: tuple[int, ...], runs_once: bool
    ) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.function, self.static, self.runs_once = function, static, runs_once
        self.jitted = jax.jit(function, static_argnums=static)

    def dynamic(self, arguments: tuple[Any, ...]) -> list[Any]:
        return [argument for k, argument in enumerate(arguments) if k not in self.static]

    def _effort(self, leaves: list[Any]) -> Effort:
        return "none" if self.runs_once and _is_small(leaves) else "usual"

    def compile(self, *arguments: Any, effort: Effort | None = None) -> Any:
        """The executable for concrete arguments like these. It takes those that are not static."""
        compiled = self.executable(*arguments, effort=effort)
        if _is_small(jax.tree.leaves(self.dynamic(arguments))):
            return compiled
        # It may run for long, and Ctrl-C has to be heard meanwhile.
        return lambda *arrays: interruptible(lambda: jax.block_until_ready(compiled(*arrays)))

    def largest_batch(
        self, arguments_for: Callable[[int], tuple], most: int, budget: int, effort: Effort
    ) -> tuple[int, Executable]:
        """The largest batch up to ``most`` whose program stays within the budget, and that program.

        A batch of one may exceed the budget, if the device can hold it.
        """

        @functools.cache
        def attempt(size: int) -> Executable:
            limit = budget if size > 1 else None
            return self.executable(*arguments_for(size), effort=effort, budget=limit)

        size = largest_within(budget, most, lambda size: attempt(size).bytes_needed)
        return size, attempt(size)

    def _build(self, arguments: tuple, effort: Effort | None, budget: int | None) -> Executable:
        # JAX keeps the executables of a function for as long as the function lives.
        @functools.wraps(self.function)
        def short_lived(*arguments: Any) -> Any:
            return self.function(*arguments)

        leaves = jax.tree.leaves(self.dynamic(arguments))
        device = _device_of(leaves)
        with (
            compiling(),
            setting(TARGET, device),
            only_for_cpu(device.platform == "cpu"),
            jax.disable_jit(False),
        ):
            traced = jax.jit(short_lived, static_argnums=self.static).trace(*arguments)
            # Tracing is quicker than compiling, so a batch that is far too large stops here.
            if budget and (unfused := peak_bytes(traced, device.platform)) > budget:
                return Executable(None, unfused)
            lowered = traced.lower()
            chosen, text = effort or self._effort(leaves), lowered.as_text()
            if chosen == "kernel":  # only the newer code generator vectorises inside a loop
                chosen = "loops" if "stablehlo.while" in text else "little"
            options = _options(chosen, device)
            compiled = interruptible(lambda: lowered.compile(options))
        needs = compiled.memory_analysis()
        needed = needs.temp_size_in_bytes + needs.output_size_in_bytes if needs else 0
        if budget is None:
            remedy = "take a sample of the rows, or fewer columns, or lower batch= if you set it"
            check_memory(needed, "this job", remedy, device)
        return Executable(compiled, needed, batches_lapack(text))

    def executable(
        self, *arguments: Any, effort: Effort | None = None, budget: int | None = None
    ) -> Executable:
        """``compile``, for a program that runs so briefly that Ctrl-C can wait for it."""
        leaves, structure = jax.tree.flatten(self.dynamic(arguments))
        statics = jax.tree.map(_storable, tuple(arguments[k] for k in self.static))
        settings = tuple(_storable(getattr(jax.config, name, None)) for name in _SETTINGS)
        signature = self.name, structure, tuple(map(_described, leaves)), statics, settings, budget
        build = functools.partial(self._build, arguments, effort, budget)
        return MEMORY.get(signature, lambda: load_or_build(signature, build))

    def __call__(self, *arguments: Any) -> Any:
        dynamic = self.dynamic(arguments)
        if is_tracing(dynamic):
            return self.jitted(*arguments)
        return self.compile(*arguments)(*dynamic)


def program(*static: int, runs_once: bool = True) -> Callable[[Callable[..., Any]], Program]:
    """Decorate a function whose arguments at the positions ``static`` are not arrays."""
    return lambda function: Program(function, static, runs_once)
