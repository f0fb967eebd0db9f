"""Dependence that varies: a linear parameter, a curve, and the edges of a vine."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from tests.covariates.series import autoregression, slow_and_quick
from tests.support import assert_one_in_twenty, normal_data, through_json

N = 500
Z = np.random.default_rng(1).random(N)
GROUP = np.random.default_rng(2).choice(["a", "b", "c"], N)


def with_correlation(corr, seed=0):
    x, y = np.random.default_rng(seed).normal(size=(2, len(corr)))
    return np.column_stack([x, corr * x + np.sqrt(1 - corr**2) * y])


RISING = with_correlation(np.tanh(0.1 + Z)) * (1 + Z[:, None]) + 3 * Z[:, None]


def test_the_fit_is_the_maximum_of_the_likelihood():
    fit = jc.fit_varying(RISING, "gaussian", {"z": 10 * Z})
    x, y = stats.norm.ppf(jc.Sample(RISING, covariates=Z)._data.pseudo_obs)

    def loss(at):
        corr = np.tanh(at[0] + at[1] * 10 * Z)
        return -np.sum(stats.norm.logpdf(y, corr * x, np.sqrt(1 - corr**2)) - stats.norm.logpdf(y))

    best = optimize.minimize(loss, [0, 0])
    assert_allclose(list(fit.params.values()), best.x, atol=1e-4)
    assert fit.loglik == pytest.approx(-best.fun)
    assert abs(fit.params["z"] - 0.1) < 3 * fit.standard_error["z"] < 0.06
    assert fit.pvalue < 1e-4
    assert fit.copula_at(5).corr == pytest.approx(np.tanh(best.x @ [1, 5]), abs=1e-4)
    assert fit.copula_at(5).corr == jc.from_dict(fit.to_dict()).copula_at({"z": 5}).corr
    through_json(fit)


def test_the_copula_at_a_traced_value_has_the_lines_derivative():
    fit = jc.fit_varying(RISING, "gaussian", {"z": Z, "group": GROUP})
    z, terms = np.array([0.2, 0.7]), fit.params
    corr = np.tanh(terms["intercept"] + terms["z"] * z + terms["group[c]"])

    def at(z, group="c"):
        return fit.copula_at({"z": z, "group": group}).corr

    assert_allclose(jax.jit(jax.vmap(at))(z), corr, rtol=1e-5)
    assert_allclose(jax.vmap(jax.grad(at))(z), terms["z"] * (1 - corr**2), rtol=1e-5)
    by_position = jax.vmap(lambda k: fit.copula_at([0.2, k]).corr)(np.arange(4))
    assert_allclose(by_position, [*(at(0.2, group) for group in "abc"), np.nan], rtol=1e-5)
    assert jax.jit(lambda: at(0.2))() == pytest.approx(corr[0])
    with pytest.raises(ValueError, match="one number"):
        jax.jit(at)(z)


def test_categories_and_dates_are_covariates():
    days = pd.date_range("2000-01-01", periods=N, freq="W")
    x = with_correlation(np.where(GROUP == "b", -0.5, 0.5))
    frame = pd.DataFrame(x, columns=["x", "y"]).assign(group=GROUP, day=days)
    fit = jc.fit_varying(frame, "gaussian", ["group", "day"])
    assert list(fit.params) == ["intercept", "group[b]", "group[c]", "day"]
    for group, corr in (("a", 0.5), ("b", -0.5)):
        assert fit.copula_at([group, days[250]]).corr == pytest.approx(corr, abs=0.15)
    with pytest.raises(ValueError, match="choose from"):
        fit.copula_at(["d", 2005])


@pytest.mark.parametrize(
    ("family", "scale"),
    [
        ("gumbel", "log(theta - 1)"),
        ("clayton180", "log(theta)"),
        ("frank", "theta"),
        pytest.param("t", "arctanh(corr)", marks=pytest.mark.slow),
    ],
)
def test_every_family_finds_the_rise_on_its_own_scale(family, scale):
    fit = jc.fit_varying(RISING, family, Z)
    low, high = (float(fit.copula_at(z).kendall_tau()) for z in (0.1, 0.9))
    assert (fit.scale, fit.converged) == (scale, True)
    assert_allclose([low, high], 2 / np.pi * np.arcsin(np.tanh([0.2, 1])), atol=0.12)


def test_margins_that_are_not_adjusted_keep_their_ranks():
    x = with_correlation(np.tanh(0.1 + Z))
    fit = jc.fit_varying(x, "gaussian", {"z": Z}, adjust_margins=False)
    a, b = stats.norm.ppf(stats.rankdata(x, axis=0).T / (N + 1))

    def loss(at):
        corr = np.tanh(at[0] + at[1] * Z)
        return -np.sum(stats.norm.logpdf(b, corr * a, np.sqrt(1 - corr**2)))

    assert_allclose(list(fit.params.values()), optimize.minimize(loss, [0, 0]).x, atol=1e-4)
    assert fit.covariates == ()
    sample = jc.Sample(x, covariates={"group": GROUP})
    assert jc.fit_varying(sample, "gaussian", Z, adjust_margins=False).covariates == ("group",)


@pytest.mark.parametrize("far", [3, -1000])
def test_an_isolated_covariate_value_is_left_out(far):
    z = np.append(far, Z[1:])
    fit, without = (jc.fit_varying(RISING[k:], "gaussian", {"z": z[k:]}) for k in (0, 1))
    assert fit.params == pytest.approx(without.params)
    assert fit.standard_error == pytest.approx(without.standard_error)
    assert (fit.n, fit.n_omitted, without.n_omitted) == (N - 1, 1, 0)


@pytest.mark.parametrize("level", ["a", "b"])
@pytest.mark.parametrize("by_weights", [True, False])
def test_an_emptied_category_is_dropped(level, by_weights):
    kept = level != GROUP
    x = RISING if by_weights else np.where(kept[:, None], RISING, np.nan)
    options = {"weights": 1.0 * kept} if by_weights else {"nan_policy": "omit"}
    with pytest.warns(jc.JaxcopWarning, match=f"no term for '{level}' of group"):
        fit = jc.fit_varying(x, "gaussian", {"group": GROUP}, **options)
    expected = jc.fit_varying(RISING[kept], "gaussian", {"group": GROUP[kept]})
    assert fit.params == pytest.approx(expected.params)
    assert fit.copula_at("c").corr == pytest.approx(expected.copula_at("c").corr)


@pytest.mark.parametrize("count", [1, 4])
def test_a_category_of_few_clusters_gets_a_warning(count):
    x, clusters = normal_data(N), np.arange(N) // 10
    jc.fit_varying(x, "gaussian", np.where(clusters < 20, "b", "a"), clusters=clusters)
    with pytest.warns(jc.JaxcopWarning, match=r"g\[b\] depends on too few clusters"):
        jc.fit_varying(
            x, "gaussian", {"g": np.where(clusters < count, "b", "a")}, clusters=clusters
        )


@pytest.mark.filterwarnings("error::jaxcop.JaxcopWarning")
@pytest.mark.parametrize("seed", range(4))
def test_categories_in_runs_do_not_look_like_a_series(seed):
    jc.fit_varying(normal_data(1440, 0.6, seed), "gumbel", (np.arange(1440) // 30 % 12).astype(str))


def test_a_family_of_the_wrong_sign_gets_a_warning():
    with pytest.warns(jc.JaxcopWarning, match="at the boundary of its parameter range"):
        assert not jc.fit_varying(normal_data(N, -0.5), "gumbel", Z).converged


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxcop.JaxcopWarning")
@pytest.mark.levels
def test_constancy_holds_its_level_where_the_margins_move():
    samples = (normal_data(N, 0.85, seed) * (1 + Z[:, None]) + Z[:, None] for seed in range(400))
    assert_one_in_twenty([jc.fit_varying(x, "gaussian", Z).pvalue <= 0.05 for x in samples])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.fit_varying(RISING, "gaussian"), "pass along"),
        (lambda: jc.fit_varying(RISING, "independence", Z), "no free parameter"),
        (
            lambda: jc.fit_varying(RISING, "frank", {"a": Z, "b": 2 * Z}),
            "is collinear with the others",
        ),
        (lambda: jc.fit_varying(RISING.round(), "frank", Z), "wide ties"),
        (lambda: jc.fit_varying(RISING, "vine", Z), "along does not apply"),
        (lambda: jc.fit_varying(RISING, "vine", adjust_margins=False), "adjust_margins does not"),
        (lambda: jc.fit_varying(RISING, "frank", Z, adjust_margins="no"), "'auto', True or False"),
        (lambda: jc.dependence_curve(RISING, GROUP, censored={0: Z > 0.8}), "pass a family"),
        (lambda: jc.dependence_curve(RISING, 0 * Z, adjust_margins=False), "is constant"),
        (lambda: jc.dependence_curve(RISING.round(), Z), "wide ties"),
        (lambda: jc.dependence_curve(RISING, Z, "gini_gamma"), "target must be"),
        (lambda: jc.dependence_curve(RISING, {"a": Z, "b": GROUP}), "takes one covariate"),
        (lambda: jc.dependence_curve(RISING, GROUP, bandwidth=0.2), "does not apply to groups"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.levels
def test_a_curve_follows_a_dip_and_covers_it():
    def corr(t):
        return 0.7 - 0.5 * np.sin(np.pi * t / 2000) ** 2

    covered = 0
    for seed in range(10):
        curve = jc.dependence_curve(with_correlation(corr(np.arange(2000)), seed), rng=seed)
        truth = 2 / np.pi * np.arcsin(corr(curve.at))
        covered += np.all((curve.low < truth) & (truth < curve.high))
    assert covered >= 7  # at a coverage of 90%, 99 times in 100
    assert curve.high[len(truth) // 2] < min(curve.estimate[4], curve.estimate[-5])
    assert_allclose(jc.plot.dependence_curve(curve).lines[0].get_ydata(), curve.estimate)
    through_json(curve)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "adjusted_for"),
    [
        ({}, ("row",)),
        ({"adjust_margins": False}, ()),
        ({"time_series": True}, ()),
        ({"time_series": True, "adjust_margins": True}, ("row",)),
        ({"time_series": True, "along": {"z": Z}}, ("z",)),
    ],
)
def test_a_stationary_series_is_not_detrended_unasked(options, adjusted_for):
    assert jc.dependence_curve(normal_data(N), rng=0, **options).covariates == adjusted_for


@pytest.mark.slow
def test_a_series_keeps_its_ties_and_the_covariates_of_its_sample():
    x = normal_data(N)
    curve = jc.dependence_curve(x.round(), time_series=True, rng=0)
    assert curve.estimate.mean() == pytest.approx(stats.kendalltau(*x.round().T)[0], abs=0.03)
    sample = jc.Sample(x, covariates={"group": GROUP}, time_series=True)
    assert jc.dependence_curve(sample, rng=0).covariates == ("group",)


@pytest.mark.slow
@pytest.mark.levels
@pytest.mark.filterwarnings("ignore::jaxcop.JaxcopWarning")
@pytest.mark.parametrize(
    ("series", "corr"),
    [(slow_and_quick, 0.3), (lambda seed: autoregression(2000, 0.9, 0.5, seed), 0.5)],
)
def test_the_band_of_a_persistent_series_covers(series, corr):
    curves = [jc.dependence_curve(series(k), time_series=True, rng=k) for k in range(100)]
    tau = 2 / np.pi * np.arcsin(corr)
    assert_one_in_twenty([not x.low.max() < tau < x.high.min() for x in curves])


def test_groups_have_their_own_values_with_ties_too():
    x = with_correlation(np.where(GROUP == "b", -0.5, 0.5)).round()
    curve = jc.dependence_curve(x, GROUP, rng=0)
    assert curve.at == ("a", "b", "c")
    assert_allclose(curve.estimate, [stats.kendalltau(*x[k == GROUP].T)[0] for k in "abc"])
    signs = [(np.sign(each.low), np.sign(each.high)) for each in curve.differences]
    assert signs == [(-1, -1), (-1, 1), (1, 1)]
    assert len(jc.plot.dependence_curve(curve).lines[0].get_xdata()) == 3
    through_json(curve)


def test_a_change_points_to_the_curve():
    x = with_correlation(np.repeat([-0.3, 0.8], 100))
    assert "dependence_curve" in str(jc.change_point_test(x, rng=0))


@pytest.mark.slow
def test_only_the_edge_that_varies_with_its_given_column_is_named():
    middle, other = np.asarray(jax.random.normal(jax.random.key(0), (2, N)))
    ends = with_correlation(np.tanh(middle / 2)) + 2 * middle[:, None]
    x = np.column_stack([other + 2 * ends[:, 0], ends[:, 0], middle, ends[:, 1]])
    result = jc.fit_varying(x, jc.VineSearch(["gaussian"], depth=2))
    steady, varying = (each.pvalue for each in result.parts)
    assert varying < 1e-4 < 0.01 < steady
    assert result.pvalue == 2 * varying
    through_json(result)


def test_a_category_with_few_jointly_nonzero_rows_warns():
    x, season = normal_data(600, 0.3), np.tile(["dry", "wet"], 300)
    thresholds = np.where(season == "dry", 1.7, 0)[:, None]
    with pytest.warns(jc.JaxcopWarning, match="in 'dry' of covariate, fewer than 10 rows"):
        jc.fit_varying(np.maximum(x - thresholds, 0), "frank", season)
    jc.fit_varying(np.maximum(x, 0), "frank", season)
