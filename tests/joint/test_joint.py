import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxcop as jc
from tests.support import draws_from, dry_days, normal_data, through_json

NORMAL = stats.multivariate_normal([10, 0], [[4, 1.2], [1.2, 1]])
JOINT = jc.Joint(jc.Gaussian(0.6), {"a": stats.norm(10, 2), "b": stats.Normal()})
FRAME = pd.DataFrame(normal_data(), columns=["a", "b"])


def test_normal_margins_of_either_style_give_the_normal_distribution():
    points = pd.DataFrame({"b": [0.5, -1, np.inf], "a": [11, 7, 10]}, index=list("xyz"))
    cdf = JOINT.cdf(points)
    assert list(cdf.index) == list("xyz")
    assert_allclose(cdf, [*NORMAL.cdf([[11, 0.5], [7, -1]]), 0.5], atol=2e-5)
    assert JOINT.survival({"a": 9, "b": -0.5}) == pytest.approx(cdf["x"])
    assert JOINT.return_period([9, -0.5], events_per_year=4) == pytest.approx(0.25 / cdf["x"])
    assert_allclose(np.cov(JOINT.sample(20_000, rng=0).T), NORMAL.cov, rtol=0.05)


def test_conditional_answers_are_the_normal_ones():
    q, given_b = np.array([1e-6, 0.5, 0.95]), stats.norm(10 + 1.2 * 5, 1.6)
    assert_allclose(JOINT.conditional_quantile(q, "a", {"b": 5}), given_b.ppf(q))
    draws = JOINT.sample(5000, {"b": 5}, rng=0)
    assert set(draws["b"]) == {5}
    assert stats.kstest(draws["a"], given_b.cdf).pvalue > 0.001


@pytest.mark.parametrize("kind", ["and", "or", pytest.param("kendall", marks=pytest.mark.slow)])
def test_a_curve_has_its_period_and_its_densest_point(kind):
    curve = JOINT.level_curve(50, kind, events_per_year=2)
    assert_allclose(JOINT.return_period(curve.points, kind), 100, rtol=1e-6)
    assert NORMAL.pdf(curve.most_likely) >= NORMAL.pdf(curve.points).max() * (1 - 1e-9)
    assert (curve.most_likely[0] - 10) / 2 == pytest.approx(curve.most_likely[1], abs=1e-4)
    through_json(curve)


def test_empirical_margins_keep_to_the_data():
    joint = jc.Joint(jc.Independence(), pl.DataFrame(FRAME.to_dict("list")))
    middle = np.sort(FRAME, axis=0)[29]
    assert joint.cdf(middle) == pytest.approx((30 / 61) ** 2)
    draws = joint.sample(500, rng=0)
    assert isinstance(draws, pl.DataFrame)
    assert set(draws["a"]) <= set(FRAME["a"])
    with pytest.raises(ValueError, match="cannot extrapolate"):
        joint.return_period([9, 0])
    with pytest.raises(ValueError, match="cannot extrapolate"):
        joint.level_curve(1000, "or")
    with pytest.warns(jc.JaxcopWarning, match="cannot extrapolate"):
        joint.conditional_quantile(0.999, "b", {"a": 0})


@pytest.mark.slow
def test_a_dry_day_stands_for_all_dry_days():
    copula = jc.Gumbel(2.0, dim=3)
    u = draws_from(copula, 20_000)
    data = np.column_stack([np.maximum(u[:, :2] - 0.6, 0), u[:, 2]])
    joint = jc.Joint(copula, data)
    for given in ({0: 0}, {0: 0, 1: 0}):
        dry = data[np.all(data[:, list(given)] == 0, axis=1), 2]
        assert stats.ks_2samp(joint.sample(3000, given, rng=0)[:, 2], dry).pvalue > 0.001
        quantiles = joint.conditional_quantile([0.5, 0.9], 2, given)
        assert_allclose(quantiles, np.quantile(dry, [0.5, 0.9]), atol=0.015)


def test_a_discrete_margin():
    joint = jc.Joint(jc.Gaussian(0.6), [stats.poisson(1), stats.norm()])
    rows = joint.sample(40_000, rng=0)
    assert joint.cdf([1.5, 0]) == pytest.approx(np.mean(np.all(rows <= [1.5, 0], axis=1)), abs=0.01)
    median = np.median(rows[rows[:, 0] == 2, 1])
    assert joint.conditional_quantile(0.5, 1, {0: 2}) == pytest.approx(median, abs=0.04)


def test_an_estimate_serves_as_the_copula():
    beta = jc.BetaCopula(normal_data())
    joint = jc.Joint(beta, [stats.uniform()] * 2)
    assert joint.survival([0.6, 0.5]) == pytest.approx(beta.cdf([0.6, 0.5]) - 0.1)
    median = joint.conditional_quantile(0.5, 0, {1: 0.2})
    assert beta.partial([median, 0.2], 1) == pytest.approx(0.5)


def test_an_interval_refits_the_copula_and_the_margins():
    fit = jc.fit(FRAME, "gaussian")
    joint = jc.Joint(fit, FRAME[["b", "a"]])
    both = joint.confidence_interval(
        lambda each: [each.copula.corr, each.cdf([np.inf, 0])], n_resamples=399, rng=0
    )
    of_fit = jc.confidence_interval(FRAME, "gaussian", n_resamples=399, rng=0)
    assert_allclose(both.replicates[:, 0], of_fit.replicates)
    share = np.mean(FRAME["b"] <= 0)
    assert both.standard_error[1] == pytest.approx((share * (1 - share) / 60) ** 0.5, rel=0.12)
    through_json(both)


def test_a_margin_that_is_fitted_is_fitted_again():
    def normal(values):
        return stats.norm(values.mean(), values.std())

    joint = jc.Joint(jc.fit(FRAME, "gaussian"), {"a": normal, "b": stats.norm()}, data=FRAME)
    median = joint.confidence_interval(
        lambda each: stats.norm.ppf(each.cdf([FRAME["a"].mean(), np.inf])), n_resamples=199, rng=0
    )
    assert median.standard_error == pytest.approx(60**-0.5, rel=0.2)
    assert "taken as known" in str(median)


def test_censored_margins_are_kaplan_and_meiers():
    x, limits = normal_data(), np.random.default_rng(1).normal(0.5, 1, 60)
    seen, censored = np.column_stack([np.minimum(x[:, 0], limits), x[:, 1]]), x[:, 0] > limits
    joint = jc.Joint(jc.Independence(), seen, censored={0: censored})
    direct = stats.ecdf(stats.CensoredData.right_censored(seen[:, 0], censored)).cdf.evaluate(0.3)
    assert joint.cdf([0.3, np.inf]) == pytest.approx(direct * 60 / 61)


def test_a_seed_repeats_the_draws():
    joint = jc.Joint(jc.Gumbel(2.0), dry_days())
    assert_array_equal(joint.sample(9, {0: 0}, rng=3), joint.sample(9, {0: 0}, rng=3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.Joint("gumbel", FRAME), "copula with its parameters"),
        (lambda: jc.Joint(jc.Gumbel(2.0), [stats.norm()] * 3), "3 margins"),
        (lambda: jc.Joint(jc.Gumbel(2.0), [stats.norm(), None]), "pass data"),
        (lambda: jc.Joint(jc.Gumbel(2.0), [stats.norm(0, -1)] * 2), "check its parameters"),
        (lambda: JOINT.cdf({"a": 1}), "no column 'b'"),
        (lambda: JOINT.sample(5, {"c": 1}), "choose from"),
        (lambda: JOINT.sample(5, seed=1), "write rng"),
        (lambda: JOINT.conditional_quantile(95, "a", {"b": 0}), "between 0 and 1"),
        (lambda: JOINT.level_curve(0.5), "more than 1"),
        (lambda: JOINT.confidence_interval(len), "needs Joint"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
