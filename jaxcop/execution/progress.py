"""What a user sees while waiting: a bar, an estimate of the time left, and a note on compiling.

``watched`` wraps a whole job, and ``progress_bar`` a loop in it. The loop's count of steps drives
both the bar and the estimate, which a background thread prints if the job turns out to be long.
"""

import contextlib
import contextvars
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from jaxcop.core.notices import advice
from jaxcop.execution.batching import divide_up
from jaxcop.execution.platforms import setting

# In seconds. A job longer than PATIENCE prints an estimate. One that has no estimate after
# FIRST_WORD says what it is doing.
PATIENCE, FIRST_WORD = 30.0, 20.0
_TICK, _SECONDS_FOR_ESTIMATE, _BAR_DELAY = 0.25, 2.0, 2.0
# What would shorten a job, by the unit of its steps
_REMEDIES = {
    "resamples": "a lower n_resamples, or a sample of the rows,",
    "tests": "a lower n_resamples, or fewer columns or families,",
    "fits": "fewer folds or families",
    "draws": "a lower n_resamples, or fewer columns,",
    "data sets": "a lower n_datasets",
    "sizes": "fewer --rows",
}
_DEFAULT_REMEDY = "fewer rows or columns"
_COMPILING = "jaxcop is compiling; later data of about this size will not need that"


def _remedy(unit: str) -> str:
    if unit == "edges":
        return advice("fewer columns, or VineSearch(depth=3),", "fewer columns")
    return _REMEDIES.get(unit, _DEFAULT_REMEDY)


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _tqdm() -> Any:
    from tqdm import tqdm  # slow to import

    return tqdm


def _to_standard_error(text: str) -> None:
    if sys.stderr is not None:
        _tqdm().write(f"jaxcop: {text}", sys.stderr)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(round(seconds, -1), 10):.0f} seconds"


class _Compilation:
    """Counts the threads that compile, and shows one line while any does and no loop is silent."""

    def __init__(self) -> None:
        self.lock, self.threads, self.silent_loops = threading.Lock(), 0, 0
        self.line: Any = None

    def _add(self, threads: int, silent_loops: int) -> None:
        with self.lock:
            self.threads += threads
            self.silent_loops += silent_loops
            is_shown = self.threads and not self.silent_loops and _is_interactive()
            if is_shown and self.line is None:
                self.line = _tqdm()(desc=_COMPILING, bar_format="{desc}", leave=False)
            elif not is_shown and self.line is not None:
                self.line.close()
                self.line = None

    @contextlib.contextmanager
    def counting(self, threads: int = 0, silent_loops: int = 0) -> Iterator[None]:
        self._add(threads, silent_loops)
        try:
            yield
        finally:
            self._add(-threads, -silent_loops)


_COMPILATION = _Compilation()
# The job that is being timed. Its worker threads inherit it.
WATCH = contextvars.ContextVar["_Watch | None"]("watch", default=None)


class _Loop:
    """The steps of a loop, and its bar. Time spent compiling is left out, as it does not recur."""

    def __init__(self, total: int, unit: str, done: int) -> None:
        self.left, self.total, self.unit, self.batch = total - done, total, unit, 1
        self.seconds_worked, self.last_estimate = 0.0, 0.0
        # The seconds worked and the steps left, at the first and at the latest advance
        self.first: tuple[float, int] | None = None
        self.last = 0.0, self.left
        self.bar: Any = None

    def advance(self, count: int) -> None:
        self.left -= count
        self.last = self.seconds_worked, self.left
        self.first = self.first or self.last
        if self.bar is not None:
            self.bar.update(count)

    @property
    def seconds_left(self) -> float | None:
        """The first step also prepares the job, so the pace is that of the later ones."""
        first, last = self.first or self.last, self.last
        seconds, count = last[0] - first[0], first[1] - last[1]
        return self.left * seconds / count if count and seconds >= _SECONDS_FOR_ESTIMATE else None


class _Watch:
    """Times a job and its outermost loop from a background thread."""

    def __init__(self, name: str, say: Callable[[str], object]) -> None:
        self.name, self.say, self.began = name, say, time.monotonic()
        self.loop: _Loop | None = None
        self.seconds_compiled, self.has_spoken, self.ended = 0.0, False, threading.Event()

    def run(self) -> None:
        before = self.began
        while not self.ended.wait(_TICK):
            now, loop = time.monotonic(), self.loop
            if _COMPILATION.threads:
                self.seconds_compiled += now - before
            elif loop is not None:
                loop.seconds_worked += now - before
            if message := self._message(loop, now - self.began):
                self.has_spoken = True
                self.say(f"{self.name} {message}")
            before = now

    def _message(self, loop: _Loop | None, spent: float) -> str | None:
        remedy = f"{_remedy(loop.unit if loop else '')} would shorten it"
        if loop is not None and (left := loop.seconds_left) is not None:
            if spent + left <= PATIENCE or left <= max(3 * loop.last_estimate, PATIENCE / 6):
                return None
            loop.last_estimate = left
            return (
                f"will take about {_duration(left)} more, for {loop.total:,} {loop.unit}; {remedy}"
            )
        if self.has_spoken or spent < FIRST_WORD:
            return None
        is_compiling = _COMPILATION.threads or self.seconds_compiled > spent / 2
        if is_compiling and not (loop and loop.seconds_worked > spent / 2):
            return (
                f"is still compiling after {_duration(spent)}, which may take a few minutes; "
                "an estimate follows if the rest is long"
            )
        if loop is None or not loop.total:
            return f"has run for {_duration(spent)}, and may take many times as long; {remedy}"
        most = loop.seconds_worked * divide_up(loop.total, max(loop.total - loop.left, loop.batch))
        if most < spent:
            return None
        return (
            f"is at the first of its {loop.total:,} {loop.unit} after {_duration(spent)}, and may "
            f"take up to {_duration(most)}; {remedy}"
        )


def compiling() -> contextlib.AbstractContextManager[None]:
    """Wrap a compilation, to show the note and keep its time out of the estimate."""
    return _COMPILATION.counting(threads=1)


@contextlib.contextmanager
def watched(
    name: str, is_silent: bool = False, say: Callable[[str], object] = _to_standard_error
) -> Iterator[_Watch]:
    """Say on standard error if this takes long. A job within a job is part of the outer one."""
    if (outer := WATCH.get()) is not None:
        yield outer
        return
    watch = _Watch(name, say)
    if not is_silent:
        threading.Thread(target=watch.run, daemon=True).start()
    try:
        with setting(WATCH, watch):
            yield watch
    finally:
        watch.ended.set()


@contextlib.contextmanager
def progress_bar(
    total: int, unit: str, progress: bool | None = None, done: int = 0, *, is_hidden: bool = False
) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each number of finished steps.

    With ``progress=None`` the bar appears after two seconds, in a terminal or a notebook. A bar
    that ``is_hidden`` never appears, but a long job still prints its estimate.
    ``progress=False`` silences the bar, the estimate and the note on compiling.
    """
    if not isinstance(progress, bool | None):
        raise ValueError(f"progress must be True, False or None, not {progress!r}")
    loop = _Loop(total, unit, done)
    with watched("this job", is_silent=progress is False) as watch, contextlib.ExitStack() as stack:
        if watch.loop is None:
            watch.loop = loop
            stack.callback(setattr, watch, "loop", None)
        if progress is False:
            stack.enter_context(_COMPILATION.counting(silent_loops=1))
        elif not is_hidden and (progress or _is_interactive()):
            delay, stays = 0 if progress else _BAR_DELAY, bool(progress)
            bar = _tqdm()(total=total, initial=done, unit=f" {unit}", delay=delay, leave=stays)
            loop.bar = stack.enter_context(bar)
        yield loop.advance


def expect_batches_of(size: int) -> None:
    """Declare the steps in a batch, so that a slow first batch is not taken for one slow step."""
    if (watch := WATCH.get()) is not None and watch.loop is not None:
        watch.loop.batch = size
