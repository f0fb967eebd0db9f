"""Families from a generator or a cdf, against the built-in closed forms."""

import json
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc

POINTS = np.random.default_rng(0).uniform(0.05, 0.95, (8, 6))
GENERATORS = {
    jc.Clayton: (lambda u, theta: u**-theta - 1, (0, math.inf)),
    jc.Gumbel: (lambda u, theta: (-jnp.log(u)) ** theta, (1, math.inf)),
    jc.Frank: (lambda u, theta: -jnp.log(jnp.expm1(-theta * u) / jnp.expm1(-theta)), (0, 30)),
    jc.Joe: (lambda u, theta: -jnp.log1p(-((1 - u) ** theta)), (1, math.inf)),
}


@jax.jit
def profile(copula):
    u = POINTS[:, : copula.dim]
    return jnp.hstack([copula.cdf(u), copula.logpdf(u), copula.rosenblatt(u)[:, -1]])


@pytest.mark.parametrize("family", GENERATORS)
def test_a_generator_gives_the_built_in_family(family):
    generator, ends = GENERATORS[family]
    own = jc.Archimedean.from_generator(generator, theta=ends)
    assert_allclose(profile(own(2.5)), profile(family(2.5)), rtol=1e-7)
    assert_allclose(own(2.5).kendall_tau(), family(2.5).kendall_tau(), atol=1e-7)
    assert_allclose(own(2.5).spearman_rho(), family(2.5).spearman_rho(), atol=1e-6)


@pytest.mark.parametrize("inverse", [None, lambda t, theta: jnp.exp(-(t ** (1 / theta)))])
def test_a_generator_in_six_dimensions(inverse):
    own = jc.Archimedean.from_generator(GENERATORS[jc.Gumbel][0], inverse=inverse, theta=(1, 9))
    assert_allclose(profile(own(2.5, dim=6)), profile(jc.Gumbel(2.5, dim=6)), rtol=1e-7)


def bb1(u, v, theta, delta):
    total = (u**-theta - 1) ** delta + (v**-theta - 1) ** delta
    return (1 + total ** (1 / delta)) ** (-1 / theta)


@pytest.mark.slow
def test_a_cdf_with_two_parameters_is_fitted_tested_and_stored_like_the_built_in_family():
    own = jc.Bivariate.from_cdf(bb1, name="Mine", theta=(0, 3), delta=(1, 4))
    assert_allclose(profile(own(0.7, 1.6)), profile(jc.BB1(0.7, 1.6)), rtol=1e-8)
    data = jc.BB1(0.7, 1.6).sample(jax.random.key(0), 200)
    ours, built_in = (jc.gof_test(data, each, "multiplier", rng=0) for each in (own, "bb1"))
    assert_allclose(ours.null_distribution, built_in.null_distribution, rtol=1e-5)
    stored = json.loads(json.dumps(ours.to_dict()))
    assert jc.from_dict(stored).to_dict() == stored
    assert jc.from_dict(stored, [own]).fit.copula.cdf([0.3, 0.4]) == ours.fit.copula.cdf([0.3, 0.4])
    with pytest.raises(ValueError, match="pass its family"):
        jc.from_dict(stored).fit.copula.cdf([0.3, 0.4])


def test_dependence_may_fall_with_the_parameter():
    own = jc.Bivariate.from_cdf(lambda u, v, a: u * v * (1 - a * (1 - u) * (1 - v)), a=(-1, 1))
    assert_allclose(own.from_tau(0.1).a, -0.45, rtol=1e-6)


@pytest.mark.parametrize(
    ("cdf", "message"),
    [
        (lambda u, v, a: u * v * (1 + 3 * a * (1 - u) * (1 - v)), "not 2-increasing"),
        (lambda u, v, a: u * v**2 + 0 * a, "margins are not uniform"),
        (lambda u, v, a: u * v + a, "are not 0"),
        (lambda u, v, a: a * jnp.minimum(u, v) + (1 - a) * u * v, "singular"),
        (lambda u, v, a: u * v * np.exp(a * (1 - u)), "jax.numpy"),
    ],
)
def test_a_cdf_that_is_no_copula_is_refused(cdf, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jc.Bivariate.from_cdf(cdf, a=(0, 1))


@pytest.mark.parametrize(
    ("generator", "message"),
    [
        (lambda u, a: jnp.exp(-a * u), "not 0 at u = 1"),
        (lambda u, a: a * jnp.log(u), "does not decrease"),
        (lambda u, a: (-jnp.log(u)) ** (a / 3), "not convex"),
        (lambda u, a: (1 - u) ** a, "finite at u = 0"),
    ],
)
def test_a_generator_that_gives_no_copula_is_refused(generator, message):
    with pytest.raises(ValueError, match=message):
        jc.Archimedean.from_generator(generator, a=(1, 2))


def test_a_generator_may_serve_two_dimensions_only():
    negative_frank = jc.Archimedean.from_generator(GENERATORS[jc.Frank][0], theta=(-9, -3))
    with pytest.raises(ValueError, match=r"dim=3.*alternate"):
        negative_frank(-5.0, dim=3)
