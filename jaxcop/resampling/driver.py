"""The one driver: it runs replicates in batches, on one device or many."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import is_traced, library_for
from jaxcop.core.types import AnyArray, Device, PyTree
from jaxcop.execution.batching import divide_up
from jaxcop.execution.budget import ALL_CPU_BATCHES, largest_within, traced_bytes
from jaxcop.execution.executable import Executable
from jaxcop.execution.host import Keys, on_host
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.programs import Effort, program
from jaxcop.execution.progress import expect_batches_of
from jaxcop.execution.threads import cores, in_order, in_parallel
from jaxcop.resampling.devices import choose_devices, copy_to, map_over
from jaxcop.resampling.job import Job
from jaxcop.resampling.schedule import BYTES_A_VALUE, Schedule

Advance = Callable[[int], object] | None

_MOST_THREADS = 4
# The host joins at most this many batches, and this many bytes.
_MOST_JOINED, _HOST_MEMORY = 4, 2**26
# A replicate is held, joined, sorted and compared, each time in a copy of its own.
_COPIES = 4


@program()
def split_key(key: Array) -> tuple[Array, Array]:
    """The key that breaks ties, and the key of the replicates."""
    for_ties, for_replicates = jax.random.split(key)
    return for_ties, for_replicates


@program(2)
def replicate_keys(key: Array, first: Array, size: int) -> Array:
    """The keys of ``size`` replicates from number ``first`` on."""
    if "threefry" not in str(jax.random.key_impl(key)):  # other draws depend on their batch
        key = jax.random.wrap_key_data(jax.random.bits(key, (2,), jnp.uint32), impl="threefry2x32")
    numbers = first + jnp.arange(size, dtype=jnp.uint32)
    return jax.vmap(jax.random.fold_in, (None, 0))(key, numbers)


@program(3, 4, runs_once=False)
def run_batch(job: Job, key: Array, first: Array, size: int, devices: tuple[Device, ...]) -> PyTree:
    """``size`` replicates from number ``first`` on. Each depends only on the key and its number."""
    return map_over(type(job).__call__, job, replicate_keys(key, first, size), devices)


@program(2)
def _key_words(key: Array, first: Array, size: int) -> Array:
    return jax.random.key_data(replicate_keys(key, first, size))


def _is_one_cpu(devices: tuple[Device, ...]) -> bool:
    return len(devices) == 1 and devices[0].platform == "cpu"


def _is_for_host(job: Job, devices: tuple[Device, ...]) -> bool:
    """Whether the job can run by kernels, and its device is the only CPU."""
    return job.runs_on_host and _is_one_cpu(devices) and [*devices] == jax.devices("cpu")


def batch_program(job: Job, key: Array, schedule: Schedule) -> tuple[int, Executable]:
    """The batch for the schedule's devices, sized by what its program needs, and that program."""
    devices, guess = schedule.devices, schedule.first_guess(job)
    effort: Effort = "full" if job.sweeps else "usual"

    def size_for(most: int) -> int:
        keeps_size = schedule.batch is not None or _is_one_cpu(devices)
        return len(devices) * most if keeps_size else schedule.even_batch(most)

    def arguments_for(most: int) -> tuple:
        return job, key, np.uint32(0), size_for(most), devices

    if schedule.batch is not None:
        return size_for(guess), run_batch.executable(*arguments_for(guess), effort=effort)
    most, executable = run_batch.largest_batch(arguments_for, guess, schedule.budget, effort)
    return size_for(most), executable


class _Runner(NamedTuple):
    """``replicates(first, count)`` gives that many, and is fastest for ``stride`` of them."""

    replicates: Callable[[int, int], PyTree]
    stride: int
    threads: int


def _threads_for(bytes_needed: int) -> int:
    """XLA's sorts and loops use one core each, so one CPU device takes a few batches at once."""
    fitting = ALL_CPU_BATCHES // max(bytes_needed, 1)
    return max(min(cores(), _MOST_THREADS, fitting), 1)


def _by_kernels(job: Job, key: Array, schedule: Schedule) -> _Runner:
    size = schedule.first_guess(job)

    def replicates(first: int, count: int) -> PyTree:
        words = [_key_words(key, np.uint32(at), size) for at in range(first, first + count, size)]
        with on_host(size):
            return job.replicate(Keys(np.concatenate(words)[:count]))

    in_numpy = size * BYTES_A_VALUE * job.values_each
    threads = _threads_for(in_numpy)
    # Python's share of a batch is the same at any size, and threads cannot divide it.
    joined = min(_HOST_MEMORY // in_numpy, divide_up(schedule.total, threads * size), _MOST_JOINED)
    return _Runner(replicates, size * (1 if schedule.batch else max(joined, 1)), threads)


def _by_program(job: Job, key: Array, schedule: Schedule) -> _Runner:
    job, key = copy_to((job, key), schedule.devices)
    size, executable = batch_program(job, key, schedule)

    def replicates(first: int, count: int) -> PyTree:
        starts = range(first, first + count, size)
        computed = jax.device_get([executable(job, key, np.uint32(start)) for start in starts])
        return _head(_joined(computed), count)

    threads = _threads_for(executable.bytes_needed) if _is_one_cpu(schedule.devices) else 1
    return _Runner(replicates, size, threads)


def batches(job: Job, key: Array, schedule: Schedule, first: int = 0) -> Iterator[PyTree]:
    """The replicates from number ``first`` on, a batch at a time, as NumPy arrays."""
    schedule = schedule._replace(devices=schedule.devices or choose_devices(None))
    runner_of = _by_kernels if _is_for_host(job, schedule.devices) else _by_program
    in_float32 = job.in_float32() if schedule.may_round and not job.needs_float64 else None
    first_try, stride, threads = runner_of(in_float32 or job, key, schedule)
    second_try = functools.cache(lambda: runner_of(job, key, schedule).replicates)
    expect_batches_of(stride)

    def compute(start: int) -> PyTree:
        count = min(stride, schedule.total - start)
        replicates = first_try(start, count)
        if in_float32 is None:
            return replicates
        if not (is_doubtful := job.are_doubtful(replicates)).any():
            return _widened(replicates)
        in_float64 = second_try()(start, count)
        return jax.tree.map(functools.partial(_where, is_doubtful), in_float64, replicates)

    return in_order(compute, range(first, schedule.total, stride), threads, ahead=threads)


def _head(replicates: PyTree, count: int) -> PyTree:
    return jax.tree.map(lambda leaf: leaf[:count], replicates)


def _joined(parts: list[PyTree]) -> PyTree:
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def _widened(replicates: PyTree) -> PyTree:
    return jax.tree.map(lambda x: x.astype(float) if x.dtype == np.float32 else x, replicates)


def _where(is_chosen: AnyArray, chosen: Any, other: AnyArray) -> AnyArray:
    by_replicate = is_chosen.reshape(-1, *[1] * (other.ndim - 1))
    return library_for(is_chosen).where(by_replicate, chosen, other)


def run_traced(job: Job, key: Array, schedule: Schedule) -> PyTree:
    """All replicates, in a loop that is part of the caller's program."""
    if schedule.may_round and (in_float32 := job.in_float32()) is not None:
        replicates = _widened(run_traced(in_float32, key, schedule._replace(may_round=False)))
        is_doubtful = job.are_doubtful(replicates) | job.needs_float64
        return jax.tree.map(
            lambda x: _where(is_doubtful, np.nan, x) if x.dtype == float else x, replicates
        )

    def batch_at(start: AnyArray, most: int) -> PyTree:
        return run_batch.jitted(job, key, start, schedule.even_batch(most), schedule.devices)

    def bytes_for(most: int) -> int:
        return traced_bytes(lambda start: batch_at(start, most), np.uint32(0))

    most = schedule.first_guess(job)
    if schedule.batch is None:
        # Nothing is compiled yet, so the trace has to tell. Half is left to the caller's program.
        budget = schedule.budget // (2 * schedule.copies)
        most = largest_within(budget, most, bytes_for)
    size = schedule.even_batch(most)
    steps = divide_up(schedule.total, size)
    starts = size * jnp.arange(steps, dtype=jnp.uint32)
    stacked = jax.lax.map(lambda start: batch_at(start, most), starts)
    flat = jax.tree.map(lambda leaf: leaf.reshape(steps * size, *leaf.shape[2:]), stacked)
    return _head(flat, schedule.total)


def run(job: Job, key: Array, schedule: Schedule, advance: Advance = None) -> PyTree:
    """All replicates. ``advance`` is called with each batch's size, unless the call is traced."""
    return run_each([job], key, schedule, advance)[0]


def run_each(jobs: Sequence[Job], key: Array, schedule: Schedule, advance: Advance) -> list[PyTree]:
    """``run`` for several jobs, which compile side by side."""
    if is_traced(jobs, key):
        return [run_traced(job, key, schedule) for job in jobs]

    def collect(source: Iterator[PyTree]) -> PyTree:
        collected: list[PyTree] = []
        for batch in source:
            if not collected:
                bytes_each = sum(leaf[0].nbytes for leaf in jax.tree.leaves(batch)) * len(jobs)
                check_memory(
                    _COPIES * bytes_each * schedule.total, "the replicates", "lower n_resamples"
                )
            collected.append(batch)
            if advance is not None:
                advance(len(jax.tree.leaves(batch)[0]))
        return _joined(collected)

    devices = schedule.devices or choose_devices(None)
    if all(_is_for_host(job, devices) for job in jobs):  # kernels compile when they first run
        return in_parallel(lambda job: collect(batches(job, key, schedule)), jobs)
    return list(map(collect, in_parallel(lambda job: batches(job, key, schedule), jobs)))
