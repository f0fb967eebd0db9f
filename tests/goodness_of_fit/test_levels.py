"""Each default rejects a true null, or misses the truth, about 5% of the time: no more or less."""

import warnings

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxcop as jc
from jaxcop.families.names import parse_name
from jaxcop.model_choice.candidates import DEFAULT_FAMILIES
from tests.support import assert_one_in_twenty, autoregression, normal_data

pytestmark = pytest.mark.levels

DATA_SETS = 400
CORR = 0.5
TAU = 2 / np.pi * np.arcsin(CORR)
ABSOLUTE = jc.Norm(lambda difference, u, fitted: jnp.sum(abs(difference)))


def sample(seed, n=100, corr=CORR, **options):
    return normal_data(n, corr, seed, **options)


def rejects(test, *arguments, seed, **options):
    return test(*arguments, n_resamples=39, batch=39, rng=seed, **options).pvalue <= 0.05


def misses(truth, interval, *arguments, seed, **options):
    result = interval(*arguments, n_resamples=199, batch=199, rng=seed, **options)
    return not result.low <= truth <= result.high


def standard_errors_miss(seed):
    result = jc.fit(sample(seed, 200), "gaussian")
    return abs(result.params["corr"] - CORR) > stats.norm.isf(0.025) * result.standard_error["corr"]


def series(seed):
    return autoregression(300, 0.5, CORR, seed)


ERRORS = {
    "fit": standard_errors_miss,
    "gof_test": lambda k: rejects(jc.gof_test, sample(k), "gaussian", seed=k),
    "gof_test, rounded": lambda k: rejects(jc.gof_test, sample(k, levels=10), "gaussian", seed=k),
    "gof_test, many rows": lambda k: rejects(jc.gof_test, sample(k, 1000), "gaussian", seed=k),
    "gof_test, series": lambda k: rejects(
        jc.gof_test, series(k), "gaussian", time_series=True, seed=k
    ),
    "gof_test, small clusters and tau 0.8": lambda k: rejects(
        jc.gof_test, sample(k, 150, 0.951), "gaussian", clusters=np.arange(150) * 5 // 6, seed=k
    ),
    "gof_test, absolute differences": lambda k: rejects(
        jc.gof_test, sample(k, corr=0), "frank", "multiplier", statistic=ABSOLUTE, seed=k
    ),
    "interval, tau 0.95": lambda k: misses(
        0.997, jc.confidence_interval, sample(k, 500, 0.997), "gaussian", seed=k
    ),
    "exchangeability": lambda k: rejects(jc.symmetry_test, sample(k), seed=k),
    "radial symmetry": lambda k: rejects(jc.symmetry_test, sample(k), "radial", seed=k),
    "independence_test": lambda k: rejects(jc.independence_test, sample(k, corr=0), seed=k),
    "pqd_test": lambda k: rejects(jc.pqd_test, sample(k, corr=0), seed=k),
    "equality_test": lambda k: rejects(jc.equality_test, sample(k), sample(DATA_SETS + k), seed=k),
    "interval for tau": lambda k: misses(
        TAU, jc.confidence_interval, sample(k), "kendall_tau", seed=k
    ),
    "interval for a parameter": lambda k: misses(
        CORR, jc.confidence_interval, sample(k), "gaussian", seed=k
    ),
    "interval, series": lambda k: misses(
        TAU, jc.confidence_interval, series(k), "kendall_tau", time_series=True, seed=k
    ),
    "copula_interval": lambda k: misses(
        (1 + TAU) / 4, jc.copula_interval, sample(k), [0.5, 0.5], seed=k
    ),
    "copula_interval, smooth": lambda k: misses(
        0.25 + np.arcsin(0.95) / (2 * np.pi),
        jc.copula_interval,
        sample(k, 300, 0.95),
        [0.5, 0.5],
        "beta",
        seed=k,
    ),
}
QUICK = {"independence_test"}
MARKS = {name: [pytest.mark.slow] for name in ERRORS.keys() - QUICK}


def test_the_check_fails_on_either_side():
    assert_one_in_twenty(np.arange(DATA_SETS) < 20)
    for count in (0, 40):
        with pytest.raises(AssertionError):
            assert_one_in_twenty(np.arange(DATA_SETS) < count)


@pytest.mark.parametrize("name", [pytest.param(name, marks=MARKS.get(name, ())) for name in ERRORS])
def test_a_default_errs_one_time_in_twenty(name):
    with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        assert_one_in_twenty([ERRORS[name](seed) for seed in range(DATA_SETS)])


@pytest.mark.slow
@pytest.mark.parametrize("name", DEFAULT_FAMILIES)
def test_the_bootstrap_holds_its_level_for_each_family(name):
    start, held = parse_name(name)
    copula = type(start).from_tau(0.5, **held)
    samplers = {"plain": copula, "rounded": lambda key, n: jnp.floor(10 * copula.sample(key, n))}
    tests = {name: jc.gof(name, "auto")}
    table = jc.power_study(samplers, tests, n=150, n_datasets=10_000, warp_speed=True, rng=0)
    assert all(0.03 <= row.rejection_rate <= 0.07 for row in table), table
