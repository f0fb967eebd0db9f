"""Return periods up to a million, against mpmath."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import jaxcop as jc
from tests.families import exact
from tests.families.test_contract import MODERATE

BUILT = [
    *(jc.Rotated(base, angle) for base in MODERATE[2:5:2] for angle in (90, 180, 270)),
    jc.Khoudraji(jc.Gumbel(4.0), (0.5, 0.1)),
    jc.Mixture([jc.Clayton(2.0), jc.Gumbel(2.0)], [0.4, 0.6]),
]
QUICK = {"Gumbel(theta=2.5)", "Gaussian(corr=0.5)"}
every_family = pytest.mark.parametrize(
    "copula",
    [
        pytest.param(each, marks=() if repr(each) in QUICK else pytest.mark.slow, id=repr(each))
        for each in MODERATE + BUILT
    ],
)


def is_elliptical(copula):
    return isinstance(copula, jc.Gaussian | jc.StudentT)


def true_cdf(copula, u, v):
    if isinstance(copula, jc.Mixture):
        weighted = zip(copula.weights.tolist(), copula.components, strict=True)
        return sum(weight * true_cdf(each, u, v) for weight, each in weighted)
    return exact.cdf(copula, exact.mp.mpf(u), exact.mp.mpf(v))


def true_survival(copula, p, q):
    """The probability that both columns are in their top shares p and q."""
    if is_elliptical(copula):
        return exact.elliptical_cdf(copula, p, q)
    p, q = exact.mp.mpf(p), exact.mp.mpf(q)
    return p + q - 1 + true_cdf(copula, 1 - p, 1 - q)


@every_family
def test_and_and_or_periods_have_six_digits(copula):
    shares = np.array([[0.3, 0.1], [1e-2, 1e-3], [1e-3, 1e-3], [0.5, 1e-6], [5e-7, 5e-7]])
    both = np.array([float(true_survival(copula, *each)) for each in shares.tolist()])
    joint, x = jc.Joint(copula, [stats.expon()] * 2), -np.log(shares)
    assert_allclose(joint.return_period(x, "and"), 1 / both, rtol=5e-7)
    assert_allclose(joint.return_period(x, "or"), 1 / (shares.sum(axis=1) - both), rtol=5e-7)


def beyond_level(copula, t):
    """P(C(U, V) > t), as the integral over u of P(V is above the level curve | U = u)."""
    rest = 1 - t

    def above(p):
        def gap(q):  # t less C, at the top shares p and q
            return float(exact.mp.mpf(p) + q - true_survival(copula, p, q) - rest)

        q = optimize.brentq(gap, (rest - p) / 2, 1.001 * rest, xtol=1e-300, rtol=1e-12)
        if is_elliptical(copula):
            return exact.elliptical_partial(copula, p, q)
        step = exact.mp.mpf(p) * 1e-15
        return (true_survival(copula, p + step, q) - true_survival(copula, p, q)) / step

    # The tanh-sinh rule, since a dependent tail makes the curve turn sharply at its end
    steps, width = np.linspace(-2.5, 2.5, 31 if is_elliptical(copula) else 161, retstep=True)
    nodes = special.expit(np.pi * np.sinh(steps))
    weights = np.pi * np.cosh(steps) * nodes * nodes[::-1] * width
    with exact.mp.workdps(70):
        return rest * weights @ [float(above(p)) for p in (rest * nodes).tolist()]


@pytest.mark.slow
@every_family
def test_kendall_periods_have_six_digits(copula):
    joint = jc.Joint(copula, [stats.uniform()] * 2)
    for period in (1e6,) if is_elliptical(copula) else (100, 1e6):
        point = joint.level_curve(period, "kendall").most_likely
        level = 1 - np.sum(1 - point) + float(true_survival(copula, *(1 - point).tolist()))
        assert joint.return_period(point, "kendall") == pytest.approx(period, rel=5e-7)
        assert 1 / beyond_level(copula, level) == pytest.approx(period, rel=5e-7)


def test_a_fit_computes_in_float64_whatever_the_setting():
    with jax.enable_x64(False):
        joint = jc.Joint(jc.Clayton(np.float32(2)), [stats.expon()] * 2)
        assert joint.return_period([20, 20]) == pytest.approx(np.exp(40) / 3, rel=1e-6)


@pytest.mark.slow
def test_above_two_columns_an_approximate_period_has_its_error():
    # With correlations of a half, three normals are all positive with probability 1/4.
    joint = jc.Joint(jc.Gaussian(0.5, dim=3), [stats.norm()] * 3)
    period, error = joint.return_period([0, 0, 0], with_error=True)
    assert abs(period - 4) < 3 * error < 1e-3
    with pytest.warns(jc.JaxcopWarning, match="is approximate"):
        joint.return_period([3, 3, 3], "kendall")
    joint = jc.Joint(jc.Clayton(2.0, dim=3), [stats.expon()] * 3)
    with pytest.warns(jc.JaxcopWarning, match="is approximate"):
        joint.return_period([14, 14, 14])
