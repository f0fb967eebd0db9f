import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc

COPULAS = {"independent": jc.Gaussian(0.0), "dependent": jc.Gaussian(0.2)}


def z_test(key, u):
    """Spearman's rho against its normal limit, whose power is known."""
    return jnp.corrcoef(u.T)[0, 1] * (len(u) - 1) ** 0.5, jax.random.normal(key, (199,))


def z_interval(key, u):
    rho, half = jnp.corrcoef(u.T)[0, 1], 1.96 / (len(u) - 1) ** 0.5
    return rho - half, rho + half


@pytest.mark.parametrize("warp_speed", [False, True])
@pytest.mark.slow
def test_level_and_power_of_a_users_test_follow_theory(warp_speed):
    table = jc.power_study(
        COPULAS, {"z": z_test}, n=[50, 200], n_datasets=4000, warp_speed=warp_speed, rng=0
    )
    assert len(table) == 4
    for row in table:
        shift = COPULAS[row.copula].spearman_rho() * (row.n - 1) ** 0.5
        assert (
            abs(row.rejection_rate - stats.norm.sf(1.645 - shift)) < 0.015 + 3 * row.standard_error
        )


@pytest.mark.parametrize("warp_speed", [False, True])
@pytest.mark.slow
def test_standard_errors_match_the_spread_between_studies(warp_speed):
    copies = dict.fromkeys(range(80), COPULAS["dependent"])
    table = jc.power_study(
        copies, {"z": z_test}, n=50, n_datasets=512, warp_speed=warp_speed, rng=0
    )
    spread = np.std([row.rejection_rate for row in table])
    assert_allclose(np.mean([row.standard_error for row in table]), spread, rtol=0.25)


def test_coverage_and_length_for_any_sampler(tmp_path):
    samplers = {"raw": lambda key, n: jax.random.exponential(key, (n, 2)), "copula": jc.Frank(0.0)}
    intervals = {
        "right": jc.Coverage(z_interval, 0.0),
        "wrong": jc.Coverage(z_interval, {"raw": 0.9, "copula": 0.9}),
    }
    table = jc.power_study(samplers, intervals, n=101, n_datasets=3000, rng=0)
    for label in samplers:
        assert_allclose(table[label, 101, "right"].coverage, 0.95, atol=0.015)
        assert_allclose(table[label, 101, "right"].length, 0.392)
        assert table[label, 101, "wrong"].coverage == 0
    table.to_csv(tmp_path / "table.csv")
    assert_allclose(pd.read_csv(tmp_path / "table.csv").coverage, pd.DataFrame(table.rows).coverage)


@pytest.mark.slow
def test_a_row_depends_neither_on_the_other_rows_nor_on_sharing_nor_on_batch():
    tests = {
        (family, method): jc.gof(family, method, fit_method="itau", n_resamples=39)
        for family in ("clayton", "gumbel")
        for method in ("multiplier", "parametric")
    }
    options = {"n": 40, "n_datasets": 90, "significance": 0.3, "rng": 1}
    together = jc.power_study({"other": jc.Gumbel(3.0), "c": jc.Clayton(1.0)}, tests, **options)
    opaque = {
        label: lambda key, u, test=test: test(key, u) for label, test in list(tests.items())[2:]
    }
    for row in jc.power_study({"c": jc.Clayton(1.0)}, opaque, batch=7, **options):
        assert row == together[row[:3]]


def test_failed_data_sets_are_reported():
    def fragile(key, u):
        return jnp.where(u[0, 0] > 0.8, jnp.nan, 0.0), jnp.ones(19)

    with pytest.warns(jc.JaxcopWarning, match="gave NaN on"):
        row = jc.power_study(
            {"c": jc.Frank(0.0)}, {"fragile": fragile}, n=50, n_datasets=100, rng=0
        )[0]
    assert 60 < row.n_datasets < 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copulas": [jc.Frank(1.0)]}, "dict by label"),
        ({"copulas": {"f": jc.Frank}}, "with its parameters"),
        ({"copulas": {"f": lambda key, n: jnp.zeros((2, n))}}, r"shape \(50, d\)"),
        ({"tests": {"g": "gumbel"}}, "jc.gof"),
        ({"tests": {"g": z_interval}}, "wrap an interval in Coverage"),
        ({"tests": {"g": jc.Coverage(z_test, 0.0)}}, "two numbers"),
        ({"tests": {"g": jc.Coverage(z_interval, {})}}, "one true value"),
        ({"tests": {"g": jc.Coverage(z_interval, 0.0)}, "warp_speed": True}, "tests only"),
        ({"tests": {"g": jc.gof("frank", n_resamples=9)}}, "can never reject"),
        ({"significance": 5}, "between 0 and 1"),
        ({"n": [50, 50]}, "different"),
        ({"n_datasets": 0}, "n_datasets"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jc.power_study(**{"copulas": COPULAS, "tests": {"z": z_test}, "n": 50} | options)
