"""Every call that takes a vine, on every kind of sample."""

import numpy as np
import pandas as pd
import pytest

import jaxcop as jc
from jaxcop.procedures.support import SUPPORT
from tests.crossing.procedures import VINE, VINE_CALLS, leaves, numbers, run, table
from tests.crossing.test_procedures import OwnClayton, same

pytestmark = pytest.mark.slow
each_call = pytest.mark.parametrize("name", VINE_CALLS)
ROWS = table(dim=3)
IS_SHIFTED = np.arange(120) % 2 == 0
REPEATED = table(40, 3).loc[np.arange(160) // 4] + np.random.default_rng(0).normal(
    0, 0.01, (160, 3)
)
# Rows, the options that describe them, and options under which the same rows mean something else
KINDS = {
    "weights": (ROWS, {"weights": np.exp(ROWS.x / 3)}, {}),
    "censored": (ROWS, {"censored": {"x": ROWS.x > 1}}, {}),
    "missing": (ROWS.mask(ROWS > 2), {"nan_policy": "keep"}, {"nan_policy": "omit"}),
    "clusters": (REPEATED, {"clusters": np.arange(160) // 4}, {}),
    "time_series": (REPEATED, {"time_series": True, "lags": 8}, {"time_series": True, "lags": 0}),
    "covariates": (ROWS + 2 * IS_SHIFTED[:, None], {"covariates": IS_SHIFTED}, {}),
}


@each_call
@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_of_sample_counts_or_is_refused(name, kind):
    rows, options, without = KINDS[kind]
    if SUPPORT[name].allows[kind]:
        result = run(name, jc.Sample(rows, **options), VINE)
        assert np.isfinite(numbers(result)).all()
        assert not same(result, run(name, jc.Sample(rows, **without), VINE))
    else:
        with pytest.raises(ValueError, match=f"vine.* {kind} values"):
            run(name, jc.Sample(rows, **options), VINE)


@each_call
@pytest.mark.parametrize("covariates", [None, IS_SHIFTED])
def test_wide_ties_are_intervals_or_are_refused(name, covariates):
    dry = jc.Sample(ROWS.clip(lower=0), covariates=covariates)
    if SUPPORT[name].allows["ties"] is True:
        assert "by censored" in str(run(name, dry, VINE))
    else:
        with pytest.raises(ValueError, match=r"vine.* wide ties"):
            run(name, dry, VINE)


@each_call
def test_narrow_ties_and_categories_count_in_their_order(name):
    codes = (ROWS.x.rank().astype(int) - 1) // 2
    levels = [f"level {k}" for k in range(60)]  # the alphabet has another order
    graded = ROWS.assign(x=pd.Categorical.from_codes(codes, levels, ordered=True))
    assert same(run(name, graded, VINE), run(name, ROWS.assign(x=codes), VINE))


@each_call
def test_the_fewest_columns_suffice(name):
    fewest = SUPPORT[name].fewest_columns
    assert np.isfinite(numbers(run(name, ROWS.iloc[:, :fewest], VINE))).all()
    with pytest.raises(ValueError, match="columns"):
        run(name, ROWS.iloc[:, : fewest - 1], VINE)


@each_call
def test_a_family_of_ones_own_is_an_edge(name):
    assert SUPPORT[name].own_family
    own, twin = (
        leaves(run(name, ROWS, jc.VineSearch([x])).to_dict(), ["estimate", "loglik", "rows"])
        for x in (OwnClayton, "clayton")
    )
    assert own
    assert own == pytest.approx(twin, rel=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        "compare",
        "compare_pairs",
        "dependence_curve",
        "diagnostics",
        "model_distance",
        "tail_dependence",
    ],
)
def test_the_other_calls_that_fit_a_family_refuse_a_vine(name):
    with pytest.raises((ValueError, TypeError), match=r"(?i)vine"):
        run(name, table(), "vine")
