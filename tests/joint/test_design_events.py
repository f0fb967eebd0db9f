import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from tests.support import autoregression, draws_from, through_json

GUMBEL = jc.Gumbel(1.5)


@pytest.mark.parametrize("kind", ["and", "or", "kendall"])
def test_the_event_of_three_columns_is_the_densest_of_its_period(kind):
    distributions, copula = [stats.gumbel_r(), stats.gamma(3), stats.norm()], jc.Gumbel(2.0, dim=3)
    joint = jc.Joint(copula, dict(zip("abc", distributions, strict=True)))
    event = joint.design_event(100, kind)

    def rarity(x):
        u = [margin.cdf(value) for margin, value in zip(distributions, x, strict=True)]
        margins = sum(margin.logpdf(value) for margin, value in zip(distributions, x, strict=True))
        return -float(copula.logpdf(np.array(u))) - margins

    rule = {"type": "eq", "fun": lambda x: np.log(joint.return_period(x, kind) / 100)}
    best = optimize.minimize(rarity, 0.9 * event.point, constraints=rule, tol=1e-9).x
    assert_allclose(event.point, best, rtol=2e-3)
    assert dict(event) == dict(zip("abc", event.point, strict=True))
    through_json(event)


def test_a_pole_does_not_take_the_event():
    events = [
        jc.Joint(GUMBEL, [stats.gamma(shape), stats.gumbel_r()]).design_event(100)
        for shape in (0.5, 0.7)
    ]
    assert_allclose(events[1].point, [3.06, 3.75], atol=0.01)
    assert stats.gamma(0.5).cdf(events[0][0]) > 0.95 < stats.gumbel_r.cdf(events[0][1])
    assert "every column is large" in events[0].chosen


def rain_and_surge(n=400):
    u = draws_from(GUMBEL, n)
    rain = stats.gamma(0.7).ppf(np.maximum(u[:, 0] - 0.68, 0) / 0.32)
    return {"rain": rain, "surge": stats.gumbel_r.ppf(u[:, 1])}


@pytest.mark.parametrize("margin", ["gamma", None])
def test_dry_days_do_not_take_the_event_or_the_curve(margin):
    joint = jc.Joint(GUMBEL, [margin, "gev"], data=rain_and_surge())
    curve = joint.level_curve(100)
    assert joint.margins["rain"].cdf(curve.most_likely[0]) > 0.9
    assert curve.points[:, 0].min() > 0
    if margin:
        assert_allclose(joint.return_period(curve.points), 100, rtol=1e-6)


@pytest.mark.slow
def test_the_interval_of_an_event_is_by_column():
    data = rain_and_surge(200)
    joint = jc.Joint(jc.fit(data, "gumbel"), ["gamma", "gev"], data=data)
    interval = joint.confidence_interval(lambda each: each.design_event(100), n_resamples=99, rng=0)
    assert interval.names == ("rain", "surge")
    low, estimate, high = interval.low, interval.estimate, interval.high
    assert np.all((low > 0) & (low < estimate) & (estimate < high))


def test_storms_are_counted_on_request_and_else_named():
    x, event = autoregression(3000, 0.9), np.array([4.0, 4.0])
    joint = jc.Joint(jc.Gaussian(0.7), jc.Sample(x, time_series=True))
    with pytest.warns(jc.JaxcopWarning, match="pass storm_gap"):
        by_row = joint.return_period(event)
    times = np.flatnonzero((x > event).all(axis=1))
    rows_a_storm = len(times) / (1 + np.sum(np.diff(times) > 3))
    by_storm = joint.return_period(event, storm_gap=3)
    assert by_storm / by_row == pytest.approx(rows_a_storm, rel=0.05)
    assert rows_a_storm > 2
    assert np.all(joint.design_event(by_storm, storm_gap=3).point < 1.15 * event)


def stormy():
    x = jc.Sample(autoregression(3000, 0.9), time_series=True)
    return jc.Joint(jc.Gaussian(0.7), ["norm"] * 2, data=x)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["and", "or", "kendall"])
@pytest.mark.parametrize("period", [100, 1000])
def test_an_event_that_counts_storms_has_its_period(period, kind):
    joint = stormy()
    event = joint.design_event(period, kind, storm_gap=3)
    # The period moves in steps of one storm, and the nearer side of a step is half of it away.
    half_a_storm = 0.5 / max(3000 / period, 30)
    assert joint.return_period(event, kind, storm_gap=3) == pytest.approx(period, rel=half_a_storm)
    assert "runs declustering with a gap of 3" in str(event)
    through_json(event)


@pytest.mark.slow
def test_so_has_the_storm_of_a_hundred_days_in_seattle():
    days = jc.Sample(jc.load_seattle(), time_series=True)
    joint = jc.Joint(GUMBEL, ["gamma", "pareto-tail"], data=days)
    event = joint.design_event(100, storm_gap=2)
    assert joint.return_period(event, storm_gap=2) == pytest.approx(100)


@pytest.mark.slow
def test_so_has_a_curve_up_to_the_steps_of_the_count():
    joint = stormy()
    curve = joint.level_curve(100, storm_gap=3)
    misses = np.abs(joint.return_period(curve.points, storm_gap=3) / 100 - 1)
    assert np.median(misses) < 1e-6
    assert misses.max() < 1 / 30  # one storm more or less, of about 30
    assert_allclose(curve.most_likely, joint.design_event(100, storm_gap=3).point)


def test_an_impossible_event_has_no_storms():
    x = jc.Sample(draws_from(GUMBEL, 400), time_series=True)
    with pytest.warns(jc.JaxcopWarning) as caught:
        period = jc.Joint(GUMBEL, [stats.uniform()] * 2, data=x).return_period([2, 0.5])
    assert period == np.inf
    assert ["probability zero" in str(warning.message) for warning in caught] == [True]
