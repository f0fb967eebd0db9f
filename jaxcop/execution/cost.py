"""What a job costs: the time, measured on its first steps, and the memory, checked before them."""

import contextlib
import functools
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from jaxcop.execution.batching import divide_up

# In seconds: a job that is longer says so, and one that cannot tell yet says that.
PATIENCE, FIRST_WORD = 30.0, 20.0
_TICK, _ENOUGH_TO_TELL = 0.25, 2.0
# By what a job counts
_REMEDIES = {
    "resamples": "a lower n_resamples, or a sample of the rows,",
    "tests": "a lower n_resamples, or fewer columns or families,",
    "fits": "fewer folds or families",
    "draws": "a lower n_resamples, or fewer columns,",
    "data sets": "a lower n_datasets",
    "edges": "fewer columns, or VineSearch(depth=3),",
    "sizes": "fewer --rows",
}
_ANY_REMEDY = "fewer rows or columns"

Say = Callable[[str], object]


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(round(seconds, -1), 10):.0f} seconds"


def _to_standard_error(text: str) -> None:
    from tqdm import tqdm

    if sys.stderr is not None:
        tqdm.write(f"jaxcop: {text}", sys.stderr)


class _Steps:
    """A job's counted part. Its clock stops while the compiler works, which is done only once."""

    def __init__(self, total: int, unit: str, done: int) -> None:
        self.left, self.total, self.unit, self.at_once = total - done, total, unit, 1
        self.worked, self.promised = 0.0, 0.0
        self.first: tuple[float, int] | None = None
        self.last = 0.0, self.left

    def advance(self, count: int) -> None:
        self.left -= count
        self.last = self.worked, self.left
        self.first = self.first or self.last

    @property
    def seconds_left(self) -> float | None:
        """The first step also prepares the job, so the pace is that of the later ones."""
        first, last = self.first or self.last, self.last
        seconds, count = last[0] - first[0], first[1] - last[1]
        return self.left * seconds / count if count and seconds >= _ENOUGH_TO_TELL else None


class _Watch:
    def __init__(self, name: str, say: Say) -> None:
        self.name, self.say, self.began = name, say, time.monotonic()
        self.steps: _Steps | None = None
        self.compiled = 0.0
        self.has_spoken, self.is_silent, self.ended = False, False, threading.Event()

    def run(self) -> None:
        before = self.began
        while not self.ended.wait(_TICK):
            now = time.monotonic()
            steps = self.steps
            if _compilers:
                self.compiled += now - before
            elif steps is not None:
                steps.worked += now - before
            if not self.is_silent and (news := self._news(steps, now - self.began)):
                self.has_spoken = True
                self.say(f"{self.name} {news}")
            before = now

    def _news(self, steps: _Steps | None, spent: float) -> str | None:
        remedy = f"{_REMEDIES.get(steps.unit if steps else '', _ANY_REMEDY)} would shorten it"
        if steps is not None and (left := steps.seconds_left) is not None:
            if spent + left <= PATIENCE or left <= max(3 * steps.promised, PATIENCE / 6):
                return None
            steps.promised = left
            return (
                f"will take about {in_words(left)} more, for {steps.total:,} {steps.unit}; {remedy}"
            )
        if self.has_spoken or spent < FIRST_WORD:
            return None
        is_compiling = bool(_compilers) or self.compiled > spent / 2
        if is_compiling and not (steps and steps.worked > spent / 2):
            return (
                f"is still compiling after {in_words(spent)}, which may take a few minutes and is "
                "kept for later runs; an estimate follows if the rest is long"
            )
        if steps is None or not steps.total:
            return f"has run for {in_words(spent)}, and may take many times as long; {remedy}"
        most = steps.worked * divide_up(steps.total, max(steps.total - steps.left, steps.at_once))
        if most < spent:
            return None
        return (
            f"is at the first of its {steps.total:,} {steps.unit} after {in_words(spent)}, and may "
            f"take up to {in_words(most)}; {remedy}"
        )


_compilers: list[object] = []
_current = threading.local()


@contextlib.contextmanager
def clock_stopped() -> Iterator[None]:
    _compilers.append(None)
    try:
        yield
    finally:
        _compilers.pop()


@contextlib.contextmanager
def watched(name: str, is_silent: bool = False, say: Say = _to_standard_error) -> Iterator[_Watch]:
    """Say on standard error if this takes long. A job within a job is part of the outer one."""
    if (outer := getattr(_current, "watch", None)) is not None:
        yield outer
        return
    watch = _current.watch = _Watch(name, say)
    watch.is_silent = is_silent
    threading.Thread(target=watch.run, daemon=True).start()
    try:
        yield watch
    finally:
        watch.ended.set()
        _current.watch = None


@contextlib.contextmanager
def counted(
    total: int, unit: str, done: int = 0, is_silent: bool = False
) -> Iterator[Callable[[int], object]]:
    """Yield a function that hears of finished steps. Only a job's outermost steps count."""
    with watched("this job", is_silent) as watch:
        steps, outer = _Steps(total, unit, done), watch.steps
        watch.steps = outer or steps
        try:
            yield steps.advance
        finally:
            watch.steps = outer


def expect_batches_of(size: int) -> None:
    """So that a slow first batch is not taken for one slow step."""
    if (watch := getattr(_current, "watch", None)) is not None and watch.steps is not None:
        watch.steps.at_once = size


@functools.cache
def machine_memory() -> float:
    """In bytes: what the machine has, or less if a container's limit says so."""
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
