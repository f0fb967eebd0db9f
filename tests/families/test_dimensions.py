"""Families in three or more dimensions."""

import decimal
import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from tests.support import empirical_copula, slope

LOADINGS = np.array([0.9, -0.5, 0.7, 0.6])
MATRIX = np.outer(LOADINGS, LOADINGS) + np.diag(1 - LOADINGS**2)
POINTS = np.random.default_rng(0).uniform(0.15, 0.95, (6, 4))
COPULAS = [
    jc.Clayton(2.0, dim=4),
    jc.Gumbel(2.0, dim=4),
    jc.Frank(5.0, dim=4),
    jc.Joe(2.5, dim=4),
    jc.Gaussian(MATRIX),
    jc.StudentT(0.6, 3.5, dim=4, structure="ar1"),
]


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_draws_follow_the_cdf_and_transform_to_independence(copula):
    n = 6000
    u = np.asarray(copula.sample(jax.random.key(0), n))
    assert_allclose(empirical_copula(u, POINTS), copula.cdf(POINTS), atol=2 / n**0.5)
    taus = np.broadcast_to(copula.kendall_tau(), (4, 4))
    assert_allclose(stats.kendalltau(u[:, 1], u[:, 3]).statistic, taus[1, 3], atol=3 / n**0.5)
    uniform = np.asarray(copula.rosenblatt(u))
    assert_allclose(empirical_copula(uniform, POINTS), POINTS.prod(axis=1), atol=2 / n**0.5)


def exact_log_density(name, theta, u):
    """From the inverse generator's 50th difference, in 900 digits."""
    with decimal.localcontext(prec=900):
        theta, u = decimal.Decimal(theta), list(map(decimal.Decimal, u))
        h, tail = decimal.Decimal(10) ** -14, 1 - (-theta).exp()
        phi, psi = {
            "clayton": (lambda u: u**-theta - 1, lambda t: (1 + t) ** (-1 / theta)),
            "gumbel": (lambda u: (-u.ln()) ** theta, lambda t: (-(t ** (1 / theta))).exp()),
            "frank": (
                lambda u: -((1 - (-theta * u).exp()) / tail).ln(),
                lambda t: -(1 - tail * (-t).exp()).ln() / theta,
            ),
            "joe": (
                lambda u: -(1 - (1 - u) ** theta).ln(),
                lambda t: 1 - (1 - (-t).exp()) ** (1 / theta),
            ),
        }[name]
        with decimal.localcontext(prec=50):
            total, slopes = sum(map(phi, u)), sum(((phi(x) - phi(x + h)) / h).ln() for x in u)
        values = [psi(total * (1 + k * h)) for k in range(len(u) + 1)]
        for _ in u:
            values = [(a - b) / (total * h) for a, b in itertools.pairwise(values)]
        return float(values[0].ln() + slopes)


@pytest.mark.parametrize("family", [jc.Clayton, jc.Gumbel, jc.Frank, jc.Joe])
@pytest.mark.slow
def test_the_density_in_fifty_dimensions_has_its_digits(family):
    u = np.linspace(0.3, 0.9, 50)
    expected = exact_log_density(family.__name__.lower(), 4, u)
    assert_allclose(family(4.0, dim=50).logpdf(u), expected, rtol=1e-9)
    corners = np.array([[1e-12], [1 - 1e-12]]) * np.ones(50)
    for theta in (1.0, 300.0):
        assert np.isfinite(family(theta, dim=50).logpdf(np.stack([u, *corners]))).all()


@pytest.mark.parametrize("df", [None, 0.7, 4.5])
def test_elliptical_densities_and_cdfs_agree_with_independent_ones(df):
    margin = stats.norm() if df is None else stats.t(df)
    law = (
        stats.multivariate_normal(cov=MATRIX)
        if df is None
        else stats.multivariate_t(None, MATRIX, df)
    )
    copula, x = jc.Gaussian(MATRIX) if df is None else jc.StudentT(MATRIX, df), margin.ppf(POINTS)
    assert_allclose(copula.logpdf(POINTS), law.logpdf(x) - margin.logpdf(x).sum(axis=1), rtol=1e-8)
    # Given one normal factor and the t's scale, the coordinates are independent.
    factor, weights = np.polynomial.hermite_e.hermegauss(80)
    scales = [1] if df is None else stats.chi.ppf((np.arange(2000) + 0.5) / 2000, df) / df**0.5
    limits = np.multiply.outer(scales, x)[..., None, :] - factor[:, None] * LOADINGS
    given = stats.norm.cdf(limits / np.sqrt(1 - LOADINGS**2)).prod(axis=-1)
    assert_allclose(copula.cdf(POINTS), given.mean(axis=0) @ weights / weights.sum(), atol=1e-5)


@pytest.mark.slow
def test_the_t_cdf_has_derivatives_in_df_and_corr():
    def cdf(values):
        return jc.StudentT(values[0], values[1], dim=3).cdf([0.2, 0.3, 0.1])

    at = np.array([0.4, 3.0])
    numeric = [slope(lambda h, e=e: cdf(at + h * e), 0, 1e-2) for e in np.eye(2)]
    assert_allclose(jax.grad(cdf)(at), numeric, rtol=2e-3)


def test_structures():
    lags = np.abs(np.subtract.outer(range(4), range(4)))
    assert_allclose(jc.Gaussian(-0.5, dim=4, structure="ar1").corr_matrix, (-0.5) ** lags)
    assert_allclose(jc.StudentT.from_tau(1 / 3, dim=4).corr_matrix, np.where(lags, 0.5, 1))
