"""Samples that are adjusted for covariates."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from jaxcop.numerics.regression import LocationScale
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
    assert "each column is freed of season" in str(fit)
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
        ({"covariates": AGE, "censored": {0: AGE > 70}}, "censored values cannot be freed"),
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
    with pytest.warns(jc.JaxcopWarning, match="have not been freed"):
        jc.Joint(fit, table)
    with pytest.warns(jc.JaxcopWarning, match="lies outside the data"):
        sample.at({"age": 100})
