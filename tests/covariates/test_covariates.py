"""Samples that are adjusted for covariates."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from jaxcop.numerics.regression import LocationScale
from tests.covariates.series import autoregression, slow_and_quick
from tests.support import normal_data, scaled_ranks, through_json

N = 500
AGE = np.random.default_rng(1).uniform(20, 80, N)
SEASON = np.random.default_rng(2).choice(["winter", "summer"], N)


def ageing(corr=0.5, n=N):
    """The errors, and columns whose location and scale both follow the age."""
    errors, age = normal_data(n, corr), AGE[:n]
    x, y = age / 5 + age / 40 * errors[:, 0], 6 * np.sin(age / 15) + np.exp(age / 80) * errors[:, 1]
    return errors, {"x": x, "y": y, "age": age}


def residual_ranks(sample):
    return sample._data.pseudo_obs.T


def test_the_regression_is_the_maximum_of_students_likelihood():
    basis, y = np.column_stack([np.ones(N), AGE / 50]), ageing()[1]["x"]

    def loss(at):
        return -stats.t.logpdf(y, 4, basis @ at[:2], np.exp(basis @ at[2:])).sum()

    fit = LocationScale.fitted(y, basis, np.ones(N), 4)
    best = optimize.minimize(loss, [0, 10, 0, 0]).x
    assert_allclose([*fit.of_location, *fit.of_scale], best, atol=1e-3)
    assert fit.loglik == pytest.approx(-loss(best))


def test_the_residuals_have_the_ranks_of_the_errors_even_beside_outliers():
    errors, table = ageing()
    table["x"][:10] += 1e4
    errors[:10, 0] = 1e4
    residuals = residual_ranks(jc.Sample(table, covariates="age"))
    assert np.abs(residuals - scaled_ranks(errors))[10:].mean() < 0.03


def test_slight_curvature_does_not_blur_the_strong_dependence_of_a_series():
    errors, time = normal_data(N, 0.98), np.linspace(0, 1, N)
    x = errors + np.column_stack([time, 0.5 * np.sin(3 * time)])
    residuals = residual_ranks(jc.Sample(x, covariates=time, time_series=True))
    assert stats.kendalltau(*residuals.T)[0] == pytest.approx(
        stats.kendalltau(*errors.T)[0], abs=0.01
    )


def test_a_column_that_the_covariate_determines_is_refused():
    with pytest.raises(ValueError, match="the covariates determine column 'y'"):
        jc.Sample(ageing()[1] | {"y": 2 * AGE}, covariates="age")


def test_a_factor_on_a_positive_column_is_removed():
    errors = normal_data(N)
    amounts = np.exp(AGE[:, None] / 10 + 1.5 * errors)
    assert (
        np.abs(residual_ranks(jc.Sample(amounts, covariates=AGE)) - scaled_ranks(errors)).mean()
        < 0.02
    )


@pytest.mark.parametrize("kind", [list, np.array, pd.Categorical, pd.Series, pl.Series])
def test_categories_are_ranked_within_each(kind):
    x = normal_data(N, -0.5) + 5 * (SEASON == "winter")[:, None]
    within = np.empty(x.shape)
    for season in ("winter", "summer"):
        within[season == SEASON] = scaled_ranks(x[season == SEASON])
    assert_allclose(residual_ranks(jc.Sample(x, covariates=kind(SEASON))), scaled_ranks(within))


def test_a_fit_says_what_was_removed_and_has_the_groups_sign():
    x = normal_data(N, -0.5) + 5 * (SEASON == "winter")[:, None]
    frame = pd.DataFrame(x, columns=["x", "y"]).assign(season=SEASON)
    fit = jc.fit(jc.Sample(frame, covariates="season"), "gaussian")
    assert fit.params["corr"] == pytest.approx(-0.5, abs=0.1)
    assert "each column is adjusted for season" in str(fit)
    through_json(fit)


def test_the_effect_of_a_row_is_that_of_its_weight():
    """On the mean of a term, through the ranks and both regressions."""
    _, table = ageing()
    centred = (AGE - AGE.mean()) / AGE.std()

    def adjusted(weights):
        return jc.Sample(table, covariates="age", weights=weights)._data.adjusted

    def term(u):
        return np.mean(centred * u[0] * u[1])

    plain = adjusted(np.ones(N))
    (effect,) = plain.effect((centred * plain.u[::-1])[:, None])
    direction = 0.3 * np.sign(effect)
    change = (term(adjusted(1 + direction).u) - term(adjusted(1 - direction).u)) / 2
    assert change == pytest.approx(np.mean(direction * effect), rel=0.1)


def residual_correlation(sample):
    return np.corrcoef(stats.norm.ppf(residual_ranks(sample)).T)[0, 1]


def test_a_far_covariate_value_does_not_shrink_the_scale_to_nothing():
    age = np.append(AGE[1:], 200)
    _, at_200 = jc.Sample(normal_data(N), covariates=age)._data.adjusted.at([200])
    assert np.all(np.abs(np.log(at_200.std(axis=1))) < np.log(2))


WEEKS = pd.date_range("2010-01-03", periods=N, freq="W")
MONTHS = pd.period_range("1980-01", periods=N, freq="M")
IN_YEARS = 1980 + np.arange(N) / 12
SINCE = MONTHS.to_timestamp() - pd.Timestamp("1970-01-01")


@pytest.mark.parametrize(
    ("times", "origin"),
    [
        (MONTHS, 0),
        (pd.Series(MONTHS), 0),
        (list(MONTHS), 0),
        ([str(month) for month in MONTHS], 0),
        (pd.Series([f"{month}-01T02:00+02:00" for month in MONTHS]), 0),
        (pl.Series([f"{month}-01" for month in MONTHS]), 0),
        ([datetime.date(month.year, month.month, 1) for month in MONTHS], 0),
        (pd.Series(SINCE), 1970),
        (pl.Series(SINCE.to_numpy()), 1970),
        (list(SINCE.to_pytimedelta()), 1970),
    ],
)
def test_times_of_any_kind_are_read_as_years(times, origin):
    sample = jc.Sample(normal_data(N), covariates=times)
    (covariate,) = sample._data.adjusted.covariates
    assert_allclose(origin + covariate.values, IN_YEARS, atol=3 / 365, rtol=0)
    one = list(times)[7]
    assert_allclose(sample.at(one)._data.values, sample.at(covariate.values[7])._data.values)


@pytest.mark.parametrize("times", [MONTHS, SINCE, MONTHS.astype(str)])
def test_a_missing_time_is_left_out(times):
    frame = pd.DataFrame(normal_data(N), columns=["x", "y"]).assign(time=times)
    frame.loc[0, "time"] = None
    assert jc.Sample(frame, covariates="time", nan_policy="omit").n == N - 1


def test_a_few_months_stay_categories():
    sample = jc.Sample(normal_data(N), covariates=["2020-01", "2020-02"] * (N // 2))
    assert sample._data.adjusted.covariates[0].levels == ("2020-01", "2020-02")


def with_season(phase, corr=0.0):
    return normal_data(len(phase), corr) + 2 * np.sin(2 * np.pi * np.asarray(phase))[:, None]


@pytest.mark.parametrize("time_series", [True, False])
@pytest.mark.parametrize(
    ("step", "n", "period"), [("D", 1461, 365.25), ("W", N, 52.18), ("QS", 200, 4), ("h", N, 24)]
)
def test_dates_remove_a_season(step, n, period, time_series):
    dates, x = pd.date_range("1970", periods=n, freq=step), with_season(np.arange(n) / period)
    sample = jc.Sample(x, covariates=dates, time_series=time_series)
    assert residual_correlation(sample) == pytest.approx(
        np.corrcoef(normal_data(n, 0.0).T)[0, 1], abs=0.03
    )


def test_dates_remove_the_season_of_dry_days():
    rain = np.maximum(with_season(np.arange(N) / 52.18), 0)
    assert abs(residual_correlation(jc.Sample(rain, covariates=WEEKS))) < 3 / N**0.5


def test_a_season_in_a_number_gets_a_warning_whose_remedy_works():
    week = np.arange(N)
    x = with_season(week / 52)
    with pytest.warns(jc.JaxcopWarning, match=r"cycle in week, with a period of about 5[123]"):
        jc.Sample(x, covariates={"week": week}, time_series=True)
    sample = jc.Sample(x, covariates={"week": week, "phase": week % 52}, time_series=True)
    assert abs(residual_correlation(sample)) < 3 / N**0.5


@pytest.mark.filterwarnings("ignore:a trend in")
def test_a_trend_does_not_take_the_slow_part_of_a_stationary_series():
    changes = []
    for x in map(slow_and_quick, range(5)):
        sample = jc.Sample(x, covariates=np.arange(len(x)), time_series=True)
        changes.append(residual_correlation(sample) - np.corrcoef(x.T)[0, 1])
    assert abs(np.mean(changes)) < 0.04


def test_a_trend_that_may_be_autocorrelation_gets_a_warning():
    time = np.arange(N)
    x = autoregression(N, 0.97, 0.0, 0) + 4 * np.sin(time / 40)[:, None]
    with pytest.warns(jc.JaxcopWarning, match="cannot be told apart from the autocorrelation"):
        jc.Sample(x, covariates=time, time_series=True)


def test_a_slow_series_keeps_the_curve_in_a_quick_covariate():
    errors = autoregression(N, 0.9, 0.0, 0)
    x = errors + np.sin(AGE / 8)[:, None]
    sample = jc.Sample(x, covariates=AGE, time_series=True)
    assert residual_correlation(sample) == pytest.approx(np.corrcoef(errors.T)[0, 1], abs=0.05)


@pytest.mark.slow
@pytest.mark.levels
@pytest.mark.filterwarnings("ignore::jaxcop.JaxcopWarning")
def test_a_detrended_series_is_mostly_within_two_standard_errors():
    """So persistent a series falls short of 95%. A spline that follows it would reach 20%."""
    covered = []
    for x in map(slow_and_quick, range(100)):
        fit = jc.fit(jc.Sample(x, covariates=np.arange(len(x)), time_series=True), "gaussian")
        covered.append(abs(fit.params["corr"] - 0.3) < 1.96 * fit.standard_error["corr"])
    assert np.mean(covered) > 0.75


def ratings(corr):
    latent = normal_data(N, corr) + (AGE[:, None] - 50) / 20
    return np.digitize(latent, [-1.5, -0.5, 0.5, 1.5])


def test_ratings_are_tested_for_independence_and_else_refused():
    alone, linked = (jc.Sample(ratings(corr), covariates=AGE) for corr in (0, 0.4))
    assert jc.independence_test(ratings(0), rng=0).pvalue < 0.01
    assert jc.independence_test(alone, rng=0).pvalue > 0.05
    assert jc.independence_test(linked, rng=0).pvalue < 0.01
    with pytest.raises(ValueError, match=r"wide ties of 0 and 1.*independence_test"):
        jc.fit(alone, "gaussian")


def test_a_column_that_still_depends_gets_a_warning():
    other = np.random.default_rng(3).normal(size=N)
    x = normal_data(N) + (other * (AGE - 50) / 10)[:, None]
    with pytest.warns(jc.JaxcopWarning, match="still depends on age and other together"):
        jc.Sample(x, covariates={"age": AGE, "other": other})


def test_many_small_groups_get_a_warning():
    with pytest.warns(jc.JaxcopWarning, match="25 groups of about 20 rows"):
        jc.Sample(normal_data(N), covariates=[f"site {k % 25}" for k in range(N)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "height"}, "choose from"),
        ({"covariates": AGE[:9]}, "one value for each of the 500 rows"),
        ({"covariates": np.ones(N)}, "is constant"),
        ({"covariates": np.where(AGE > 79, np.nan, AGE)}, "of the covariate .* is missing"),
        ({"covariates": np.where(AGE > 79.7, "old", "young")}, "merge the rare categories"),
        (
            {"covariates": AGE, "censored": {0: AGE > 70}},
            "censored values; give the covariates as categories",
        ),
    ],
)
def test_what_cannot_be_adjusted_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        jc.Sample(normal_data(N), **options)


def test_the_rows_at_one_age_are_the_margins_of_a_joint():
    _, table = ageing()
    sample = jc.Sample(table, covariates="age")
    fit = jc.fit(sample, "gaussian")
    joint = jc.Joint(fit, ["norm", None], data=sample.at(70))
    assert joint.margins["x"].params == pytest.approx({"loc": 14, "scale": 1.75}, abs=3 * 0.17)
    with pytest.warns(jc.JaxcopWarning, match="have not been adjusted"):
        jc.Joint(fit, table)
    with pytest.warns(jc.JaxcopWarning, match="lies outside the data"):
        sample.at({"age": 100})


def test_clusters_do_not_stiffen_the_spline_of_a_covariate_that_varies_within_them():
    rng, clusters = np.random.default_rng(0), np.arange(1500) // 15
    dose = rng.lognormal(size=1500)
    x = rng.normal(size=(1500, 2)) + rng.normal(size=(100, 2))[clusters] + np.log1p(dose)[:, None]
    plain = jc.Sample(x, covariates=dose)._data
    clustered = jc.Sample(x, covariates=dose, clusters=clusters)._data
    assert clustered.adjusted.selections[0].design_effect == pytest.approx(1, abs=0.4)
    assert np.corrcoef(clustered.pseudo_obs)[0, 1] == pytest.approx(
        np.corrcoef(plain.pseudo_obs)[0, 1], abs=0.005
    )
    assert clustered.design.effect_on_slope(dose[clusters]) == pytest.approx(15)
