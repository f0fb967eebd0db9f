"""Fitted margins against SciPy, and what a margin of one's own may be."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from tests.support import draws_from, normal_data

GUMBEL = jc.Gumbel(2.0)


def margin_of(values, name, censored=None, **options):
    table = {"x": values, "other": np.random.default_rng(0).normal(size=len(values))}
    sample = jc.Sample(table, censored=None if censored is None else {"x": censored}, **options)
    return jc.Joint(GUMBEL, [name, None], data=sample).margins["x"]


def tight(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-11, maxfun=10**4, disp=False)


FAMILIES = {
    "gev": (stats.genextreme, (-0.2, 3000, 900), {}),
    "gumbel_r": (stats.gumbel_r, (30, 9), {}),
    "gamma": (stats.gamma, (0.6, 0, 12), {"floc": 0}),
    "lognorm": (stats.lognorm, (1.5, 0, 12_000), {"floc": 0}),
    "weibull_min": (stats.weibull_min, (1.4, 0, 2e-3), {"floc": 0}),
    "t": (stats.t, (4, 0.001, 0.01), {}),
}


@pytest.mark.parametrize("is_censored", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_fitted_as_by_scipy_from_the_truth(name, is_censored):
    family, (*shapes, loc, scale), fixed = FAMILIES[name]
    true = family(*shapes, loc, scale)
    x, limit = true.rvs(300, 1), true.ppf(np.linspace(0.7, 0.999, 300) if is_censored else 1)
    seen, is_cut = np.minimum(x, limit), x > limit
    data = stats.CensoredData.right_censored(seen, is_cut) if is_censored else x
    start = {"scale": scale, "optimizer": tight} | (fixed or {"loc": loc})
    expected = family.ppf(0.99, *family.fit(data, *shapes, **start))
    fitted = margin_of(seen, name, is_cut if is_censored else None)
    assert fitted.ppf(0.99) == pytest.approx(expected, rel=1e-3)


def test_a_pareto_tail_is_scipys_fit_to_the_excesses():
    x = stats.lognorm(1.2).rvs(1000, 2)
    margin = margin_of(x, jc.ParetoTail(4.0))
    shape, _, scale = stats.genpareto.fit(x[x > 4] - 4, 0.3, floc=0, optimizer=tight)
    expected = 4 + stats.genpareto.isf(0.01 / np.mean(x > 4), shape, scale=scale)
    assert margin.ppf(0.99) == pytest.approx(expected, rel=1e-3)
    assert margin.ppf(0.5) == np.sort(x)[499]
    assert_allclose(margin.cdf(margin.ppf([0.95, 0.9999])), [0.95, 0.9999])


def test_both_tails_mirror_each_other():
    x = stats.t(4).rvs(600, 3)
    lower, upper = margin_of(x, "pareto-tails"), margin_of(-x, "pareto-tail")
    assert lower.ppf(1e-4) == pytest.approx(-upper.ppf(1 - 1e-4), rel=1e-4)


@pytest.mark.parametrize("name", ["gev", "gamma", jc.ParetoTail(2.0)], ids=str)
def test_whole_weights_count_as_copies(name):
    x, copies = stats.gamma(2).rvs(200, 4), np.arange(200) % 3 + 1
    weighted, repeated = margin_of(x, name, weights=copies), margin_of(np.repeat(x, copies), name)
    assert weighted.ppf(0.995) == pytest.approx(repeated.ppf(0.995), rel=1e-4)


def test_zeros_are_a_mass_of_their_own():
    rain = stats.gamma(0.7, scale=8).rvs(500, 5) * (np.arange(500) % 5 < 2)
    margin, wet = margin_of(rain, "gamma"), stats.gamma.fit(rain[rain > 0], floc=0)
    assert_allclose(margin.cdf([-1, 0]), [0, 0.6])
    assert_allclose(margin.ppf([0.3, 0.8]), [0, stats.gamma.median(*wet)], rtol=1e-4)


def test_counts_take_a_discrete_family():
    counts = stats.poisson(3).rvs(300, 0)
    assert margin_of(counts, "poisson").params == pytest.approx({"mu": counts.mean()}, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [("gauss", "unknown margin"), (jc.ParetoTail(2.5), "a tail needs 10"), (3, "must be a name")],
    ids=str,
)
def test_a_margin_that_cannot_be_fitted_is_refused(name, message):
    with pytest.raises((ValueError, TypeError), match=message):
        margin_of(normal_data(200)[:, 0], name)


def test_a_margin_that_does_not_fit_gets_a_warning():
    x = stats.lognorm(1.0).rvs(300, 0)
    threshold = np.quantile(x, 0.9)
    only_the_tail = stats.genpareto(*stats.genpareto.fit(x[x > threshold], floc=threshold))
    for margin in (only_the_tail, stats.genextreme(-5.0, 0.1, 0.5), "norm"):
        with pytest.warns(jc.JaxcopWarning, match="does not fit the data"):
            assert "it does not fit" in repr(margin_of(x, margin))
    with pytest.warns(jc.JaxcopWarning, match="pass the name 'norm'"):
        margin_of(50 + normal_data(200)[:, 0], stats.norm)
    assert "does not fit" not in repr(margin_of(x, stats.lognorm(1.0)))


@pytest.mark.parametrize("name", ["pareto-tail", "lognorm"])
def test_a_limit_in_the_tail_is_named_unless_it_is_flagged(name):
    true = stats.lognorm(1, scale=np.exp(10))
    x = np.minimum(true.rvs(1000, 0), 120_000)
    with pytest.warns(jc.JaxcopWarning, match="equal 120000, as at a limit.*censored="):
        margin_of(x, name)
    # Three binomial standard errors
    assert margin_of(x, name, x == 120_000).sf(119_000) == pytest.approx(true.sf(119_000), abs=0.02)
    margin_of(np.round(true.rvs(1000, 0), -3) + 500, name)  # rounding is no limit


def test_other_limits_are_named_too():
    x = stats.lognorm(1).rvs(1000, 0)
    with pytest.warns(jc.JaxcopWarning, match="equal 5, as at a limit"):
        margin_of(np.minimum(x, np.resize([5, 5, np.inf], 1000)), "pareto-tail")
    with pytest.warns(jc.JaxcopWarning, match="as at a floor"):
        margin_of(np.maximum(x, 0.15), "pareto-tails")
    with pytest.raises(ValueError, match="censored="):
        margin_of(np.minimum(x, 2), "pareto-tail")


@pytest.mark.parametrize(
    ("name", "true"),
    [
        ("pearson3", stats.pearson3(2.5, 300, 80)),
        ("pearson3", stats.pearson3(-2.5, 300, 80)),
        ("gev", stats.genextreme(1.5)),
        ("weibull_min", stats.weibull_min(0.7, -3)),
    ],
)
def test_a_likelihood_without_a_maximum_gets_a_warning(name, true):
    with pytest.warns(jc.JaxcopWarning, match="has no maximum"):
        margin_of(true.rvs(40, random_state=3), name)


def test_a_bounded_density_may_end_at_a_value():
    x = stats.expon(-3).rvs(40, random_state=3)
    assert margin_of(x, "expon").params["loc"] == pytest.approx(x.min(), abs=1e-3)


class Bare:
    cdf, ppf = stats.expon.cdf, stats.expon.ppf


@pytest.mark.parametrize(
    ("make", "x", "expected"),
    [
        (lambda: stats.truncate(stats.Normal(), lb=0), 1.0, 2 * stats.norm.sf(1)),
        (lambda: stats.exp(stats.Normal()), 2.0, stats.lognorm(1).sf(2)),
        (lambda: stats.logser(0.6), 2.5, stats.logser(0.6).sf(2)),
        (lambda: stats.hypergeom(20, 7, 12), 1.5, stats.hypergeom(20, 7, 12).sf(1)),
        (Bare, 2.0, np.exp(-2)),
    ],
)
def test_every_kind_of_distribution_serves(make, x, expected):
    joint = jc.Joint(GUMBEL, [make(), stats.norm()])
    assert joint.survival([x, -np.inf]) == pytest.approx(expected)
    assert np.isfinite(joint.sample(5, rng=0)).all()
    assert joint.return_period(joint.design_event(50).point) >= 50 * (1 - 1e-6)


def test_a_margin_that_fails_in_one_resample_is_counted():
    x, calls = normal_data(60), []

    def seldom_fails(values):
        calls.append(None)
        if len(calls) == 10:
            raise stats.FitError("no fit")
        return stats.norm(values.mean(), values.std())

    joint = jc.Joint(jc.fit(x, "gumbel"), [seldom_fails, None], data=x)
    with pytest.warns(jc.JaxcopWarning, match="1 of 40"):
        interval = joint.confidence_interval(lambda j: j.cdf([0, 0]), n_resamples=40, rng=0)
    assert np.isnan(interval.replicates).sum() == 1
    assert interval.low < interval.estimate < interval.high


@pytest.mark.slow
def test_refits_in_a_batch_are_scipys_of_each_resample():
    x = stats.gamma(3).ppf(draws_from(GUMBEL, 60))

    def by_scipy(values):
        return stats.gamma(*stats.gamma.fit(values, floc=0))

    def answers(joint):
        given = joint.conditional_quantile(0.9, 1, {0: 5.0})
        return [joint.return_period([7, 7]), *joint.design_event(50).point, given]

    fit = jc.fit(x, "gumbel")
    ours, theirs = (
        jc.Joint(fit, [each] * 2, data=x).confidence_interval(answers, n_resamples=40, rng=0)
        for each in ("gamma", by_scipy)
    )
    assert_allclose([ours.low, ours.high], [theirs.low, theirs.high], rtol=2e-3)


def test_an_answer_is_the_same_in_a_batch_and_alone():
    x = stats.gumbel_r.ppf(draws_from(GUMBEL, 60))
    joint = jc.Joint(jc.fit(x, "gumbel"), ["gev", "gumbel_r"], data=x)

    def alone(each):
        return jc.Joint(each.copula, list(each.margins.values())).return_period([3, 3])

    batched, single = (
        joint.confidence_interval(answer, n_resamples=40, rng=0)
        for answer in (lambda each: each.return_period([3, 3]), alone)
    )
    assert_allclose([batched.low, batched.high], [single.low, single.high], rtol=1e-6)


def limited_losses():
    x = stats.lognorm(1.45).ppf(draws_from(GUMBEL, 2000))
    seen = {"loss": np.minimum(x[:, 0], 10), "expense": x[:, 1]}
    return jc.Sample(seen, censored={"loss": x[:, 0] > 10})


def test_draws_beyond_a_limit_warn_and_a_fitted_margin_gives_them():
    with pytest.warns(jc.JaxcopWarning, match=r"[56]\.\d+% of the draws of column 'loss'"):
        jc.Joint(GUMBEL, limited_losses()).sample(10_000, rng=0)
    draws = jc.Joint(GUMBEL, ["lognorm", None], data=limited_losses()).sample(200_000, rng=0)
    assert np.quantile(draws["loss"], 0.995) == pytest.approx(41.9, rel=0.15)


@pytest.mark.slow
def test_a_quantile_near_the_end_of_follow_up_has_an_open_end():
    x = stats.expon.ppf(draws_from(GUMBEL, 60))
    sample = jc.Sample(np.minimum(x, [1.5, np.inf]), censored=x > [1.5, np.inf])
    joint = jc.Joint(jc.fit(sample, "gumbel"), sample)
    level = 0.97 * joint.cdf([1.5, np.inf])

    def time(each):
        return each.conditional_quantile(level, 0, within={1: (None, None)})

    with pytest.warns(jc.JaxcopWarning, match="is unbounded"):
        interval = joint.confidence_interval(time, n_resamples=99, rng=0)
    assert interval.low < interval.estimate < interval.high == np.inf


def test_a_far_condition_keeps_its_digits():
    joint = jc.Joint(jc.Gaussian(0.9), [stats.norm(), stats.norm()])
    levels = np.array([0.5, 0.99, 0.9999])
    for given in (8.0, 8.3, -9.0):
        expected = stats.norm(0.9 * given, 0.19**0.5).ppf(levels)
        assert_allclose(joint.conditional_quantile(levels, 1, {0: given}), expected, rtol=1e-5)
    counts = jc.Joint(jc.Gaussian(0.9), [stats.poisson(3), stats.norm()])
    low, high = 0.9 * stats.norm.isf(stats.poisson(3).sf([18, 19]))
    assert low < counts.conditional_quantile(0.5, 1, {0: 19}) < high


def test_a_pareto_tail_warns_at_the_bound_of_its_shape():
    bounded = np.sqrt(np.linspace(0.01, 1, 200))  # its density rises to the end
    with pytest.warns(jc.JaxcopWarning, match="shape of -1"):
        assert margin_of(bounded, "pareto-tail").params["shape"] == pytest.approx(-1, abs=1e-3)


@pytest.mark.slow
def test_the_interval_of_a_far_quantile_covers_from_few_excesses():
    def quantiles(joint):
        return [margin.ppf(0.99) for margin in joint.margins.values()]

    law, misses = stats.lognorm(1.0), []
    for seed in range(150):
        x = law.rvs((73, 2), random_state=seed)
        with warnings.catch_warnings(action="ignore"):
            joint = jc.Joint(jc.fit(x, "frank"), ["pareto-tail"] * 2, data=x)
            found = joint.confidence_interval(quantiles, n_resamples=199, rng=seed)
        misses.append((found.low > law.ppf(0.99)) | (found.high < law.ppf(0.99)))
    assert 0.02 < np.mean(misses) < 0.11
