import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import jaxcop as jc
from jaxcop.numerics import special as ratios
from jaxcop.numerics.distributions.student import join_score, score_cdf, score_quantile, split_score
from jaxcop.numerics.logarithm import log1p
from tests.support import slope


@jax.jit
def t_quantile(p, df):
    mantissa, exponent = split_score(score_quantile(p, df), df)
    return jnp.sqrt(df) * mantissa * jnp.exp(exponent)


@jax.jit
def t_cdf(x, df):
    return score_cdf(join_score(x / jnp.sqrt(df), jnp.zeros_like(x), df), df)


@pytest.mark.parametrize("df", [0.5, 1.0, 2.7, 30.0, 1e4])
def test_t_cdf_and_quantile_agree_with_scipy_far_into_the_tail(df):
    p = np.array([1e-40, 1e-12, 1e-4, 0.1, 0.499, 0.5, 0.8, 0.9999])
    x = t_quantile(p, df)
    assert_allclose(stats.t.cdf(x, df), p, rtol=1e-10)
    assert_allclose(t_cdf(x, df), p, rtol=1e-10)


def test_t_quantile_has_true_derivatives():
    p = np.array([0.01, 0.3, 0.5, 0.9])
    in_p, in_df = jax.jit(jax.jacrev(t_quantile, (0, 1)))(p, 3.3)
    assert_allclose(np.diag(in_p), 1 / stats.t.pdf(stats.t.ppf(p, 3.3), 3.3), rtol=1e-8)
    assert_allclose(in_df, slope(lambda df: stats.t.ppf(p, df), 3.3, 1e-3), rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("corr", [-0.9999, -0.6, 0.0, 0.3, 0.99])
def test_bivariate_normal_agrees_with_owens_t_also_beside_the_diagonals(corr):
    generator = np.random.default_rng(0)
    x = generator.normal(size=600) * 1.5
    y = generator.choice([-1, 1], 600) * x + generator.normal(size=600) * 10.0 ** generator.uniform(
        -11, 0, 600
    )
    root = np.sqrt(1 - corr**2)
    owen = special.owens_t(x, (y / x - corr) / root) + special.owens_t(y, (x / y - corr) / root)
    u = special.ndtr(np.column_stack([x, y]))
    assert_allclose(
        jc.Gaussian(corr).cdf(u), u.mean(axis=1) - owen - (x * y < 0) / 2, atol=1e-10, rtol=0
    )


@pytest.mark.parametrize(
    ("ratio", "direct", "at_zero"),
    [
        (ratios.expm1_ratio, lambda x: np.expm1(x) / x, [1, 1 / 2, 1 / 3]),
        (ratios.log1p_ratio, lambda x: np.log1p(x) / x, [1, -1 / 2, 2 / 3]),
    ],
)
def test_ratios_are_smooth_through_zero(ratio, direct, at_zero):
    x = np.outer([-1, 1], np.geomspace(1e-12, 0.9, 80)).ravel()
    assert_allclose(jax.jit(ratio)(x), direct(x), rtol=2e-15)
    derivatives = jax.jit(lambda x: [ratio(x), jax.grad(ratio)(x), jax.hessian(ratio)(x)])
    assert_allclose(derivatives(0.0), at_zero)


def test_log1p_agrees_with_numpy_everywhere():
    x = np.r_[
        -np.geomspace(1e-300, 1 - 1e-16, 999),
        np.geomspace(1e-300, 1e308, 999),
        np.linspace(-0.99, 3, 9999),
    ]
    assert_allclose(jax.jit(log1p)(x), np.log1p(x), rtol=1e-15)
    assert_allclose(
        jax.jit(log1p)(np.array([-1, -2, np.inf, np.nan])), [-np.inf, np.nan, np.inf, np.nan]
    )
