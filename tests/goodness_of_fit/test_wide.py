"""Fits and tests on more than two columns."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from jaxcop.goodness_of_fit.statistics.rosenblatt import rosenblatt_statistic
from jaxcop.model_choice.candidates import default_families
from jaxcop.numerics.correlation import nearest_correlation
from jaxcop.resampling.precision import exact_replicates
from jaxcop.resampling.pvalues import adjusted
from tests.support import empirical_copula, outside_data, scaled_ranks, through_json

MATRIX = np.array([[1, 0.6, 0.3], [0.6, 1, -0.2], [0.3, -0.2, 1]])
UPPER = np.triu_indices(3, 1)
# By R's copula 1.1-6
STOCKS = {
    "clayton": ([1.065728], 1615.284),
    "gumbel": ([1.646737], 1595.501),
    "frank": ([4.373317], 1574.730),
    "joe": ([1.821654], 1176.461),
    "gaussian": ([0.67355, 0.72157, 0.64095, 0.59763, 0.58538, 0.65183], 1936.717),
    "t": ([0.67638, 0.72408, 0.64162, 0.59968, 0.58175, 0.65422], 2020.178),
}


def t_data(df=5, seed=0, n=400):
    return stats.multivariate_t(shape=MATRIX, df=df).rvs(n, random_state=seed)


@pytest.mark.parametrize("family", STOCKS)
@pytest.mark.slow
def test_fits_to_the_stock_returns(family):
    with pytest.warns(jc.JaxcopWarning, match="time_series=True"):
        result = jc.fit(np.diff(np.log(outside_data("stock-indices.csv")), axis=0), family)
    first, (values, loglik) = next(iter(result.params.values())), STOCKS[family]
    assert_allclose(first[np.triu_indices(4, 1)] if np.ndim(first) else first, values, atol=1e-3)
    assert result.loglik > loglik - 0.01
    assert family != "t" or abs(result.params["df"] - 7.33) < 0.02


@pytest.mark.parametrize("df", [3, 30])
@pytest.mark.slow
def test_df_is_found_from_the_default_start(df):
    data = t_data(df, n=5000)
    result = jc.fit(data, "t")
    assert result.converged
    assert abs(1 / result.params["df"] - 1 / df) < 0.03
    assert_allclose(result.params["corr"], MATRIX, atol=0.04)
    through_json(result)


@pytest.mark.parametrize(("family", "method"), [("gaussian", "mpl"), ("t", "itau"), ("t4", "mpl")])
@pytest.mark.slow
@pytest.mark.levels
def test_standard_errors_match_the_spread_of_the_fits(family, method):
    fits = [jc.fit(t_data(seed=seed), family, method) for seed in range(120)]
    spread = np.std([fit.params["corr"][UPPER] for fit in fits], axis=0)
    assert_allclose(np.mean([fit.standard_error["corr"][UPPER] for fit in fits], 0), spread, 0.2)
    if family == "t":
        errors = [fit.standard_error["df"] / fit.params["df"] ** 2 for fit in fits]
        assert_allclose(np.mean(errors), np.std([1 / fit.params["df"] for fit in fits]), 0.2)


def test_moment_fits_use_the_pairs():
    data = t_data()
    taus = np.array(
        [stats.kendalltau(data[:, i], data[:, j]).statistic for i, j in zip(*UPPER, strict=True)]
    )
    u = scaled_ranks(data)
    corr = {
        name: jc.estimate(u, name, "itau").copula.corr
        for name in ("t4", "t4-ar1", "t4-exchangeable")
    }
    assert_allclose(corr["t4"][UPPER], np.sin(np.pi / 2 * taus))
    assert_allclose(corr["t4-ar1"], np.sin(np.pi / 2 * taus[[0, 2]].mean()))
    assert_allclose(corr["t4-exchangeable"], np.sin(np.pi / 2 * taus.mean()))


def test_pairwise_estimates_that_are_no_matrix_are_mended():
    bad = np.array([[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])

    def gram(vectors):
        unit = vectors.reshape(3, 3) / np.linalg.norm(vectors.reshape(3, 3), axis=1)[:, None]
        return unit @ unit.T

    best = optimize.minimize(lambda v: np.sum((gram(v) - bad) ** 2), np.eye(3).ravel()).x
    assert_allclose(jax.jit(nearest_correlation)(bad)[0], gram(best), atol=1e-3)
    with pytest.warns(jc.JaxcopWarning, match="nearest valid"):
        result = jc.fit(np.random.default_rng(0).normal(size=(9, 8)), "gaussian", "itau")
    assert np.linalg.eigvalsh(result.params["corr"])[0] > 0


@pytest.mark.slow
def test_a_matrix_can_be_held_and_needs_enough_rows():
    result = jc.fit(t_data(), "t", fixed={"corr": MATRIX})
    assert list(result.standard_error) == ["df"]
    assert_allclose(result.params["corr"], MATRIX)
    with pytest.raises(ValueError, match="more rows than columns"):
        jc.fit(np.random.default_rng(0).normal(size=(8, 8)), "gaussian")
    with pytest.raises(ValueError, match="takes 2 columns"):
        jc.estimate(scaled_ranks(t_data()), jc.Gumbel(2.0))


def test_the_rosenblatt_statistic_is_its_integral():
    u, axis = scaled_ranks(t_data(n=15)), (np.arange(64) + 0.5) / 64
    grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    copula = jc.Gaussian(MATRIX)
    difference = empirical_copula(np.asarray(copula.rosenblatt(u)), grid) - grid.prod(axis=1)
    assert_allclose(
        jax.jit(rosenblatt_statistic)(copula, u.T), 15 * np.mean(difference**2), rtol=0.04
    )


@pytest.mark.slow
def test_tests_tell_families_apart_and_multipliers_agree_with_refits():
    data = jc.Gaussian(MATRIX).sample(jax.random.key(0), 400)
    quick, refitted = (
        jc.gof_test(data, "gaussian", method, n_resamples=149, rng=0)
        for method in ("auto", "parametric")
    )
    assert quick.method == "multiplier"
    assert_allclose(quick.null_distribution.mean(), refitted.null_distribution.mean(), rtol=0.25)
    wrong = jc.gof_test(data, "clayton", statistic="rosenblatt", n_resamples=49, rng=0)
    assert wrong.pvalue == 0.02 < quick.pvalue


def test_each_pair_is_what_compare_gives():
    columns = dict(zip("abc", np.round(t_data(n=60), 1).T, strict=True))
    options = {"families": ["frank"], "fit_method": "itau", "n_resamples": 99, "rng": 0}
    with exact_replicates():  # two programs round differently in float32
        result = jc.compare_pairs(columns, **options)
        alone = jc.compare({name: columns[name] for name in "bc"}, **options).best
    assert_allclose(result["b", "c"].best.null_distribution, alone.null_distribution)
    assert str(result["b", "c"].best.fit) == str(alone.fit)
    assert_allclose(result.adjusted, stats.false_discovery_control(result.pvalues))
    through_json(result)


def test_holm():
    assert_allclose(adjusted(np.array([0.04, 0.01, 0.03, 0.5]), "holm"), [0.09, 0.04, 0.09, 0.5])


def test_default_rotations_suit_the_sign():
    assert default_families(2, [0.3])[6:] == ["clayton180", "gumbel180"]
    assert default_families(2, [-0.3])[6:] == ["clayton90", "clayton270", "gumbel90", "gumbel270"]
