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
command      the default command

Each job runs in a fresh process. "first" includes tracing and compiling. "warm" is the median of a
fixed number of calls after it, with other seeds. A peer runs fewer replicates, and their share of
its time is scaled up.
"""

import argparse
import importlib.metadata
import os
import platform
from collections.abc import Iterator
from pathlib import Path

import jax

from experiments import common
from experiments.benchmark import accelerator, floors, peers
from experiments.benchmark.jobs import PARTS
from experiments.benchmark.timing import Timing, measure, measure_command


def _row(name: str, ours: Timing, before: Timing | None = None, **more: float) -> common.Row:
    figures = {"first": ours.first, "warm": ours.warm, "peak GB": ours.peak} | more
    if before is not None:
        figures["first gain"] = before.first / ours.first
        figures["warm gain"] = before.warm / ours.warm
    return {"job": name} | {key: float(f"{x:.3g}") for key, x in figures.items() if x is not None}


def rows_of(part: str, options: argparse.Namespace, others: list) -> Iterator[common.Row]:
    checkouts = [each.resolve() for each in (common.HERE.parent, options.before) if each]
    if part == "command":
        yield _row("the default command", *measure_command(checkouts))
        return
    for job in PARTS[part](options.data):
        timings, more = measure(job, checkouts[:1] if job.is_new else checkouts), {}
        if job.size:
            n, replicates = job.size
            more["ns a row"] = 1e9 * timings[0].warm / (n * replicates)
            more["floor"] = floors.nanoseconds_a_row(n)
        if job.for_peers:
            more |= peers.times(others, job.for_peers)
        if job.for_vinecopulib:
            more["pyvinecopulib"] = job.for_vinecopulib()
        yield _row(job.name, *timings, **more)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add, parts = parser.add_argument, [*PARTS, "command"]
    add("--data", type=Path, help="the folder with claims.csv, claims-ranks.csv, stock-indices.csv")
    add("--before", type=Path, help="an earlier checkout, to time each job in too")
    add("--only", nargs="+", choices=parts, default=parts)
    add("--without-r", action="store_true", help="leave out R")
    add("--output", type=Path, default=Path(__file__).parent / "results")
    add("--short", action="store_true", help="only check an accelerator against the CPU")
    options = parser.parse_args()
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)  # or first calls would not compile
    os.environ["JAXCOP_CACHE"] = "off"
    if options.short:
        raise SystemExit(0 if accelerator.check() else 1)
    if options.data is None:
        parser.error("pass --data, the folder with the claims and the stock indices")

    others = peers.installed(options.without_r)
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
