"""The default fit, interval and test on tied, censored and weighted data, at tau 0.5.

margins   Gumbel's family under five kinds of ties, at n = 400; the search has the other families
cases     four columns, 5,000 rows, censored values and weights
fast      the level of the multiplier test where "auto" takes it for tied data
power     how often the test of Gumbel's family rejects 400 censored rows of Clayton's
aic       how often Gumbel(3) under 70% zeros has a lower AIC than Clayton

Bias is in standard deviations of the estimate, and the rest in percent. Power is against Clayton
data, on a fifth as many samples.
"""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from scipy import stats

import jaxcop as jc
from experiments import common
from experiments.calibration.cases import Case

# Data sets, and replicates for an interval and for a test
SCALES = {"quick": (10, 39, 19), "standard": (250, 199, 59), "full": (2000, 999, 999)}
MARGINS = {
    "70% zeros": lambda u: np.maximum(u - 0.7, 0),
    "Poisson(0.3)": stats.poisson(0.3).ppf,
    "five levels": lambda u: np.floor(5 * u),
    "one binary": lambda u: np.column_stack([u[:, 0] > 0.5, u[:, 1:]]),
    "cap at median": lambda u: np.minimum(u, 0.5),
}
# From draws of a copula and a generator to the arguments of jc.fit
Observe = Callable[[np.ndarray, np.random.Generator], dict[str, Any]]


def tied(margins: str) -> Observe:
    return lambda u, _: {"data": MARGINS[margins](u)}


def censored(u: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
    """Exponential lifetimes, of which an independent time censors 30% in each column."""
    lifetime, limit = -np.log1p(-u), rng.exponential(7 / 3, u.shape)
    return {"data": np.minimum(lifetime, limit), "censored": limit < lifetime}


def surveyed(u: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
    """400 rows of a survey that is four times as likely to take one with two large values."""
    chance = np.where(np.all(u > 0.6, axis=1), 1, 0.25)
    taken = np.flatnonzero(rng.random(len(u)) < chance)[:400]
    return {"data": u[taken], "weights": 1 / chance[taken]}


def true_copula(family: str, dim: int = 2) -> jc.Copula:
    return common.FAMILIES[family].from_tau(0.5, dim=dim)


def rejection_rate(
    source: Any, family: str, margins: str, n: int, datasets: int, seed: int, **options: Any
) -> float:
    def rejects(u: np.ndarray, seed: int) -> bool:
        return jc.gof_test(MARGINS[margins](u), family, rng=seed, **options).pvalue <= 0.05

    return common.percent_of(rejects, source, n, datasets, seed)


def estimation(
    family: str, observe: Observe, n: int, dim: int, options: argparse.Namespace
) -> common.Row:
    datasets, resamples, _ = SCALES[options.scale]
    copula, estimates = true_copula(family, dim), []
    truth = float(jax.tree.leaves(copula)[0])

    def covers(u: np.ndarray, seed: int) -> bool:
        observed = observe(u, np.random.default_rng(seed))
        found = jc.confidence_interval(
            target=family, n_resamples=resamples, batch=resamples // 5 + 1, rng=seed, **observed
        )
        estimates.append(found.estimate)
        return found.low <= truth <= found.high

    coverage = common.percent_of(covers, copula, n, datasets, options.seed)
    bias = (np.mean(estimates) - truth) / np.std(estimates)
    return {"n_datasets": datasets, "bias": round(bias, 2), "coverage": coverage}


def whole_row(
    family: str, margins: str, n: int, dim: int, options: argparse.Namespace
) -> common.Row:
    datasets, _, resamples = SCALES[options.scale]
    other = true_copula("clayton", dim)
    test = {"seed": options.seed, "n_resamples": resamples, "batch": (resamples + 1) // 2}
    return (
        {"family": family, "data": margins, "n": n, "columns": dim}
        | estimation(family, tied(margins), n, dim, options)
        | {
            "level": rejection_rate(true_copula(family, dim), family, margins, n, datasets, **test),
            "power": rejection_rate(other, family, margins, n, datasets // 5, **test),
        }
    )


def margins(options: argparse.Namespace) -> Iterator[common.Row]:
    for name in MARGINS:
        yield whole_row("gumbel", name, 400, 2, options)


def cases(options: argparse.Namespace) -> Iterator[common.Row]:
    yield whole_row("gumbel", "five levels", 400, 4, options)
    yield whole_row("gumbel", "70% zeros", 5000, 2, options)
    for name, observe, drawn in (("30% censored", censored, 400), ("weights", surveyed, 1200)):
        label = {"family": "gumbel", "data": name, "n": 400, "columns": 2}
        yield label | estimation("gumbel", observe, drawn, 2, options)


def fast(options: argparse.Namespace) -> Iterator[common.Row]:
    datasets = SCALES[options.scale][0]
    settings = [
        *((family, name, 2000, 2) for family in ("clayton", "gaussian") for name in MARGINS),
        ("gumbel", "cap at median", 1000, 4),
        ("gaussian", "five levels", 300, 3),
    ]
    for family, name, n, dim in settings:
        test = {"method": "multiplier", "n_resamples": 59, "batch": 59}
        level = rejection_rate(
            true_copula(family, dim), family, name, n, datasets, options.seed, **test
        )
        yield {
            "family": family,
            "data": name,
            "n": n,
            "columns": dim,
            "n_datasets": datasets,
            "level": level,
        }


def power(options: argparse.Namespace) -> Iterator[common.Row]:
    datasets, resamples, _ = SCALES[options.scale]
    for kind in ("one censored", "both censored"):
        samples = Case("clayton", 0.5, 400, rows=kind).samples(datasets, [options.seed])
        tests = [
            jc.gof_test(sample, "gumbel", n_resamples=resamples, rng=k)
            for k, sample in enumerate(samples)
        ]
        percent = round(100 * float(np.mean([test.pvalue <= 0.05 for test in tests])), 1)
        yield {"data": kind, "n_datasets": datasets, "percent": percent}


def aic(options: argparse.Namespace) -> Iterator[common.Row]:
    datasets = SCALES[options.scale][0]

    def prefers_gumbel(u: np.ndarray, seed: int) -> bool:
        table = jc.compare(
            MARGINS["70% zeros"](u), ["gumbel", "clayton"], n_resamples=1, batch=1, rng=seed
        )
        return table["gumbel"].fit.aic < table["clayton"].fit.aic

    percent = common.percent_of(prefers_gumbel, jc.Gumbel(3.0), 400, datasets, options.seed)
    yield {"n_datasets": datasets, "percent": percent}


def main() -> None:
    common.run_parts(__doc__, __file__, [margins, cases, fast, power, aic])


if __name__ == "__main__":
    main()
