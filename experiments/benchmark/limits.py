"""Every command on a long file and on a wide one, with an empty cache. It needs Linux.

What has a command done after 30 seconds? If it still runs then, or has said how long it will take,
it gets a Ctrl-C.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments import common
from jaxcop.cli.commands import ANALYSES

_PATIENCE = 30
_OWN_OPTIONS = {"period": "--period 20", "varying": "--along x0"}
# From the most telling down
_NOTES = {
    "error:": "refuses",
    "will take about": "estimates its time",
    "may take up to": "bounds its time",
    "still compiling": "says that it compiles",
    "has run for": "says that it is long",
}


def _run(command: str, file: Path) -> common.Row:
    options = "--family gumbel " * ("--family" in ANALYSES[command].flags and command != "tails")
    words = [command, str(file), *(options + _OWN_OPTIONS.get(command, "")).split()]
    log, began = file.with_suffix(".log"), time.monotonic()
    with log.open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "jaxcop", *words, "--no-cache"],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    interrupted = None
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        is_over = time.monotonic() - began > _PATIENCE or "will take about" in log.read_text()
        if is_over and interrupted is None:
            interrupted, said = time.monotonic(), log.read_text()
            os.kill(process.pid, signal.SIGINT)
        time.sleep(0.1)
    process.returncode, now = ended[1], time.monotonic()
    said = said if interrupted else log.read_text()
    otherwise = "is silent" if interrupted else f"fails with status {ended[1]}: {said[-200:]}"
    outcome = next((each for words, each in _NOTES.items() if words in said), otherwise)
    return {
        "command": command,
        "outcome": "answers" if ended[1] == 0 else outcome,
        "seconds": round((interrupted or now) - began, 1),
        "seconds to stop": round(now - interrupted, 1) if interrupted else "",
        "peak GB": round(ended[2].ru_maxrss / 1e6, 1),
    }


def _on_file(n: int, dim: int, seed: int) -> Iterator[common.Row]:
    """A covariate is one more column."""
    noise = np.random.default_rng(seed).normal(size=(n, dim + 2))
    with tempfile.TemporaryDirectory() as folder:
        for command in ANALYSES:
            table, file = noise[:, :1] + noise[:, 1:], Path(folder) / "data.csv"
            table = table if command == "varying" else table[:, 1:]
            names = ",".join(f"x{j}" for j in range(table.shape[1]))
            np.savetxt(file, table, "%.7f", ",", header=names, comments="")
            yield _run(command, file)


def long(options: argparse.Namespace) -> Iterator[common.Row]:
    return _on_file(100_000, 2, options.seed)


def wide(options: argparse.Namespace) -> Iterator[common.Row]:
    return _on_file(200, 100, options.seed)


if __name__ == "__main__":
    common.run_parts(__doc__, __file__, [long, wide])
