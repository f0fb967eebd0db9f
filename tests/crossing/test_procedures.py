"""Every procedure and picture, on every kind of sample.

Each honours a feature, which shows in a known consequence, or refuses it by name.
"""

import functools
import math
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from experiments.manual import support_table
from jaxcop.procedures.support import SAME_IN_ANY_ORDER, SUPPORT, Support
from jaxcop.samples.residual_ranks import Adjusted
from tests.crossing.procedures import (
    EXPORTS,
    PROCEDURES,
    VINE_CALLS,
    estimates,
    numbers,
    parameters_of,
    run,
    table,
    value_of,
)
from tests.support import ROOT

each_procedure = pytest.mark.parametrize("name", PROCEDURES)
# The README's test command tries ties and marks on these, and -m slow on all.
QUICK = {"fit", "Joint", "value_at_risk", "plot.fit"}


def with_slow_marks(names):
    return [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in names]


def same(first, second):
    first, second = numbers(first), numbers(second)
    return first.shape == second.shape and np.allclose(
        first, second, rtol=1e-6, atol=1e-9, equal_nan=True
    )


def refusal(name, feature):
    return pytest.raises(ValueError, match=f"{re.escape(name)} cannot allow for {feature}")


def test_all_that_takes_data_is_declared_and_crossed():
    callables = [name for name in EXPORTS if name not in ("JaxcopWarning", "Sample")]
    takes_data = {name for name in callables if {"data", "data1"} & parameters_of(name)}
    assert takes_data == PROCEDURES.keys()
    assert SUPPORT.keys() == takes_data | VINE_CALLS.keys()


def test_the_manual_has_the_table_of_the_declarations():
    assert support_table() in (ROOT / "docs" / "samples.md").read_text()


@each_procedure
def test_a_sample_is_as_good_as_its_table(name):
    assert same(run(name, jc.Sample(table())), run(name, table()))
    assert not same(run(name, table(seed=1)), run(name, table()))


takes_wide_ties = pytest.mark.parametrize("name", with_slow_marks(PROCEDURES))


@takes_wide_ties
def test_ties_are_not_ordered_by_row(name):
    tied = (2 * table()).round() / 2
    by_row = tied + 1e-9 * np.arange(-len(tied), 0)[:, None]
    assert not same(run(name, tied), run(name, by_row))


@takes_wide_ties
def test_categories_count_in_their_own_order(name):
    # The alphabet has another order.
    levels, codes = list("ebcfa"), np.digitize(table().x, [-1.5, -0.5, 0.5, 1.5])
    graded = table().assign(x=pd.Categorical.from_codes(codes, levels, ordered=True))
    if SUPPORT[name].needs_numbers:
        with pytest.raises(ValueError, match=r"needs numbers.*categories"):
            run(name, graded)
    else:
        assert same(run(name, graded), run(name, table().assign(x=codes - 2)))


@each_procedure
def test_incomplete_rows_are_left_out_or_named(name):
    gaps = pd.concat(
        [table(), pd.DataFrame({"x": [np.nan, 9], "y": [9, np.nan]})], ignore_index=True
    )
    assert same(run(name, jc.Sample(gaps, nan_policy="omit")), run(name, table()))
    if SUPPORT[name].omits:
        assert same(run(name, gaps), run(name, table()))
    else:
        assert same(run(name, gaps, nan_policy="omit"), run(name, table()))
        with pytest.raises(ValueError, match=r"row 120 .* is missing.*nan_policy"):
            run(name, gaps)


POPULATION = 5000


def biased_draw(sign=1):
    """A survey that seldom reaches the rows with a low x + y, or a high one, and weighs them up."""
    rows = table(POPULATION)
    chance = np.where(sign * (rows.x + rows.y) < 0, 0.15, 0.6)
    is_drawn = np.random.default_rng(0).random(POPULATION) < chance
    return rows[is_drawn], {"weights": 1 / chance[is_drawn]}


def censored_draw():
    """Rows whose x is cut off at a limit of its own, as half of them are."""
    rows = table(POPULATION)[:1900]
    limits = np.random.default_rng(0).uniform(-2, 3, len(rows))
    return rows.assign(x=np.minimum(rows.x, limits)), {"censored": {"x": rows.x > limits}}


DRAWS = {"weights": biased_draw, "censored": censored_draw}


def assert_recovers_the_population(name, feature):
    """The error is a small part of that which comes of ignoring the feature."""
    # The usual draw leaves the radial asymmetry about as large as it was.
    rows, said = biased_draw(-1) if name == "symmetry_test" else DRAWS[feature]()
    truth, naive, found = (
        value_of(name, data) for data in (table(POPULATION)[:2000], rows, jc.Sample(rows, **said))
    )
    assert abs(found - truth) < abs(naive - truth) / 2


@pytest.mark.parametrize("name", with_slow_marks(PROCEDURES))
@pytest.mark.parametrize("feature", DRAWS)
def test_weights_and_censoring_recover_the_population_or_are_refused(name, feature):
    if SUPPORT[name].allows[feature]:
        assert_recovers_the_population(name, feature)
    else:
        rows, said = DRAWS[feature]()
        with refusal(name, feature):
            run(name, jc.Sample(rows, **said))


WEIGHTED = with_slow_marks(name for name in PROCEDURES if SUPPORT[name].allows["weights"])


@pytest.mark.parametrize("name", WEIGHTED)
def test_the_scale_of_weights_changes_nothing(name):
    rows, said = biased_draw()
    first, second = (jc.Sample(rows, weights=scale * said["weights"]) for scale in (1, 1e4))
    assert same(run(name, first), run(name, second))


@pytest.mark.parametrize("name", WEIGHTED)
def test_a_procedure_that_drops_its_weights_is_caught(name, monkeypatch):
    read, free = Support.read, Adjusted.of

    def without_weights(self, data, said):
        sample = read(self, data, said)
        sample._data = sample._data.with_design(weights=None)
        return sample

    def adjusted_without_weights(raw, covariates, weights, repeats):
        return free(raw, covariates, np.ones_like(weights), repeats)

    monkeypatch.setattr(Support, "read", without_weights)
    monkeypatch.setattr(Adjusted, "of", adjusted_without_weights)
    with pytest.raises(AssertionError):
        assert_recovers_the_population(name, "weights")


@functools.cache
def series():
    """Each of 60 rows four times, with a little noise: a mean has four times the variance."""
    rows = np.repeat(table(60, seed=2).to_numpy(), 4, axis=0)
    return pd.DataFrame(
        rows + np.random.default_rng(0).normal(0, 0.01, rows.shape), columns=["x", "y"]
    )


@pytest.mark.slow
@each_procedure
def test_a_time_series_has_larger_errors(name):
    said = {"time_series": True, "lags": 10}
    with_memory = run(name, jc.Sample(series(), **said))
    if SUPPORT[name].allows["time_series"] == SAME_IN_ANY_ORDER:
        assert same(with_memory, run(name, series()))
    elif name == "serial_independence_test":
        assert with_memory.pvalue == 0.01
    else:
        noise, without = PROCEDURES[name].noise, jc.Sample(series(), time_series=True, lags=0)
        assert noise(with_memory) > 1.5 * noise(run(name, without))
        if "lags" in parameters_of(name):
            assert same(run(name, series(), **said), with_memory)


@pytest.mark.slow
@each_procedure
def test_clusters_have_larger_errors_or_are_refused(name):
    together, apart = (jc.Sample(series(), clusters=np.arange(240) // size) for size in (4, 1))
    if not SUPPORT[name].allows["clusters"]:
        with refusal(name, "clusters"):
            run(name, together)
    elif SUPPORT[name].allows["clusters"] == SAME_IN_ANY_ORDER:
        assert same(run(name, together), run(name, series()))
    else:
        noise = PROCEDURES[name].noise
        assert noise(run(name, together)) > 1.5 * noise(run(name, apart))


@pytest.mark.slow
@each_procedure
def test_an_incomplete_row_counts_or_is_refused(name):
    """Values of y alone move its margin, wherever they lie."""

    def with_more(y):
        more = pd.DataFrame({"x": np.nan, "y": y + np.linspace(0, 1, 8)})
        return jc.Sample(pd.concat([table(), more], ignore_index=True), nan_policy="keep")

    if SUPPORT[name].allows["missing"]:
        low, high = run(name, with_more(-1.5)), run(name, with_more(0.5))
        assert np.isfinite(numbers(low)).all()
        assert not same(low, high)
    else:
        with refusal(name, "missing"):
            run(name, with_more(0))


@pytest.mark.slow
@each_procedure
def test_covariates_are_removed_or_refused(name):
    """A shift of one group changes no rank within it."""
    is_shifted = np.arange(120) < 60
    plain, shifted = (
        jc.Sample(table() + shift * is_shifted[:, None], covariates=is_shifted) for shift in (0, 2)
    )
    if SUPPORT[name].allows["covariates"]:
        assert same(run(name, shifted), run(name, plain))
    else:
        with pytest.raises(ValueError, match="cannot allow for covariates"):
            run(name, shifted)


@pytest.mark.slow
@each_procedure
def test_a_fourth_column_counts_or_is_refused(name):
    wide = table(dim=4)
    if SUPPORT[name].most_columns:
        with pytest.raises(ValueError, match=r"two columns|2 columns"):
            run(name, wide)
    else:
        assert not same(run(name, wide), run(name, wide.assign(w=wide.w + table(seed=1).x)))


OwnClayton = jc.Archimedean.from_generator(
    lambda u, theta: u**-theta - 1,
    inverse=lambda t, theta: (1 + t) ** (-1 / theta),
    theta=(0, math.inf),
)


@pytest.mark.slow
@each_procedure
def test_a_family_of_ones_own_gives_what_its_twin_gives(name):
    takes_one = {"family", "families", "model", "copula", "target", "joint"} & parameters_of(name)
    assert SUPPORT[name].own_family == bool(takes_one)
    if takes_one:
        own, twin, other = (run(name, table(), each) for each in (OwnClayton, "clayton", "frank"))
        assert_allclose(estimates(own), estimates(twin), rtol=1e-3, atol=1e-6)
        assert not same(own, other)


@pytest.mark.parametrize(
    "function", [jc.kendall_tau, jc.pseudo_obs, jc.EmpiricalCopula, jc.BetaCopula, jc.KernelCopula]
)
def test_the_pure_layer_refuses_a_sample(function):
    with pytest.raises(TypeError, match="would lose a Sample's sampling design"):
        function(jc.Sample(table()))
