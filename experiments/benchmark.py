"""jaxcop beside rcopula and R's copula, where they are installed. Run it on an idle machine.

parametric  the parametric bootstrap on the claims and at n = 150, for six families
multiplier  the multiplier test on the claims, for six families
table3      the 18 multiplier tests of Table 3 of Kojadinovic, Yan and Holmes
study       the multiplier rows of their Table 1, scaled up from a share of the data sets
kernel      the lls test, beside plain NumPy
intervals   the bootstrap interval of an mpl fit, and the multiplier test of exchangeability
l2          the density test with either fit, beside plain NumPy and SciPy
serial      the multiplier test with time_series=True, beside the ordinary one
memory      a kernel estimate from 100,000 rows, on a grid and at 100,000 points (Linux)

"first" follows jax.clear_caches(), so it includes tracing and compiling. "warm" is the median of
the calls after it, with other seeds. A peer's time is scaled up from the replicates stated.
"""

import argparse
import functools
import importlib.metadata
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import common
import jax
import numpy as np
import numpy_l2
import numpy_lls
import peers

import jaxcop as jc

FIT_METHODS = ("itau", "irho", "mpl")
MEMORY_SCRIPT = """
import sys, time, jax, numpy as np, jaxcop as jc
jax.config.update("jax_enable_x64", True)
x = np.asarray(jc.Clayton(2.0).sample(jax.random.key(0), 100_000))
began, axis = time.perf_counter(), np.linspace(0, 1, 101)
estimate = jc.KernelCopula(x)
(estimate.cdf_grid(axis, axis) if sys.argv[1] == "grid" else estimate.cdf(x)).block_until_ready()
# Linux only. getrusage would report the parent's peak, which a child inherits.
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.perf_counter() - began, int(peak.split()[1]) * 1024 / 1e9)
"""


def seconds(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def first_and_warm(call: Callable[[int], object], repeats: int = 5) -> tuple[float, float]:
    jax.clear_caches()
    first, *later = (seconds(lambda seed=seed: call(seed)) for seed in range(repeats + 1))
    return first, statistics.median(later)


def row(
    job: str, case: str, first: float, warm: float, others: dict[str, tuple[float, int]]
) -> common.Row:
    result = {"job": job, "case": case, "first": round(first, 2), "warm": float(f"{warm:.3g}")}
    for name, (time_taken, count) in others.items():
        result |= {name: float(f"{time_taken:.3g}"), f"{name} replicates run": count}
    return result | {"speed-up": float(f"{min(others.values())[0] / warm:.3g}") if others else ""}


class Benchmark:
    def __init__(self, folder: Path | None, peer_seconds: float, without_r: bool) -> None:
        self.folder, self.peer_seconds = folder, peer_seconds
        self.peers = peers.installed(without_r)
        self.small = np.asarray(jc.Gumbel(2.0).sample(jax.random.key(0), 150), float)

    def claims(self, name: str) -> np.ndarray:
        if self.folder is None:
            raise SystemExit(
                "this part needs --data, the folder with claims.csv and claims-ranks.csv"
            )
        return common.read_table(self.folder / name)

    def peer_times(self, job: peers.Job) -> dict[str, tuple[float, int]]:
        times = {}
        for peer in self.peers:
            try:
                times[peer.name] = peers.scaled_seconds(
                    lambda count, peer=peer: peer.seconds(job, count),
                    job.n_resamples,
                    self.peer_seconds,
                    20 if job.task == "interval" else 2,
                )
            except (RuntimeError, ValueError, NotImplementedError) as error:
                print(f"{peer.name} fails on {job[1:]}: {error}")
        return times

    def parametric(self) -> Iterator[common.Row]:
        return self.each_family(
            ("claims", self.claims("claims.csv"), "parametric", "itau", 1000),
            ("claims", self.claims("claims.csv"), "parametric", "mpl", 1000),
            ("n = 150", self.small, "parametric", "itau", 1000),
        )

    def multiplier(self) -> Iterator[common.Row]:
        return self.each_family(
            ("claims", self.claims("claims-ranks.csv"), "multiplier", "itau", 10_000)
        )

    def each_family(self, *jobs: tuple) -> Iterator[common.Row]:
        for name, data, *settings in jobs:
            for family in common.FAMILIES:
                job = peers.Job(data, family, *settings)

                def call(seed: int, job: peers.Job = job) -> None:
                    jc.gof_test(
                        *job[:3], fit_method=job.fit_method, n_resamples=job.n_resamples, rng=seed
                    )

                yield row(
                    " ".join(map(str, [name, *settings])),
                    family,
                    *first_and_warm(call),
                    self.peer_times(job),
                )

    def table3(self) -> Iterator[common.Row]:
        data = self.claims("claims-ranks.csv")

        def call(seed: int) -> None:
            for fit_method in FIT_METHODS:
                jc.compare(
                    data, method="multiplier", fit_method=fit_method, n_resamples=10_000, rng=seed
                )

        each = [
            self.peer_times(peers.Job(data, family, "multiplier", fit_method, 10_000))
            for fit_method in FIT_METHODS
            for family in common.FAMILIES
        ]
        # A test that a peer cannot run counts as no time, in the peer's favour.
        own = {
            peer.name: [times[peer.name] for times in each if peer.name in times]
            for peer in self.peers
        }
        totals = {
            name: (sum(t for t, _ in runs), min(count for _, count in runs))
            for name, runs in own.items()
        }
        yield row("Table 3, multiplier", "18 tests", *first_and_warm(call), totals)

    def study(self) -> Iterator[common.Row]:
        copulas = common.true_copulas(list(common.FAMILIES), [0.25, 0.5, 0.75])
        tests = {
            (family, fit_method): jc.gof(family, fit_method=fit_method, n_resamples=1000)
            for family in common.FAMILIES
            for fit_method in FIT_METHODS
        }
        jax.clear_caches()
        compiling = seconds(lambda: jc.power_study(copulas, tests, n=150, n_datasets=1, rng=0))
        share = seconds(lambda: jc.power_study(copulas, tests, n=150, n_datasets=200, rng=0))
        yield row(
            "Table 1, multiplier", "scaled up from 2%", compiling + 50 * share, 50 * share, {}
        )

    def kernel(self) -> Iterator[common.Row]:
        for statistic in ("cvm", "ks"):

            def call(seed: int, statistic: str = statistic) -> jc.GofResult:
                options = {"statistic": statistic, "estimator": "lls", "n_resamples": 1000}
                return jc.gof_test(self.small, "clayton", fit_method="itau", rng=seed, **options)

            ours = first_and_warm(call)
            np.testing.assert_allclose(
                numpy_lls.test(self.small, statistic, 5)[0], call(0).statistic, rtol=1e-6
            )
            baseline = statistics.median(
                seconds(lambda s=statistic: numpy_lls.test(self.small, s, 1000)) for _ in range(3)
            )
            yield row(
                "n = 150 lls clayton itau 1000", statistic, *ours, {"NumPy": (baseline, 1000)}
            )

    def intervals(self) -> Iterator[common.Row]:
        data = self.small[:100]
        for family in ("clayton", "gumbel", "frank", "gaussian"):
            ours = first_and_warm(
                lambda seed, family=family: jc.confidence_interval(
                    data, family, n_resamples=1000, rng=seed
                )
            )
            job = peers.Job(data, family, "bootstrap", "mpl", 1000, "interval")
            yield row("n = 100 bootstrap interval mpl 1000", family, *ours, self.peer_times(job))
        larger = np.asarray(jc.Gumbel(2.0).sample(jax.random.key(0), 400), float)
        ours = first_and_warm(
            lambda seed: jc.symmetry_test(larger, method="multiplier", n_resamples=1000, rng=seed)
        )
        job = peers.Job(larger, "gumbel", "multiplier", "mpl", 1000, "exchange")
        yield row("n = 400 exchangeability multiplier 1000", "cvm", *ours, self.peer_times(job))

    def l2(self) -> Iterator[common.Row]:
        for fit_method in ("mpl", "l2"):

            def call(seed: int, fit_method: str = fit_method) -> jc.GofResult:
                return jc.gof_test(
                    self.small,
                    "clayton",
                    fit_method=fit_method,
                    statistic="l2",
                    n_resamples=1000,
                    rng=seed,
                )

            ours = first_and_warm(call)
            np.testing.assert_allclose(
                numpy_l2.test(self.small, fit_method, 1)[0], call(0).statistic, rtol=1e-4
            )
            baseline = statistics.median(
                seconds(lambda f=fit_method: numpy_l2.test(self.small, f, 1000)) for _ in range(3)
            )
            yield row("n = 150 l2 clayton 1000", fit_method, *ours, {"NumPy": (baseline, 1000)})

    def serial(self) -> Iterator[common.Row]:
        for n in (500, 5000):
            noise = np.random.default_rng(0).multivariate_normal(
                [0, 0], [[1, 0.7], [0.7, 1]], n + 2
            )
            data = noise[2:] + noise[1:-1] / 2 + noise[:-2] / 4
            test = functools.partial(jc.gof_test, data, "gaussian", "multiplier", n_resamples=1000)
            (_, ordinary), ours = (
                first_and_warm(
                    lambda seed, flag=flag, test=test: test(rng=seed, time_series=flag), 15
                )
                for flag in (False, True)
            )
            yield row(
                "time series multiplier 1000", f"n = {n}", *ours, {"ordinary": (ordinary, 1000)}
            ) | {"cost": round(ours[1] / ordinary, 2)}

    def memory(self) -> Iterator[common.Row]:
        for case in ("grid", "points"):
            output = subprocess.run(
                [sys.executable, "-c", MEMORY_SCRIPT, case],
                capture_output=True,
                text=True,
                check=True,
            )
            first, peak = (round(float(value), 2) for value in output.stdout.split())
            yield {
                "job": "lls cdf from 100,000 rows",
                "case": case,
                "first": first,
                "peak GB": peak,
            }


def main() -> None:
    parts = [
        "parametric",
        "multiplier",
        "table3",
        "study",
        "kernel",
        "intervals",
        "l2",
        "serial",
        "memory",
    ]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--data", type=Path, help="the folder with claims.csv and claims-ranks.csv")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--peer-seconds", type=float, default=1.0, help="least time in a peer's replicates"
    )
    parser.add_argument("--without-r", action="store_true", help="leave out R, which is slow")
    parser.add_argument("--output", type=Path, default=common.HERE / "results")
    options = parser.parse_args()

    benchmark = Benchmark(options.data, options.peer_seconds, options.without_r)
    versions = [f"{name} {importlib.metadata.version(name)}" for name in ("jaxcop", "jax", "numpy")]
    versions += [f"{peer.name} {peer.version}" for peer in benchmark.peers]
    print(
        f"Python {platform.python_version()}, {', '.join(versions)}; {os.cpu_count()} cores, "
        f"{jax.devices()}"
    )
    options.output.mkdir(parents=True, exist_ok=True)
    for part in options.only:
        rows = []
        for result in getattr(benchmark, part)():
            print(", ".join(f"{name}: {value}" for name, value in result.items()), flush=True)
            rows.append(result)
        common.write_csv(options.output / f"benchmark_{part}.csv", rows)


if __name__ == "__main__":
    main()
