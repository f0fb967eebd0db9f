"""Refusing a job that cannot fit in memory, before it starts."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path

import psutil

from jaxcop.core.types import Device

# For a device that does not tell
_ASSUMED_MEMORY = 2**33


def cgroup_limits(membership: str, root: Path) -> Iterator[int]:
    """The memory limits of a process's control groups and their parents, in versions 2 and 1."""
    for line in membership.splitlines():
        if line.split(":")[1] not in ("", "memory"):
            continue
        own = Path(line.split(":", 2)[2].lstrip("/"))
        for group in (own, *own.parents):
            for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
                with contextlib.suppress(ValueError, OSError):  # "max", or no such file
                    yield int((root / path).read_text())


@functools.cache
def machine_memory() -> int:
    """The machine's memory in bytes, or a container's or batch job's limit if that is lower."""
    membership = Path("/proc/self/cgroup")
    groups = membership.read_text() if membership.exists() else ""
    return min([psutil.virtual_memory().total, *cgroup_limits(groups, Path("/sys/fs/cgroup"))])


def memory_of(device: Device) -> int:
    """The bytes that JAX may use on a device. By default that is 75% of a GPU's memory."""
    if device.platform == "cpu":
        return machine_memory()
    return (device.memory_stats() or {}).get("bytes_limit", _ASSUMED_MEMORY)


def check_memory(needed: float, what: str, remedy: str, device: Device | None = None) -> None:
    available = machine_memory() if device is None else memory_of(device)
    if needed > available:
        is_host = device is None or device.platform == "cpu"
        owner = "this machine has" if is_host else "on this accelerator JAX has"
        raise ValueError(
            f"{what} would need about {needed / 1e9:,.0f} GB of memory, and {owner} "
            f"{available / 1e9:,.0f}; {remedy}"
        )
