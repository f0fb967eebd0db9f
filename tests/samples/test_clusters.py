"""Rows that are drawn together: clusters, and the times of a series with gaps."""

import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.resampling.schemes import times_drawn
from tests.support import autoregression, normal_data, read_data, through_json

X = normal_data(60)
THRICE, PERSON = np.tile(X, (3, 1)), np.tile(np.arange(60), 3)


def test_copies_of_a_row_count_as_one_row():
    once, thrice = jc.fit(X, "frank", "irho"), jc.fit(THRICE, "frank", "irho", clusters=PERSON)
    assert_allclose(thrice.standard_error["theta"], once.standard_error["theta"], rtol=0.04)
    assert "60 clusters" in str(thrice)
    through_json(thrice)


@pytest.mark.parametrize("method", ["bootstrap", "multiplier", "asymptotic"])
def test_an_interval_is_that_of_the_clusters_with_students_quantile(method):
    draws = {} if method == "asymptotic" else {"rng": 0, "n_resamples": 4000}
    once = jc.confidence_interval(X, "spearman_rho", method, **draws)
    thrice = jc.confidence_interval(THRICE, "spearman_rho", method, clusters=PERSON, **draws)
    wider = stats.t.ppf(0.975, 59) / 1.96 * (60 / 59) ** 0.5
    assert_allclose((thrice.high - thrice.low) / (once.high - once.low), wider, rtol=0.02)


def test_the_number_of_clusters_does_not_change_the_shape_of_a_program():
    rows = np.arange(600)
    few, many = (read_data(normal_data(600), clusters=rows // size).ranks for size in (20, 2))
    assert few.rows.drawn.capacity == many.rows.drawn.capacity


def test_the_bootstrap_draws_whole_clusters_alike():
    clusters = np.random.default_rng(0).integers(20, size=60)
    rows = read_data(X, clusters=clusters).ranks.padded().rows
    keys = jax.random.split(jax.random.key(0), 4000)
    counts = np.asarray(jax.vmap(lambda key: times_drawn(key, rows, None))(keys))[:, :60]
    assert np.all(counts.sum(axis=1) == 60)
    uneven = sum(np.ptp(counts[:, clusters == k], axis=1) for k in np.unique(clusters))
    assert uneven.max() == 1  # the last cluster may be cut
    assert_allclose(counts.mean(axis=0), 1, atol=0.12)


@pytest.mark.parametrize(
    "frame",
    [pd.DataFrame, pl.DataFrame, lambda table: pd.DataFrame(table).astype({"id": "category"})],
)
def test_labels_of_any_kind_give_the_same_draws(frame):
    table = frame({"x": THRICE[:, 0], "y": THRICE[:, 1], "id": [f"p{99 - k}" for k in PERSON]})
    named = jc.confidence_interval(table, "spearman_rho", clusters="id", rng=0)
    assert named.low == jc.confidence_interval(THRICE, "spearman_rho", clusters=PERSON, rng=0).low


def test_a_row_without_a_cluster_is_incomplete():
    labels = [None, *map(str, PERSON[1:])]
    with pytest.raises(ValueError, match="row 0 of clusters is missing"):
        jc.Sample(THRICE, clusters=labels)
    assert jc.Sample(THRICE, clusters=labels, nan_policy="omit").n == 179


def test_few_clusters_warn_and_so_does_one_that_is_huge():
    for clusters in (PERSON % 6, np.minimum(PERSON, 30)):
        with pytest.warns(
            jc.JaxcopWarning, match="effective number of clusters is only .* unreliable"
        ):
            jc.fit(THRICE, "frank", "irho", clusters=clusters)


def test_the_warning_of_dependent_rows_names_clusters():
    with pytest.warns(jc.JaxcopWarning, match="pass clusters=") as warned:
        jc.fit(np.repeat(X, 3, axis=0), "frank", "irho")
    assert "shuffle" not in str(warned[0].message)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: jc.Sample(X, clusters=np.zeros(60)), "one cluster"),
        (lambda s: jc.Sample(s, time_series=True), "cannot be combined with a time series"),
        (lambda s: jc.gof_test(s, "frank", "parametric"), "cannot allow for clusters"),
        (lambda s: jc.gof_test(s, "frank", statistic="white"), "with clusters is tested by"),
        (lambda s: jc.independence_test(s, method="permutation"), "cannot allow for clusters"),
        (lambda s: jc.confidence_interval(s, "frank", "parametric"), "clusters"),
        (lambda s: jc.confidence_interval(s, "frank", interval="bca"), "clusters"),
        (lambda s: jc.equality_test(s, THRICE, paired=True), "same clusters"),
    ],
)
@pytest.mark.filterwarnings("ignore:the rows are serially dependent")
def test_what_cannot_allow_for_clusters_says_so(call, message):
    with pytest.raises(ValueError, match=message):
        call(jc.Sample(THRICE, clusters=PERSON))


@pytest.mark.slow
def test_a_fold_holds_whole_clusters():
    once, thrice = (
        jc.cross_validate(X, ["frank"]),
        jc.cross_validate(THRICE, ["frank"], clusters=PERSON),
    )
    assert thrice.folds == 60
    assert_allclose(thrice.best.score / 3, once.best.score, rtol=0.02)


@pytest.mark.slow
def test_a_joint_interval_has_the_clusters_of_its_fit():
    fit = jc.fit(THRICE, "frank", clusters=PERSON)

    def interval(fit, data):
        return jc.Joint(fit, data).confidence_interval(
            lambda j: j.cdf([0, 0]), n_resamples=99, rng=0
        )

    assert interval(fit, THRICE).low == interval(fit, jc.Sample(THRICE, clusters=PERSON)).low
    with pytest.raises(ValueError, match="the fit has 60 clusters"):
        interval(jc.from_dict(fit.to_dict()), THRICE)


def with_every_other_row_missing(x):
    spaced = np.full((2 * len(x) - 1, *x.shape[1:]), np.nan)
    spaced[::2] = x
    return spaced


def test_lags_count_the_rows_given():
    series = autoregression(120)

    def error(data, lags):
        options = {"time_series": True, "lags": lags, "nan_policy": "omit"}
        return jc.fit(data, "frank", "irho", **options).standard_error["theta"]

    spaced = with_every_other_row_missing(series)
    assert_allclose(error(spaced, 1), error(series, 0), rtol=1e-6)
    assert_allclose(error(spaced, 21), error(series, 10), rtol=0.01)
    assert error(series, 1) > 1.15 * error(series, 0)


def test_the_serial_test_finds_the_lag_among_the_rows_given():
    spaced = with_every_other_row_missing(autoregression(100)[:, 0])
    result = jc.serial_independence_test(spaced, 2, nan_policy="omit", n_resamples=199, rng=0)
    assert result.pvalues_by_lag[1] == 0.005
    assert result.by_lag[1] > 5 * result.by_lag[0]
    assert (result.n, result.n_omitted) == (100, 99)


def test_the_serial_test_shortens_its_default_alone():
    assert jc.serial_independence_test(X[:15, 0], n_resamples=19, rng=0).lags == 3
    with pytest.raises(ValueError, match="lags"):
        jc.serial_independence_test(X[:15, 0], 5)
