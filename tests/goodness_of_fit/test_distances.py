from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.core.options import EstimatorName
from jaxcop.nonparametric.grids import grid_axes
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import rank_columns
from jaxcop.resampling.driver import split_key
from jaxcop.resampling.pipeline import run_tests
from tests.support import empirical_copula, normal_data, scaled_ranks, slope

KEY = jax.random.key(0)
STATISTICS = ("cvm", "ks", "ise")


def grid_of(x):
    axes = np.asarray(grid_axes(rank_columns(x.T), np.float64))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)


def clayton_tests(method, estimators=("empirical",)):
    return [
        jc.gof(
            "clayton",
            method,
            fit_method="itau",
            statistic=statistic,
            estimator=estimator,
            n_resamples=3,
        )
        for estimator in estimators
        for statistic in STATISTICS
    ]


def direct(x, estimator):
    fitted, n = jc.Clayton.from_tau(stats.kendalltau(*x.T).statistic), len(x)
    plain = {"empirical": jc.EmpiricalCopula, "beta": jc.BetaCopula}
    estimate = plain[estimator](x) if estimator in plain else jc.KernelCopula(x, estimator)
    at_sample, on_grid = (
        np.asarray(estimate.cdf(u) - fitted.cdf(u)) for u in (scaled_ranks(x, "max"), grid_of(x))
    )
    return [np.sum(at_sample**2), n**0.5 * np.abs(on_grid).max(), n * np.mean(on_grid**2)]


def test_the_grid_is_even_without_ties_and_leaves_the_inside_of_a_tie():
    assert_allclose(grid_of(normal_data())[:101, 1], np.linspace(0, 1, 101))
    x = normal_data(levels=4)
    corners = np.append(scaled_ranks(x, "max")[:, 1], 0)
    assert all(
        np.any((g - corners + 1e-12 >= 0) & (g - corners < 1 / 61 + 1e-12))
        for g in grid_of(x)[:101, 1]
    )


@pytest.mark.parametrize("levels", [None, 6])
@pytest.mark.slow
def test_all_statistics_share_replicates_that_each_choose_their_own_bandwidth(levels):
    x = normal_data(levels=levels)
    tests = clayton_tests("parametric", get_args(EstimatorName))
    outcomes = run_tests(tests, KEY, [rank_columns(x.T)], np.float64)
    statistics = np.array([outcome.statistic for outcome in outcomes])
    replicates = np.array([outcome.replicates for outcome in outcomes])
    assert_allclose(
        statistics,
        np.ravel([direct(x, estimator) for estimator in get_args(EstimatorName)]),
        rtol=1e-8,
    )
    fitted = jc.Clayton.from_tau(stats.kendalltau(*x.T).statistic)
    places = jax.jit(lambda key: fitted._sample_places(key, Rows(60)).T)(
        jax.random.fold_in(split_key(KEY)[1], 2)
    )
    resample = np.take_along_axis(np.sort(x, axis=0), np.asarray(places), axis=0)
    assert_allclose(
        replicates[:, 2],
        np.ravel([direct(resample, estimator) for estimator in get_args(EstimatorName)]),
        rtol=1e-8,
    )


@pytest.mark.slow
def test_multipliers_on_the_grid_follow_the_direct_formula():
    x, n = normal_data(), 60
    u, grid = scaled_ranks(x), grid_of(x)
    z = np.stack(
        [
            jax.random.normal(jax.random.fold_in(split_key(KEY)[1], b), (n,), jnp.float32)
            for b in range(3)
        ],
        axis=1,
    ).astype(float)

    def alpha(at):
        return np.all(u[None] <= at[:, None], axis=2) @ (z - z.mean(axis=0)) / n**0.5

    process = alpha(grid)
    for axis in np.eye(2):
        above, below = np.clip(grid + axis / n**0.5, 0, 1), np.clip(grid - axis / n**0.5, 0, 1)
        partial = (empirical_copula(u, above) - empirical_copula(u, below)) / (
            (above - below) @ axis
        )
        process -= np.minimum(partial, 1)[:, None] * alpha(np.where(axis, grid, 1))
    tau = stats.kendalltau(*x.T).statistic
    influence = 4 * (2 * jc.Clayton.from_tau(tau).cdf(u) - u.sum(axis=1) + (1 - tau) / 2)
    process -= (
        np.outer(slope(lambda tau: jc.Clayton.from_tau(tau).cdf(grid), tau), influence @ z) / n**0.5
    )

    _, ks, ise = run_tests(clayton_tests("multiplier"), KEY, [rank_columns(x.T)], np.float64)
    assert_allclose([ks.statistic, ise.statistic], direct(x, "empirical")[1:])
    assert_allclose(
        [ks.replicates, ise.replicates],
        [np.abs(process).max(axis=0), np.mean(process**2, axis=0)],
        rtol=1e-6,
    )


def test_tests_with_other_held_values_share_nothing():
    tests = [
        jc.gof("gumbel", "multiplier", fixed={"theta": theta}, n_resamples=3)
        for theta in (2.0, 5.0)
    ]
    near, far = run_tests(tests, KEY, [rank_columns(normal_data().T)], np.float64)
    assert far.statistic > 2 * near.statistic


@pytest.mark.slow
def test_the_high_level_function_runs_kernel_tests_by_the_parametric_bootstrap():
    x = normal_data()
    result = jc.gof_test(
        x, "clayton", fit_method="itau", statistic="ks", estimator="lls", n_resamples=19, rng=0
    )
    assert (result.method, result.statistic_name, result.estimator) == ("parametric", "ks", "lls")
    assert_allclose(result.statistic, direct(x, "lls")[1])
    with pytest.raises(ValueError, match="empirical estimator only"):
        jc.gof_test(x, "clayton", "multiplier", estimator="lls")


@pytest.mark.slow
@pytest.mark.levels
def test_every_statistic_holds_its_level_on_tied_data():
    copula, tests = (
        jc.Clayton(1.0),
        dict(enumerate(clayton_tests("parametric", get_args(EstimatorName)))),
    )
    rounded = {"rounded": lambda key, n: jnp.floor(10 * copula.sample(key, n))}
    table = jc.power_study(rounded, tests, n=150, n_datasets=5000, warp_speed=True, rng=0)
    assert max(row.rejection_rate for row in table) <= 0.07
