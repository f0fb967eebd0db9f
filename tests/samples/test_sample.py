"""A Sample and its sampling design."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import jaxcop as jc
from tests.support import autoregression, normal_data, read_data

FRAME = pd.DataFrame(normal_data(), columns=["x", "y"])
WEIGHTS, FLAGS = np.arange(60) % 3 + 1.0, np.arange(60) % 5 == 0
DESIGN = {
    "weights": WEIGHTS,
    "censored": {"y": FLAGS},
    "time_series": True,
    "lags": 3,
    "nan_policy": "omit",
}


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_a_named_column_holds_the_design_and_is_no_measurement(convert):
    table = convert({"w": WEIGHTS, "x": FRAME.x.to_numpy(), "cut": FLAGS, "y": FRAME.y.to_numpy()})
    sample = jc.Sample(table, weights="w", censored={"y": "cut"})
    expected = read_data(FRAME, weights=WEIGHTS, censored={"y": FLAGS})
    assert (sample.n, sample.columns) == (60, ("x", "y"))
    for actual, wanted in zip(sample._data.ranks, expected.ranks, strict=True):
        assert_array_equal(actual, wanted)


@pytest.mark.parametrize("keyword", DESIGN)
def test_an_option_is_not_given_both_ways(keyword):
    with pytest.raises(ValueError, match=f"{keyword} is given both in the Sample and as a keyword"):
        jc.fit(jc.Sample(FRAME, **DESIGN), "frank", **{keyword: DESIGN[keyword]})


def test_a_keyword_may_add_to_a_sample_and_leaves_it_as_it_was():
    sample = jc.Sample(FRAME, weights=WEIGHTS)
    assert jc.Sample(sample, censored={"y": FLAGS})._data.design.fields["n_censored"] == 12
    assert repr(sample).splitlines() == [
        "Sample of 60 rows of x and y",
        "sampling weights, effective sample size 51",
    ]


def test_positions_and_lags_of_a_test_are_not_those_of_the_sample():
    sample = jc.Sample(FRAME, weights=WEIGHTS)
    assert jc.value_at_risk(sample, weights=[1, 2], level=0.9).weights.tolist() == [1, 2]
    series = jc.Sample(FRAME, time_series=True, lags=9)
    assert jc.serial_independence_test(series, lags=2, n_resamples=99, rng=0).lags == 2


def test_a_sample_keeps_its_own_copy_and_can_be_pickled():
    values, weights = normal_data(), WEIGHTS.copy()
    sample = jc.Sample(values, weights=weights)
    values[:], weights[:] = 0, 1
    again = jc.Sample(pickle.loads(pickle.dumps(sample)), time_series=True)._data
    assert_array_equal(again.values.T, normal_data())
    assert_array_equal(again.ranks.weights, WEIGHTS / 3)


def test_paired_samples_are_matched_by_their_index():
    other, options = FRAME + normal_data(seed=1), {"paired": True, "n_resamples": 99, "rng": 0}
    shuffled = jc.Sample(other.sample(frac=1, random_state=0))
    assert_array_equal(
        jc.equality_test(FRAME, shuffled, **options).null_distribution,
        jc.equality_test(FRAME, other, **options).null_distribution,
    )


def test_a_stored_index_is_no_column():
    stored = pa.Table.from_pandas(FRAME[FRAME.y > -1])
    assert stored.num_columns == 3
    assert jc.Sample(stored).columns == jc.Sample(pl.from_arrow(stored)).columns == ("x", "y")


def test_the_pure_layer_heeds_masks_and_the_order_of_categories():
    masked = np.ma.masked_greater(normal_data(), 2)
    with pytest.raises(ValueError, match="masked"):
        jc.kendall_tau(masked)
    falling = pd.Categorical([30, 30, 20, 20, 10, 10], [30, 20, 10], ordered=True)
    assert jc.kendall_tau(pd.DataFrame({"grade": falling, "y": range(6)}))[0, 1] > 0.8


@pytest.mark.parametrize("n_resamples", [999, 1000])
def test_a_default_is_not_told_by_its_value(n_resamples):
    series, options = autoregression(200, 0.3), {"time_series": True, "lags": 2}
    assert jc.copula_interval(series, [0.5, 0.5], **options).method == "asymptotic"
    asked = jc.copula_interval(series, [0.5, 0.5], n_resamples=n_resamples, rng=0, **options)
    assert (asked.method, asked.n_resamples) == ("multiplier", n_resamples)


def test_a_permuted_change_point_has_one_grid():
    result = jc.change_point_test(normal_data(corr=0.9), n_resamples=99, rng=0)
    assert result.method == "permutation"
    assert result.statistic == result.statistics.max()
    assert result.location == result.splits[result.statistics.argmax()]
    assert np.all(np.diff(result.splits) > 0)
