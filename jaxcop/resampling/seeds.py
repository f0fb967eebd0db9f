"""From the ``rng`` option to a seed that a result can record."""

import secrets

import jax
import numpy as np
from jax import Array

from jaxcop.core.checks import check_integer
from jaxcop.core.types import Device
from jaxcop.resampling.devices import choose_devices, from_first_host

Rng = int | Array | np.random.Generator | None


def as_seed(rng: Rng, devices: tuple[Device, ...] = ()) -> int:
    """An integer that, passed as ``rng``, repeats the result. All hosts get the same one."""
    if rng is None:
        seed = secrets.randbits(32)
    elif isinstance(rng, np.random.Generator):
        seed = int(rng.integers(2**32))
    elif isinstance(rng, Array) and _is_one_key(rng):
        words = np.asarray(jax.random.key_data(rng))
        high, low = (
            words if words.shape == (2,) else np.asarray(jax.random.bits(rng, (2,), np.uint32))
        )
        seed = int(high) << 32 | int(low)
    elif isinstance(rng, int | np.integer):
        seed = check_integer("rng", rng, 0, 2**64 - 1)
    else:
        raise TypeError(f"rng must be an int, one JAX key, a NumPy Generator or None, not {rng!r}")
    return int(from_first_host(np.array(seed, np.uint64), devices or choose_devices(None)))


def _is_one_key(array: Array) -> bool:
    if jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key):
        return array.shape == ()
    return array.dtype == np.uint32 and array.shape == (2,)


def key_of(seed: int) -> Array:
    """``jax.random.key(seed)``, for all 64 bits in either precision."""
    words = jax.device_put(np.array(divmod(seed, 2**32), np.uint32))
    return jax.random.wrap_key_data(words, impl="threefry2x32")
