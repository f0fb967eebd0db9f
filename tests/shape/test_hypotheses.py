import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.ranks.ranking import rank_columns
from jaxcop.resampling.process import influence_at_corners, process_at_corners
from jaxcop.resampling.schemes import Randomisation
from jaxcop.resampling.symmetries import symmetric_pattern
from jaxcop.shape.symmetry import Asymmetry
from tests.support import (
    beta_weights,
    empirical_copula,
    ignore_serial_warning,
    normal_data,
    outside_data,
    scaled_ranks,
    through_json,
)

X, N = normal_data(), 60
STEPS = np.array(list(itertools.product(range(1, N + 1), repeat=2)))
ASYMMETRIC = np.column_stack([np.arange(N), (np.arange(N) + 20) % N])[
    np.random.default_rng(0).permutation(N)
]


def asymmetry(x, *options):
    return jax.jit(Asymmetry(*options, float).__call__)(rank_columns(x.T))


@pytest.mark.parametrize("kind", ["exchange", "radial"])
def test_empirical_statistics_are_the_sum_and_the_integral(kind):
    r = stats.rankdata(X, axis=0)
    image = r[:, ::-1] if kind == "exchange" else N + 1 - r
    for statistic, at in [("cvm", r), ("ise", STEPS)]:
        difference = empirical_copula(r, at) - empirical_copula(image, at)
        assert_allclose(asymmetry(X, kind, statistic, "empirical"), N * np.mean(difference**2))


@pytest.mark.parametrize(("kind", "statistic"), [("exchange", "cvm"), ("radial", "ise")])
def test_beta_statistics_equal_a_rule_of_the_full_degree(kind, statistic):
    x, (nodes, weights) = normal_data(200), np.polynomial.legendre.leggauss(301)

    def surface(x, function):
        first, second = (beta_weights(column, (nodes + 1) / 2, function) for column in x.T)
        return first.T @ second / 200

    squares = (surface(x, "cdf") - surface(x[:, ::-1] if kind == "exchange" else -x, "cdf")) ** 2
    exact = (
        200 * weights @ (squares * (surface(x, "pdf") if statistic == "cvm" else 1)) @ weights / 4
    )
    assert_allclose(asymmetry(x, kind, statistic, "beta"), exact, rtol=1e-10)


@pytest.mark.slow
def test_exchangeability_of_the_claims_agrees_with_r():
    claims = outside_data("claims-ranks.csv")
    result = jc.symmetry_test(claims, method="multiplier", n_resamples=4000, rng=0)
    assert_allclose(result.statistic, 0.0506142877, atol=1e-10)
    assert_allclose(result.pvalue, 0.044, atol=0.015)


def test_sums_at_corners_equal_the_matrix():
    generator = np.random.default_rng(0)
    place, bounds = rank_columns(normal_data(600).T).place, generator.integers(601, size=(2, 50))
    partials, draws = generator.random((2, 50)), generator.normal(size=(600, 3))
    summed = jax.jit(lambda *parts: process_at_corners(*parts)(draws))(place, bounds, partials)
    assert_allclose(
        summed, influence_at_corners(place, bounds, partials) @ draws / 600**0.5, atol=1e-12
    )


def test_tied_columns_are_grouped_like_the_coarser():
    x = np.array([[0, 0, 0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5, 5, 5]])
    below, upto = symmetric_pattern("exchange", rank_columns(x))
    assert below.tolist() == [[0, 0, 0, 3, 4, 5, 5, 5]] * 2
    assert upto.tolist() == [[3, 3, 3, 4, 5, 8, 8, 8]] * 2


@pytest.mark.parametrize("method", ["auto", "bootstrap", "multiplier"])
@pytest.mark.slow
def test_symmetry_holds_its_level_on_unequal_ties_and_has_power(method):
    def pvalue(x, seed):
        return jc.symmetry_test(x, method=method, n_resamples=99, rng=seed).pvalue

    tied = [
        np.column_stack([np.round(x[:, 0]), x[:, 1]])
        for x in (normal_data(seed=k) for k in range(100))
    ]
    pvalues = np.array(list(map(pvalue, tied, range(100))))
    assert np.mean(pvalues <= 0.05) <= 0.09
    assert np.mean(pvalues <= 0.5) >= 0.1
    assert pvalue(ASYMMETRIC, 0) == 0.01


@pytest.mark.parametrize("kind", ["exchange", "radial"])
def test_randomisation_moves_whole_rows_and_ranks_again(kind):
    ranks, key = rank_columns(X.T), jax.random.key(0)
    for_moves, for_jitter = jax.random.split(key)
    place = stats.rankdata(X, axis=0) - 1
    image = place[:, ::-1] if kind == "exchange" else N - 1 - place
    moved = np.where(jax.random.bernoulli(for_moves, shape=(N,))[:, None], image, place)
    expected = stats.rankdata(moved + jax.random.uniform(for_jitter, (N,))[:, None], axis=0) - 1
    assert_allclose(jax.jit(Randomisation(ranks, ranks, kind).__call__)(key).place.T, expected)


@pytest.mark.slow
def test_radial_randomisation_is_avoided_or_warned_of_if_one_column_is_coarse():
    x = np.column_stack([np.sign(X[:, 0]), X[:, 1]])
    assert jc.symmetry_test(X, "radial", n_resamples=9).method == "randomisation"
    assert jc.symmetry_test(x, "radial", n_resamples=9).method == "beta"
    with pytest.warns(jc.JaxcopWarning, match="far heavier ties"):
        jc.symmetry_test(x, "radial", method="randomisation", n_resamples=9)


@pytest.mark.slow
@ignore_serial_warning
def test_the_radial_test_has_power_on_rounded_data():
    draws = np.asarray(jc.Gumbel(4.0).sample(jax.random.key(0), 200 * 300)).reshape(200, 300, 2)
    pvalues = [
        jc.symmetry_test(np.floor(10 * u), "radial", n_resamples=59, batch=59, rng=k).pvalue
        for k, u in enumerate(draws)
    ]
    assert np.mean(np.less_equal(pvalues, 0.05)) >= 0.3


@pytest.mark.usefixtures("exact_replicates")
def test_the_pure_test_gives_the_same_replicates_and_three_columns_count():
    x = np.column_stack([X[:, 0], X[:, 0] + 0.2 * X[:, 1], normal_data(seed=1)[:, 0]])
    result = jc.symmetry_test(x, method="multiplier", n_resamples=99, rng=3)
    _, replicates = jax.jit(jc.symmetry(method="multiplier", n_resamples=99))(jax.random.key(3), x)
    assert_allclose(replicates, result.null_distribution)
    assert result.pvalue == 0.01
    through_json(result)


def test_independence_against_scipys_permutations_on_tied_data():
    x = normal_data(corr=0.2, levels=5)

    def distance(second):
        u = scaled_ranks(np.column_stack([x[:, 0], second]), "max") * (N + 1) / N
        return np.sum((empirical_copula(u, u) - u.prod(axis=1)) ** 2)

    direct = stats.permutation_test(
        (x[:, 1],),
        distance,
        permutation_type="pairings",
        alternative="greater",
        n_resamples=1999,
        random_state=0,
    )
    for method, slack in [("auto", 0.04), ("multiplier", 0.08)]:
        result = jc.independence_test(x, method=method, n_resamples=1999, rng=0)
        assert_allclose(result.statistic, direct.statistic)
        assert_allclose(result.pvalue, direct.pvalue, atol=slack)


def test_quadrant_dependence_is_one_sided():
    x = normal_data(50, -0.8)
    r, steps = stats.rankdata(x, axis=0), STEPS[STEPS.max(axis=1) <= 50]
    result = jc.pqd_test(x, rng=0)
    assert_allclose(
        result.statistic, 50**0.5 * np.max(steps.prod(axis=1) / 2500 - empirical_copula(r, steps))
    )
    assert result.pvalue < 0.01
    assert jc.pqd_test(x * [1, -1], rng=0).pvalue > 0.9


@ignore_serial_warning
@pytest.mark.slow
def test_equality_has_its_formula_level_and_power():
    def test(seed, corr=0.6, levels=None):
        return jc.equality_test(
            normal_data(seed=seed),
            normal_data(120, corr, seed + 500, levels),
            n_resamples=99,
            rng=seed,
        )

    first, second = (
        stats.rankdata(x, axis=0) / len(x) for x in (normal_data(), normal_data(120, seed=500))
    )
    pooled = np.concatenate([first, second])
    at = np.ceil(pooled * 60 - 1e-9) / 60 + 1e-9  # where both samples have a step
    assert_allclose(
        test(0).statistic,
        40 * np.mean((empirical_copula(first, at) - empirical_copula(second, at)) ** 2),
    )
    pvalues = np.array([test(seed, levels=4).pvalue for seed in range(100)])
    assert np.mean(pvalues <= 0.05) <= 0.09
    assert np.mean(pvalues <= 0.5) >= 0.15
    assert test(0, -0.3).pvalue == 0.01


def test_pairing_narrows_the_null_distribution_of_similar_samples():
    other = X + 0.1 * normal_data(seed=1)
    paired, unpaired = (jc.equality_test(X, other, paired=flag, rng=0) for flag in (True, False))
    assert paired.statistic == unpaired.statistic
    assert paired.null_distribution.mean() < unpaired.null_distribution.mean() / 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.symmetry_test(X, "mirror"), "unknown kind"),
        (
            lambda: jc.symmetry_test(X, estimator="beta", method="multiplier"),
            "empirical estimator only",
        ),
        (lambda: jc.symmetry_test(X, method="beta", time_series=True), "independent rows"),
        (lambda: jc.symmetry_test(X, multipliers="normal"), "does not apply"),
        (lambda: jc.symmetry_test(X[:, :1]), "at least 2 columns"),
        (lambda: jc.symmetry_test(X.T), "transpose"),
        (
            lambda: jc.independence_test(X, method="permutation", time_series=True),
            "independent rows",
        ),
        (lambda: jc.equality_test(X, X[1:], paired=True), "same rows"),
        (
            lambda: jc.equality_test({"a": X[:, 0], "b": X[:, 1]}, {"b": X[:, 0], "a": X[:, 1]}),
            "reorder",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_quadrant_dependence_in_nine_columns_advises_only_what_can_be_done():
    x = np.random.default_rng(0).normal(size=(N, 9))
    for call in (lambda: jc.pqd_test(x, rng=0), lambda: jc.pure_test("pqd")(jax.random.key(0), x)):
        with pytest.raises(ValueError, match=r"at most 8 columns, but .* 9; select some(\n|$)"):
            call()
