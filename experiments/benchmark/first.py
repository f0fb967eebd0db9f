"""What a new user waits for: whole processes, which begin with an empty cache."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.benchmark import peers
from experiments.benchmark.jobs import gaussian_draws, index_returns, rain
from experiments.benchmark.timing import seconds


class Process(NamedTuple):
    """The arguments of a Python that runs jaxcop, and each peer's whole command."""

    name: str
    arguments: list[str]
    for_peers: dict[str, list[str]]


class Waiting(NamedTuple):
    """A process' seconds, and those when it is run again with the cache that it filled."""

    first: float
    again: float


def sessions(data: Path, scratch: Path) -> Iterator[list[Process]]:
    """The processes of a session share a cache. Their files are written to ``scratch``."""

    def saved(table: np.ndarray) -> Path:
        path = scratch / "{}-by-{}.csv".format(*table.shape)
        header = ",".join(f"x{j}" for j in range(table.shape[1]))
        np.savetxt(path, table, delimiter=",", header=header, comments="")
        return path

    def command(name: str, *files: Path) -> Process:
        return Process(name, ["-m", "jaxcop", *map(str, files), "--seed", "0"], {})

    def script(call: str, path: Path) -> list[str]:
        return ["-c", f"{peers.reading(path)}; import jaxcop as jc; print(jc.{call})"]

    def fit(name: str, family: str, path: Path) -> Process:
        return Process(name, script(f"fit(x, {family!r})", path), peers.commands(family, path))

    returns = saved(index_returns(data))
    yield [
        command("the default command"),
        command("then the command on 1,300 rows", saved(gaussian_draws(1300))),
        command("then the command on 10,000 rows", saved(gaussian_draws(10_000))),
    ]
    yield [Process("`compare`, 364 rows like rain", script("compare(x, rng=0)", saved(rain())), {})]
    yield [
        fit("`fit`, a vine, four indices", "vine", returns),
        fit("then a vine of six columns and 250 rows", "vine", saved(gaussian_draws(250, 6))),
    ]
    yield [fit("`fit`, t, four indices", "t", returns)]


def _seconds_of(command: list[str], **settings: str) -> float:
    try:
        return seconds(
            subprocess.run, command, env=os.environ | settings, capture_output=True, check=True
        )
    except subprocess.CalledProcessError as error:
        error.add_note(error.stderr.decode())
        raise


def measure_session(
    session: Sequence[Process], checkouts: Sequence[Path], turns: int
) -> list[list[Waiting]]:
    """For each process and checkout, the median of the turns. Only the first turn runs it again."""

    def of_turn(checkout: Path, runs: int) -> list[list[float]]:
        commands = [[sys.executable, "-P", *process.arguments] for process in session]
        with tempfile.TemporaryDirectory() as cache:
            settings = {"PYTHONPATH": str(checkout), "JAXCOP_CACHE": cache}
            return [[_seconds_of(each, **settings) for _ in range(runs)] for each in commands]

    def waiting(*by_turn: list[float]) -> Waiting:
        return Waiting(statistics.median(runs[0] for runs in by_turn), by_turn[0][1])

    rounds = [[of_turn(each, 1 if turn else 2) for each in checkouts] for turn in range(turns)]
    by_checkout = [list(map(waiting, *own)) for own in zip(*rounds, strict=True)]
    return [list(each) for each in zip(*by_checkout, strict=True)]


def measure_peers(process: Process, names: Sequence[str], turns: int) -> dict[str, float]:
    return {
        name: statistics.median(_seconds_of(command) for _ in range(turns))
        for name, command in process.for_peers.items()
        if name in names
    }
