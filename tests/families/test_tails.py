"""Survival functions, Kendall's function, and draws given some columns."""

import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxcop as jc
from jaxcop.families.kendall import quick_kendall_function
from tests.support import draws_from, slope

slow = pytest.mark.slow
LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
MIXTURE = jc.Mixture([jc.Clayton(2.0), jc.Gumbel(2.0)], [0.4, 0.6])
SKEWED = jc.Khoudraji(jc.Gumbel(4.0), (0.5, 0.1))
FIVE = [
    jc.Clayton(2.0, dim=5),
    jc.StudentT(0.6, 3.0, dim=5, structure="ar1"),
    *(
        pytest.param(each, marks=slow)
        for each in (
            jc.Gumbel(2.0, dim=5),
            jc.Frank(5.0, dim=5),
            jc.Joe(2.0, dim=5),
            jc.BB1(0.5, 1.5, dim=5),
            jc.Independence(dim=5),
            jc.Gaussian(-0.6, dim=5, structure="ar1"),
            jc.Rotated(jc.Clayton(2.0, dim=5), 180),
            jc.Mixture([jc.Clayton(3.0, dim=5), jc.Gaussian(0.2, dim=5)], [0.5, 0.5]),
        )
    ),
]


@pytest.mark.parametrize(
    ("copula", "in_r"),
    [
        (jc.Clayton(2.0), [0.1495, 0.3671875, 0.6875, 0.9140625, 0.9855]),
        (jc.Clayton(2.0, dim=4), [0.216575594, 0.513957977, 0.858886719, 0.987522125, 0.999612844]),
        (jc.Gumbel(2.0), [0.215129255, 0.423286795, 0.673286795, 0.857880777, 0.947412232]),
        (jc.Gumbel(2.0, dim=4), [0.383146797, 0.592230311, 0.786780820, 0.910346344, 0.967087015]),
        (jc.Frank(2.0), [0.272955223, 0.505381672, 0.769135933, 0.936390485, 0.989045762]),
        (jc.Frank(2.0, dim=4), [0.561974535, 0.771080670, 0.936810606, 0.993820030, 0.999784663]),
        (jc.Joe(2.0), [0.275299405, 0.491114584, 0.715761554, 0.871009727, 0.949749162]),
        (jc.Joe(2.0, dim=4), [0.550191802, 0.701497045, 0.829807268, 0.920351362, 0.968655673]),
    ],
    ids=repr,
)
def test_kendalls_function_is_that_of_r(copula, in_r):
    assert_allclose(copula.kendall_function(LEVELS), in_r, atol=1e-9)


def test_kendalls_function_at_rs_quantiles_and_at_its_ends():
    quantiles = [0, 0.317844432899, 0.817724887551, 0.980197379112, 1]
    assert_allclose(jc.Gumbel(2.0).kendall_function(quantiles), [0, 0.5, 0.9, 0.99, 1])


@pytest.mark.parametrize(
    "copula",
    [
        jc.Gaussian(0.6),
        jc.Clayton(-0.5),
        jc.Frank(-4.0),
        jc.Rotated(jc.Gumbel(2.0), 90),
        *(pytest.param(each, marks=slow) for each in (SKEWED, MIXTURE, jc.StudentT(-0.3, 2.0))),
    ],
    ids=repr,
)
def test_kendalls_function_is_the_law_of_the_cdf(copula):
    levels = np.asarray(copula.cdf(draws_from(copula, 20_000, seed=1)))
    shares = np.mean(levels[:, None] <= LEVELS[None], axis=0)
    assert_allclose(copula.kendall_function(LEVELS), shares, atol=0.015)


@slow
def test_a_simulated_kendall_function_is_within_its_error():
    true = jc.Independence(dim=3).kendall_function(LEVELS)
    assert_allclose(
        jc.Rotated(jc.Independence(dim=3), 180).kendall_function(LEVELS), true, atol=0.012
    )


@slow
def test_kendalls_function_without_a_formula_has_its_digits_and_its_gradient():
    # For any extreme-value copula it is t - (1 - tau) t log t.
    def exact(theta):
        return LEVELS - (1 - float(jc.Galambos(theta).kendall_tau())) * LEVELS * np.log(LEVELS)

    assert_allclose(jc.Galambos(1.3).kendall_function(LEVELS), exact(1.3), rtol=1e-8)
    gradient = jax.jacfwd(lambda theta: jc.Galambos(theta).kendall_function(LEVELS))(1.3)
    assert_allclose(gradient, slope(exact, 1.3), rtol=1e-5)


@slow
@pytest.mark.parametrize(
    "copula",
    [*map(jc.Gaussian, (-0.9, 0.0, 0.7, 0.98)), jc.Plackett(30.0), SKEWED, MIXTURE],
    ids=repr,
)
def test_the_quick_kendall_function_of_the_statistic(copula):
    t = np.linspace(0.01, 0.99, 15)
    assert_allclose(
        jax.jit(quick_kendall_function)(copula, t), copula.kendall_function(t), atol=0.005
    )


@pytest.mark.parametrize("copula", FIVE, ids=repr)
def test_survival_is_the_share_of_draws_above(copula):
    points = np.array([[0.2, 0.5, 0.1, 0.4, 0.3], [0.6, 0.0, 0.0, 0.7, 0.0], [0.0] * 5])
    shares = np.all(draws_from(copula, 40_000)[None] > points[:, None], axis=2).mean(axis=1)
    assert_allclose(copula.survival(points), shares, atol=0.01)


def test_a_tiny_survival_probability_keeps_its_digits():
    rest = 2.0**-40
    assert_allclose(jc.Clayton(2.0).survival([1 - rest, 1 - rest]), 3 * rest**2, rtol=1e-9)


def assert_draws_complete_the_rows(copula, given):
    """Rows whose other columns are drawn again follow the copula, and forget their old values."""
    rows = draws_from(copula, 3000, seed=1)
    again = np.asarray(copula.sample(jax.random.key(2), 3000, {j: rows[:, j] for j in given}))
    assert_array_equal(again[:, given], rows[:, given])
    uniforms = np.asarray(copula.rosenblatt(again))
    assert stats.kstest(uniforms, "uniform").pvalue.min() > 1e-5
    assert np.abs(np.corrcoef(uniforms.T) - np.eye(copula.dim)).max() < 4.5 / 3000**0.5
    assert not np.any(np.delete(again == rows, given, axis=1))


@pytest.mark.parametrize("copula", FIVE, ids=repr)
def test_conditional_draws_in_five_dimensions(copula):
    assert_draws_complete_the_rows(copula, [3, 1])


@slow
@pytest.mark.parametrize("copula", [FIVE[0], jc.Gaussian(0.6, dim=5, structure="ar1")], ids=repr)
def test_conditional_draws_given_any_columns(copula):
    for size in range(1, 5):
        for given in itertools.combinations(range(5), size):
            assert_draws_complete_the_rows(copula, list(given))


@pytest.mark.parametrize("copula", [SKEWED, jc.Rotated(jc.Clayton(3.0), 90), MIXTURE], ids=repr)
@pytest.mark.parametrize("j", [0, 1])
@pytest.mark.slow
def test_draws_far_in_a_tail_have_the_conditional_cdf(copula, j):
    rows = copula.sample(jax.random.key(0), 2000, {j: 1 - 1e-10})
    assert stats.kstest(np.asarray(copula.partial(rows, j)), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("copula", "levels", "in_r"),
    [
        (jc.Clayton(2.0), [0.95, 0.99], [0.996296180553]),
        (jc.Gumbel(2.0), [0.9, 0.3], [0.761978576291]),
        (
            jc.StudentT(0.6, 5.0, dim=4),
            [0.9, 0.3, 0.7, 0.95],
            [0.647614120182, 0.844494254819, 0.957080730607],
        ),
        (
            jc.Clayton(2.0, dim=4),
            [0.1, 0.2, 0.3, 0.4],
            [0.0719067687602, 0.0741467769427, 0.0837297636997],
        ),
    ],
)
def test_conditional_quantiles_are_those_of_r(copula, levels, in_r):
    assert_allclose(copula.inverse_rosenblatt(levels)[1:], in_r, rtol=1e-9)
    joint, known = jc.Joint(copula, [stats.uniform()] * copula.dim), [levels[0], *in_r]
    last = joint.conditional_quantile(levels[-1], copula.dim - 1, dict(enumerate(known[:-1])))
    assert last == pytest.approx(known[-1], rel=1e-9)


@pytest.mark.parametrize(
    ("given", "message"),
    [({0: 28.5}, "use Joint"), ({2: 0.5}, "column of given"), ({0: 0.5, 1: 0.5}, "at most 1")],
)
def test_what_cannot_be_given(given, message):
    with pytest.raises(ValueError, match=message):
        jc.Gumbel(2.0).sample(jax.random.key(0), 5, given)
