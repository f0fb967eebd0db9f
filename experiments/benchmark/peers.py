"""Timings of the same job in rcopula, in R's copula and in pyvinecopulib, for the benchmark."""

import functools
import importlib.metadata
import importlib.util
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.calibration.vines import FAMILIES, peer_controls

VINECOPULIB = "pyvinecopulib"


class Job(NamedTuple):
    data: np.ndarray
    family: str
    method: str
    fit_method: str
    n_resamples: int
    task: str = "gof"  # or "interval", "fit" or, in R, "maxima" or "held out"


def scaled_seconds(
    seconds_for: Callable[[int], float], total: int, enough: float, fewest: int = 2
) -> tuple[float, int]:
    """The time for ``total`` replicates, and how many were run.

    Runs grow until the replicates take ``enough`` seconds. Only their time is scaled up, not the
    fixed cost of the test.
    """
    if total == 1:
        return seconds_for(1), 1
    base, count, extra = seconds_for(fewest), fewest, 0.0
    while extra < max(enough, base / 2) and count < total:
        growth = (
            2
            if base > enough and count == fewest
            else 1.3 * max(enough, base / 2) / max(extra, base / 2, 1e-3)
        )
        count = min(int(count * min(max(growth, 2), 30)), total)
        extra = seconds_for(count) - base
    return base + extra * (total - fewest) / (count - fewest), count


class Rcopula:
    name = "rcopula"

    def __init__(self) -> None:
        import rcopula

        self.module, self.version = rcopula, importlib.metadata.version("rcopula")

    def seconds(self, job: Job, count: int) -> float:
        module, dim = self.module, job.data.shape[1]
        if job.family in ("t", "t4"):
            settings = (
                {"df": 4, "df_fixed": True} if job.family == "t4" else {"dim": dim, "dispstr": "un"}
            )
            copula = module.StudentCopula(**settings)
        else:
            copula = getattr(module, f"{job.family.title()}Copula")()
        simulation = {"parametric": "pb", "multiplier": "mult"}.get(job.method)
        calls = {
            "gof": lambda: module.gof_test(
                copula,
                job.data,
                simulation=simulation,
                estim_method=job.fit_method,
                n_rep=count,
                random_state=0,
            ),
            "interval": lambda: module.bootstrap.bootstrap_fit(
                job.data, copula, n_resamples=count, method="percentile", random_state=0
            ),
            "fit": lambda: module.fit(copula, module.pseudo_obs(job.data)),
        }
        with warnings.catch_warnings(action="ignore"):
            began = time.perf_counter()
            calls[job.task]()
            return time.perf_counter() - began


class RCopula:
    """One R process, which times each test itself."""

    name = "R copula"

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            ["R", "--no-echo", "--no-save"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        self.version = self._ask('library(copula); as.character(packageVersion("copula"))')

    def _ask(self, code: str) -> str:
        self.process.stdin.write(
            f'cat(tryCatch({{{code}}}, error = function(e) "failed"), "\\n")\n'
        )
        self.process.stdin.flush()
        answer = self.process.stdout.readline().strip()
        if answer in ("failed", ""):
            raise RuntimeError(f"R could not run {code}")
        return answer

    def seconds(self, job: Job, count: int) -> float:
        special = {
            "gaussian": "normalCopula()",
            "t4": "tCopula(df = 4, df.fixed = TRUE)",
            "t": 'tCopula(dim = ncol(x), dispstr = "un")',
        }
        copula = special.get(job.family, f"{job.family}Copula()")
        simulation = {"parametric": "pb", "multiplier": "mult"}.get(job.method)
        calls = {
            "gof": f'gofCopula({copula}, x, N = {count}, simulation = "{simulation}", '
            f'estim.method = "{job.fit_method}", verbose = FALSE)',
            "interval": f"replicate({count}, coef(fitCopula({copula}, "
            "pobs(x[sample(nrow(x), replace = TRUE), ]), estimate.variance = FALSE)))",
            "fit": f"fitCopula({copula}, pobs(x))",
            "maxima": f"evTestC(x, N = {count})",
            "held out": f"xvCopula({copula}, x, verbose = FALSE)",
        }
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "data.txt"
            np.savetxt(path, job.data)
            read = f'x <- as.matrix(read.table("{path.as_posix()}")); set.seed(0)'
            return float(self._ask(f'{read}; system.time({calls[job.task]})[["elapsed"]]'))


def installed(without_r: bool) -> list[Rcopula | RCopula]:
    """The peers on this machine, each after one small run that loads its code."""
    peers = [Rcopula()] if importlib.util.find_spec("rcopula") else []
    if shutil.which("R") and not without_r:
        try:
            peers.append(RCopula())
        except RuntimeError:
            print("R is installed, but its copula package is not")
    small = np.random.default_rng(0).multivariate_normal([0, 0], [[2, 1], [1, 2]], 30)
    for peer in peers:
        for method in ("parametric", "multiplier"):
            peer.seconds(Job(small, "gumbel", method, "mpl", 5), 5)
    return peers


def times(peers: list[Rcopula | RCopula], job: Job) -> dict[str, float]:
    """The scaled seconds of each peer that can run the job."""
    found, fewest = {}, 20 if job.task in ("interval", "maxima") else 2
    for peer in peers:
        if isinstance(peer, Rcopula) and job.task in ("maxima", "held out"):
            continue
        try:
            run = functools.partial(peer.seconds, job)
            found[peer.name] = scaled_seconds(run, job.n_resamples, 1.0, fewest)[0]
        except (RuntimeError, ValueError, NotImplementedError) as error:
            print(f"{peer.name} fails on {job[1:]}: {error}")
    return found


def reading(path: Path) -> str:
    """Python that reads a CSV file into ``x``."""
    return f"import numpy as np; x = np.loadtxt({str(path)!r}, delimiter=',', skiprows=1)"


def commands(family: str, path: Path) -> dict[str, list[str]]:
    """For each peer that can, a whole process that fits "vine" or "t" to a CSV file."""
    in_vinecopulib = (
        f"{reading(path)}; import pyvinecopulib as pv; "
        f"families = [getattr(pv.BicopFamily, name) for name in {FAMILIES}]; "
        "controls = pv.FitControlsVinecop(families, selection_criterion='bic', num_threads=2); "
        "print(pv.Vinecop.from_data(pv.to_pseudo_obs(x), controls))"
    )
    in_rcopula = (
        f"{reading(path)}; import rcopula as rc; "
        "print(rc.fit(rc.StudentCopula(dim=x.shape[1], dispstr='un'), rc.pseudo_obs(x)))"
    )
    in_r = (
        f'library(copula); x <- as.matrix(read.csv("{path.as_posix()}")); '
        'fitCopula(tCopula(dim = ncol(x), dispstr = "un"), pobs(x))'
    )
    python = [sys.executable, "-c"]
    return {
        "vine": {VINECOPULIB: [*python, in_vinecopulib]},
        "t": {Rcopula.name: [*python, in_rcopula], RCopula.name: ["Rscript", "-e", in_r]},
    }[family]


def seconds_of_vinecopulib(task: str, data: np.ndarray) -> float:
    """On two threads. The time of 999 refits is scaled up from three."""
    peer = importlib.import_module(VINECOPULIB)
    u = peer.to_pseudo_obs(data)
    vine = peer.Vinecop.from_data(u, peer_controls())
    calls = {
        "select": lambda: peer.Vinecop.from_data(u, peer_controls()),
        "draws": lambda: vine.sample(100_000, num_threads=2),
        "refits": lambda: vine.fit(u, peer_controls()),
    }
    times = timeit.repeat(calls[task], number=1, repeat=1 if task == "draws" else 3)
    return float(np.median(times)) * (999 if task == "refits" else 1)
