"""Tail dependence, Pickands' and Kendall's functions of the data, and the extreme-value test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from tests.support import (
    assert_one_in_twenty,
    claims_a,
    claims_b,
    draws_from,
    dry_days,
    empirical_copula,
    ignore_serial_warning,
    normal_data,
    scaled_ranks,
    through_json,
)

W = [0.1, 0.25, 0.5, 0.75, 0.9]


@pytest.mark.parametrize(
    ("data", "method", "corrected", "in_r"),
    [
        (claims_a, "cfg", True, [0.98385868, 0.96467200, 0.93868249, 0.95656350, 0.98027878]),
        (claims_b, "cfg", True, [0.92815044, 0.85026139, 0.81232769, 0.85439281, 0.91926659]),
        (claims_a, "pickands", True, [0.98956890, 0.94821063, 0.91236468, 0.93104410, 0.97040131]),
        (claims_b, "pickands", True, [0.92447654, 0.85543267, 0.83110898, 0.88019069, 0.93316981]),
        (claims_a, "cfg", False, [0.97671324, 0.95766590, 0.93186514, 0.94961629, 0.97315933]),
        (claims_a, "pickands", False, [0.99870319, 0.95659412, 0.92012371, 0.93912550, 0.97918360]),
    ],
)
def test_pickands_function_is_that_of_r(data, method, corrected, in_r):
    assert_allclose(jc.pickands(data(), W, method, corrected=corrected), in_r, atol=1e-8)


def test_pickands_function_of_a_known_copula():
    weights = np.array([[0.2, 0.3, 0.5], [1, 0, 0]])
    estimate = jc.pickands(draws_from(jc.Gumbel(2.0, dim=3), 20_000), weights)
    assert_allclose(estimate, np.linalg.norm(weights, axis=1), atol=0.01)
    tawn, t = jc.Khoudraji(jc.Gumbel(5.0), (0.6, 0)), np.array(W)
    true = -np.log(tawn.cdf(np.exp(np.column_stack([t - 1, -t]))))
    assert_allclose(jc.pickands(draws_from(tawn, 20_000), t), true, atol=0.01)


@pytest.mark.parametrize(
    "estimate", [lambda x: jc.pickands(x, 0.5), lambda x: jc.plot.kendall_function(x)]
)
def test_wide_ties_bias_the_shape(estimate):
    with pytest.warns(jc.JaxcopWarning, match="wide ties, which bias"):
        estimate(dry_days())


def test_kendalls_function_of_the_claims_is_that_of_r():
    a, b = (jc.EmpiricalCopula(x).kendall_function(W) for x in (claims_a(), claims_b()))
    assert_allclose(300 * a, [92, 173, 237, 290, 299])
    assert_allclose(294 * b, [79, 148, 222, 259, 284])


@pytest.mark.filterwarnings("ignore:only . rows are in the")
@ignore_serial_warning
@pytest.mark.parametrize(
    ("data", "estimator", "in_r"),
    [
        (claims_a, "integral", [0.101750548516, 0.0664550806743]),
        (claims_b, "integral", [0.0877604447262, 0.361207581493]),
        (claims_a, "count", [0.173205080757, 0.057735026919]),
        (claims_b, "count", [0.058321184352, 0.466569474816]),
    ],
)
def test_tail_dependence_is_that_of_r(data, estimator, in_r):
    tails = jc.tail_dependence(data(), estimator=estimator, n_resamples=39, rng=0)
    assert_allclose([tails.lower.estimate, tails.upper.estimate], in_r)


@pytest.mark.slow
def test_the_tails_of_a_fitted_t_are_those_of_r():
    tails = jc.tail_dependence(claims_b(), family="t", fit_method="itau", n_resamples=39, rng=0)
    assert tails.upper.estimate == pytest.approx(0.0589104, rel=1e-3)


def test_tails_of_three_named_columns():
    x = draws_from(jc.Clayton(2.0, dim=3), 500)
    tails = jc.tail_dependence(dict(zip("abc", x.T, strict=True)), 0.2, rng=0)
    u = scaled_ranks(x)
    assert tails.lower.estimate[0, 2] == pytest.approx(np.mean(u[:, ::2].max(axis=1) <= 0.2) / 0.2)
    assert tails.upper.to_matrix().loc["b", "c"] == pytest.approx(
        np.mean(u[:, 1:].min(axis=1) >= 0.8) / 0.2
    )
    assert "not their limits" in str(tails)
    through_json(tails)


@pytest.mark.usefixtures("exact_replicates")
def test_a_familys_tails_follow_its_parameter():
    data = draws_from(jc.Gumbel(2.0), 60)
    tails = jc.tail_dependence(data, family="gumbel", rng=0)
    theta = jc.confidence_interval(data, "gumbel", rng=0)
    assert_allclose(tails.upper.replicates, 2 - 2 ** (1 / theta.replicates))
    assert tails.lower.high == 0


def test_thin_and_tied_tails_get_a_warning():
    with pytest.warns(jc.JaxcopWarning, match="too few joint extremes"):
        jc.tail_dependence(normal_data(corr=-0.8), estimator="integral", rng=0)
    tails = jc.tail_dependence(normal_data(corr=-0.8), rng=0)
    assert tails.lower.estimate == 0 < 0.2 < tails.lower.high
    with pytest.warns(jc.JaxcopWarning, match="lower threshold cuts a wide tie"):
        jc.tail_dependence(dry_days(corr=0.9), 0.2, rng=0)
    with pytest.raises(ValueError, match=r"pass 0\.05"):
        jc.tail_dependence(normal_data(), 0.95)


@ignore_serial_warning
@pytest.mark.parametrize(
    ("data", "statistic", "pvalue"),
    [(claims_a, 0.347417337347, 0.0055), (claims_b, 0.156049491495, 0.434)],
)
def test_max_stability_is_that_of_r(data, statistic, pvalue):
    result = jc.extreme_value_test(data(), "multiplier", n_resamples=4999, rng=0)
    assert result.statistic == pytest.approx(statistic, rel=1e-9)
    assert result.pvalue == pytest.approx(pvalue, abs=3.5 * (pvalue / 1000) ** 0.5)


def test_the_statistic_is_its_formula():
    u = scaled_ranks(normal_data())
    at_rows, *roots = (empirical_copula(u, u ** (1 / r)) * 60 / 60.75 for r in (1, 3, 4, 5))
    direct = sum(np.sum((cdf**r - at_rows) ** 2) for cdf, r in zip(roots, (3, 4, 5), strict=True))
    result = jc.extreme_value_test(normal_data(), rng=0)
    assert result.statistic == pytest.approx(direct)
    through_json(result)


@pytest.mark.slow
@ignore_serial_warning
@pytest.mark.levels
def test_rounded_samples_are_rejected_only_if_they_are_not_of_maxima():
    def rejected(copula, count):
        samples = np.floor(10 * draws_from(copula, 200 * count)).reshape(count, 200, 2)
        tests = (jc.extreme_value_test(x, n_resamples=99, rng=k) for k, x in enumerate(samples))
        return [test.pvalue <= 0.05 for test in tests]

    assert_one_in_twenty(rejected(jc.Galambos(1.3), 300))
    assert np.mean(rejected(jc.Clayton(2.0), 30)) > 0.9


def test_no_method_holds_for_a_tied_time_series():
    with pytest.raises(ValueError, match="heavy ties"):
        jc.extreme_value_test(dry_days(), time_series=True)
