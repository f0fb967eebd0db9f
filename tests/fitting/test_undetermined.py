"""Fits that the data bound on one side at most."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from tests.support import normal_data

# No row is above zero in both columns.
DRY = np.maximum(np.random.default_rng(1).uniform(size=(200, 2)) - 0.9, 0)
FEW = {"n_resamples": 99, "rng": 0}
slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore:the data have wide ties")


@pytest.mark.parametrize(
    ("family", "method"),
    [("frank", "auto"), ("frank", "irho"), pytest.param("gaussian", "auto", marks=slow)],
)
def test_a_flat_likelihood_is_flagged_and_has_no_error(family, method):
    with pytest.warns(jc.JaxcopWarning, match="not identified by the data"):
        fit = jc.fit(DRY, family, method)
    assert fit.at_boundary
    assert list(fit.standard_error.values()) == [np.inf]
    with pytest.warns(jc.JaxcopWarning, match="the data do not identify"):
        jc.Joint(fit, DRY)


def test_one_row_above_zero_in_both_bounds_the_fit():
    assert jc.fit(np.vstack([DRY, [0.05, 0.05]]), "frank").standard_error["theta"] < 10


@slow
def test_its_interval_is_one_sided_and_covers_independence():
    with pytest.warns(jc.JaxcopWarning, match="profile likelihood"):
        interval = jc.confidence_interval(DRY, "gaussian", **FEW)
    assert interval.low < -0.999 < interval.estimate < 0 < interval.high < 0.3
    assert interval.standard_error == np.inf


@slow
@pytest.mark.parametrize("method", ["parametric", "multiplier"])
def test_its_test_has_nothing_to_compare(method):
    with pytest.warns(jc.JaxcopWarning, match="not identified by the data"):
        result = jc.gof_test(DRY, "frank", method, **FEW)
    assert (result.pvalue, result.testable) == (1, False)


def test_a_fit_at_the_end_of_its_range_has_the_profile_interval():
    x = normal_data(corr=-0.3)
    with pytest.warns(jc.JaxcopWarning, match="profile likelihood"):
        interval = jc.confidence_interval(x, "gumbel", "asymptotic")

    def excess(theta):
        return -2 * float(jc.Gumbel(theta).logpdf(jc.pseudo_obs(x)).sum()) - stats.chi2.ppf(0.95, 1)

    assert_allclose([interval.low, interval.high], [1, optimize.brentq(excess, 1, 3)], rtol=1e-6)


@slow
def test_only_the_pair_that_is_flat_loses_its_error():
    wide = np.column_stack([DRY, DRY.sum(axis=1) + np.random.default_rng(0).normal(0, 0.1, 200)])
    with pytest.warns(jc.JaxcopWarning, match=r"in corr\[0, 1\]:"):
        errors = jc.fit(wide, "gaussian").standard_error["corr"]
    assert errors[0, 1] == np.inf > errors[0, 2] > 0


TRIPLES = np.random.default_rng(0).multivariate_normal(np.zeros(3), 0.5 + np.eye(3) / 2, 120)


def apart(shared=0, columns="abc"):
    """Columns a and b have so many rows in common, and c has every row."""
    x = TRIPLES.copy()
    x[:60, 0], x[60 + shared :, 1] = np.nan, np.nan
    return jc.Sample(dict(zip(columns, x.T, strict=False)), nan_policy="keep")


@pytest.mark.parametrize("shared", [0, 1])
@pytest.mark.parametrize(
    ("columns", "call"),
    [
        ("ab", lambda data: jc.fit(data, "gaussian")),
        ("ab", lambda data: jc.gof_test(data, "gaussian")),
        ("ab", lambda data: jc.confidence_interval(data, "gaussian")),
        ("ab", jc.compare),
        ("ab", jc.cross_validate),
        ("abc", lambda data: jc.confidence_interval(data, "kendall_tau")),
        ("abc", jc.tail_dependence),
        ("abc", jc.compare_pairs),
    ],
)
def test_columns_that_do_not_overlap_are_named(shared, columns, call):
    with pytest.raises(ValueError, match="columns 'a' and 'b' do not overlap"):
        call(apart(shared, columns))


@slow
def test_other_pairs_determine_a_common_parameter_but_no_matrix():
    fit = jc.fit(apart(), "gaussian-exchangeable")
    pearson = np.mean([np.corrcoef(TRIPLES[60:].T)[0, 2], np.corrcoef(TRIPLES[:60].T)[1, 2]])
    assert abs(fit.params["corr"] - pearson) < fit.standard_error["corr"] < 0.1
    with pytest.warns(jc.JaxcopWarning, match=r"corr\[a, b\], since columns .* do not overlap"):
        jc.fit(apart(), "gaussian")


def test_each_parameter_needs_enough_values_outside_a_tie():
    def warns(n, family):
        x = np.maximum(normal_data(n, 0.65), 1.28)
        with warnings.catch_warnings(record=True, action="always") as caught:
            jc.confidence_interval(x, family, n_resamples=39, rng=0)
        return any("outside its largest tie" in str(each.message) for each in caught)

    assert warns(70, "gumbel")
    assert warns(180, "bb1")
    assert not warns(180, "gumbel")
    assert not warns(500, "bb1")
