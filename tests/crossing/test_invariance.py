"""What cannot matter changes no procedure's answer, nor the spread of its replicates."""

import collections
import functools
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.procedures.support import SUPPORT
from tests.crossing.procedures import (
    FAMILY,
    FEW,
    PROCEDURES,
    numbers,
    parameters_of,
    run,
    runs_of_four,
    table,
)

N = 120
# The README's test command runs these, and -m slow all.
QUICK = {"fit", "confidence_interval", "independence_test", "plot.pseudo_obs"}
FUNCTIONS = [name for name in PROCEDURES if not name.startswith("plot.")]
TESTS_OF_FIT = {"gof_test", "compare", "compare_pairs"}
OF_THE_ORDER = {"change_point_test", "serial_independence_test"}
# The record of the sample, and the copula, whose parameters a fit lists again
RECORDS = {"effective_n", "fingerprint", "copula"}
REPLICATES = {"null_distribution", "replicates"}
# What a result takes from its replicates
FROM_DRAWS = {"pvalue", "pvalues_by_lag", "low", "high", "differences", "parts"}
MOST_ERRORS = 4


def each_of(names, quick=QUICK):
    def marks(name):
        return [pytest.mark.slow] * (name not in quick)

    names = sorted(names)
    return pytest.mark.parametrize("name", [pytest.param(x, marks=marks(x)) for x in names])


def many(name):
    """Enough replicates to show a change of 10% in their spread."""
    has_draws = name in FUNCTIONS and "n_resamples" in parameters_of(name)
    return {"n_resamples": 999} if has_draws and name != "value_at_risk" else {}


@functools.cache
def plain_result(name, family, **options):
    return run(name, table(), family, **options)


def plain(name, family=FAMILY, **options):
    """The answer on the table itself. Pictures are closed after each test, so are drawn again."""
    if name in FUNCTIONS:
        return plain_result(name, family, **options)
    return run(name, table(), family, **options)


def figures(result):
    """A result's numbers by their path, such as ``("fit", "params", "theta")``; or a picture's."""
    if not hasattr(result, "to_dict"):
        return {("picture",): np.sort(numbers(result))}
    by_path = collections.defaultdict(list)

    def collect(stored, path):
        if isinstance(stored, dict):
            for key in stored.keys() - RECORDS:
                collect(stored[key], (*path, key))
        elif isinstance(stored, list):
            for entry in stored:
                collect(entry, path)
        elif isinstance(stored, float):
            by_path[path].append(stored)

    collect(result.to_dict(), ())
    return {path: np.array(values) for path, values in by_path.items()}


def assert_same_spread(first, second, path):
    """The mean of a test's replicates, or the variance of an interval's, within its error."""
    if path[-1] == "replicates":
        first, second = ((values - values.mean()) ** 2 for values in (first, second))
    error = np.hypot(stats.sem(first), stats.sem(second))
    assert abs(first.mean() - second.mean()) <= MOST_ERRORS * error, path


def assert_same(first, second, other_draws=False, rtol=None, arranged=np.asarray):
    """With ``other_draws``, replicates need only have the same spread.

    ``rtol`` has the fields that may differ, with the bound on each.
    """
    first, second = figures(first), figures(second)
    assert first.keys() == second.keys()
    for path in first:
        has_replicates = any((*path[:-1], key) in first for key in REPLICATES)
        is_drawn = path[-1] in FROM_DRAWS or (path[-1] == "standard_error" and has_replicates)
        bound = max((rtol or {}).get(key, 1e-5) for key in path)
        if other_draws and path[-1] in REPLICATES:
            assert_same_spread(first[path], second[path], path)
        elif not (other_draws and is_drawn) and bound < np.inf:
            actual, desired = arranged(second[path]), arranged(first[path])
            assert_allclose(actual, desired, rtol=bound, atol=1e-6, err_msg=str(path))


def test_a_change_of_the_spread_alone_is_noticed():
    result = plain("confidence_interval", n_resamples=999)
    stored = result.to_dict()
    stored["replicates"] = (0.8 * result.replicates).tolist()
    with pytest.raises(AssertionError, match="replicates"):
        assert_same(result, jc.from_dict(stored), other_draws=True)


SAY_NOTHING = {
    "equal weights": {"weights": np.full(N, 3.0)},
    "clusters of one row": {"clusters": np.arange(N)[::-1]},
    "no value censored": {"censored": np.zeros((N, 2), bool)},
    "no value missing": {"nan_policy": "keep"},
}


@each_of(PROCEDURES)
def test_options_that_say_nothing_change_nothing(name):
    options = {key: value for option in SAY_NOTHING.values() for key, value in option.items()}
    assert_same(plain(name), run(name, jc.Sample(table(), **options)))


@pytest.mark.parametrize("option", SAY_NOTHING)
def test_nor_does_one_alone_and_its_fit_goes_with_the_plain_table(option):
    fit = jc.fit(table(), FAMILY, **SAY_NOTHING[option])
    assert_same(plain("fit"), fit)
    assert jc.Joint(fit, table()).copula.theta == fit.copula.theta


# A design drops those options. These say next to nothing, and so try the formulas that take them.


BY_MULTIPLIERS = {x for x in FUNCTIONS if {"method", "multipliers"} <= parameters_of(x)}


def assert_nearly_plain(name, sample, rtol):
    """Such a sample rules out the other methods, which have other replicates."""
    options = many(name) | ({"method": "multiplier"} if name in BY_MULTIPLIERS else {})
    assert_same(plain(name, **options), run(name, sample, **options), True, rtol)


def taking(feature):
    return {"fit"} | {name for name in BY_MULTIPLIERS if SUPPORT[name].allows[feature]}


# The test of fit has another statistic under weights, on a grid.
@each_of(taking("weights") - TESTS_OF_FIT, quick={"fit"})
def test_nearly_equal_weights_change_little(name):
    weighted = jc.Sample(table(), weights=1 + 1e-9 * np.sin(np.arange(N)))
    # Weighted margins count a row's effect on its own rank in another way.
    assert_nearly_plain(name, weighted, {"standard_error": 0.1})


@each_of(taking("clusters") - {"symmetry_test"}, quick={"fit"})
def test_one_cluster_of_two_rows_changes_little(name):
    clustered = jc.Sample(table(), clusters=np.minimum(np.arange(N), N - 2))
    assert_nearly_plain(name, clustered, {"standard_error": 0.05})


@pytest.mark.slow
def test_for_symmetry_it_is_like_a_series_without_lags():
    """Dependent rows pool the estimated derivatives. Independent ones follow the paper."""
    clustered = jc.Sample(table(), clusters=np.minimum(np.arange(N), N - 2))
    series = jc.Sample(table(), time_series=True, lags=0)
    results = [run("symmetry_test", x, **many("symmetry_test")) for x in (series, clustered)]
    assert_same(*results, other_draws=True)


@each_of(PROCEDURES.keys() - OF_THE_ORDER)
def test_the_order_of_independent_rows_changes_nothing(name):
    # Rows stay in the groups that some procedures take from their positions.
    groups, order = runs_of_four(table()) % 2, np.arange(N)
    for group in (0, 1):
        order[groups == group] = np.random.default_rng(0).permutation(order[groups == group])
    shuffled = run(name, table().iloc[order].reset_index(drop=True), **many(name))
    assert_same(plain(name, **many(name)), shuffled, other_draws=name != "fit_varying")


@each_of(PROCEDURES)
def test_the_names_of_the_columns_change_nothing(name):
    assert_same(plain(name), run(name, table().rename(columns={"y": "a"})))


# These draw contours, which another order of the axes cuts into other segments.
@each_of(PROCEDURES.keys() - {"plot.misfit", "plot.pqd", "plot.ltd"})
def test_the_order_of_the_columns_changes_nothing(name):
    # A permutation moves the second column, and so draws other samples.
    other_draws = name == "independence_test"
    options = many(name) if other_draws else {}
    swapped = run(name, table()[["y", "x"]].set_axis(["x", "y"], axis=1), **options)
    assert_same(plain(name, **options), swapped, other_draws, arranged=np.sort)


@each_of(x for x in PROCEDURES if not SUPPORT[x].needs_numbers)
def test_an_increasing_change_of_a_margin_changes_nothing(name):
    assert_same(plain(name), run(name, table().assign(x=np.sinh(2 * table().x))))


@each_of(FUNCTIONS)
def test_the_order_of_stored_keys_changes_nothing(name):
    result = plain(name)
    again = jc.from_dict(json.loads(json.dumps(result.to_dict(), sort_keys=True)))
    assert json.dumps(again.to_dict()) == json.dumps(result.to_dict())
    assert str(again) == str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["gaussian", jc.VineSearch(["gaussian", "clayton"])], ids=["matrix", "vine"]
)
def test_each_pair_keeps_its_parameter_in_any_order_of_three_columns(family):
    wide = table(dim=3).assign(z=lambda rows: rows.z + table(seed=1).x)
    fit, moved = (jc.fit(wide[list(order)], family) for order in ("xyz", "zxy"))
    u = np.asarray(jc.pseudo_obs(wide))
    assert_allclose(moved.copula.logpdf(u[:, [2, 0, 1]]), fit.copula.logpdf(u), atol=1e-4)
    errors = [np.sort(result.to_pandas().standard_error) for result in (fit, moved)]
    assert_allclose(*errors, rtol=1e-3)


# Mirror images. Clayton's family has a lower tail, and Gumbel's an upper one.

MIRRORS = {"180": [-1, -1], "90": [-1, 1], "270": [1, -1]}
OF_A_FAMILY = TESTS_OF_FIT | {
    "fit",
    "confidence_interval",
    "cross_validate",
    "model_distance",
    "fit_varying",
    "dependence_curve",
}


def assert_same_when_mirrored(name, family):
    is_test = name in TESTS_OF_FIT
    rtol = {"statistic": np.inf} if is_test else {}  # it has a test of its own
    if name == "model_distance":  # its rank term counts a row as below itself
        rtol = dict.fromkeys(["estimate", "high", "variance_term", "standard_error"], 0.01)
    options = many(name) if is_test else {}
    mirrored = run(name, -table(), family + "180", **options)
    assert_same(plain(name, family, **options), mirrored, is_test, rtol)


@each_of(OF_A_FAMILY)
def test_a_rotated_family_gives_the_same_on_mirrored_data(name):
    assert_same_when_mirrored(name, "clayton")


@each_of(["gof_test", "confidence_interval", "cross_validate"], quick=())
def test_so_does_one_with_the_other_tail(name):
    assert_same_when_mirrored(name, "gumbel")


@pytest.mark.slow
@pytest.mark.xfail(strict=True, reason="at its own rows, C_n - C_theta moves by (1 - u - v) / n")
def test_the_statistic_of_fit_is_the_same_on_mirrored_data():
    mirrored = run("gof_test", -table(), FAMILY + "180")
    assert mirrored.statistic == pytest.approx(plain("gof_test").statistic)


SAMPLES = {
    "plain": lambda rows: rows,
    "weights": lambda rows: jc.Sample(rows, weights=1 + np.arange(N) % 3),
    "clusters": lambda rows: jc.Sample(rows, clusters=np.arange(N) // 2),
    "a series": lambda rows: jc.Sample(rows, time_series=True, lags=3),
    "ties": lambda rows: rows.round(),
    "gaps": lambda rows: jc.Sample(
        rows.mask(np.arange(2 * N).reshape(N, 2) % 7 == 0), nan_policy="keep"
    ),
}


@pytest.mark.parametrize(
    "kind", [pytest.param(x, marks=() if x == "plain" else pytest.mark.slow) for x in SAMPLES]
)
@pytest.mark.parametrize("angle", MIRRORS)
def test_a_fit_is_the_same_in_each_rotation(kind, angle):
    fit = run("fit", SAMPLES[kind](table()))
    assert_same(fit, run("fit", SAMPLES[kind](table() * MIRRORS[angle]), FAMILY + angle))


@pytest.mark.slow
def test_a_vine_of_mirrored_data_has_the_rotated_edges():
    search = jc.VineSearch(["clayton"])
    assert_same(run("fit", table(dim=3), search), run("fit", -table(dim=3), search))


@pytest.mark.slow
@pytest.mark.parametrize("family", ["clayton", None])
def test_the_tails_of_mirrored_data_change_places(family):
    tails = plain("tail_dependence", family)
    mirrored = run("tail_dependence", -table(), family and family + "180")
    assert_same(tails.lower, mirrored.upper)
    assert_same(tails.upper, mirrored.lower)


@pytest.mark.slow
def test_the_diagnostics_of_mirrored_data_are_mirrored():
    first, second = plain("diagnostics"), run("diagnostics", -table(), FAMILY + "180")
    assert_allclose(second.pqd[::-1, ::-1], first.pqd, atol=1e-9)
    assert_allclose(second.misfit[::-1, ::-1], first.misfit, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.2, 0.8])
def test_the_copula_of_mirrored_data_is_the_survival_copula(level):
    first = jc.copula_interval(table(), [level] * 2, rng=0)
    second = jc.copula_interval(-table(), [1 - level] * 2, rng=0)
    assert second.estimate == pytest.approx(first.estimate + 1 - 2 * level)
    assert_same_spread(first.replicates, second.replicates, ["replicates"])


each_corner = pytest.mark.parametrize("corner", [-1.0, 1.0])


@pytest.mark.slow
@each_corner
def test_the_risk_of_mirrored_data_is_that_of_the_opposite_portfolio(corner):
    risk = jc.value_at_risk(table(), [corner] * 2, FAMILY, 0.93)
    mirrored = jc.value_at_risk(-table(), [-corner] * 2, FAMILY + "180", 0.93)
    assert_same(risk, mirrored, arranged=np.abs)


@pytest.mark.slow
@each_corner
@pytest.mark.parametrize(
    "margins",
    [
        "norm",
        pytest.param(
            None,
            marks=pytest.mark.xfail(
                strict=True, reason="between two values an empirical cdf is k / (n + 1)"
            ),
        ),
    ],
)
def test_a_probability_under_mirrored_data_is_that_of_the_opposite_corner(margins, corner):
    def interval(rows, family, answer):
        joint = jc.Joint(jc.fit(rows, family), [margins] * 2, data=rows)
        return joint.confidence_interval(answer, **FEW)

    below = interval(table(), FAMILY, lambda joint: joint.cdf([corner] * 2))
    above = interval(-table(), FAMILY + "180", lambda joint: joint.survival([-corner] * 2))
    assert_same(below, above, other_draws=True)
