"""The number of replicates, their batches and their devices."""

from typing import NamedTuple

from jaxcop.core.checks import check_integer, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import Default
from jaxcop.core.types import Device
from jaxcop.execution.batching import divide_up, even_batch
from jaxcop.execution.budget import ALL_CPU_BATCHES, budget_of, power_of_two_below
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.platforms import target_device
from jaxcop.resampling.devices import Devices, choose_devices, spans_hosts
from jaxcop.resampling.job import Job

# The first guess at a batch allows this many bytes for each of a replicate's values.
BYTES_A_VALUE = 128
# A CPU is fastest when a batch fits its cache; an accelerator wants all the work it can hold.
_CACHE, _LARGEST_ON_CPU, _LARGEST_ON_ACCELERATOR = 2**24, 256, 2**14
# Hosts have to agree on a batch, and cannot see the memory of each other's devices.
_BUDGET_OF_HOSTS = 2**30
# The least memory that a replicate takes while the results are collected
_LEAST_BYTES = 128
MOST_RESAMPLES = 10**9
DEFAULT_RESAMPLES: int = Default(999)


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

    @property
    def budget(self) -> int:
        """The bytes that a batch may take on each device."""
        devices = self.devices or (target_device(),)
        is_shared = spans_hosts(devices) and devices[0].platform != "cpu"
        return _BUDGET_OF_HOSTS if is_shared else budget_of(devices[0])

    def first_guess(self, job: Job) -> int:
        """The replicates in one device's batch, unless the program then needs too much memory."""
        devices = self.devices or (target_device(),)
        share = divide_up(self.total, len(devices))
        if self.batch is not None:
            return min(divide_up(self.batch, len(devices)), share)
        bytes_each = BYTES_A_VALUE * job.values_each * self.copies
        if devices[0].platform != "cpu":
            return max(min(self.budget // bytes_each, _LARGEST_ON_ACCELERATOR, share), 1)
        needed = min(job.smallest_batch, ALL_CPU_BATCHES // bytes_each)
        # It ignores ``total``, so that another total compiles nothing.
        return power_of_two_below(min(max(_CACHE // bytes_each, needed), _LARGEST_ON_CPU))

    def even_batch(self, most: int) -> int:
        """The batch of all devices together, with at most ``most`` each and little left over."""
        count = max(len(self.devices), 1)
        return count * even_batch(divide_up(self.total, count), most)
