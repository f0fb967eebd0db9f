import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from tests.support import empirical_copula, normal_data, slope

X = np.column_stack([normal_data(30), normal_data(30, seed=1)[:, 0]])
POINTS = np.array([[0.3, 0.6, 0.5], [0.05, 0.1, 0.9], [0.8, 0.7, 0.2]])


@pytest.mark.parametrize("kernel", ["gaussian", "biweight"])
def test_draws_density_and_measures_are_those_of_the_data_plus_noise(kernel):
    copula, n, generator = (
        jc.SmoothedCopula(X, 0.8, kernel=kernel),
        20_000,
        np.random.default_rng(0),
    )
    noise = (
        generator.normal(size=(n, 3))
        if kernel == "gaussian"
        else 2 * generator.beta(3, 3, (n, 3)) - 1
    )
    direct = np.asarray(copula.marginal_cdf(generator.choice(X, n) + 0.8 * noise))
    drawn = np.asarray(copula.sample(jax.random.key(0), n))
    for u in (direct, drawn):
        assert_allclose(empirical_copula(u, POINTS), copula.cdf(POINTS), atol=2 / n**0.5)
    assert_allclose(
        stats.kendalltau(*direct.T[:2]).statistic, copula.kendall_tau()[0, 1], atol=3 / n**0.5
    )
    assert_allclose(stats.spearmanr(direct).statistic, copula.spearman_rho(), atol=4 / n**0.5)
    assert_allclose(copula.rosenblatt(copula.inverse_rosenblatt(POINTS)), POINTS, atol=1e-8)
    steps = [
        slope(lambda h, j=j: copula.rosenblatt(POINTS + h * np.eye(3)[j])[:, j], 0) for j in (1, 2)
    ]
    assert_allclose(copula.pdf(POINTS), np.prod(steps, axis=0), rtol=1e-5, atol=1e-9)


@pytest.mark.slow
def test_measures_tend_to_the_samples_and_are_differentiable():
    x = X[:, :2]

    @jax.jit
    def measures(step, bandwidth):
        copula = jc.SmoothedCopula(x + step * np.sin(7 * x), bandwidth + step)
        return jax.numpy.array(
            [
                copula.kendall_tau(),
                copula.spearman_rho(),
                copula.gini_gamma(),
                copula.blomqvist_beta(),
            ]
        )

    sample = [
        jc.kendall_tau(*x.T) * 29 / 30,
        jc.spearman_rho(*x.T) * 899 / 900,
        jc.gini_gamma(*x.T),
        jc.blomqvist_beta(*x.T),
    ]
    assert_allclose(measures(0.0, 1e-5), sample, atol=0.01)
    assert_allclose(
        jax.jacrev(measures)(0.0, 0.4), slope(lambda step: measures(step, 0.4), 0.0), rtol=1e-5
    )


def test_quantiles_survive_outliers_in_float32():
    x = np.random.default_rng(0).standard_cauchy((200, 2))
    x[0] = 1e12, -1e9
    u = np.array([[0.0123, 0.5031], [0.3111, 0.9876]])
    with jax.enable_x64(False):
        quantiles = np.asarray(jc.SmoothedCopula(x, 0.3).marginal_quantile(u), float)
    assert_allclose(stats.norm.cdf((quantiles[:, None] - x) / 0.3).mean(axis=1), u, atol=1e-6)
