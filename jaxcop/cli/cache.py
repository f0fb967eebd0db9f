"""Keeping compiled programs between runs of the command."""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable

from jaxcop.numerics.programs import Program


def cache_folder() -> Path:
    """jaxcop's folder in the user's cache, by the conventions of the system."""
    if given := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(given) / "jaxcop"
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "jaxcop"


@functools.cache
def _installation() -> str:
    """All that decides a program besides its arguments: the code, the compiler and the machine."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    return repr(
        (code, jax.__version__, jaxlib.__version__, sys.version, platform.uname(), settings)
    )


def _load_or_build(folder: Path, signature: Any, build: Callable[[], Any]) -> Any:
    """JAX finds a cached program by tracing it, which is slow. This finds it by its arguments."""
    described = _installation() + re.sub(r" at 0x[0-9a-fA-F]+", "", repr(signature))
    path = folder / f"{hashlib.sha256(described.encode()).hexdigest()}.program"
    with contextlib.suppress(Exception):  # whatever is wrong with an entry, it is made again
        return serialize_executable.deserialize_and_load(*pickle.loads(path.read_bytes()))
    compiled = build()
    # A call into LAPACK is set up while tracing, so a program that has one cannot skip that.
    if "lapack_" not in (compiled.as_text() or "lapack_"):
        with contextlib.suppress(
            OSError, ValueError, RuntimeError, AttributeError, pickle.PickleError
        ):
            content = pickle.dumps(serialize_executable.serialize(compiled))
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                file.write(content)
            os.replace(file.name, path)
    return compiled


def _is_private(folder: Path) -> bool:
    """Whether only this user can have put code there."""
    status = folder.stat()
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o22)


def keep_programs(enabled: bool) -> None:
    """Turn JAX's compilation cache on or off. A folder that cannot be used only costs time."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if not enabled:
        jax.config.update("jax_enable_compilation_cache", False)
    elif not jax.config.values["jax_compilation_cache_dir"]:
        with contextlib.suppress(OSError, RuntimeError):  # read-only, or no home at all
            (folder := cache_folder()).mkdir(0o700, parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
            if _is_private(folder) and jax.device_count() == 1 and jax.default_backend() == "cpu":
                Program.store = functools.partial(_load_or_build, folder)
