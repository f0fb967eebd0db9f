"""Timing a job in fresh processes, one for each checkout, which take turns. It needs Linux."""

import contextlib
import multiprocessing
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import jaxcop as jc
from experiments.benchmark.jobs import Job


class Timing(NamedTuple):
    """Seconds for the call that compiles, their median after it, and the peak in GB."""

    first: float
    warm: float
    peak: float


def seconds(call: Callable[..., object], *arguments: Any, **options: Any) -> float:
    began = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - began


def _run(job: Job, seed: int, checkout: Path) -> tuple[float, float]:
    assert Path(jc.__file__).resolve().is_relative_to(checkout), jc.__file__
    with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        taken = seconds(job.call, rng=seed)
    # getrusage would report the parent's peak, which a child inherits.
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return taken, int(peak) * 1024 / 1e9


@contextlib.contextmanager
def _worker(checkout: Path) -> Iterator[ProcessPoolExecutor]:
    """A process that takes jaxcop from the checkout, and the benchmark from here."""
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as pool:
        (Path(folder) / "jaxcop").symlink_to(checkout / "jaxcop")
        sys.path.insert(0, folder)
        try:
            pool.submit(int).result()
        finally:
            sys.path.remove(folder)
        yield pool


def measure(job: Job, checkouts: Sequence[Path]) -> list[Timing]:
    """Taking turns keeps the machine's drift out of the ratios."""
    with contextlib.ExitStack() as stack:
        workers = {each: stack.enter_context(_worker(each)) for each in checkouts}
        rounds = [
            [pool.submit(_run, job, seed, each).result() for each, pool in workers.items()]
            for seed in range(1 + job.turns)
        ]
    return [
        Timing(first[0], statistics.median(taken for taken, _ in later), later[-1][1])
        for first, *later in zip(*rounds, strict=True)
    ]
