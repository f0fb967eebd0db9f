"""jaxcop beside rcopula and R's copula, where they are installed. Run it on an idle Linux machine.

parametric   the parametric bootstrap for six families, on three samples
multipliers  the multiplier test, on the claims and on 100,000 rows
files        compare on data with wide ties
samples      the default test with clusters, weights, censoring or gaps
research     gradients of tau, and a user's own norm
vines        vines beside pyvinecopulib, and the test of many columns
answers      a return period's interval, and a risk, with fitted margins
varying      a parameter and a curve along a covariate
others       one job for each other kind of call
first        whole processes that begin with an empty cache, and those that follow them

Each job runs in a fresh process. "first" includes tracing and compiling. "warm" is the median of a
fixed number of calls after it, with other seeds. A peer runs fewer replicates, and their share of
its time is scaled up. In the part "first", "seconds" is the median of the turns, and "again" is one
more run with the cache that the process filled. A gain is the earlier checkout's figure over ours.
"""

import argparse
import importlib.metadata
import importlib.util
import os
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path

import jax
import numpy as np

from experiments import common
from experiments.benchmark import first, floors, peers
from experiments.benchmark.jobs import PARTS
from experiments.benchmark.timing import measure

_OF_JOB = {"first": "first gain", "warm": "warm gain", "peak GB": "peak gain"}
_OF_PROCESS = {"seconds": "gain", "again": "again gain"}


def _row(name: str, figures: dict[str, float]) -> common.Row:
    return {"job": name} | {key: float(f"{x:.3g}") for key, x in figures.items()}


def _figures(names: dict[str, str], ours: tuple, before: tuple | None = None) -> dict[str, float]:
    """``names`` has the heading of each figure, and that of the earlier checkout's ratio to it."""
    figures = dict(zip(names, ours, strict=True))
    if before is not None:
        figures |= dict(zip(names.values(), np.divide(before, ours), strict=True))
    return figures


def _rows_of_processes(
    options: argparse.Namespace, checkouts: list[Path], peer_names: list[str]
) -> Iterator[common.Row]:
    with tempfile.TemporaryDirectory() as scratch:
        for session in first.sessions(options.data, Path(scratch)):
            measured = first.measure_session(session, checkouts, options.turns)
            for process, waits in zip(session, measured, strict=True):
                of_peers = first.measure_peers(process, peer_names, options.turns)
                yield _row(process.name, _figures(_OF_PROCESS, *waits) | of_peers)


def rows_of(part: str, options: argparse.Namespace, others: list) -> Iterator[common.Row]:
    checkouts = [each.resolve() for each in (common.HERE.parent, options.before) if each]
    peer_names = [peer.name for peer in others]
    if not options.without_peers and importlib.util.find_spec(peers.VINECOPULIB):
        peer_names.append(peers.VINECOPULIB)
    if part == "first":
        yield from _rows_of_processes(options, checkouts, peer_names)
        return
    for job in PARTS[part](options.data):
        figures = _figures(_OF_JOB, *measure(job, checkouts))
        if job.size:
            n, replicates = job.size
            figures["ns a row"] = 1e9 * figures["warm"] / (n * replicates)
            figures["floor"] = floors.nanoseconds_a_row(n)
        if job.for_peers:
            figures |= peers.times(others, job.for_peers)
        if job.for_vinecopulib and peers.VINECOPULIB in peer_names:
            figures[peers.VINECOPULIB] = job.for_vinecopulib()
        yield _row(job.name, figures)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add, parts = parser.add_argument, [*PARTS, "first"]
    add("--data", type=Path, help="the folder with claims.csv, claims-ranks.csv, stock-indices.csv")
    add("--before", type=Path, help="an earlier checkout, to time each job in too")
    add("--only", nargs="+", choices=parts, default=parts)
    add("--turns", type=int, default=3, help='how often the part "first" times each process')
    add("--without-peers", action="store_true", help="leave out R, rcopula and pyvinecopulib")
    add("--without-r", action="store_true", help="leave out R")
    add("--output", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args()
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)  # or first calls would not compile
    os.environ["JAXCOP_CACHE"] = "off"
    if options.data is None:
        parser.error("pass --data, the folder with the claims and the stock indices")
    if options.turns < 1:
        parser.error("--turns must be at least 1")

    others = [] if options.without_peers else peers.installed(options.without_r)
    versions = [f"{name} {importlib.metadata.version(name)}" for name in ("jaxcop", "jax", "numpy")]
    versions += [f"{peer.name} {peer.version}" for peer in others]
    print(f"Python {platform.python_version()}, {', '.join(versions)}; {jax.devices()}")
    options.output.mkdir(parents=True, exist_ok=True)
    for part in options.only:
        rows = []
        for row in rows_of(part, options, others):
            print(", ".join(f"{name}: {value}" for name, value in row.items()), flush=True)
            rows.append(row)
        common.write_csv(options.output / f"{part}.csv", rows)


if __name__ == "__main__":
    main()
