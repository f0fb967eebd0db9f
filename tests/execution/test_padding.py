"""Padding to a size class changes no result, and another number of rows compiles nothing."""

import warnings

import numpy as np
import pytest

import jaxcop as jc
from jaxcop.numerics.rows import capacity_for
from jaxcop.ranks.ranking import Ranks
from tests.release.test_release import assert_holds
from tests.support import autoregression, compilations, dry_days, normal_data

FEW = {"n_resamples": 39, "rng": 1}


def rounded(n):
    return np.round(normal_data(n), 1)


def wide(n):
    return np.column_stack([rounded(n), normal_data(n)[:, 0] + normal_data(n, seed=1)[:, 0]])


def weights(n):
    return 1 + np.arange(n) % 3


QUICK = {
    "fit": lambda n: jc.fit(rounded(n), "gumbel"),
    "gof_test": lambda n: jc.gof_test(rounded(n), "gumbel180", **FEW),
    "tau": lambda n: jc.confidence_interval(rounded(n), "kendall_tau", **FEW),
    "exchangeability": lambda n: jc.symmetry_test(rounded(n), **FEW),
}
SLOW = {
    "censored": lambda n: jc.gof_test(dry_days(n), "gumbel", **FEW),
    "random ties": lambda n: jc.fit(rounded(n), "frank", "irho", ties="random", rng=1),
    "marks": lambda n: jc.fit(rounded(n), "gumbel", weights=weights(n), censored=rounded(n) > 1),
    "weights": lambda n: jc.confidence_interval(rounded(n), "gumbel", weights=weights(n), **FEW),
    "matrix": lambda n: jc.gof_test(wide(n), "gaussian", **FEW),
    "t": lambda n: jc.gof_test(rounded(n), "t4", fit_method="itau", statistic="ks", **FEW),
    "multipliers": lambda n: jc.gof_test(normal_data(n), "gumbel", "multiplier", **FEW),
    "many rows": lambda n: jc.gof_test(normal_data(n + 1000), "gaussian", **FEW),
    "tied multipliers": lambda n: jc.gof_test(
        rounded(n), "gumbel", "multiplier", statistic="ise", **FEW
    ),
    "tied and wide": lambda n: jc.gof_test(wide(n + 550), "gumbel", "multiplier", **FEW),
    "pairs": lambda n: jc.compare_pairs(wide(n), ["gumbel"], fit_method="itau", **FEW),
    "parameter": lambda n: jc.confidence_interval(rounded(n), "gumbel", **FEW),
    "rho": lambda n: jc.confidence_interval(rounded(n), "spearman_rho", "beta", **FEW),
    "gini": lambda n: jc.confidence_interval(rounded(n), "gini_gamma", "multiplier", **FEW),
    "beta": lambda n: jc.confidence_interval(rounded(n), "blomqvist_beta", "asymptotic"),
    "radial": lambda n: jc.symmetry_test(rounded(n), "radial", **FEW),
    "radial multipliers": lambda n: jc.symmetry_test(
        rounded(n + 550), "radial", method="multiplier", **FEW
    ),
    "beta bootstrap": lambda n: jc.symmetry_test(rounded(n), method="beta", **FEW),
    "three columns": lambda n: jc.symmetry_test(wide(n), method="bootstrap", **FEW),
    "independence": lambda n: jc.independence_test(rounded(n), **FEW),
    "pqd": lambda n: jc.pqd_test(rounded(n) * [1, -1], **FEW),
    "series": lambda n: jc.gof_test(autoregression(n + 100), "gaussian", time_series=True, **FEW),
    "blocks": lambda n: jc.confidence_interval(
        autoregression(n + 100), "kendall_tau", "block", **FEW
    ),
    "change point": lambda n: jc.change_point_test(rounded(n), **FEW),
    "serial": lambda n: jc.serial_independence_test(rounded(n), 2, **FEW),
    "equality": lambda n: jc.equality_test(rounded(n), normal_data(n + 40, 0.2, 2), **FEW),
}
CALLS = [
    *(pytest.param(call, id=name) for name, call in QUICK.items()),
    *(pytest.param(call, id=name, marks=pytest.mark.slow) for name, call in SLOW.items()),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.usefixtures("exact_replicates")
def test_a_size_class_has_one_program_and_the_exact_results(call, monkeypatch):
    with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        call(57)
        with compilations() as compiled:
            padded = call(50).to_dict()
        assert not compiled
        monkeypatch.setattr(Ranks, "padded", lambda self: self)
        assert_holds(padded, call(50).to_dict(), "result", 1e-6)


def test_there_are_few_classes_with_little_waste():
    assert len({capacity_for(n) for n in range(1, 2049)}) == 7
    assert all(n <= capacity_for(n) <= 1.25 * n for n in [*range(2048, 9000), 10**6])
