from decimal import Decimal

import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import jaxcop as jc
from tests.support import normal_data, read_data

X = np.array([[1, 50], [2, 30], [3, 40], [4, 10], [5, 20], [6, 60]])
COLUMNS = {"a": X[:, 0], "b": X[:, 1]}


@pytest.mark.parametrize(
    "make",
    [
        lambda: X.tolist(),
        lambda: jnp.asarray(X),
        lambda: np.exp(X / 7),
        lambda: X + 2**60,
        lambda: [[Decimal(a), b] for a, b in X.tolist()],
        lambda: COLUMNS,
        lambda: pd.DataFrame(COLUMNS, index=list("uvwxyz")),
        lambda: pd.DataFrame(COLUMNS, dtype="Int64"),
        lambda: pl.DataFrame(COLUMNS),
        lambda: pd.DataFrame(COLUMNS).to_records(index=False),
    ],
)
def test_every_container_and_scale_gives_the_same_ranks(make):
    assert_array_equal(read_data(make()).ranks.place, [range(6), [4, 2, 3, 0, 1, 5]])


@pytest.mark.parametrize(
    "data",
    [
        np.vstack([X, [0, np.nan]]),
        [*X.tolist(), [0, None]],
        np.ma.masked_equal(np.vstack([X, [0, -9]]), -9),
        pd.DataFrame([*X.tolist(), [0, None]], dtype="Int64"),
        pl.DataFrame([*X.tolist(), [0, None]], orient="row"),
    ],
)
def test_missing_values_are_named_or_omitted_before_ranking(data):
    with pytest.raises(ValueError, match=r"row 6 of column .*1.* is missing.*omit"):
        read_data(data)
    assert_array_equal(read_data(data, nan_policy="omit").ranks[:3], read_data(X).ranks[:3])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (X[:, 0], r"shape \(n, d\)"),
        (X.T, "transpose"),
        (X[:, :1], "at least 2 columns.*have 1"),
        ([[1, 2], [3]], "equal length"),
        ({"a": [1, 2, 3], "b": [1, 2]}, "one length"),
        (X[:4], "too few rows.*at least 5"),
        (np.empty((0, 2)), "too few rows"),
        (np.vstack([X, [np.inf, 0]]), "row 6 of column 0 is infinite"),
        (pd.DataFrame({"a": X[:, 0], "city": list("uvwxyz")}), "'city' holds text"),
        (pl.DataFrame({"a": X[:, 0], "city": list("uvwxyz")}), "'city' holds text"),
        (
            pd.DataFrame({"a": X[:, 0], "day": pd.date_range("2020", periods=6)}),
            "'day' holds datetime",
        ),
        (X * 1j, "not real numbers"),
        ({"a": X[:, 0], "flat": np.ones(6)}, "'flat' is constant"),
        ({"a": X[:, 0], "b": X[:, 0] ** 3}, "'a' and 'b' have the same ranks"),
        ({"a": X[:, 0], "b": -X[:, 0]}, "'a' and 'b' have exactly reversed ranks"),
        ("claims.csv", "read the file first"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jc.fit(data, "frank")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "gumble"}, "'clayton', 'gumbel'.*'t4'"),
        ({"family": "t0"}, "df > 0"),
        ({"method": "bootstrap"}, "'auto', 'multiplier', 'parametric'"),
        ({"fit_method": "ml"}, "fit_method 'ml'"),
        ({"statistic": "ad"}, "'cvm'"),
        ({"estimator": "kernel"}, "'empirical'"),
        ({"ties": "first"}, "'average', 'random'"),
        ({"nan_policy": "propagate"}, "'raise', 'omit'"),
        ({"n_resamples": 0}, "n_resamples"),
        ({"n_resamples": 99.5}, "n_resamples"),
        ({"batch": 0}, "batch"),
        ({"rng": -1}, "rng"),
        ({"rng": "seed"}, "rng"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jc.gof_test(normal_data(), **{"family": "frank"} | options)


def test_a_bivariate_family_refuses_more_columns():
    with pytest.raises(ValueError, match=r"2 columns.*have 4"):
        jc.fit(np.hstack([normal_data(), normal_data(seed=1)]), "plackett")
