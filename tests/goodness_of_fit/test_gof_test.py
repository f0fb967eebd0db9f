import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxcop as jc
from jaxcop.ranks.ranking import rank_columns
from tests.support import compilations, exact_draws, normal_data

pytestmark = pytest.mark.filterwarnings("ignore:with fewer than 100 rows")
both_methods = pytest.mark.parametrize("method", ["parametric", "multiplier"])


def gumbel_test(data=None, method="parametric", **options):
    data = normal_data() if data is None else data
    return jc.gof_test(data, "gumbel", method, **{"fit_method": "itau", "rng": 0} | options)


@both_methods
@pytest.mark.usefixtures("exact_replicates")
def test_the_high_level_function_is_the_pure_test(method):
    result = gumbel_test(method=method, rng=7)
    statistic, replicates = jc.gof("gumbel", method, fit_method="itau")(
        jax.random.key(7), normal_data()
    )
    assert_allclose(result.statistic, statistic)
    assert_allclose(result.null_distribution, replicates)
    assert result.pvalue == (1 + np.sum(result.null_distribution >= result.statistic)) / 1000


@both_methods
@pytest.mark.usefixtures("exact_replicates")
def test_batch_changes_nothing_and_a_longer_run_extends_a_shorter(method):
    short = gumbel_test(method=method, n_resamples=50, batch=7)
    assert_allclose(
        short.null_distribution, gumbel_test(method=method).null_distribution[:50], rtol=1e-10
    )


@both_methods
@pytest.mark.usefixtures("on_the_cpu")
def test_new_data_seeds_and_counts_compile_nothing(method):
    gumbel_test(method=method)
    other = np.round(normal_data(seed=1), 1 if method == "parametric" else 9)
    with compilations() as compiled:
        gumbel_test(other, method, rng=None, n_resamples=77)
    assert not compiled


def test_every_kind_of_rng_records_a_seed_that_repeats_it():
    for rng in (
        None,
        np.random.default_rng(1),
        jax.random.split(jax.random.key(1))[0],
        jax.random.PRNGKey(2),
    ):
        result = gumbel_test(rng=rng)
        assert_array_equal(gumbel_test(rng=result.seed).null_distribution, result.null_distribution)
    assert gumbel_test(rng=jax.random.key(9)).seed == 9


def test_multipliers_keep_all_but_the_lightest_ties():
    assert gumbel_test(np.round(normal_data(), 1), "multiplier").ties == "average"
    x = normal_data()
    x[0, 0] = x[1, 0]
    assert "ties broken at random" in str(gumbel_test(x, "multiplier"))


def test_refits_beyond_the_range_go_to_the_boundary_and_are_counted():
    result = gumbel_test(normal_data(corr=0.1, seed=3))
    assert 0 < result.n_at_boundary < 999
    assert f"{result.n_at_boundary} of the refits at the boundary" in str(result)


@both_methods
def test_a_fully_specified_copula_can_be_tested(method):
    result = gumbel_test(method=method, fixed={"theta": 9.0})
    assert (result.family, result.pvalue) == ("gumbel(theta=9)", 0.001)
    assert "<= 0.001" in str(result)


@pytest.mark.parametrize(
    ("data", "family", "expected"),
    [
        (normal_data(2000), "gumbel", "multiplier"),
        (normal_data(2000, -0.5), "frank", "multiplier"),
        (normal_data(2000, -0.5), "clayton", "parametric"),
        (normal_data(2000, 0.0), "gumbel", "parametric"),
        (normal_data(2000, 0.999), "gaussian", "parametric"),
        (normal_data(2000, levels=30), "gumbel", "multiplier"),
        (normal_data(1500, levels=30), "gumbel", "parametric"),
        (np.maximum(normal_data(2000), 1.5), "gumbel", "parametric"),
        (normal_data(150), "gumbel", "parametric"),
    ],
)
def test_auto_takes_multipliers_only_where_they_hold(data, family, expected):
    test = jc.gof(family, fit_method="censored").with_plan(method="auto")
    assert test.settled([rank_columns(data.T)]).plan.method == expected


@pytest.mark.slow
def test_half_a_million_rows():
    result = gumbel_test(normal_data(500_000), "auto", n_resamples=19, batch=4)
    assert (result.method, result.pvalue) == ("multiplier", 0.05)


@both_methods
@pytest.mark.usefixtures("exact_replicates")
def test_compare_lists_the_single_tests_best_first(method):
    options = {"method": method, **exact_draws(method)}
    table = jc.compare(normal_data(), ["clayton", jc.Gumbel], fit_method="itau", rng=0, **options)
    assert_allclose(table["GUMBEL"].null_distribution, gumbel_test(**options).null_distribution)
    assert table.best is table[0] is table[table.families[0]]
    assert table[0].pvalue >= table[1].pvalue
    assert ("clayton" in table, "frank" in table, len(table)) == (True, False, 2)
    with pytest.raises(KeyError, match="not compared"):
        table["frank"]
    with pytest.raises(ValueError, match="only once"):
        jc.compare(normal_data(), ["normal", "gaussian"])


def test_results_are_frozen():
    result = gumbel_test()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 1
    with pytest.raises(ValueError, match="read-only"):
        result.null_distribution[0] = 0


def test_multipliers_warn_on_few_rows():
    with pytest.warns(jc.JaxcopWarning, match="fewer than 100 rows"):
        jc.gof_test(normal_data(60), "frank", "multiplier", n_resamples=19, rng=0)
