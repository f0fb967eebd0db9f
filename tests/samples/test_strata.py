"""Ties, censoring and missing values in groups that have their own margins, and rounding."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from jaxcop.families.model import as_model
from jaxcop.fitting.methods.censored import CensoredLikelihood
from jaxcop.fitting.standard_errors import centred_influence
from jaxcop.samples.strata import pooled
from tests.support import assert_one_in_twenty, draws_from, normal_data, through_json

N = 360
GROUP = np.array(["a", "b", "c"])[np.arange(N) % 6 % 4 % 3]
SHIFT = np.select([GROUP == "a", GROUP == "b"], [0.5, -0.5], 0)[:, None]
U = np.asarray(draws_from(jc.Clayton(2.0), N, 0), float)
TIMES = stats.expon.ppf(U) * np.exp(SHIFT)
LIMITS = np.random.default_rng(1).uniform(0, 4, (N, 2))
SEEN, IS_CUT = np.minimum(TIMES, LIMITS), TIMES > LIMITS
RAIN = np.maximum(stats.norm.ppf(U) + SHIFT, 0)


def cells(values, is_cut):
    """Each value's ends on its group's Kaplan-Meier cdf, by SciPy."""
    low, high = np.empty((2, *values.shape))
    for rows in (group == GROUP for group in "abc"):
        for j in range(2):
            x, cut = values[rows, j], is_cut[rows, j]
            cdf = stats.ecdf(stats.CensoredData.right_censored(x, cut)).cdf.evaluate
            low[rows, j], high[rows, j] = cdf(np.where(cut, x, x - 1e-12)), np.where(cut, 1, cdf(x))
    return low, high


def clayton_loglik(theta, values, is_cut):
    """A value that is exact and untied is a very short interval around the middle of its step."""
    low, high = cells(values, is_cut)
    is_point, middle = ~is_cut & (values > 0), (N * (low + high) + 1) / (2 * N + 2)
    low, high = np.where(is_point, middle - 1e-5, low), np.where(is_point, middle + 1e-5, high)

    def cdf(u, v):
        return (np.maximum(u, 1e-30) ** -theta + np.maximum(v, 1e-30) ** -theta - 1) ** (-1 / theta)

    (a, c), (b, d) = low.T, high.T
    return np.log((cdf(b, d) - cdf(a, d) - cdf(b, c) + cdf(a, c)) / ((b - a) * (d - c))).sum()


def best_theta(values, is_cut, rows=None):
    def loss(theta):
        return -clayton_loglik(theta if rows is None else np.where(rows, theta, 2), values, is_cut)

    return optimize.minimize_scalar(loss, bounds=(0.5, 5)).x


NOT_CUT = np.zeros((N, 2), bool)
each_kind = pytest.mark.parametrize(("values", "is_cut"), [(SEEN, IS_CUT), (RAIN, NOT_CUT)])


@each_kind
def test_the_fit_is_the_maximum_on_each_groups_own_margins(values, is_cut):
    fit = jc.fit(jc.Sample(values, censored=is_cut, covariates=GROUP), "clayton")
    assert fit.method == "censored"
    assert fit.params["theta"] == pytest.approx(best_theta(values, is_cut), rel=2e-3)


@pytest.mark.slow
@each_kind
def test_a_varying_fit_and_a_curve_have_each_groups_maximum(values, is_cut):
    theta = np.array([best_theta(values, is_cut, group == GROUP) for group in "abc"])
    fit = jc.fit_varying(values, "clayton", GROUP, censored=is_cut)
    curve = jc.dependence_curve(values, GROUP, "clayton", censored=is_cut, rng=0)
    assert_allclose([fit.copula_at(group).theta for group in "abc"], theta, rtol=3e-3)
    assert_allclose(curve.estimate, theta, rtol=3e-3)
    assert fit.standard_error["intercept"] == pytest.approx(
        curve.standard_error[0] / theta[0], rel=0.01
    )
    tau, in_tau = theta / (theta + 2), curve.kendall_tau
    assert_allclose(in_tau.estimate, tau, rtol=3e-3)
    assert_allclose(in_tau.standard_error, curve.standard_error * 2 / (theta + 2) ** 2, rtol=3e-3)
    assert in_tau.differences[0].estimate == pytest.approx(tau[1] - tau[0], abs=1e-3)
    assert "kendall_tau of the clayton copula" in str(curve)
    through_json(curve)


@each_kind
def test_a_rows_influence_is_the_effect_of_its_weight(values, is_cut):
    def sample(weights):
        return jc.Sample(values, censored=is_cut, covariates=GROUP, weights=weights)

    direction = 1e-3 * np.random.default_rng(2).normal(size=N)
    up, down, fit = (jc.fit(sample(1 + k * direction), "clayton") for k in (1, -1, 0))
    with jax.enable_x64():
        model = jax.tree.map(np.asarray, as_model(fit.copula))
        in_z = centred_influence(model, CensoredLikelihood(), sample(None)._data.ranks.padded())
        (influence,) = np.asarray(model.as_values(in_z))[:, :N]
    change = (up.params["theta"] - down.params["theta"]) / 2
    assert change == pytest.approx(np.mean(direction * influence), rel=0.02)


def test_tau_is_the_mean_of_the_groups_that_vary():
    rain = np.where((GROUP == "c")[:, None], [0, 1], 1) * RAIN
    taus, sizes = zip(
        *((stats.kendalltau(*rain[k == GROUP].T)[0], np.sum(k == GROUP)) for k in "ab"), strict=True
    )
    sample = jc.Sample(rain, covariates=GROUP)
    interval = jc.confidence_interval(sample, "kendall_tau", "asymptotic")
    assert interval.estimate == pytest.approx(np.average(taus, weights=sizes))
    assert 0 < interval.standard_error < 0.06


def test_a_missing_value_leaves_its_groups_margin_to_the_others():
    gaps = np.where(IS_CUT & [True, False], np.nan, TIMES)
    u = jc.Sample(gaps, covariates=GROUP, nan_policy="keep")._data.pseudo_obs.T
    for rows in (group == GROUP for group in "abc"):
        ranks = stats.rankdata(gaps[rows], axis=0, nan_policy="omit")
        assert_allclose(u[rows], (ranks - 0.5) / np.nanmax(ranks, axis=0), atol=1 / N)


def test_one_group_keeps_its_censoring_for_a_joint():
    group = jc.Sample(SEEN, censored=IS_CUT, covariates=GROUP).at("b")._data
    assert_allclose(group.values.T, SEEN[GROUP == "b"])
    assert (IS_CUT[GROUP == "b"] == group.design.censored.T).all()


def test_the_month_as_a_number_makes_groups_if_no_regression_can_serve():
    month, rain = np.arange(1200) % 12 + 1, np.maximum(normal_data(1200), 0)
    by_number, by_name = (jc.Sample(rain, covariates=x) for x in (month, month.astype(str)))
    assert_allclose(by_number._data.pseudo_obs, by_name._data.pseudo_obs)
    assert by_number.at(7).n == 100


def test_pooling_ties_every_group_up_to_the_driest():
    common = pooled(jc.Sample(RAIN, covariates=GROUP)._data, "a test")
    driest = np.max([np.mean(RAIN[group == GROUP] == 0, axis=0) for group in "abc"], axis=0)
    for rows in (group == GROUP for group in "abc"):
        is_lowest = common.values[:, rows] == common.values.min(axis=1, keepdims=True)
        assert_allclose(is_lowest.mean(axis=1), driest, atol=1 / rows.sum())


@pytest.mark.parametrize(
    "values", [RAIN * (GROUP != "b")[:, None], np.digitize(stats.norm.ppf(U) + SHIFT, [-1, 0, 1])]
)
def test_groups_that_no_floor_makes_alike_are_fitted_but_not_pooled(values):
    sample = jc.Sample(values, covariates=GROUP)
    fit = jc.fit(sample, "clayton")
    assert abs(fit.params["theta"] - 2) < 3 * fit.standard_error["theta"] < 1.5
    with pytest.raises(ValueError, match=r"differ too much between the groups.*sample.at"):
        jc.symmetry_test(sample)


@pytest.mark.parametrize("function", [jc.dependence_curve, jc.fit_varying])
def test_a_group_without_information_has_no_estimate(function):
    options = {"target" if function is jc.dependence_curve else "family": "clayton"}
    with pytest.raises(ValueError, match=r"'b' of covariate.*merge"):
        function(RAIN * (GROUP != "b")[:, None], along=GROUP, **options)


def test_groups_that_are_never_wet_together_do_not_determine_the_fit():
    rain = RAIN * np.column_stack([np.ones(N), RAIN[:, 0] == 0])
    with pytest.warns(jc.JaxcopWarning, match="not identified by the data"):
        jc.fit(jc.Sample(rain, covariates=GROUP), "frank")


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_floor_above_the_median_leaves_no_radial_symmetry_to_test(sign):
    for sample in (jc.Sample(RAIN, covariates=GROUP), sign * np.maximum(U, 0.6)):
        with pytest.warns(jc.JaxcopWarning, match="tied at one end"):
            jc.symmetry_test(sample, "radial", n_resamples=19, rng=0)


def test_fine_rounding_is_ignored_where_it_moves_a_fit_little():
    age = np.linspace(0, 2, 2000)
    exact = normal_data(2000, 0.35) + age[:, None]
    rounded = np.column_stack([np.round(exact[:, 0] / 0.3), exact[:, 1]])
    assert jc.Sample(rounded)._data.ties.are_wide
    first, second = (jc.fit(jc.Sample(x, covariates=age), "gaussian") for x in (exact, rounded))
    assert abs(first.params["corr"] - second.params["corr"]) < first.standard_error["corr"] / 3
    with pytest.raises(ValueError, match=r"wide ties.*as categories"):
        jc.fit(jc.Sample(np.round(exact / 0.8), covariates=age), "gaussian")
    nearly_equal = np.round((normal_data(2000, 0.99) + age[:, None]) / 0.12)
    with pytest.raises(ValueError, match="wide ties"):
        jc.fit(jc.Sample(nearly_equal, covariates=age), "gaussian")


@pytest.mark.slow
@pytest.mark.levels
def test_the_difference_in_tau_covers_under_unequal_censoring():
    def misses(seed):
        times = stats.norm.cdf(normal_data(N, 0.6, seed)) * np.exp(SHIFT)
        limits = np.random.default_rng([seed, 1]).uniform(0, 2, (N, 2))
        seen, is_cut = np.minimum(times, limits), times > limits
        curve = jc.dependence_curve(seen, GROUP == "a", "gaussian", censored=is_cut, rng=seed)
        (difference,) = curve.kendall_tau.differences
        return not difference.low < 0 < difference.high

    assert_one_in_twenty(list(map(misses, range(200))))
