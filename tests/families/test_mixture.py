import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from tests.support import claims_a, claims_b, draws_from, empirical_copula, scaled_ranks, slope

BOTH = jc.Mixture([jc.Clayton(2.0), jc.Gumbel(2.0)], [0.4, 0.6])
POINTS = np.array([[0.1, 0.2], [0.5, 0.5], [0.9, 0.3], [0.95, 0.99]])


def test_values_are_those_of_r():
    cdf = [0.0720692091561, 0.376314325552, 0.297926712038, 0.946009813887]
    assert_allclose(BOTH.cdf(POINTS), cdf)
    assert_allclose(BOTH.pdf(POINTS), [2.02685472389, 1.5019835334, 0.245925864461, 3.36666054905])
    assert_allclose(BOTH.tail_dependence(), [0.282842712475, 0.351471862576])
    # R interpolates the two families' rho, and gives 0.68287.
    rhos = [each.spearman_rho() for each in BOTH.components]
    assert BOTH.spearman_rho() == pytest.approx(np.dot(rhos, [0.4, 0.6]))
    assert BOTH.spearman_rho() == pytest.approx(0.68287, abs=1e-3)


def test_likelihoods_of_the_claims_are_those_of_r():
    found = [BOTH.logpdf(scaled_ranks(x)).sum() for x in (claims_a(), claims_b())]
    assert_allclose(found, [-94.0133312066, 2.42225583761])


@pytest.mark.parametrize("dim", [2, 3])
def test_draws_follow_the_cdf(dim):
    parts = [jc.Clayton(4.0, dim=dim), jc.Independence(dim=dim), jc.Gumbel(3.0, dim=dim)]
    mixture, at = jc.Mixture(parts, [0.2, 0.3, 0.5]), POINTS[:, [0, 1, 1][:dim]]
    assert_allclose(mixture.weights, [0.2, 0.3, 0.5])
    assert_allclose(empirical_copula(draws_from(mixture, 40_000), at), mixture.cdf(at), atol=0.01)


def test_the_gradient_in_a_weight():
    def logpdf(w):
        return jc.Mixture(BOTH.components, [w, 1 - w]).logpdf(POINTS)

    assert_allclose(jax.jacfwd(logpdf)(0.4), slope(logpdf, 0.4), rtol=1e-6)


@pytest.mark.slow
def test_a_half_turn_in_four_dimensions():
    turned, at = jc.Rotated(jc.Gumbel(2.0, dim=4), 180), np.array([[0.3, 0.6, 0.8, 0.5]])
    assert_allclose(turned.logpdf(at), turned.base.logpdf(1 - at))
    assert_allclose(turned.cdf(at), turned.base.survival(1 - at))
    assert_allclose(empirical_copula(draws_from(turned, 40_000), at), turned.cdf(at), atol=0.01)
    with pytest.raises(ValueError, match="bivariate"):
        jc.Rotated(turned.base, 90)


@pytest.mark.parametrize(
    ("components", "weights", "message"),
    [
        (BOTH.components, [0.5, 0.6], "sum to 1"),
        (BOTH.components[:1], [1.0], "two or more"),
        ([jc.Clayton(2.0), jc.Gumbel(2.0, dim=3)], [0.5, 0.5], "one dimension"),
    ],
)
def test_bad_mixtures(components, weights, message):
    with pytest.raises((TypeError, ValueError), match=message):
        jc.Mixture(components, weights)


@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_draws_have_a_gradient_in_the_weights(dim):
    def mean_product(weight, theta):
        parts = [jc.Clayton(theta, dim=dim), jc.Independence(dim=dim)]
        u = jc.Mixture(parts, [weight, 1 - weight]).sample(jax.random.key(0), 100_000)
        return (u[:, 0] * u[:, -1]).mean()

    rho, rise = jax.value_and_grad(lambda theta: jc.Clayton(theta).spearman_rho())(4.0)
    found = jax.jit(jax.grad(mean_product, (0, 1)))(0.3, 4.0)
    np.testing.assert_allclose(found, [rho / 12, 0.3 * rise / 12], rtol=0.05)
