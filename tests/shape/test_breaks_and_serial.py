"""The tests for a change of the copula and for serial independence."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.cli.main import main
from tests.support import (
    assert_one_in_twenty,
    autoregression,
    dry_days,
    empirical_copula,
    normal_data,
    outside_data,
    through_json,
)

BROKEN = np.concatenate([normal_data(70, -0.6), normal_data(50, 0.9, seed=1)])
DAYS = pd.date_range("2020-01-01", periods=len(BROKEN))


def wide(n):
    return np.column_stack([normal_data(n), normal_data(n, seed=1)[:, 0]])


def test_the_change_point_statistic_against_its_definition():
    x, n = wide(30), 30
    points = stats.rankdata(x, axis=0) / (n + 1)

    def cdf(part):
        return empirical_copula(stats.rankdata(part, axis=0) / (len(part) + 1), points + 1e-12)

    direct = [
        n * (k / n * (1 - k / n)) ** 2 * np.mean((cdf(x[:k]) - cdf(x[k:])) ** 2)
        for k in range(1, n)
    ]
    result = jc.change_point_test(x, n_resamples=19, rng=0)
    assert_allclose(result.statistics, direct)
    assert (result.location, result.statistic) == (
        np.argmax(direct) + 1,
        pytest.approx(max(direct)),
    )


def test_a_change_is_found_at_its_row_and_its_label():
    frame = pd.DataFrame(BROKEN, DAYS, ["a", "b"])
    frame.iloc[:5, 0] = np.nan
    result = jc.change_point_test(frame, nan_policy="omit", rng=0)
    assert result.pvalue <= 0.005
    assert abs(result.location - 70) <= 4
    assert result.label == str(DAYS[result.location].date())
    assert jc.plot.change_point(result).get_lines()[-1].get_xdata() == [result.location]
    through_json(result)


def test_the_commands(tmp_path, capsys):
    file = tmp_path / "days.csv"
    pd.DataFrame(BROKEN, DAYS, ["a", "b"]).to_csv(file)
    assert main(["change-point", str(file), "--seed", "0", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["label"] == str(DAYS[jc.change_point_test(BROKEN, rng=0).location].date())
    assert main(["serial", str(file), "--columns", "b", "--lags", "2", "--seed", "0"]) == 0
    assert str(jc.serial_independence_test(BROKEN[:, 1], 2, rng=0)) in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxcop.JaxcopWarning")
@pytest.mark.parametrize("case", ["independent", "zeros", "series"])
@pytest.mark.levels
def test_the_level_without_a_change(case):
    def pvalue(seed):
        make = {"independent": normal_data, "zeros": dry_days, "series": autoregression}[case]
        x = make(200, 0.5, seed=seed)
        return jc.change_point_test(x, case == "series", n_resamples=19, batch=19, rng=seed).pvalue

    assert_one_in_twenty([pvalue(seed) <= 0.05 for seed in range(300)])


def test_the_serial_statistics_against_their_definition():
    x, lags = np.round(normal_data(30), 1), 2
    u, n = stats.rankdata(x, "max", axis=0) / len(x), len(x) - lags
    volumes = np.prod(1 - np.maximum(u[:, None], u[None]), axis=2)
    by_lag = np.array([volumes[k : k + n, k : k + n] for k in range(lags + 1)])
    rows, whole = by_lag.mean(axis=2), by_lag.mean(axis=(1, 2))
    centred = by_lag - rows[:, None] - rows[:, :, None] + whole[:, None, None]
    result = jc.serial_independence_test(x, lags, n_resamples=19, rng=0)
    assert_allclose(
        result.statistic, by_lag.prod(0).sum() / n - 2 * rows.prod(0).sum() + n * whole.prod()
    )
    assert_allclose(result.by_lag, (centred[0] * centred[1:]).sum(axis=(1, 2)) / n)
    assert_allclose(result.by_two_lags[0, 1], centred.prod(0).sum() / n)
    through_json(result)


def test_the_serial_statistics_of_r():
    result = jc.serial_independence_test(
        outside_data("claims-ranks.csv")[:300, 1], 2, n_resamples=19
    )
    statistics = [*result.by_lag, result.by_two_lags[0, 1], result.statistic]
    assert_allclose(statistics, [1.00547503927, 0.693001125038, 0.0356521584076, 1.57771805913])


@pytest.mark.slow
def test_the_serial_level_with_ties():
    results = [
        jc.serial_independence_test(dry_days(30, seed=seed), 2, n_resamples=19, rng=seed)
        for seed in range(400)
    ]
    assert_one_in_twenty([result.pvalue <= 0.05 for result in results])
    assert_one_in_twenty([result.pvalues_by_lag[1] <= 0.05 for result in results])


def test_too_many_lags_are_refused():
    with pytest.raises(ValueError, match="lags must be an integer from 1 to 15"):
        jc.serial_independence_test(normal_data()[:, 0], lags=16)


@pytest.mark.slow
def test_few_rows_of_strong_dependence_are_permuted_and_hold_the_level():
    samples = np.asarray(jc.Clayton(8.0).sample(jax.random.key(0), 9000)).reshape(300, 30, 2)
    results = [
        jc.change_point_test(x, n_resamples=19, batch=19, rng=k) for k, x in enumerate(samples)
    ]
    assert {result.method for result in results} == {"permutation"}
    assert_one_in_twenty([result.pvalue <= 0.05 for result in results])
    with pytest.warns(jc.JaxcopWarning, match="few for dependence this strong"):
        jc.change_point_test(samples[0], multipliers="normal", n_resamples=19, rng=0)
