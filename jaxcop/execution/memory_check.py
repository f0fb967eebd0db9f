"""Refusing a job that cannot fit in memory, before it starts."""

import contextlib
import functools
import os
from pathlib import Path


@functools.cache
def machine_memory() -> float:
    """The machine's memory in bytes, or a container's limit if that is lower."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int((Path("/sys/fs/cgroup") / name).read_text()))
    return min(limits)


def check_memory(needed: float, what: str, remedy: str) -> None:
    if needed > machine_memory():
        raise ValueError(
            f"{what} would need about {needed / 1e9:,.0f} GB of memory, and this machine has "
            f"{machine_memory() / 1e9:,.0f}; {remedy}"
        )
