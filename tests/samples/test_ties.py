"""What a user with wide ties, censored values or weights sees."""

import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxcop as jc
from tests.support import (
    assert_one_in_twenty,
    dry_days,
    ignore_serial_warning,
    normal_data,
    outside_data,
    read_data,
    through_json,
)

PLAIN, DRY = normal_data(), dry_days()
WEIGHTS = np.random.default_rng(0).integers(1, 4, len(PLAIN))


def is_wide(data):
    return read_data(data).ties.are_wide


def test_only_wide_ties_change_the_default():
    assert not any(map(is_wide, [PLAIN, np.round(PLAIN, 1), jc.load_engel()]))
    assert all(map(is_wide, [DRY, normal_data(400, levels=5), np.minimum(PLAIN, [0, 9])]))


def test_the_many_narrow_ties_of_the_claims_do_not():
    assert not is_wide(outside_data("claims.csv"))


def test_the_default_test_takes_wide_ties_as_intervals_and_says_so():
    result = jc.gof_test(DRY, "gumbel", n_resamples=19, rng=0)
    assert (result.fit_method, result.ties, result.fit.wide_ties) == ("censored", "average", True)
    assert "treats them as interval-censored" in str(result)
    through_json(result)


def test_another_fit_keeps_its_estimate_and_names_the_remedy():
    with pytest.warns(jc.JaxcopWarning, match='wide ties.*pass method="censored"'):
        fit = jc.fit(DRY, "gumbel", "itau")
    assert_allclose(fit.params["theta"], 1 / (1 - stats.kendalltau(*DRY.T).statistic))
    assert "bias a fit by itau" in str(fit)
    with pytest.warns(jc.JaxcopWarning, match='pass fit_method="censored"') as caught:
        jc.compare(DRY, ["gumbel", "clayton180"], fit_method="itau", n_resamples=19)
    assert len(caught) == 1


def test_two_binary_columns_leave_nothing_to_test():
    with pytest.warns(jc.JaxcopWarning, match="nothing to test"):
        result = jc.gof_test(PLAIN > 0, "gumbel", n_resamples=19, rng=0)
    assert (result.pvalue, result.testable) == (1, False)


def test_a_family_that_cannot_reach_the_binary_table_is_still_rejected():
    with pytest.warns(jc.JaxcopWarning, match="negative"):
        result = jc.gof_test(PLAIN * [1, -1] > 0, "gumbel", n_resamples=99, rng=0)
    assert result.testable
    assert result.pvalue < 0.05


@pytest.mark.slow
def test_two_binary_columns_do_not_determine_two_parameters():
    with pytest.warns(jc.JaxcopWarning) as caught:
        jc.fit(PLAIN > 0, "bb1")
    assert any("identify only 1" in str(warning.message) for warning in caught)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "multiplier"}, {"method": "multiplier", "statistic": "ks"}],
    ids=["parametric", "multiplier", "multiplier on a grid"],
)
@ignore_serial_warning
@pytest.mark.levels
def test_the_level_under_zeros(options):
    test = {"n_resamples": 19, "batch": 19, **options}
    pvalues = [
        jc.gof_test(dry_days(400, seed=seed), "gaussian", rng=seed, **test).pvalue
        for seed in range(300)
    ]
    assert_one_in_twenty(np.less_equal(pvalues, 0.05))


@pytest.mark.slow
@pytest.mark.usefixtures("exact_replicates")
def test_the_pure_test_and_the_pairs_agree_with_gof_test():
    options = {"fit_method": "censored", "n_resamples": 19}
    result = jc.gof_test(DRY, "gumbel", rng=3, **options)
    pure = jax.jit(jc.gof("gumbel", "parametric", **options))(jax.random.key(3), DRY)
    assert_allclose(pure[1], result.null_distribution, rtol=1e-5)
    pairs = jc.compare_pairs(DRY, ["gumbel"], n_resamples=19, rng=3)
    assert_allclose(pairs[0].best.null_distribution, result.null_distribution, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["ties", "censored", "weights"])
@ignore_serial_warning
def test_standard_errors_match_the_spread_of_the_estimates(feature):
    def fit(seed):
        data, other = normal_data(400, seed=seed), normal_data(400, 0, seed + 1000)
        if feature == "censored":
            limits = other + 0.7
            return jc.fit(np.minimum(data, limits), "gaussian", censored=limits < data)
        if feature == "weights":
            return jc.fit(data, "gaussian", weights=np.exp(other[:, 0] / 2))
        return jc.fit(dry_days(400, seed=seed), "gaussian")

    fits = [fit(seed) for seed in range(400)]
    estimates = np.array([each.params["corr"] for each in fits])
    errors = np.array([each.standard_error["corr"] for each in fits])
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.12)
    assert abs(estimates.mean() - 0.6) < estimates.std() / 3


@pytest.mark.parametrize(
    ("target", "measure"), [("kendall_tau", stats.kendalltau), ("spearman_rho", stats.spearmanr)]
)
def test_whole_weights_estimate_like_repeated_rows(target, measure):
    interval = jc.confidence_interval(PLAIN, target, weights=7.5 * WEIGHTS, rng=0)
    assert_allclose(interval.estimate, measure(*np.repeat(PLAIN, WEIGHTS, axis=0).T).statistic)
    linear = jc.confidence_interval(PLAIN, target, "asymptotic", weights=WEIGHTS)
    assert linear.standard_error == pytest.approx(interval.standard_error, rel=0.15)
    through_json(interval)


def test_equal_weights_change_nothing_and_a_zero_leaves_its_row_out():
    plain = jc.fit(PLAIN, "gumbel")
    weighted = jc.fit([*PLAIN, [np.nan, 9]], "gumbel", weights=[5] * len(PLAIN) + [0])
    assert_allclose(
        [weighted.params["theta"], weighted.loglik], [plain.params["theta"], plain.loglik]
    )
    assert weighted.standard_error["theta"] == pytest.approx(
        plain.standard_error["theta"], rel=0.05
    )
    assert (weighted.n, weighted.effective_n) == (60, 60)


FLAGS = PLAIN > 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.fit(PLAIN, "gumbel", weights=-WEIGHTS), "not negative, but row 0"),
        (lambda: jc.fit(PLAIN, "gumbel", weights=[1, 2]), "each of the 60 rows"),
        (lambda: jc.fit(PLAIN, "gumbel", weights=WEIGHTS * np.nan), "row 0 of weights is missing"),
        (lambda: jc.fit(PLAIN, "gumbel", censored=FLAGS[:, 0]), "pass a dict"),
        (lambda: jc.fit(PLAIN, "gumbel", censored={"loss": FLAGS[:, 0]}), "names the column"),
        (lambda: jc.fit(PLAIN, "gumbel", censored={0: WEIGHTS}), "True or 1"),
        (lambda: jc.fit(PLAIN, "gumbel", censored=FLAGS | True), "every value"),
        (lambda: jc.fit(PLAIN, "gumbel", "itau", censored=FLAGS), "cannot allow for censored"),
        (lambda: jc.fit(DRY, "gumbel", "censored", ties="random"), "keeps the ties"),
        (lambda: jc.confidence_interval(PLAIN, "kendall_tau", censored=FLAGS), "cannot allow for"),
        (lambda: jc.confidence_interval(PLAIN, "gini_gamma", weights=WEIGHTS), "cannot allow for"),
        (lambda: jc.confidence_interval(PLAIN, "gumbel", "beta", weights=WEIGHTS), "new rows"),
        (lambda: jax.jit(lambda u: jc.estimate(u, "gumbel", "auto"))(PLAIN), "under jit"),
    ],
)
def test_what_cannot_be_honoured_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_ordered_categories_are_ranked_in_their_order():
    order, grades = ["low", "mid", "high"], ["mid", "high", None, "low", "high", "low"]
    y = [1, 2, 3, 4, 5, 6]
    frames = [
        pd.DataFrame({"x": pd.Categorical(grades, order, ordered=True), "y": y}),
        pl.DataFrame({"x": pl.Series(grades, dtype=pl.Enum(order)), "y": y}),
        {"x": pd.Categorical(grades, order, ordered=True), "y": y},
    ]
    for frame in frames:
        assert_array_equal(read_data(frame, nan_policy="omit").values[0], [1, 2, 0, 2, 0])
    with pytest.raises(TypeError, match="ordered categories"):
        read_data({"x": pd.Categorical(grades), "y": y}, nan_policy="omit")


def test_a_scatter_plot_shows_how_many_rows_share_a_point():
    ax = jc.plot.pseudo_obs(DRY)
    sizes, at_zero = ax.collections[0].get_sizes(), np.all(DRY == 0, axis=1).sum()
    assert len(sizes) == len(DRY) - at_zero + 1
    assert sizes.max() == pytest.approx(at_zero * sizes.min())
    assert ax.get_legend().get_texts()[-1].get_text() == str(at_zero)
