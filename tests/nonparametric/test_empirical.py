import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from tests.support import empirical_copula, normal_data, outside_data, reference, scaled_ranks


def test_reference_values():
    rows = [row for row in reference("estimators.csv") if row["estimator"] == "empirical"]
    table = np.array([[float(row[name]) for name in ("u", "v", "cdf")] for row in rows])
    assert_allclose(
        jc.EmpiricalCopula(outside_data("claims-ranks.csv")).cdf(table[:, :2]),
        table[:, 2],
        atol=1e-9,
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("x64", [True, False])
def test_cdf_counts_maximal_ranks_at_the_sample_and_elsewhere(dim, x64):
    generator = np.random.default_rng(0)
    x = generator.integers(0, 30, (97, dim))
    u = scaled_ranks(x, "max")
    at = np.vstack([u, generator.uniform(size=(50, dim)), np.zeros(dim), np.ones(dim)])
    with jax.enable_x64(x64):
        assert_allclose(jc.EmpiricalCopula(x).cdf(at), empirical_copula(u, at), rtol=1e-6)


def test_partial_derivatives_approach_the_true_ones():
    at = np.array([[0.3, 0.5], [0.6, 0.6], [0.0, 1.0], [0.9, 0.7]])
    partial = jax.jit(lambda x, j: jc.EmpiricalCopula(x).partial(at, j), static_argnums=1)
    assert_allclose(partial(normal_data(200_000), 0), jc.Gaussian(0.6).partial(at, 0), atol=0.06)


def test_measures_and_draws_are_those_of_the_sample():
    x = normal_data(levels=8)
    empirical = jc.EmpiricalCopula(x)
    assert_allclose(empirical.kendall_tau(), stats.kendalltau(*x.T).statistic)
    assert_allclose(empirical.spearman_rho(), stats.spearmanr(x).statistic)
    draws = np.asarray(empirical.sample(jax.random.key(0), 30))
    assert np.isclose(draws[:, None], scaled_ranks(x, "max")).all(axis=2).any(axis=1).all()
