"""Using every core. XLA compiles and runs without Python's lock."""

import contextlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from jaxcop.core.internals import thread_settings
from jaxcop.core.platforms import usual_settings
from jaxcop.core.tracing import is_tracing

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def with_own_settings(function: Callable[..., Answer]) -> Callable[..., Answer]:
    """The function, under this thread's settings of JAX on whichever thread it runs."""
    settings = thread_settings()

    def with_settings(*arguments: Any) -> Answer:
        with contextlib.ExitStack() as stack:
            for setting, value in settings:
                if setting.value != value:
                    stack.enter_context(setting(value))
            stack.enter_context(usual_settings())
            return function(*arguments)

    return with_settings


def in_parallel(
    function: Callable[[Item], Answer], items: Sequence[Item], *used: Any
) -> list[Answer]:
    """``function`` of each item, on threads unless they or what else is ``used`` are traced."""
    if len(items) < 2 or cores() < 2 or is_tracing(items, used):
        return list(map(function, items))
    # One thread traces while the others wait for XLA.
    pool = ThreadPoolExecutor(cores() + 1)
    try:
        return list(pool.map(with_own_settings(function), items))
    finally:
        pool.shutdown(cancel_futures=True)
