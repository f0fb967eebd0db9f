"""Cross-validation, fitted mixtures, and the statistics that see what the default does not."""

import dataclasses
import json

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import jaxcop as jc
from tests.support import (
    ROOT,
    autoregression,
    claims_a,
    claims_b,
    draws_from,
    dry_days,
    empirical_copula,
    ignore_serial_warning,
    normal_data,
    scaled_ranks,
    slope,
    through_json,
)


def normal_logpdf(corr, u):
    x, y = special.ndtri(u).T
    exponent = corr * (2 * x * y - corr * (x * x + y * y)) / (2 - 2 * corr**2)
    return exponent - np.log1p(-(corr**2)) / 2


def held_out_directly(x, folds):
    scores = np.empty(len(x))
    for held in folds:
        rest = np.delete(x, held, axis=0)
        corr = optimize.minimize_scalar(
            lambda corr, rest=rest: -normal_logpdf(corr, scaled_ranks(rest)).sum(),
            bounds=(-0.99, 0.99),
            options={"xatol": 1e-10},
        ).x
        below = np.sum(1 + np.sign(x[held, None] - rest[None]), axis=1) / 2  # a tie counts half
        at = (below + 0.5) / (len(rest) + 1)
        scores[held] = normal_logpdf(corr, at)
    return scores


def test_leaving_one_out_is_its_loop():
    direct = held_out_directly(normal_data(), np.arange(60)[:, None])
    table = jc.cross_validate(normal_data(), ["independence", "gaussian"])
    assert table.best.score == pytest.approx(direct.sum(), rel=1e-6)
    assert table["independence"].difference == pytest.approx(direct.sum(), rel=1e-6)
    # The term of Chen and Fan: a row raises the rank of each row above it.
    u, corr = scaled_ranks(normal_data()), jc.fit(normal_data(), "gaussian").copula.corr
    slopes = np.stack(
        [slope(lambda h, e=e: normal_logpdf(corr, u + h * e), 0) for e in np.eye(2)], 1
    )
    above = (1 + np.sign(u[None] - u[:, None])) / 2
    terms = direct + np.sum(above * slopes[None], axis=(1, 2)) / 61
    assert table["independence"].standard_error == pytest.approx(terms.std() * 60**0.5, rel=1e-4)
    through_json(table)


def test_equal_rows_each_count_when_one_is_left_out():
    x = np.vstack([normal_data(56), normal_data(56)[[3, 3, 20, 41]]])
    table = jc.cross_validate(x, ["gaussian"])
    assert table.fit_method == "mpl"
    direct = held_out_directly(x, np.arange(60)[:, None])
    assert table.best.score == pytest.approx(direct.sum(), rel=1e-6)


def test_a_time_series_has_stretches_for_folds():
    x = autoregression(60, 0.3)
    table = jc.cross_validate(x, ["gaussian"], 4, time_series=True, lags=2)
    direct = held_out_directly(x, np.arange(60).reshape(4, 15))
    assert (table.best.score, table.lags) == (pytest.approx(direct.sum(), rel=1e-6), 2)


def test_random_folds_follow_their_seed():
    first = jc.cross_validate(normal_data(), ["gaussian"], 4)
    again, other = (
        jc.cross_validate(normal_data(), ["gaussian"], 4, rng=first.seed + k) for k in (0, 1)
    )
    assert first.best.score == again.best.score != other.best.score


@ignore_serial_warning
@pytest.mark.parametrize(("data", "in_r"), [(claims_a, 0.28243838529), (claims_b, 36.7595782856)])
def test_scores_of_the_claims_are_those_of_r(data, in_r):
    assert jc.cross_validate(data(), ["gumbel"]).best.score == pytest.approx(in_r, abs=1e-3)


@pytest.mark.slow
def test_ties_are_intervals_in_the_folds():
    data = dry_days(200)
    table, fit = jc.cross_validate(data, ["gumbel"]), jc.fit(data, "gumbel")
    assert table.fit_method == "censored"
    assert fit.loglik - 4 < table.best.score < fit.loglik


def test_a_row_off_the_support_is_reported():
    data = np.vstack([draws_from(jc.Clayton(-0.7), 59), [[0, 0]]])
    with pytest.warns(jc.JaxcopWarning, match="outside the support of the clayton"):
        row = jc.cross_validate(data, ["clayton"]).best
    assert row.n_outside >= 1
    assert np.isfinite(row.score)


@pytest.mark.slow
def test_the_wider_set_finds_an_asymmetric_copula():
    table = jc.cross_validate(draws_from(jc.Khoudraji(jc.Gumbel(5.0), (0.5, 0)), 250))
    assert table.best.family == table["tawn"].family == "khoudraji-gumbel"
    assert table[1].difference > 2 * table[1].standard_error


def test_a_mixture_is_fitted_and_stored():
    true = jc.Mixture([jc.Clayton(4.0), jc.Gumbel(2.0)], [0.3, 0.7])
    fit = jc.fit(draws_from(true, 2000), "clayton+gumbel")
    for name, value in {"theta_1": 4, "theta_2": 2, "weight_1": 0.3}.items():
        assert abs(fit.params[name] - value) < 3 * fit.standard_error[name] < value
    through_json(fit)


@pytest.mark.slow
def test_a_weight_of_zero_is_flagged():
    with pytest.warns(jc.JaxcopWarning, match="component 1 a weight of zero"):
        fit = jc.fit(draws_from(jc.Joe(3.0), 2000), "clayton+joe", fixed={"theta_1": 5})
    assert "a mixture weight of zero" in str(fit)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the mpl fit")
def test_the_mixture_of_the_claims_is_as_good_as_rs():
    assert jc.fit(claims_b(), "clayton+gumbel").loglik > 38.0161198971 - 1e-3


@pytest.mark.slow
def test_a_mixture_is_tested_like_any_family():
    def pvalue(copula):
        return jc.gof_test(draws_from(copula, 250), "frank+gumbel90", n_resamples=99, rng=0).pvalue

    cross = jc.Mixture([jc.Frank(10.0), jc.Rotated(jc.Gumbel(3.0), 90)], [0.6, 0.4])
    skewed = jc.Mixture([jc.Clayton(3.0), jc.Rotated(jc.Clayton(3.0), 90)], [0.8, 0.2])
    assert pvalue(skewed) <= 0.05 < pvalue(cross)


@pytest.mark.slow
def test_kendalls_statistic_is_its_integral():
    result = jc.gof_test(normal_data(), "gumbel", statistic="kendall", rng=0)
    u, t = scaled_ranks(normal_data()), (np.arange(200_000) + 0.5) / 200_000
    theta = result.fit.params["theta"]
    difference = stats.ecdf(empirical_copula(u, u)).cdf.evaluate(t) - (t - t * np.log(t) / theta)
    direct = 60 * np.mean(difference**2 * (1 - (1 + np.log(t)) / theta))
    assert result.statistic == pytest.approx(direct, rel=1e-3)


def test_the_information_ratio_is_its_formula():
    def ratio(x):
        corr, u = jc.fit(x, "gaussian").params["corr"], scaled_ranks(x)
        left, middle, right = (normal_logpdf(corr + step, u) for step in (-1e-4, 0, 1e-4))
        return np.log(-np.mean(left - 2 * middle + right) / np.mean((right - left) ** 2 / 4))

    # The statistic is a distance from the replicates' median, which these samples nearly share.
    samples = [draws_from(jc.StudentT(0.5, df), 1000) for df in (1.0, 3.0)]
    tests = [jc.gof_test(x, "gaussian", statistic="white", rng=0) for x in samples]
    assert_allclose([test.statistic for test in tests], [-ratio(x) for x in samples], atol=0.05)
    assert tests[1].pvalue < 0.01


@pytest.mark.slow
def test_the_combined_test_shows_its_parts_and_pays_for_them():
    data = draws_from(jc.StudentT(0.5, 2.0), 1000)
    result = jc.gof_test(data, "gaussian", statistic="combined", rng=0)
    for part in result.parts:
        alone = jc.gof_test(data, "gaussian", "parametric", statistic=part.name, rng=0)
        assert_allclose(part[1:], [alone.statistic, alone.pvalue])
    assert result.pvalue <= 0.002
    through_json(result)
    result = jc.gof_test(normal_data(1000), "gaussian", statistic="combined", rng=0)
    least = min(part.pvalue for part in result.parts)
    assert least < result.pvalue <= len(result.parts) * least


@pytest.mark.slow
@pytest.mark.levels
def test_levels_and_the_power_against_heavy_tails():
    names = ("cvm", "white", "combined")
    tests = {s: jc.gof("gaussian", "parametric", statistic=s, n_resamples=99) for s in names}
    copulas = {"true": jc.Gaussian.from_tau(0.5), "t4": jc.StudentT.from_tau(0.5)}
    table = jc.power_study(copulas, tests, n=150, n_datasets=500, rng=0)
    assert all(0.02 < table["true", 150, name].rejection_rate < 0.085 for name in names)
    assert table["t4", 150, "combined"].rejection_rate > 2 * table["t4", 150, "cvm"].rejection_rate


@pytest.mark.slow
def test_the_pure_combined_test_can_be_jitted():
    test, key = jc.gof("frank", statistic="combined", n_resamples=19), jax.random.key(0)
    assert_allclose(jax.jit(test)(key, normal_data())[1], test(key, normal_data())[1])


def test_a_comparison_that_rejects_everything_says_what_to_do():
    table = jc.from_dict(json.loads((ROOT / "tests/stored/comparison-1.json").read_text()))
    rejected = jc.Comparison(tuple(dataclasses.replace(row, pvalue=0.01) for row in table))
    assert "cross_validate(data)" in str(rejected)
    assert "model_distance(data" in rejected._repr_html_()
