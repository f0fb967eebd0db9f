"""The power behind docs/choosing-a-test.md, under the default fit.

power  mean percent rejected at 5%, at n = 150 and warp speed, for five nulls and 18 true copulas
parts  the same for the statistics that could be combined, each data set with its own replicates
"""

import argparse
import collections
import itertools
from collections.abc import Iterator

import jax
import numpy as np

import jaxcop as jc
from experiments import common
from experiments.calibration.cases import Case
from jaxcop.goodness_of_fit.statistics.combined import smallest_pvalue
from jaxcop.ranks.ranking import rank_columns
from jaxcop.resampling.pipeline import run_tests
from jaxcop.resampling.pvalues import pvalue, pvalues_within

DATA_SETS = {"quick": 50, "standard": 1000, "full": 10_000}
NULLS, TAUS = list(common.FAMILIES)[:5], [0.25, 0.5, 0.75]
ESTIMATORS = ("empirical", "lls", "transform")
STATISTICS = ("cvm", "white", "kendall")
COMBINATIONS = [each for k in (1, 2, 3) for each in itertools.combinations(STATISTICS, k)]
HEAVY_TAILS = ("gaussian", "t4", 0.5)


def power(options: argparse.Namespace) -> Iterator[common.Row]:
    rates = {estimator: collections.defaultdict(list) for estimator in ESTIMATORS}
    for null in NULLS:
        table = jc.power_study(
            common.true_copulas(list(common.FAMILIES), TAUS),
            {each: jc.gof(null, "parametric", estimator=each) for each in ESTIMATORS},
            n=150,
            n_datasets=DATA_SETS[options.scale],
            warp_speed=True,
            rng=options.seed,
        )
        for row in table:
            family, tau = row.copula.split()
            for column in ["level"] if family == null else [f"tau {tau}", null]:
                rates[row.test][column].append(100 * row.rejection_rate)
    columns = ["level", *(f"tau {tau}" for tau in TAUS), *NULLS]
    for estimator, found in rates.items():
        yield {"estimator": estimator} | {name: round(np.mean(found[name]), 1) for name in columns}


def _pvalues(null: str, samples: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """For each statistic, a row for each sample: its p-value, and those of its replicates."""
    tests = [jc.gof(null, "parametric", statistic=each, n_resamples=99) for each in STATISTICS]
    rows = []
    with jax.enable_x64():
        for k, sample in enumerate(samples):
            key, ranks = jax.random.key(seed << 32 | k), rank_columns(sample.T)
            outcomes = run_tests(tests, key, [ranks], np.float64)
            rows.append([pvalues_within(np.asarray(o.values)) for o in outcomes])
    return dict(zip(STATISTICS, np.swapaxes(rows, 0, 1), strict=True))


def parts(options: argparse.Namespace) -> Iterator[common.Row]:
    rates = {"+".join(each): collections.defaultdict(list) for each in COMBINATIONS}
    for cell, (null, family, tau) in enumerate(itertools.product(NULLS, NULLS, TAUS[:2])):
        count = DATA_SETS[options.scale] // (1 if (null, family, tau) == HEAVY_TAILS else 10)
        samples = Case(family, tau, 150).samples(count, [options.seed, cell])
        pvalues = _pvalues(null, samples, 100 * options.seed + cell)
        columns = ["level"] if family == null else ["mean", f"tau {tau}", null]
        if (null, family, tau) == HEAVY_TAILS:
            columns.append("gaussian against t4")
        for names in COMBINATIONS:
            merged = (smallest_pvalue([-pvalues[s][k] for s in names]) for k in range(count))
            rate = 100 * np.mean([pvalue(each[0], each[1:]) <= 0.05 for each in merged])
            for column in columns:
                rates["+".join(names)][column].append(rate)
    for name, found in rates.items():
        yield {"statistic": name} | {column: round(np.mean(x), 1) for column, x in found.items()}


if __name__ == "__main__":
    common.run_parts(__doc__, __file__, [power, parts])
