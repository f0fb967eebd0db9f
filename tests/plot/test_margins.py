"""The pictures of a joint's margins and return periods, and their bands."""

import jax
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc

BAND = {"confidence_level": 0.95, "n_resamples": 199}
PEAK, CLAIM = stats.genextreme(-0.1, 300, 90), stats.genpareto(0.2)


def drawn(law, n, seed=0):
    return law.ppf(np.asarray(jc.Gumbel(2.0).sample(jax.random.key(seed), n)))


def fitted(data, margins):
    return jc.Joint(jc.fit(data, "gumbel"), margins, data=data)


def line(ax, label):
    (match,) = (each for each in ax.lines if each.get_label() == label)
    return match.get_xydata().T


def ends_of_band(ax):
    """The abscissae of a band, with its low and high ends."""
    (band,) = (each for each in ax.collections if "band" in each.get_label())
    x, y = band.get_paths()[0].vertices.T
    return np.array([(at, y[x == at].min(), y[x == at].max()) for at in np.unique(x)]).T


def is_in_band(ax, point):
    """Whether the last curve's band holds the point."""
    return ax.collections[-1].get_paths()[0].contains_point(point)


def censored_joint():
    times, limits = drawn(stats.expon(), 90).round(1) + 0.1, np.linspace(0.3, 2.4, 90).round(1)
    flags = times[:, 0] > limits
    times[flags, 0] = limits[flags]
    joint = jc.Joint(jc.Gumbel(2.0), ["weibull_min", None], data=times, censored={0: flags})
    return joint, times[:, 0], flags


def test_a_censored_column_has_its_kaplan_meier_curve():
    joint, times, flags = censored_joint()
    survival = stats.ecdf(stats.CensoredData.right_censored(times, flags)).sf.evaluate
    ax = jc.plot.margin(joint, 0, "survival")
    x, above = line(ax, "Kaplan-Meier")
    is_flat = np.diff(x) > 0
    assert_allclose(above[:-1][is_flat], survival(x[:-1][is_flat]))
    assert_allclose(above[1:][is_flat], survival(x[:-1][is_flat]))
    ticks = np.sort(times[flags])
    assert_allclose(ax.collections[0].get_offsets().T, [ticks, survival(ticks)])
    periods, levels = line(jc.plot.margin(joint, 0, events_per_year=2), "Kaplan-Meier")
    assert_allclose([1 / (2 * periods), levels], [above, x])


def test_the_mean_excess_has_the_weights():
    data, weights = drawn(CLAIM, 200).round(1), np.linspace(1, 4, 200)
    joint = jc.Joint(jc.Gumbel(2.0), data, weights=weights)
    thresholds, means = line(jc.plot.margin(joint, 1, "mean_excess"), "data")
    x = data[:, 1]
    assert_allclose(means, [np.average(x - t, weights=weights * (x > t)) for t in thresholds])
    assert np.sum(x > thresholds[-1]) >= 20


@pytest.mark.slow
def test_the_shapes_are_scipys_and_pass_through_the_margins_own():
    data = drawn(CLAIM, 400)
    thresholds, shapes = line(jc.plot.margin(jc.Joint(jc.Gumbel(2.0), data), 0, "shape"), "data")
    excesses = [data[data[:, 0] > t, 0] - t for t in thresholds]
    assert_allclose(shapes, [stats.genpareto.fit(x, floc=0)[0] for x in excesses], atol=1e-3)
    joint = jc.Joint(jc.Gumbel(2.0), [jc.ParetoTail(thresholds[3]), None], data=data)
    x, means = line(jc.plot.margin(joint, 0, "mean_excess"), "its Pareto tail")
    tail = stats.genpareto(shapes[3], thresholds[3], joint.margins[0].params["scale"])
    assert_allclose(means, [tail.expect(lb=t, conditional=True) - t for t in x], 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("margin", ["gev", "pareto-tail", None])
def test_the_band_of_the_levels_is_the_joints_interval(margin):
    joint = fitted(drawn(PEAK, 120), [margin, None])
    periods, low, high = ends_of_band(jc.plot.margin(joint, 0, events_per_year=2, rng=3, **BAND))
    levels = 1 - 1 / (2 * periods)
    interval = joint.confidence_interval(lambda x: x.margins[0].ppf(levels), rng=3, **BAND)
    assert_allclose([low, high], [interval.low, interval.high], 1e-6)
    assert (2 * periods[-1] <= 120 / 5) == (margin is None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"kind": "and"}, {"kind": "kendall"}, {"kind": "or", "events_per_year": 2, "storm_gap": 3}],
)
def test_the_band_of_a_curve_ends_where_the_interval_of_the_period_does(options):
    joint, x = fitted(drawn(PEAK, 120), ["gev", "gev"]), np.arange(450, 1500, 2.0)
    points = np.column_stack([x, x])
    ax = jc.plot.return_periods(joint, [50], **options, **BAND)
    interval = joint.confidence_interval(
        lambda joint: joint.return_period(points, **options), rng=0, **BAND
    )
    expected = x[(interval.low <= 50) & (interval.high >= 50)]
    shaded = x[[is_in_band(ax, point) for point in points]]
    # Monte Carlo noise can take an interval's end across the period more than once.
    is_gap = np.diff(expected) > 2
    starts, ends = expected[np.append(True, is_gap)], expected[np.append(is_gap, True)]
    misses = np.abs(starts - shaded[0]).min(), np.abs(ends - shaded[-1]).min()
    assert max(misses) <= 0.05 * np.ptp(expected)


@pytest.mark.slow
def test_a_band_near_the_end_of_the_observed_values_warns():
    joint = fitted(drawn(PEAK, 120), [None, None])
    jc.plot.return_periods(joint, [10], **BAND)
    with pytest.warns(jc.JaxcopWarning, match="coverage is too low"):
        jc.plot.return_periods(joint, [10, 30], **BAND)


def test_one_year_is_singular():
    joint = jc.Joint(jc.Gumbel(2.0), [PEAK, PEAK])
    legend = jc.plot.return_periods(joint, [1, 2], events_per_year=12).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["1 year", "2 years"]
    assert "period of 1 year\n" in str(joint.design_event(1, events_per_year=12))


@pytest.mark.parametrize(
    ("margins", "kind", "options", "message"),
    [
        ([None, None], "levels", {"rng": 1}, "rng does not apply"),
        ([None, None], "levels", {"n_resamples": 99}, "n_resamples does not apply"),
        ([None, None], "quantiles", BAND, "confidence_level does not apply"),
        ([None, None], "shape", {"events_per_year": 1}, "events_per_year does not apply"),
        ([None, None], "levels", {"confidence_level": 95}, "between 0 and 1"),
        ([None, None], "levels", BAND, r"needs Joint\(fit"),
        ([None, None], "shape", {}, "too few distinct uncensored values"),
        ([PEAK, None], "levels", BAND, "counts as known"),
    ],
)
def test_bad_input(margins, kind, options, message):
    joint = jc.Joint(jc.Gumbel(2.0), margins, data=drawn(PEAK, 30))
    with pytest.raises(ValueError, match=message):
        jc.plot.margin(joint, 0, kind, **options)


def test_a_censored_largest_value_has_no_mean_excess():
    data = drawn(CLAIM, 200)
    joint = jc.Joint(jc.Gumbel(2.0), np.minimum(data, 4), censored=data > 4)
    with pytest.raises(ValueError, match="take the kind 'shape'"):
        jc.plot.margin(joint, 0, "mean_excess")


def covered_for_maxima(seed):
    joint, true = fitted(drawn(PEAK, 80, seed), ["gev", "gev"]), {}
    periods, low, high = ends_of_band(jc.plot.margin(joint, 0, rng=seed, **BAND))
    for period in (10, 100):
        k = np.abs(periods - period).argmin()
        true[f"level of {period}"] = low[k] <= PEAK.isf(1 / periods[k]) <= high[k]
    u = optimize.brentq(lambda u: 1 - 2 * u + u**2**0.5 - 0.01, 0.5, 0.9999)
    ax = jc.plot.return_periods(joint, [100], rng=seed, **BAND)
    return true | {"curve of 100": is_in_band(ax, PEAK.ppf([u, u]))}


def covered_for_thresholds(seed):
    joint, true = fitted(drawn(CLAIM, 500, seed), [None, None]), {}
    for kind in ("shape", "mean_excess"):
        t, low, high = ends_of_band(jc.plot.margin(joint, 0, kind, rng=seed, **BAND))
        value = 0.2 if kind == "shape" else (1 + 0.2 * t) / 0.8
        is_covered = (low <= value) & (value <= high)
        true |= {f"{kind}, lowest": is_covered[0], f"{kind}, highest": is_covered[-1]}
    return true


@pytest.mark.slow
@pytest.mark.levels
@pytest.mark.filterwarnings("ignore::jaxcop.JaxcopWarning")
@pytest.mark.parametrize(
    ("covered", "in_manual"),
    [
        (covered_for_maxima, [0.92, 0.915, 0.91]),
        (covered_for_thresholds, [0.955, 0.94, 0.925, 0.915]),
    ],
)
def test_the_bands_cover_as_often_as_the_manual_says(covered, in_manual):
    """Intervals in a tail fall short of 95%. The tolerance is two standard errors."""
    records = []
    for seed in range(200):
        records.append(covered(seed))
        plt.close("all")
    coverage = {name: float(np.mean([row[name] for row in records])) for name in records[0]}
    print(coverage)
    assert_allclose(list(coverage.values()), in_manual, atol=0.05)
