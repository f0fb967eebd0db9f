import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from tests.support import empirical_copula, slope

POINTS = np.array(list(itertools.product([0.1, 0.45, 0.9], repeat=2)))


@pytest.mark.parametrize("shapes", [(0.3, 0.6), (0.5, 0.0), (0.0, 0.0), (1.0, 0.2)])
def test_formula_derivatives_and_draws(shapes):
    base, n = jc.Gumbel(3.0), 20_000
    copula = jc.Khoudraji(base, shapes)
    assert_allclose(
        copula.cdf(POINTS),
        np.prod(POINTS**shapes, axis=1) * base.cdf(POINTS ** (1 - np.array(shapes))),
    )
    along_u, along_v = np.eye(2)
    assert_allclose(
        copula.partial(POINTS, 0), slope(lambda h: copula.cdf(POINTS + h * along_u), 0), atol=1e-7
    )
    assert_allclose(
        copula.pdf(POINTS), slope(lambda h: copula.partial(POINTS + h * along_v, 0), 0), rtol=1e-5
    )
    u = np.asarray(copula.sample(jax.random.key(0), n))
    assert_allclose(empirical_copula(u, POINTS), copula.cdf(POINTS), atol=2 / n**0.5)
    assert_allclose(stats.kendalltau(*u.T).statistic, copula.kendall_tau(), atol=3 / n**0.5)
    assert_allclose(jc.gini_gamma(*u.T), copula.gini_gamma(), atol=3 / n**0.5)
    assert_allclose(jc.blomqvist_beta(*u.T), copula.blomqvist_beta(), atol=4 / n**0.5)
    a, b = 1 - np.array(shapes)
    assert_allclose(copula.tail_dependence().upper, a + b - (a**3 + b**3) ** (1 / 3), atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((jc.Gumbel(2), 0.5), "two numbers"),
        ((jc.Gumbel(2), (0.5, 2)), "from 0 to 1"),
        (("gumbel", (0, 0)), "built on a copula"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        jc.Khoudraji(*arguments)
