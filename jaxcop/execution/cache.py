"""Keeping compiled programs on disk between processes.

JAX's own cache finds a program by tracing it, which is slow, and is turned on by a global setting.
This one finds a program by its arguments. If it fails, the program is compiled anew.
"""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import platform
import re
import sys
import tempfile
import types
from collections.abc import Callable, Hashable
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import numpy as np
import platformdirs

from jaxcop.core.installation import hash_of_code
from jaxcop.core.internals import deserialized, serialized
from jaxcop.execution.executable import Executable

VARIABLE = "JAXCOP_CACHE"
MOST_BYTES = 500 * 10**6
_OFF = ("off", "0", "false", "no", "none")
_COMPILED_IN = ("jax", "jaxlib", "numpy", "scipy", "optax")
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """The folder that the environment names, or else the system's usual one; None if it is off."""
    if folder := os.environ.get(VARIABLE):
        return None if folder.lower() in _OFF else Path(folder).expanduser()
    if parent := os.environ.get("XDG_CACHE_HOME"):  # which platformdirs ignores on Windows
        return Path(parent) / "jaxcop"
    # Without a home folder the path keeps its "~", and expanding that raises an error.
    return platformdirs.user_cache_path("jaxcop", appauthor=False, opinion=False).expanduser()


def _is_private(path: Path, status: os.stat_result) -> bool:
    """Whether only this user can have put code there."""
    if hasattr(os, "getuid"):
        return status.st_uid == os.getuid() and not status.st_mode & 0o22
    # Python cannot read Windows' access lists. Others cannot write in a user's profile.
    return path.resolve().is_relative_to(Path.home().resolve())


def why_unused() -> str | None:
    """What keeps this process from using the cache, if anything does."""
    if jax.config.values.get("jax_compilation_cache_dir"):
        # A program that came from there would be stored without its machine code.
        return "JAX's own compilation cache is on"
    if jax.process_count() > 1:
        return "it serves one host; set JAX_COMPILATION_CACHE_DIR for several"
    if hash_of_code() is None:
        return "jaxcop's source files cannot be read, or have changed since it was imported"
    try:
        if (folder := cache_folder()) is None:
            return f"{VARIABLE} turns it off"
        folder.mkdir(0o700, parents=True, exist_ok=True)
        return None if _is_private(folder, folder.stat()) else "others can write to its folder"
    except (OSError, RuntimeError) as error:  # read-only, or no home at all
        return f"its folder cannot be made: {error}"


@functools.cache
def _processor() -> object:
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return platform.machine(), line
    return platform.machine(), np.show_config("dicts").get("SIMD Extensions")


_installed = functools.cache(metadata.version)


def _version(library: str) -> str:
    """The version in use, or the installed one if the library is not imported yet."""
    return getattr(sys.modules.get(library), "__version__", "") or _installed(library)


def _installation() -> str:
    """All that decides a program besides its arguments: code, compiler and hardware."""
    compiler = list(map(_version, _COMPILED_IN)), sys.version, os.environ.get("XLA_FLAGS")
    # A GPU's platform version names its CUDA.
    devices = [(device.device_kind, device.client.platform_version) for device in jax.devices()]
    return repr((hash_of_code(), compiler, _processor(), devices))


class _OwnCodeOnly(pickle.Pickler):
    """Refuses a user's function, which may change between runs under the same name."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType):
            package = str(value.__module__).partition(".")[0]
            libraries = ("jax", "jaxlib", "numpy", "builtins") if isinstance(value, type) else ()
            if package not in ("jaxcop", *libraries):
                raise pickle.PicklingError(f"{value!r} is no part of jaxcop")
        return NotImplemented


def _path_for(signature: Hashable) -> Path | None:
    with contextlib.suppress(Exception):
        if why_unused() is None and (folder := cache_folder()):
            _OwnCodeOnly(io.BytesIO()).dump(signature)
            described = _installation() + re.sub(" at 0x[0-9a-fA-F]+", "", repr(signature))
            return folder / f"{hashlib.sha256(described.encode()).hexdigest()[:32]}.program"
    return None


def _load(path: Path, signature: Hashable) -> Executable | None:
    with path.open("rb") as file:
        checksum, content = file.read(_CHECKSUM_SIZE), file.read()
        is_private = _is_private(path, os.fstat(file.fileno()))
    if not is_private or hashlib.sha256(content).digest() != checksum:
        return None
    stored_signature, stored, *facts = pickle.loads(content)
    if stored_signature != signature:  # two signatures can print alike
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return Executable(stored and deserialized(stored), *facts)


def _save(path: Path, signature: Hashable, executable: Executable) -> None:
    stored = executable.compiled and serialized(executable.compiled)
    content = pickle.dumps((signature, stored, executable.bytes_needed, executable.batches_lapack))
    _make_room(path.parent, len(content))
    # Another process sees the whole entry or none of it.
    handle, unfinished = tempfile.mkstemp(".unfinished.program", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(hashlib.sha256(content).digest() + content)
        os.replace(unfinished, path)
    finally:
        Path(unfinished).unlink(missing_ok=True)


def entries(folder: Path) -> dict[Path, int]:
    """The stored programs and their sizes, with the one that was used last at the end."""
    statuses = {}
    for path in folder.glob("*.program"):
        with contextlib.suppress(OSError):  # another process has removed it
            statuses[path] = path.stat()
    oldest_first = sorted(statuses, key=lambda path: statuses[path].st_mtime_ns)
    return {path: statuses[path].st_size for path in oldest_first}


def _make_room(folder: Path, needed: int) -> None:
    sizes = entries(folder)
    excess = sum(sizes.values()) + needed - MOST_BYTES
    for path, size in sizes.items():
        if excess <= 0:
            return
        path.unlink(missing_ok=True)
        excess -= size


def load_or_build(signature: Hashable, build: Callable[[], Executable]) -> Executable:
    """The stored program with this signature, or else a new one, which is then stored."""
    if (path := _path_for(signature)) is None:
        return build()
    with contextlib.suppress(Exception):
        if (stored := _load(path, signature)) is not None:
            return stored
    executable = build()
    with contextlib.suppress(Exception):
        _save(path, signature, executable)
    return executable
