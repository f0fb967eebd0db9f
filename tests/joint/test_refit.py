"""What builds on a fit takes its recipe, its weights and its censoring along."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxcop as jc
from tests.support import autoregression, draws_from, dry_days, ignore_wide_ties, normal_data

X, FEW = normal_data(), {"n_resamples": 99, "rng": 0}
WEIGHTS = np.where(X[:, 0] > 0, 1.0, 4.0)
LIMITS = np.random.default_rng(0).uniform(-0.5, 3, 60)
DESIGNS = {"weights": {"weights": WEIGHTS}, "censored": {"censored": {0: X[:, 0] > LIMITS}}}


def theta(joint):
    return joint.copula.theta


def stored(fit, version=None):
    """The fit after JSON, as this release or the one of format 3 wrote it."""
    fields = json.loads(json.dumps(fit.to_dict()))
    if version == 3:
        new = "options", "given_lags", "fingerprint"
        fields = {key: value for key, value in fields.items() if key not in new}
    return jc.from_dict(fields | {"format_version": version or fields["format_version"]})


@pytest.mark.parametrize("version", [None, 3])
def test_an_interval_refuses_other_data_and_the_other_answers_stay(version):
    joint = jc.Joint(stored(jc.fit(X, "frank"), version), X * [1, -1])
    assert 0 < joint.cdf([0, 0]) < 1
    with pytest.raises(ValueError, match="that were fitted"):
        joint.confidence_interval(theta, **FEW)


def test_the_same_ranks_are_the_same_sample():
    fit = jc.fit(X, "frank")
    plain = jc.confidence_interval(X, "frank", **FEW)
    for restored in (fit, stored(fit), stored(fit, 3), pickle.loads(pickle.dumps(fit))):
        interval = jc.Joint(restored, np.exp(X)).confidence_interval(theta, **FEW)
        assert_allclose(interval.replicates, plain.replicates, rtol=1e-6)
    assert jc.Joint(fit, X[::-1]).confidence_interval(theta, **FEW).low < fit.params["theta"]


@pytest.mark.slow
def test_an_interval_keeps_the_options_of_l2():
    method = jc.L2(smooth_model=False)
    fit = jc.fit(X, "frank", method)
    interval = jc.Joint(stored(fit), X).confidence_interval(theta, **FEW)
    plain = jc.confidence_interval(X, "frank", fit_method=method, **FEW)
    assert_allclose(interval.replicates, plain.replicates, rtol=1e-4)
    assert interval.low < fit.params["theta"] < interval.high


@ignore_wide_ties
def test_an_interval_keeps_ties_as_the_fit_broke_them():
    wet = dry_days(corr=0.9)
    fit = jc.fit(wet, "frank", ties="random", rng=1)
    interval = jc.Joint(fit, wet).confidence_interval(theta, **FEW)
    assert abs(np.median(interval.replicates) - fit.params["theta"]) < interval.standard_error / 2
    assert interval.high < jc.fit(wet, "frank").params["theta"]


def test_weights_given_to_the_joint_alone_weigh_only_the_margins():
    def both(joint):
        return [joint.copula.theta, joint.cdf([0, np.inf])]

    fit = jc.fit(X, "frank")
    plain, weighted = (
        jc.Joint(fit, X, weights=each).confidence_interval(both, **FEW) for each in (None, WEIGHTS)
    )
    assert_allclose(weighted.replicates[:, 0], plain.replicates[:, 0])
    assert plain.high[1] < weighted.low[1] < weighted.estimate[1] < weighted.high[1]


def test_an_interval_keeps_given_lags():
    series = autoregression(250, 0.3)
    fit = jc.fit(series, "frank", time_series=True, lags=20)
    for restored in (fit, stored(fit, 3)):
        interval = jc.Joint(restored, series).confidence_interval(theta, **FEW)
        assert (interval.method, interval.lags) == ("block", 20)
    with pytest.raises(ValueError, match="their order in time"):
        jc.Joint(fit, series[::-1]).confidence_interval(theta, **FEW)


@pytest.mark.parametrize(
    ("family", "time_series"),
    [(jc.VineSearch(["independence", "gaussian"]), False), ("independence", True)],
)
@pytest.mark.slow
def test_a_copula_without_parameters_leaves_the_error_of_the_margins(family, time_series):
    # In a full factorial design every pair of columns is exactly independent.
    grid = np.random.default_rng(0).permutation(np.indices((6, 6, 6)).reshape(3, -1).T)
    x = grid + np.random.default_rng(1).random(grid.shape)
    fit = jc.fit(x, family, time_series=time_series)
    assert not fit.standard_error
    interval = jc.Joint(fit, x).confidence_interval(
        lambda joint: joint.cdf([3, np.inf, np.inf]), **FEW
    )
    assert interval.standard_error == pytest.approx(0.5 / 216**0.5, rel=0.25)
    assert interval.low < 0.5 < interval.high


def test_a_function_of_l2_is_kept_until_the_fit_is_stored():
    fit = jc.fit(X, "frank", jc.L2(weight=lambda u: u[..., 0]))
    for restored in (stored(fit), pickle.loads(pickle.dumps(fit))):
        with pytest.raises(ValueError, match="weight of this fit's L2 was not stored"):
            jc.Joint(restored, X).confidence_interval(theta, **FEW)


@pytest.mark.filterwarnings("ignore:a share of")
@pytest.mark.parametrize("positions", [[-1, -2], [1, -2], [1, 1]])
@pytest.mark.parametrize("feature", DESIGNS)
def test_risk_has_the_margins_of_the_joint(feature, positions):
    seen = np.column_stack([np.minimum(X[:, 0], LIMITS), X[:, 1]]) if feature == "censored" else X
    fit = jc.fit(seen, "frank", **DESIGNS[feature])
    draws = jc.Joint(fit, seen, **DESIGNS[feature]).sample(200_000, rng=0)
    losses = np.sort(-draws @ positions)
    risk = jc.value_at_risk(seen, positions, fit, 0.8)
    assert losses[159_000] <= risk.estimate <= losses[161_000]
    assert_allclose(risk.expected_shortfall, losses[160_000:].mean(), rtol=0.01)
    assert (risk.empirical is None) == (feature == "censored")

    sample = jc.Sample(seen, **DESIGNS[feature])
    assert jc.value_at_risk(sample, positions, stored(fit, 3), 0.8).estimate == risk.estimate
    assert_array_equal(jc.Joint(fit, seen).sample(200_000, rng=0), draws)
    with pytest.raises(ValueError, match="pass the Sample that was fitted"):
        jc.value_at_risk(seen, positions, stored(fit), 0.8)


def test_whole_weights_give_the_risk_of_repeated_rows():
    wide, counts = draws_from(jc.Clayton(2.0, dim=3), 60), np.arange(60) % 3 + 1
    weighted, repeated = (
        jc.value_at_risk(each, [1, -2, 3], jc.Clayton(2.0, dim=3), 0.9, n_resamples=1000, rng=0)
        for each in (jc.Sample(wide, weights=counts), np.repeat(wide, counts, axis=0))
    )
    for field in ("estimate", "expected_shortfall", "empirical", "empirical_shortfall"):
        assert_allclose(getattr(weighted, field), getattr(repeated, field))


def test_risk_says_what_censoring_hides():
    sample = jc.Sample(np.minimum(X, [1, 9]), censored={0: X[:, 0] > 1})
    with pytest.raises(ValueError, match="censored values hide the observed losses"):
        jc.value_at_risk(sample, [-1, -1])
    with pytest.warns(jc.JaxcopWarning, match="beyond its largest value, which is censored"):
        jc.value_at_risk(sample, [-1, -1], jc.Frank(4.0), 0.95)


def graded(levels, library=pd):
    grades, y = np.repeat(levels, 2), [1.0, 3, 2, 5, 4, 6]
    if library is pl:
        return pl.DataFrame({"r": pl.Series(grades, dtype=pl.Enum(levels)), "y": y})
    return pd.DataFrame({"r": pd.Categorical(grades, levels, ordered=True), "y": y})


@pytest.mark.parametrize(
    ("levels", "library"),
    [
        ([1, 2, 3], pd),
        ([30, 20, 10], pd),
        (["low", "mid", "high"], pd),
        (["low", "mid", "high"], pl),
    ],
)
def test_categories_go_in_and_come_out_as_they_are(levels, library):
    frame = graded(levels, library)
    joint = jc.Joint(jc.Gumbel(2.0), frame)
    assert joint.cdf({"r": levels[0], "y": np.inf}) == pytest.approx(2 / 7)
    assert joint.cdf([levels[1], np.inf]) == pytest.approx(4 / 7)
    assert np.all(np.diff(joint.cdf(frame)[::2]) > 0)
    draws = joint.sample(300, rng=0)
    assert set(draws["r"]) == set(levels)
    assert set(joint.sample(5, {"r": levels[2]}, rng=0)["r"]) == {levels[2]}
    assert joint.conditional_quantile(0.5, "r", {"y": 6}) == levels[2]
    if isinstance(levels[0], str):
        assert draws["r"].dtype == frame["r"].dtype
        with pytest.raises(ValueError, match="'top' is not a category of column 'r'"):
            joint.cdf({"r": "top", "y": 1})


def test_large_integers_are_not_rounded_together():
    with pytest.raises(ValueError, match="too large for float64"):
        jc.Joint(jc.Gumbel(2.0), X.argsort(axis=0).argsort(axis=0) + 2**62)
