"""Using every core. XLA compiles and runs without Python's lock."""

import atexit
import collections
import contextlib
import functools
import math
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from typing import Any, TypeVar

from jaxcop.core.internals import thread_settings
from jaxcop.core.tracing import is_tracing
from jaxcop.execution.platforms import CALLERS_DEVICE, IS_HIGH_LEVEL, setting, usual_settings
from jaxcop.execution.progress import WATCH

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Seconds between checks of whether the caller has given up
_POLL_SECONDS = 0.2
_thread = threading.local()
# The name of a worker that is ending. Even an idle one may still be freeing its arrays.
_DISMISSED = "dismissed by jaxcop"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def with_own_settings(function: Callable[..., Answer]) -> Callable[..., Answer]:
    """Wrap a function so that any thread runs it with this thread's settings and job."""
    settings = thread_settings()
    variables = {variable: variable.get() for variable in (IS_HIGH_LEVEL, CALLERS_DEVICE, WATCH)}

    def with_settings(*arguments: Any) -> Answer:
        with contextlib.ExitStack() as stack:
            for manager, value in settings:
                if manager.value != value:
                    stack.enter_context(manager(value))
            stack.enter_context(usual_settings())
            for variable, value in variables.items():
                stack.enter_context(setting(variable, value))
            return function(*arguments)

    return with_settings


def _work(function: Callable[[Any], Any], tasks: Any, stops: tuple[threading.Event, ...]) -> None:
    _thread.stops = stops
    while (task := tasks.get()) is not None and not stops[-1].is_set():
        item, future = task
        try:
            future.set_result(function(item))
        except BaseException as error:
            future.set_exception(error)


def in_order(
    function: Callable[[Item], Answer], items: Iterable[Item], threads: int, ahead: float = math.inf
) -> Iterator[Answer]:
    """A lazy ``map`` on threads, which runs at most ``ahead`` items ahead of its consumer.

    XLA cannot be stopped, so Ctrl-C waits for no thread. Each ends with the step that it is in.
    """
    tasks: Any = queue.SimpleQueue()
    stops = *getattr(_thread, "stops", ()), threading.Event()
    work = functools.partial(_work, with_own_settings(function), tasks, stops)
    workers = [threading.Thread(target=work, daemon=True) for _ in range(threads)]
    pending: collections.deque[Future[Answer]] = collections.deque()

    def next_answer() -> Answer:
        while not any(stop.is_set() for stop in stops):
            if wait([pending[0]], _POLL_SECONDS).done:
                return pending.popleft().result()
        raise CancelledError

    try:
        for worker in workers:
            worker.start()
        for item in items:
            pending.append(Future())
            tasks.put((item, pending[-1]))
            if len(pending) > ahead:
                yield next_answer()
        while pending:
            yield next_answer()
    finally:
        stops[-1].set()
        for worker in workers:
            tasks.put(None)
            worker.name = _DISMISSED


def interruptible(call: Callable[[], Answer]) -> Answer:
    """Run a call on a worker thread, so that the main thread can respond to Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        return call()
    (answer,) = in_order(lambda _: call(), [None], 1)
    return answer


def in_parallel(
    function: Callable[[Item], Answer], items: Sequence[Item], *used: Any
) -> list[Answer]:
    """``function`` of each item, on threads unless the items or the ``used`` values are traced."""
    if len(items) < 2 or cores() < 2 or is_tracing(items, used):
        return list(map(function, items))
    # One thread traces while the others wait for XLA.
    return list(in_order(function, items, min(cores() + 1, len(items))))


def left_running() -> list[threading.Thread]:
    return [
        thread
        for thread in threading.enumerate()
        if thread.name == _DISMISSED and thread.is_alive()
    ]


@atexit.register
def _leave() -> None:
    """Python would crash if it ended beside a thread in XLA. After Ctrl-C it need not wait."""
    if left_running() and getattr(sys, "last_type", None) is KeyboardInterrupt:
        end_at_once()
    for worker in left_running():
        worker.join()


def end_at_once() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    os._exit(128 + signal.SIGINT)
