"""Each case on the default device and on two CPU cores: their agreement, and their times."""

import contextlib
import multiprocessing
import os
import statistics
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxcop as jc
from experiments.common import Row
from experiments.gpu.cases import CASES, gaussian_rows

_WARM_CALLS = 3
# Replicates are in float32, and a difference in their last digits can move a p-value by a step.
_TOLERANCE, _STEP_OF_A_PVALUE = 1e-4, 2e-3
# In float32 two draws can round into the other order. That swaps two ranks, and moves a replicate.
_SHARE_WITH_SWAPS = 1e-3


class Measurement(NamedTuple):
    """The numbers of a result by their path, whether later calls repeat them, and the seconds."""

    numbers: dict[str, float]
    repeats: bool
    first: float
    warm: float


def _numbers_in(result: Any) -> dict[str, float]:
    stored = result.to_dict() if hasattr(result, "to_dict") else result.tolist()
    return {
        jax.tree_util.keystr(path): value
        for path, value in jax.tree.leaves_with_path(stored)
        if isinstance(value, int | float)
    }


def _measure(name: str) -> Measurement:
    case, results, seconds = CASES[name], [], []
    data = gaussian_rows(*case.small)
    with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        for _ in range(1 + _WARM_CALLS):
            began = time.perf_counter()
            result = case.call(data)
            seconds.append(time.perf_counter() - began)
            results.append(_numbers_in(result))
    repeats = all(repr(later) == repr(results[0]) for later in results)
    return Measurement(results[0], repeats, seconds[0], statistics.median(seconds[1:]))


def disagreements(numbers: dict[str, float], expected: dict[str, float]) -> list[str]:
    """The paths of the numbers that differ by more than rounding, or that only one result has."""

    def agrees(path: str) -> bool:
        if path not in numbers or path not in expected:
            return False
        is_counted = "pvalue" in path or "rejection_rate" in path
        slack = _STEP_OF_A_PVALUE if is_counted else _TOLERANCE
        return np.isclose(numbers[path], expected[path], _TOLERANCE, slack, equal_nan=True)

    differing = {path for path in numbers | expected if not agrees(path)}
    replicates = {path for path in numbers.keys() & expected.keys() if "null_distribution" in path}
    if len(differing & replicates) <= _SHARE_WITH_SWAPS * len(replicates):
        differing -= replicates
    return sorted(differing)


def _keep_to_two_cores() -> None:
    jax.config.update("jax_platforms", "cpu")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-2:])


def _device_kind() -> str:
    return jax.devices()[0].device_kind


def rows(names: Sequence[str]) -> Iterator[Row]:
    """One process has the default device, and another the CPU."""
    spawn = multiprocessing.get_context("spawn")
    with contextlib.ExitStack() as stack:
        device = stack.enter_context(ProcessPoolExecutor(1, spawn))
        kind = device.submit(_device_kind).result()
        if kind == "cpu":
            print("JAX finds no GPU. The CPU runs each case once, and is compared with nothing.")
        cpu = stack.enter_context(ProcessPoolExecutor(1, spawn, _keep_to_two_cores))
        # The CPU works beside the device, or the two would not end within minutes.
        references = {} if kind == "cpu" else {name: cpu.submit(_measure, name) for name in names}
        pending = {name: device.submit(_measure, name) for name in names}
        for name, future in pending.items():
            n, dim = CASES[name].small
            row: Row = {"case": name, "rows": n, "columns": dim, "device": kind}
            try:
                yield row | _compared(future.result(), references.get(name))
            except Exception as error:  # one failure should not hide the other cases
                yield row | {"fault": f"{type(error).__name__}: {error}"}


def _compared(measured: Measurement, reference: Any) -> Row:
    figures = {"first": measured.first, "warm": measured.warm}
    faults = [] if measured.repeats else ["the seed does not repeat"]
    if reference is not None:
        on_cpu = reference.result()
        figures |= {"CPU first": on_cpu.first, "CPU warm": on_cpu.warm}
        figures["warm gain"] = on_cpu.warm / measured.warm
        faults += [
            f"{path} is {measured.numbers.get(path)}, and {on_cpu.numbers.get(path)} on the CPU"
            for path in disagreements(measured.numbers, on_cpu.numbers)[:3]
        ]
    return {name: float(f"{x:.3g}") for name, x in figures.items()} | {"fault": "; ".join(faults)}
