"""What a user sees while waiting: a bar, and a line that says when the compiler is at work."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from jaxcop.execution.cost import clock_stopped, counted

_QUIET_SECONDS = 2.0
_COMPILING = "jaxcop is compiling; later data of about this size will not need that"


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class _Notice:
    """One line, for as long as any thread compiles."""

    def __init__(self) -> None:
        self.lock, self.compilers, self.silencers = threading.Lock(), 0, 0
        self.line: Any = None

    def count(self, compilers: int = 0, silencers: int = 0) -> None:
        with self.lock:
            self.compilers += compilers
            self.silencers += silencers
            is_wanted = self.compilers and not self.silencers and _is_watched()
            if is_wanted and self.line is None:
                from tqdm import tqdm

                self.line = tqdm(desc=_COMPILING, bar_format="{desc}", leave=False)
            elif not is_wanted and self.line is not None:
                self.line.close()
                self.line = None

    @contextlib.contextmanager
    def counting(self, compilers: int = 0, silencers: int = 0) -> Iterator[None]:
        self.count(compilers, silencers)
        try:
            yield
        finally:
            self.count(-compilers, -silencers)


_NOTICE = _Notice()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    with _NOTICE.counting(compilers=1), clock_stopped():
        yield


@contextlib.contextmanager
def progress_bar(
    total: int, unit: str, progress: bool | None, done: int = 0
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on standard error.

    With ``progress=None`` the bar appears after two seconds, and only where someone is watching.
    A long job says what it will cost in any case. ``progress=False`` keeps quiet about all.
    """
    if not isinstance(progress, bool | None):
        raise ValueError(f"progress must be True, False or None, not {progress!r}")
    with counted(total, unit, done, is_silent=progress is False) as count:
        if progress is False or (progress is None and not _is_watched()):
            with _NOTICE.counting(silencers=1):
                yield count
            return
        from tqdm import tqdm

        delay, stays = 0 if progress else _QUIET_SECONDS, bool(progress)
        with tqdm(total=total, initial=done, unit=f" {unit}", delay=delay, leave=stays) as bar:
            yield lambda steps: (count(steps), bar.update(steps))
