"""The limit distribution of the Cramer-von Mises statistic, and long runs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.numerics.distributions.quadratic import Spectrum, spectrum, upper_tail
from tests.support import normal_data


@pytest.mark.parametrize("x", [0.5, 9.0, 80.0, 900.0])
def test_the_tail_is_accurate_far_out(x):
    one = Spectrum(np.array([0.7]), np.array([9.0]))
    assert_allclose(upper_tail(x, one), stats.chi2.sf(x / 0.7, 9), rtol=1e-6)
    two = Spectrum(np.array([1.0, 0.25]), np.array([2.0, 2.0]))  # a sum of two exponentials
    assert_allclose(upper_tail(x, two), (4 * np.exp(-x / 2) - np.exp(-2 * x)) / 3, rtol=1e-4)


@pytest.mark.parametrize("n", [10, 400])
@pytest.mark.slow
def test_the_spectrum_gives_the_tail_of_all_the_eigenvalues(n):
    matrix = np.random.default_rng(0).normal(size=(n, n)) / np.arange(1, n + 1) ** 0.7
    exact = Spectrum(np.linalg.svd(matrix, compute_uv=False) ** 2, np.ones(n))
    approximate = spectrum(lambda block: matrix @ block, n, float)
    for x in exact.weights.sum() * np.array([1, 3, 20]):
        assert_allclose(upper_tail(x, approximate), upper_tail(x, exact), rtol=0.03)


@pytest.mark.parametrize("x", [0.5, 9.0, 80.0])
def test_so_is_a_noncentral_tail(x):
    """0.7 times the sum of (Z + 2)^2 and of eight more squares."""
    limit = Spectrum(np.array([0.7, 0.7]), np.array([1.0, 8.0]), 0.7 * 4, np.array([0.7 * 2, 0]))
    assert_allclose(upper_tail(x, limit), stats.ncx2.sf(x / 0.7, 9, 4), rtol=1e-5)


@pytest.mark.parametrize(("n", "lags"), [(150, 3), pytest.param(600, None, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_limit_distribution_is_that_of_100_000_multiplier_draws(n, lags):
    options = {"fit_method": "itau", "time_series": lags is not None, "lags": lags}
    data = normal_data(n, corr=0.3)
    drawn = jc.gof_test(data, "frank", "multiplier", n_resamples=100_000, rng=0, **options).pvalue
    exact = jc.gof_test(data, "frank", "asymptotic", **options).pvalue
    assert abs(exact - drawn) < 3 * (drawn * (1 - drawn) / 100_000) ** 0.5 + 0.01 * drawn


@pytest.mark.slow
def test_the_p_value_has_no_floor():
    result = jc.gof_test(normal_data(600, corr=0.8), "clayton", "asymptotic", fit_method="itau")
    assert 0 < result.pvalue < 1 / 100_001  # the floor of 100,000 draws
