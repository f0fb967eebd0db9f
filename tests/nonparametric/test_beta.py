import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.numerics.distributions.gamma import gamma_draws
from jaxcop.numerics.rows import Rows
from tests.support import beta_weights, empirical_copula, normal_data, outside_data, reference

POINTS = np.array([[0.3, 0.6], [0.01, 0.97], [0.5, 0.5], [1e-6, 0.4]])


def test_reference_values():
    rows = [row for row in reference("estimators.csv") if row["estimator"] == "beta"]
    points, cdf = np.hsplit(np.array([[r["u"], r["v"], r["cdf"]] for r in rows], float), [2])
    assert_allclose(
        jc.BetaCopula(outside_data("claims-ranks.csv")).cdf(points), cdf[:, 0], atol=1e-9
    )


@pytest.mark.parametrize("levels", [None, 4])
def test_it_is_a_mixture_of_beta_laws(levels):
    x = normal_data(levels=levels)
    copula = jc.BetaCopula(x)
    cdfs, pdfs = (
        [beta_weights(x[:, j], POINTS[:, j], law) for j in (0, 1)] for law in ("cdf", "pdf")
    )
    assert_allclose(copula.cdf(POINTS), np.mean(cdfs[0] * cdfs[1], axis=0), rtol=1e-10)
    assert_allclose(copula.pdf(POINTS), np.mean(pdfs[0] * pdfs[1], axis=0), rtol=1e-10)
    assert_allclose(copula.partial(POINTS, 1), np.mean(cdfs[0] * pdfs[1], axis=0), atol=1e-10)
    assert_allclose(copula.cdf_grid(*POINTS.T), cdfs[0].T @ cdfs[1] / len(x), rtol=1e-10)
    assert_allclose(copula.cdf(POINTS * [1, 0] + [0, 1 - 1e-13]), POINTS[:, 0], atol=1e-11)


def test_draws_follow_the_cdf_and_the_measures_in_three_tied_columns():
    x = np.column_stack([normal_data(12, levels=3), normal_data(12, seed=1)[:, 0]])
    copula, n = jc.BetaCopula(x), 40_000
    u = np.asarray(copula.sample(jax.random.key(0), n))
    points = np.array(list(itertools.product([0.3, 0.7, 1], repeat=3)))
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
    assert_allclose(empirical_copula(u, points), copula.cdf(points), atol=2 / n**0.5)
    assert_allclose(stats.spearmanr(u).statistic, copula.spearman_rho(), atol=4 / n**0.5)
    assert_allclose(
        stats.kendalltau(*u.T[:2]).statistic, copula.kendall_tau()[0, 1], atol=3 / n**0.5
    )


def test_float32_keeps_its_digits_on_many_rows():
    x = normal_data(20_000)
    exact = np.mean(
        beta_weights(x[:, 0], POINTS[:3, 0]) * beta_weights(x[:, 1], POINTS[:3, 1]), axis=0
    )
    with jax.enable_x64(False):
        assert_allclose(jc.BetaCopula(x).cdf(POINTS[:3]), exact, rtol=2e-5)


def test_gamma_draws_have_the_gamma_law():
    shapes = np.array([1.0, 2.0, 7.5, 1e6])
    draws = jax.jit(gamma_draws)(jax.random.key(0), np.tile(shapes, (50_001, 1)), Rows(4))
    for shape, column in zip(shapes, np.asarray(draws).T, strict=True):
        assert stats.kstest(column, stats.gamma(shape).cdf).pvalue > 1e-3


@pytest.mark.parametrize("statistic", ["cvm", "ks"])
def test_it_is_an_estimator_of_the_gof_test(statistic):
    x = normal_data()
    result = jc.gof_test(
        x, "gumbel", fit_method="itau", statistic=statistic, estimator="beta", n_resamples=9, rng=0
    )
    axis = np.linspace(0, 1, 101)
    points = (
        np.asarray(jc.pseudo_obs(x))
        if statistic == "cvm"
        else np.array(list(itertools.product(axis, axis)))
    )
    beta = np.mean(
        beta_weights(x[:, 0], points[:, 0]) * beta_weights(x[:, 1], points[:, 1]), axis=0
    )
    gap = beta - np.asarray(result.fit.copula.cdf(points))
    assert_allclose(
        result.statistic, np.sum(gap**2) if statistic == "cvm" else 60**0.5 * np.abs(gap).max()
    )
