"""A researcher's own statistics, criteria, multipliers and draws."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from tests.support import (
    assert_one_in_twenty,
    autoregression,
    compilations,
    draws_from,
    normal_data,
    through_json,
)

X, KEY = normal_data(120), jax.random.key(0)
FEW = {"n_resamples": 199, "rng": 0}
slow = pytest.mark.slow


def cvm(gap, u, fitted):
    return jnp.sum(gap**2)


def cvm_of_sample(u, fitted):
    return jnp.sum((jc.EmpiricalCopula(u).cdf(u) - fitted.cdf(u)) ** 2)


def likelihood(copula, u):
    return -copula.logpdf(u).sum()


def signs(key, n):
    return jax.random.rademacher(key, (n,), jnp.float32)


def rows(key, x):
    return x[jax.random.randint(key, (len(x),), 0, len(x), jnp.int32)]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X, {"method": "parametric"}),
        (X, {"clusters": np.arange(120) // 2}),
        pytest.param(normal_data(120, levels=6), {"method": "parametric"}, marks=slow),
        pytest.param(autoregression(200, 0.3), {"time_series": True}, marks=slow),
    ],
)
def test_cramer_von_mises_as_a_norm_is_the_built_in_test(data, options):
    custom = jc.gof_test(data, "clayton", statistic=jc.Norm(cvm), **options, **FEW)
    built_in = jc.gof_test(data, "clayton", **options, **FEW)
    assert (custom.statistic_name, custom.pvalue) == ("cvm", built_in.pvalue)
    assert_allclose(custom.null_distribution, built_in.null_distribution, rtol=5e-3)
    through_json(custom)


def test_on_independent_rows_a_norm_takes_the_fitted_derivatives_as_a_series_does():
    custom = jc.gof_test(X, "clayton", "multiplier", statistic=jc.Norm(cvm), **FEW)
    built_in = jc.gof_test(X, "clayton", time_series=True, lags=0, **FEW)
    assert_allclose(custom.null_distribution, built_in.null_distribution, rtol=5e-3)


def test_so_it_is_as_a_function_of_the_sample(exact_replicates):
    custom = jc.gof_test(X, "clayton", statistic=cvm_of_sample, **FEW)
    built_in = jc.gof_test(X, "clayton", **FEW)
    assert_allclose(custom.null_distribution, built_in.null_distribution, rtol=1e-6)


def test_a_norm_is_compiled_again_when_it_has_changed_and_only_then():
    def statistic(power):
        norm = jc.Norm(lambda gap, u, fitted: jnp.sum(abs(gap) ** power))
        return jc.gof_test(X, "clayton", "multiplier", statistic=norm, **FEW).statistic

    first = statistic(1.0)
    assert statistic(3.0) < first / 100
    with compilations() as compiled:
        assert statistic(1.0) == first
    assert not compiled


@pytest.mark.parametrize(
    ("loss", "family", "options"),
    [
        (likelihood, "gumbel", {}),
        pytest.param(lambda c, u: -1e-6 * c.logpdf(u), "t", {}, marks=slow),
        pytest.param(likelihood, "frank", {"weights": np.exp(X[:, 0] / 3)}, marks=slow),
        pytest.param(likelihood, "clayton", {"time_series": True, "lags": 3}, marks=slow),
    ],
)
def test_the_likelihood_as_a_criterion_is_the_built_in_fit(loss, family, options):
    data = draws_from(jc.StudentT(0.5, 3.0), 300) if family == "t" else X
    custom = jc.fit(data, family, jc.Criterion(loss), **options)
    built_in = jc.fit(data, family, **options)
    assert custom.params == pytest.approx(built_in.params, rel=1e-5)
    assert custom.standard_error == pytest.approx(built_in.standard_error, rel=1e-4)
    through_json(custom)


@slow
@pytest.mark.levels
def test_a_criterion_that_ranks_by_itself_has_the_error_of_its_simulation():
    criterion = jc.Criterion(lambda copula, u: cvm_of_sample(u, copula))
    samples = [draws_from(jc.Frank(4.0), 150, seed) for seed in range(200)]
    fits = [jc.fit(x, "frank", criterion) for x in samples]
    errors = [fit.standard_error["theta"] for fit in fits]
    assert np.mean(errors) == pytest.approx(np.std([f.params["theta"] for f in fits]), rel=0.15)
    with pytest.raises(ValueError, match="sum or a mean over the rows"):
        jc.fit(X, "frank", criterion, weights=np.exp(X[:, 0] / 3))


@slow
def test_a_criterion_reaches_tests_intervals_answers_and_gradients(exact_replicates):
    criterion = jc.Criterion(likelihood, optax.lbfgs())
    for call, field in ((jc.gof_test, "null_distribution"), (jc.confidence_interval, "replicates")):
        custom, built_in = (call(X, "frank", fit_method=m, **FEW) for m in (criterion, "mpl"))
        assert_allclose(getattr(custom, field), getattr(built_in, field), rtol=1e-4)

    def interval_from(fit):
        return jc.Joint(fit, X).confidence_interval(lambda joint: joint.cdf([0, 0]), **FEW).low

    fit = jc.fit(X, "frank", criterion)
    assert interval_from(fit) == pytest.approx(interval_from(jc.fit(X, "frank")), rel=1e-4)
    with pytest.raises(ValueError, match="loss of this fit's Criterion was not stored"):
        interval_from(jc.from_dict(json.loads(json.dumps(fit.to_dict()))))

    def theta(u, method):
        return jc.estimate(u, "frank", method).copula.theta

    custom, built_in = (jax.grad(theta)(jc.pseudo_obs(X), m) for m in (criterion, "mpl"))
    assert_allclose(custom, built_in, atol=1e-5)


def test_a_distribution_of_multipliers_is_used_and_named():
    custom, built_in = (
        jc.pqd_test(X[:, ::-1] * [1, -1], multipliers=m, **FEW) for m in (signs, "rademacher")
    )
    assert custom.multipliers == "signs"
    assert_allclose(custom.null_distribution, built_in.null_distribution, rtol=1e-5)
    weights = jc.resample(KEY, X, lambda x, w: w, "multiplier", 3, multipliers=signs)
    assert len(np.unique(weights[0])) == 2


@pytest.mark.slow
def test_own_draws_of_rows_are_the_bootstrap():
    assert_allclose(
        jc.resample(KEY, X, jnp.mean, rows, 9), jc.resample(KEY, X, jnp.mean, "bootstrap", 9)
    )
    custom, built_in = (
        jc.confidence_interval(X, "kendall_tau", m, **FEW) for m in (rows, "bootstrap")
    )
    assert custom.method == "rows"
    assert_allclose(custom.replicates, built_in.replicates)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: jc.gof_test(X, "frank", statistic=lambda u, c: u[0]), TypeError, "one number"),
        (
            lambda: jc.gof_test(X, "frank", statistic=lambda u, c: np.sum(np.asarray(u))),
            TypeError,
            "traced",
        ),
        (
            lambda: jc.gof_test(X, "independence", statistic=lambda u, c: jnp.log(-u.sum()), **FEW),
            FloatingPointError,
            "NaN on the data",
        ),
        (
            lambda: jc.gof_test(X, "frank", "multiplier", statistic=cvm_of_sample),
            ValueError,
            "parametric",
        ),
        (
            lambda: jc.gof_test(X, "frank", statistic=cvm_of_sample, time_series=True),
            ValueError,
            "pass a Norm",
        ),
        (
            lambda: jc.gof_test(X, "frank", statistic=jc.Norm(cvm), weights=np.arange(1, 121)),
            ValueError,
            "cannot allow for weights",
        ),
        (lambda: jc.fit(X, "frank", likelihood), TypeError, "Criterion"),
        (
            lambda: jc.fit(X, "frank", jc.Criterion(lambda c, u: u)),
            TypeError,
            r"returns shape \(120, 2\)",
        ),
        (
            lambda: jc.estimate(
                jc.pseudo_obs(X), "frank", jc.Criterion(lambda c, u: c.theta * jnp.nan)
            ),
            FloatingPointError,
            "NaN",
        ),
        (
            lambda: jc.pqd_test(X, multipliers=lambda key, n: jnp.ones(3)),
            TypeError,
            "returns shape",
        ),
        (
            lambda: jc.pqd_test(X, multipliers=lambda key, n: jax.random.exponential(key, (n,))),
            ValueError,
            "mean 0",
        ),
        (
            lambda: jc.resample(KEY, X, jnp.mean, lambda key, x: x * jnp.nan),
            FloatingPointError,
            "NaN",
        ),
        (
            lambda: jc.confidence_interval(X, "kendall_tau", lambda key, u: u[:50]),
            TypeError,
            "returns shape",
        ),
        (
            lambda: jc.confidence_interval(X, "kendall_tau", rows, clusters=np.arange(120) // 2),
            ValueError,
            "clusters",
        ),
        (lambda: jc.pure_test("pqd", statistic="ks"), ValueError, "does not apply"),
    ],
)
def test_a_part_that_cannot_work_gets_a_clear_error(call, error, message):
    with pytest.raises(error, match=message):
        call()


TESTS = ("independence", "pqd", "extreme_value", "change_point", "serial_independence")


@pytest.mark.parametrize(
    "name", [TESTS[0], *(pytest.param(name, marks=slow) for name in TESTS[1:])]
)
def test_a_pure_test_is_its_function(name):
    statistic, replicates = jc.pure_test(name, n_resamples=199)(KEY, X)
    result = getattr(jc, f"{name}_test")(X, **FEW)
    assert statistic == pytest.approx(result.statistic)
    assert_allclose(replicates, result.null_distribution, rtol=1e-4, atol=1e-6)


@slow
@pytest.mark.levels
def test_own_parts_and_pure_tests_hold_their_level_in_a_study(tmp_path):
    def study(power):
        norm = jc.Norm(lambda gap, u, fitted: jnp.sum(abs(gap) ** power))
        tests = {name: jc.pure_test(name, n_resamples=39) for name in TESTS[::2]}
        tests["change"] = jc.pure_test("change_point", n_resamples=39)
        tests["own"] = jc.gof("frank", statistic=norm, multipliers=signs, n_resamples=39)
        copulas, path = {"none": jc.Independence()}, tmp_path / "checkpoint"
        return jc.power_study(copulas, tests, n=400, n_datasets=400, rng=0, checkpoint=path)

    for row in study(1.0).rows:
        assert_one_in_twenty(np.arange(400) < 400 * row.rejection_rate)
    with pytest.raises(ValueError, match="another study"):
        study(2.0)
