"""How much memory a batch may take, and finding the largest batch that stays within it."""

from collections.abc import Callable
from typing import Any

import jax

from jaxcop.core.internals import peak_bytes
from jaxcop.core.types import Device
from jaxcop.execution.memory_check import memory_of
from jaxcop.execution.platforms import target_device

# A CPU runs several batches at once, and larger ones are no faster.
_CPU_BUDGET, ALL_CPU_BATCHES = 2**28, 2**30
# The rest of an accelerator is left to the user's own arrays, and to other jobs' programs.
_PARTS_OF_A_CARD = 8


def budget_of(device: Device) -> int:
    """The bytes that one batch may take on a device."""
    return _CPU_BUDGET if device.platform == "cpu" else memory_of(device) // _PARTS_OF_A_CARD


def power_of_two_below(size: int) -> int:
    """The largest power of two up to ``size``, and at least 1."""
    return 2 ** (max(size, 1).bit_length() - 1)


def largest_within(budget: int, size: int, bytes_for: Callable[[int], int]) -> int:
    """``size``, or a smaller batch that needs no more than the budget, or else 1."""
    while size > 1 and (needed := bytes_for(size)) > budget:
        size = power_of_two_below(size * budget // needed)
    return size


def traced_bytes(function: Callable[..., Any], *arguments: Any) -> int:
    """What a function needs on its device, before XLA has fused any of its operations."""
    return peak_bytes(jax.make_jaxpr(function)(*arguments), target_device().platform)
