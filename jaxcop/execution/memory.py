"""The compiled programs that a process holds. The least recently used are dropped first."""

import collections
import contextlib
import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

MOST_PROGRAMS = 256
# Each program maps hundreds of regions, and Linux ends a process that has about 65,000.
_MOST_MAPPINGS = 45_000


def _mappings() -> int:
    with contextlib.suppress(OSError):
        return Path("/proc/self/maps").read_bytes().count(b"\n")
    return 0


class _Slot:
    """Threads that want the same program wait for the first."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.program: Any = None


class Memory:
    def __init__(self) -> None:
        self._slots: collections.OrderedDict[Hashable, _Slot] = collections.OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._slots)

    def get(self, signature: Hashable, make: Callable[[], Any]) -> Any:
        with self._lock:
            slot = self._slots.setdefault(signature, _Slot())
            self._slots.move_to_end(signature)
        with slot.lock:
            if slot.program is None:
                self._make_room()
                slot.program = make()
            return slot.program

    def _make_room(self) -> None:
        # Counting the mappings takes a while, and a few programs cannot have too many.
        is_crowded = len(self) > 32 and _mappings() > _MOST_MAPPINGS
        most = 3 * len(self) // 4 if is_crowded else MOST_PROGRAMS
        with self._lock:
            while len(self._slots) > most:
                self._slots.popitem(last=False)
