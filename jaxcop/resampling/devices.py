"""Spreading a batch over devices and hosts, with JAX's own sharding."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxcop.core.checks import check_integer
from jaxcop.core.tracing import is_placed
from jaxcop.core.types import AnyArray, Device, PyTree
from jaxcop.execution.platforms import chosen_device

Devices = int | Sequence[Device] | None
_AXIS = "replicates"


def choose_devices(devices: Devices) -> tuple[Device, ...]:
    """For None the default device if one is set, or else all; the first few; or those listed."""
    available = jax.devices()
    if devices is None:
        return tuple(available) if (default := chosen_device()) is None else (default,)
    if not isinstance(devices, Sequence):
        chosen = tuple(available[: check_integer("devices", devices, 1, len(available))])
    elif (
        devices
        and all(isinstance(d, jax.Device) for d in devices)
        and len(set(devices)) == len(devices)
    ):
        chosen = tuple(devices)
    else:
        raise ValueError(
            f"devices must be a count, or distinct devices from jax.devices(), not {devices!r}"
        )
    if all(device.process_index != jax.process_index() for device in chosen):
        raise ValueError(
            f"none of the chosen devices belongs to process {jax.process_index()}; "
            "use devices=None for all of them, or jax.local_devices() for this host alone"
        )
    return chosen


def keeps_work_on_its_device(data: AnyArray, devices: tuple[Device, ...]) -> bool:
    """Whether a pure call runs where its data are, given the ``devices`` that it was passed.

    An array that JAX merely put on the first of several GPUs does not choose that one.
    """
    is_chosen = isinstance(data, Array) and is_placed(data) and data.committed
    return not devices and (is_chosen or (is_placed(data) and jax.device_count() == 1))


def spans_hosts(devices: tuple[Device, ...]) -> bool:
    return len({device.process_index for device in devices}) > 1


def from_first_host(values: np.ndarray, devices: tuple[Device, ...]) -> np.ndarray:
    """The values that the host of the first device has, on every host that takes part."""
    if not spans_hosts(devices):
        return values
    # As bytes, because JAX would round 64-bit numbers in 32-bit mode.
    raw = np.frombuffer(values.tobytes(), np.uint8)
    mesh = _mesh(devices)
    one_row_each = NamedSharding(mesh, PartitionSpec(_AXIS))
    rows = jax.make_array_from_callback((len(devices), raw.size), one_row_each, lambda _: raw[None])
    first = jax.jit(lambda rows: rows[0], out_shardings=NamedSharding(mesh, PartitionSpec()))(rows)
    return np.frombuffer(np.asarray(first).tobytes(), values.dtype).reshape(values.shape)


def _mesh(devices: tuple[Device, ...]) -> Mesh:
    return Mesh(np.array(devices), (_AXIS,))


def copy_to(tree: PyTree, devices: tuple[Device, ...]) -> PyTree:
    """Put a whole copy of every leaf on each device. Each host supplies its own."""
    if not spans_hosts(devices):
        everywhere = (
            devices[0] if len(devices) == 1 else NamedSharding(_mesh(devices), PartitionSpec())
        )
        return jax.device_put(tree, everywhere)

    def copy(leaf: PyTree) -> Array:
        if isinstance(leaf, Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key):
            return jax.random.wrap_key_data(
                copy(jax.random.key_data(leaf)), impl=jax.random.key_impl(leaf)
            )
        local = np.asarray(leaf)
        sharding = NamedSharding(_mesh(devices), PartitionSpec())
        return jax.make_array_from_callback(local.shape, sharding, lambda _: local)

    return jax.tree.map(copy, tree)


def map_over(
    function: Callable[[PyTree, Array], PyTree],
    shared: PyTree,
    items: Array,
    devices: tuple[Device, ...],
) -> PyTree:
    """``function(shared, items)``, with each device taking an equal part of the first axis.

    The devices work alone, and exchange only their results, so that every host has all of them.
    """
    if len(devices) <= 1:
        return function(shared, items)

    def on_device(shared: PyTree, items: Array) -> PyTree:
        # JAX 0.11.2's compiler crashes on an empty input that is used, so each is made anew.
        shared = jax.tree.map(lambda x: x if np.size(x) else jnp.zeros(x.shape, x.dtype), shared)
        return jax.lax.all_gather(function(shared, items), _AXIS, tiled=True)

    whole, split = PartitionSpec(), PartitionSpec(_AXIS)
    mapped = jax.shard_map(
        on_device, mesh=_mesh(devices), in_specs=(whole, split), out_specs=whole, check_vma=False
    )
    return mapped(shared, items)
