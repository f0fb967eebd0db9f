"""Compiling each case's batches for a GPU that is not there. Nothing runs on it."""

import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any
from unittest import mock

import jax
from jax.experimental import topologies

import jaxcop as jc
from experiments.common import Row
from experiments.gpu.cases import CASES, Case, Shape, gaussian_rows
from jaxcop.execution import budget, memory_check
from jaxcop.resampling import driver, schedule
from jaxcop.resampling.job import Job

_GIGABYTES_OF_CARDS = 16, 80
_SHARE_OF_JAX = 0.75
# NVIDIA's published figures, in the fields of XLA's GpuTargetConfigProto
_H100 = """
platform_name: "CUDA"
device_description_str: "H100"
dnn_version_info { major: 9 minor: 10 }
gpu_device_info {
  cuda_compute_capability { major: 9 feature_extension: ACCELERATED_FEATURES }
  core_count: 132  fpus_per_core: 128  clock_rate_ghz: 1.98
  device_memory_size: 84942979072  memory_bandwidth: 3352320000000  l2_cache_size: 52428800
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 232448
  shared_memory_per_core: 233472
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
}
"""


class _ReachedTheDriver(BaseException):
    """Ends a call at its first batch. Its arguments are the job, the key and the schedule."""


def job_of(case: Case, shape: Shape) -> tuple[Job, jax.Array, schedule.Schedule]:
    """What a case hands to the driver, once the CPU has fitted its data."""

    def stop(*arguments: Any) -> None:
        raise _ReachedTheDriver(*arguments)

    with (
        mock.patch.multiple(driver, _by_kernels=stop, _by_program=stop),
        warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning),
    ):
        try:
            case.call(gaussian_rows(*shape))
        except _ReachedTheDriver as reached:
            return reached.args
    raise ValueError("the case draws no replicates")


def figures_of(text: str) -> dict[str, int]:
    """The counts in the text of a compiled program."""
    return {
        "kernels": len(re.findall(r" (?:fusion|custom-call|sort)\(", text)),
        "loops": text.count(" while("),
        "callbacks": len(re.findall(r'custom_call_target="\w*callback', text)),
    }


def _compiled(
    job: Job, key: jax.Array, planned: schedule.Schedule, gpu: jax.Device, gigabytes: int
) -> Row:
    there = jax.sharding.SingleDeviceSharding(gpu)

    def placed(leaf: Any) -> jax.ShapeDtypeStruct:
        kind = jax.typeof(leaf)
        return jax.ShapeDtypeStruct(
            kind.shape, kind.dtype, sharding=there, weak_type=kind.weak_type
        )

    memory = mock.Mock(return_value=int(_SHARE_OF_JAX * gigabytes * 2**30))
    with (
        jax.enable_x64(),
        mock.patch.object(budget, "memory_of", memory),
        mock.patch.object(memory_check, "memory_of", memory),
    ):
        planned = planned._replace(devices=(gpu,))
        size, executable = driver.batch_program(*jax.tree.map(placed, (job, key)), planned)
        needed, allowed = executable.bytes_needed, planned.budget
    counts = figures_of(executable.compiled.as_text())
    faults = {"over its budget": needed > allowed, "a host callback": counts.pop("callbacks")}
    return {
        "batch": size,
        "GB": round(needed / 1e9, 3),
        "budget": round(allowed / 1e9, 3),
        **counts,
        "fault": "; ".join(fault for fault, is_found in faults.items() if is_found),
    }


def rows(names: Sequence[str]) -> Iterator[Row]:
    try:
        topology = topologies.get_topology_desc(
            "h100", "cuda", target_config=_H100, topology="1x1x1"
        )
    except RuntimeError as error:
        raise SystemExit(f'compiling needs pip install "jax[cuda12]": {error}') from error
    for name in names:
        case = CASES[name]
        for shape in filter(None, (case.small, case.long, case.wide) if case.long else ()):
            job = job_of(case, shape)
            for gigabytes in _GIGABYTES_OF_CARDS:
                row = {"case": name, "rows": shape[0], "columns": shape[1], "card": gigabytes}
                yield row | _compiled(*job, topology.devices[0], gigabytes)
