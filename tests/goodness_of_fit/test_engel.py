"""Results on the built-in data, against SciPy and textbook formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from tests.support import empirical_copula, scaled_ranks

ENGEL = np.column_stack(list(jc.load_engel().values()))
U, V = scaled_ranks(ENGEL).T


def clayton_cdf(u, v, theta):
    return (u**-theta + v**-theta - 1) ** (-1 / theta)


def clayton_density(theta):
    return (1 + theta) * (U * V) ** (-1 - theta) * clayton_cdf(U, V, theta) ** (1 + 2 * theta)


def gumbel_density(theta):
    x, y = -np.log(U), -np.log(V)
    norm = (x**theta + y**theta) ** (1 / theta)
    return (
        np.exp(x + y - norm) * (x * y) ** (theta - 1) * norm ** (1 - 2 * theta) * (norm + theta - 1)
    )


def frank_density(theta):
    rest = np.exp(-theta * U) + np.exp(-theta * V) - np.exp(-theta * (U + V)) - np.exp(-theta)
    return -theta * np.expm1(-theta) * np.exp(-theta * (U + V)) / rest**2


def t4_density(corr):
    x = stats.t.ppf(np.column_stack([U, V]), 4)
    return stats.multivariate_t([0, 0], [[1, corr], [corr, 1]], 4).pdf(x) / stats.t.pdf(x, 4).prod(
        1
    )


@pytest.mark.parametrize(
    ("family", "density", "bounds"),
    [
        ("clayton", clayton_density, (1, 10)),
        ("gumbel", gumbel_density, (1, 10)),
        ("frank", frank_density, (1, 25)),
        ("t4", t4_density, (0, 0.99)),
    ],
)
def test_a_fit_maximises_the_textbook_likelihood(family, density, bounds):
    best = optimize.minimize_scalar(
        lambda value: -np.log(density(value)).sum(), bounds=bounds, options={"xatol": 1e-9}
    )
    result = jc.fit(jc.load_engel(), family)
    assert_allclose([next(iter(result.params.values())), result.loglik], [best.x, -best.fun], 1e-6)


def test_the_statistic_is_its_sum_at_scipys_tau():
    tau, at = stats.kendalltau(*ENGEL.T).statistic, scaled_ranks(ENGEL, "max")
    theta = 2 * tau / (1 - tau)
    result = jc.gof_test(jc.load_engel(), "clayton", fit_method="itau", rng=0)
    expected = np.sum((empirical_copula(at, at) - clayton_cdf(*at.T, theta)) ** 2)
    assert_allclose([result.fit.params["theta"], result.statistic], [theta, expected])
