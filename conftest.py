"""Settings for the tests and the docstrings' examples alike."""

import atexit
import gc
import itertools
import os
import shutil
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

os.environ["MPLBACKEND"] = "agg"

# Compiling is most of the suite's time. So XLA does not optimise, unless XLA_FLAGS is set, and the
# processes share jaxcop's cache, which spares the tracing too, in a folder that starts empty.
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_backend_optimization_level=0"
    + " --xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
    * version("jaxlib").startswith("0.10."),
)
# Tracing makes many objects, under pytest's deep stack.
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
gc.set_threshold(100_000, 50, 1000)
if "JAXCOP_CACHE" not in os.environ:
    os.environ["JAXCOP_CACHE"] = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, os.environ["JAXCOP_CACHE"], ignore_errors=True)

# Every executable takes memory maps, and a process crashes at Linux's usual limit of 65,530.
_MAPS, _MOST_MAPS = Path("/proc/self/maps"), 50_000
_finished = itertools.count()


def pytest_runtest_teardown() -> None:
    looks = next(_finished) % 10 == 0 and _MAPS.exists()
    if looks and _MAPS.read_bytes().count(b"\n") > _MOST_MAPS:
        sys.modules["jax"].clear_caches()
        gc.collect()
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
