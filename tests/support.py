"""Data and slow, direct formulas that the tests share."""

import contextlib
import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import signal, stats

from jaxcop import Sample, from_dict
from jaxcop.numerics.differences import Taylor
from jaxcop.numerics.search import maximise
from jaxcop.numerics.solvers import derivatives

ROOT = Path(__file__).parent.parent


def reference(name):
    with (ROOT / "tests" / "reference" / name).open() as file:
        return list(csv.DictReader(file))


def data_path(name):
    path = Path(os.environ.get("JAXCOP_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with jaxcop; set JAXCOP_DATA to its folder")
    return path


def outside_data(name):
    return np.loadtxt(data_path(name), delimiter=",", skiprows=1)


def read_data(table, **options):
    """The checked sample, as procedures see it."""
    return Sample(table, **options)._data


def normal_data(n=60, corr=0.6, seed=0, levels=None):
    """Correlated normals; with ``levels``, rounded to that many equally likely values."""
    x = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, corr], [corr, 1]], n)
    return x if levels is None else np.floor(levels * stats.norm.cdf(x))


def scaled_ranks(x, ties="average"):
    return stats.rankdata(x, ties, axis=0) / (len(x) + 1)


def empirical_copula(u, at):
    return np.all(u[None] <= at[:, None], axis=2).mean(axis=1)


def exact_draws(method):
    """Signs as multipliers: unoptimised programs differ in the last bit of a float32 normal."""
    return {"multipliers": "rademacher"} if method == "multiplier" else {}


def slope(function, x, step=1e-5):
    return (np.asarray(function(x + step)) - np.asarray(function(x - step))) / (2 * step)


def start_python(*arguments, **environment):
    """A fresh interpreter that can import jaxcop and the tests, and compiles as a user's does."""
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": search_path, "XLA_FLAGS": ""} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def output_of(process):
    try:
        output, errors = process.communicate(timeout=500)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return output


def beta_weights(column, u, law="cdf"):
    """For each row and point, the beta law of the row's rank, or the mean over its tie."""
    n, lowest, highest = (
        len(column),
        *(stats.rankdata(column, end).astype(int) for end in ("min", "max")),
    )
    ranks = np.arange(1, n + 1)[:, None]
    table = getattr(stats.beta(ranks, n + 1 - ranks), law)(u)
    return np.array(
        [table[low - 1 : high].mean(axis=0) for low, high in zip(lowest, highest, strict=True)]
    )


def autoregression(n=500, slope=0.85, corr=0.7, seed=0):
    """A stationary Gaussian VAR(1) whose columns have one autocorrelation."""
    return signal.lfilter([1], [1, -slope], normal_data(n + 200, corr, seed), axis=0)[200:]


def maximise_by_autodiff(objective, start, box, **options):
    def expansion(z, _):
        return Taylor(*derivatives(objective, z))

    return maximise(objective, start, box, expansion, **options)


def through_json(result):
    """Check that a result is stored whole."""
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    again = from_dict(stored)
    assert again.to_dict() == stored
    assert str(again) == str(result)


def assert_one_in_twenty(events):
    """Fail if events of chance 5% would be this rare, or this common, once in a thousand runs."""
    count = int(np.sum(events))
    low, high = stats.binom(len(events), 0.05).interval(0.999)
    assert low <= count <= high, f"{count} of {len(events)}"


def dry_days(n=60, corr=0.6, seed=0):
    """Correlated normals, of which the lower 60% are zeros."""
    return np.maximum(normal_data(n, corr, seed) - stats.norm.ppf(0.6), 0)


@contextlib.contextmanager
def compilations():
    """A list that gets an entry for each program that JAX compiles in the meantime."""
    found = []

    def listen(event, *_, **details):
        if event.endswith("backend_compile_duration"):
            found.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield found
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def moving_correlation(n=1000, decay=0.98, step=0.1, seed=0):
    """Standard normal pairs whose correlation is tanh(0.6 + an autoregression)."""
    x, y, shocks = np.random.default_rng(seed).normal(size=(3, n + 500))
    corr = np.tanh(0.6 + signal.lfilter([step], [1, -decay], shocks))
    return np.column_stack([x, corr * x + np.sqrt(1 - corr**2) * y])[500:]


# Among hundreds of independent samples, one may look like a time series by chance.
ignore_serial_warning = pytest.mark.filterwarnings("ignore:the rows are serially dependent")
ignore_wide_ties = pytest.mark.filterwarnings("ignore:the data have wide ties")


def claims_a():
    """The first 300 untied claims. Some reference values of R's copula 1.1-6 are for these."""
    return outside_data("claims-ranks.csv")[:300]


def claims_b():
    """Every fifth of the untied claims, likewise."""
    return outside_data("claims-ranks.csv")[::5]


def draws_from(copula, n, seed=0):
    return np.asarray(copula.sample(jax.random.key(seed), n))
