"""The one driver: it runs replicates in batches, on one device or many."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import check_integer, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import Default
from jaxcop.core.pytree import Pytree
from jaxcop.core.tracing import is_traced, library_for
from jaxcop.core.types import AnyArray, Device, PyTree
from jaxcop.execution.batching import divide_up, even_batch
from jaxcop.execution.host import Keys, on_host
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.platforms import default_device
from jaxcop.execution.programs import Effort, program
from jaxcop.execution.progress import expect_batches_of
from jaxcop.execution.threads import cores, in_order, in_parallel
from jaxcop.resampling.devices import Devices, choose_devices, copy_to, map_over, spans_hosts

Advance = Callable[[int], object] | None


class _Limits(NamedTuple):
    """Bytes and replicates in one device's batch."""

    memory: int
    batch: int


# A CPU is fastest when a batch fits its cache; an accelerator wants all the work it can hold.
_CPU, _ACCELERATOR = _Limits(2**24, 256), _Limits(2**30, 4096)
_MOST_THREADS = 4
# The host joins at most this many batches, and this many bytes.
_MOST_JOINED, _HOST_MEMORY = 4, 2**26
MOST_RESAMPLES = 10**9
# A replicate is held, joined, sorted and compared, each time in a copy of its own.
_COPIES, _LEAST_BYTES = 4, 128


DEFAULT_RESAMPLES: int = Default(999)


def _limits_of(accelerators: tuple[Device, ...]) -> _Limits:
    """An eighth of the memory, since a job only estimates its needs. Several hosts must agree."""
    statistics = None if spans_hosts(accelerators) else accelerators[0].memory_stats()
    if not statistics or "bytes_limit" not in statistics:
        return _ACCELERATOR
    return _ACCELERATOR._replace(memory=statistics["bytes_limit"] // 8)


class Job(Pytree):
    """What the driver runs: all that replicates share, and how to make one from a key."""

    def __call__(self, keys: Array) -> PyTree:
        """One replicate for each key, stacked on the first axis of every leaf."""
        return jax.vmap(self.replicate)(keys)

    def replicate(self, key: Any) -> PyTree:
        raise NotImplementedError

    @property
    def runs_on_host(self) -> bool:
        """Whether it holds NumPy arrays, and ``replicate`` takes a batch of keys outside a program.

        One CPU runs it that way, by kernels. Elsewhere a batch is one program, which stays there.
        """
        return False

    def in_float32(self) -> "Job | None":
        """The same job in single precision, if it has that form."""
        return None

    @property
    def needs_float64(self) -> Any:
        """Whether these data rule out single precision. The answer may be traced."""
        return False

    def are_doubtful(self, replicates: PyTree) -> AnyArray:
        """Which single-precision replicates have to be computed again in float64."""
        values = jax.tree.leaves(replicates)[0]
        return ~library_for(values).isfinite(values).reshape(len(values), -1).all(axis=1)

    @property
    def bytes_each(self) -> int:
        """Roughly the working memory of one replicate."""
        raise NotImplementedError

    @property
    def sweeps(self) -> bool:
        """Whether it loops over the rows, which only XLA's full optimisation makes fast."""
        return False

    @property
    def smallest_batch(self) -> int:
        """The batch below which the job slows down, even if it then outgrows the cache."""
        return 64 if self.sweeps else 1  # a step costs the same for few replicates as for many


class Schedule(NamedTuple):
    """How many replicates to make, how many at a time, and where. It never changes what they are.

    With no ``devices`` a call uses all of them, but a traced call stays where its caller runs.
    ``copies`` of the job run at once under ``vmap``. ``may_round`` allows single precision,
    where a job has that form. A traced call then gives NaN for a replicate that needs float64.
    """

    total: int
    batch: int | None = None
    devices: tuple[Device, ...] = ()
    copies: int = 1
    total_is_given: bool = False
    may_round: bool = False

    @classmethod
    def checked(
        cls, n_resamples: int, batch: int | None, devices: Devices, name: str = "n_resamples"
    ) -> "Schedule":
        total = check_integer(name, n_resamples, 1, MOST_RESAMPLES)
        check_memory(_LEAST_BYTES * total, f"{name}={total}", "lower it")
        return cls(
            total,
            None if batch is None else check_integer("batch", batch),
            () if devices is None else choose_devices(devices),
            total_is_given=not isinstance(n_resamples, Default),
        )

    @property
    def is_asked_for(self) -> bool:
        return self.total_is_given or self.batch is not None or bool(self.devices)

    def refuse(self, context: str, **others: bool) -> None:
        """Refuse the resampling options, and the ``others``, where nothing is resampled."""
        options = {"batch": self.batch is not None, "devices": bool(self.devices)}
        refuse_unused(context, n_resamples=self.total != DEFAULT_RESAMPLES, **options, **others)
        if self.total_is_given:  # programs pass the default's value, and have to keep working
            warn(f"n_resamples does not apply to {context}; leave it out")

    def batch_for(self, job: Job) -> int:
        """On one CPU the default ignores ``total``, so that another total compiles nothing."""
        if self.batch is not None:
            return self.divisible(min(self.batch, self.total))
        devices = self.devices or (default_device(),)
        is_cpu, bytes_each = devices[0].platform == "cpu", job.bytes_each * self.copies
        limits = _CPU if is_cpu else _limits_of(devices)
        needed = min(job.smallest_batch, _ACCELERATOR.memory // bytes_each)
        wanted = min(max(limits.memory // bytes_each, needed, 1), limits.batch)
        if is_cpu and len(devices) == 1:
            return 2 ** (wanted.bit_length() - 1)
        return len(devices) * even_batch(divide_up(self.total, len(devices)), wanted)

    def divisible(self, size: int) -> int:
        """The next size that the devices can share equally."""
        count = max(len(self.devices), 1)
        return count * divide_up(size, count)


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


def _is_for_host(job: Job, devices: tuple[Device, ...]) -> bool:
    """Whether the job can run by kernels, and the only device is a CPU."""
    return job.runs_on_host and devices[0].platform == "cpu" and [devices[0]] == jax.devices()


def _compiled(
    job: Job, key: Array, size: int, devices: tuple[Device, ...]
) -> Callable[[int, int], PyTree]:
    """The function from the number of a batch's first replicate, and their count, to the batch."""

    def by_kernels(first: int, count: int) -> PyTree:
        words = [_key_words(key, np.uint32(at), size) for at in range(first, first + count, size)]
        with on_host(size):
            return job.replicate(Keys(np.concatenate(words)[:count]))

    if _is_for_host(job, devices):
        return by_kernels
    job, key = copy_to((job, key), devices)
    effort: Effort = "full" if job.sweeps else "usual"
    executable = run_batch.compile(job, key, np.uint32(0), size, devices, effort=effort)
    return lambda first, count: _head(jax.device_get(executable(job, key, np.uint32(first))), count)


def batches(job: Job, key: Array, schedule: Schedule, first: int = 0) -> Iterator[PyTree]:
    """The replicates from number ``first`` on, a batch at a time, as NumPy arrays."""
    devices = schedule.devices or choose_devices(None)
    size = stride = schedule._replace(devices=devices).batch_for(job)
    # XLA's sorts and loops use one core each, so one CPU device takes a few batches at once.
    on_one_cpu = len(devices) == 1 and devices[0].platform == "cpu"
    batches_in_memory = _ACCELERATOR.memory // (size * job.bytes_each)
    threads = max(min(cores(), _MOST_THREADS, batches_in_memory), 1) if on_one_cpu else 1
    if _is_for_host(job, devices) and schedule.batch is None:
        # Python's share of a batch is the same at any size, and threads cannot divide it.
        fitting = _HOST_MEMORY // (size * job.bytes_each)
        stride *= max(min(fitting, divide_up(schedule.total, threads * size), _MOST_JOINED), 1)
    expect_batches_of(stride)

    in_float32 = job.in_float32() if schedule.may_round and not job.needs_float64 else None
    first_try = _compiled(in_float32 or job, key, size, devices)
    second_try = functools.cache(lambda: _compiled(job, key, size, devices))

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
    steps = divide_up(schedule.total, schedule.batch_for(job))
    size = schedule.divisible(divide_up(schedule.total, steps))
    starts = size * jnp.arange(steps, dtype=jnp.uint32)
    stacked = jax.lax.map(lambda start: run_batch(job, key, start, size, schedule.devices), starts)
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
        return jax.tree.map(lambda *leaves: np.concatenate(leaves), *collected)

    devices = schedule.devices or choose_devices(None)
    if all(_is_for_host(job, devices) for job in jobs):  # kernels compile when they first run
        return in_parallel(lambda job: collect(batches(job, key, schedule)), jobs)
    return list(map(collect, in_parallel(lambda job: batches(job, key, schedule), jobs)))
