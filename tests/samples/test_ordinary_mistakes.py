"""What users do on their first day gets the right answer, or one line with the remedy."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pyarrow
import pytest

import jaxcop as jc
from tests.support import normal_data

FRAME = pd.DataFrame(normal_data(), columns=["x", "y"])


def tau(data, **options):
    return jc.confidence_interval(data, "kendall_tau", "asymptotic", **options).estimate


def test_series_are_paired_by_their_index():
    shuffled = FRAME["y"].sort_values()
    assert tau({"x": FRAME["x"], "y": shuffled}) == tau(FRAME)
    assert jc.kendall_tau(FRAME["x"], shuffled) == pytest.approx(tau(FRAME))
    weights = pd.Series(np.arange(1.0, 61))
    assert tau(FRAME, weights=weights[::-1]) == tau(FRAME, weights=weights.to_numpy())
    with pytest.warns(jc.JaxcopWarning, match="paired by position"):
        tau({"x": FRAME["x"], "y": FRAME["y"].set_axis(range(100, 160))})


def test_an_arrow_table_and_ordered_categories():
    assert tau(pyarrow.Table.from_pandas(FRAME)) == tau(FRAME)
    grades = pd.qcut(FRAME["x"], 3, labels=["low", "middle", "high"])
    assert tau(FRAME.assign(x=grades)) == tau(FRAME.assign(x=grades.cat.codes))


def test_a_year_is_no_measurement():
    years = np.random.default_rng(0).permutation(np.arange(1950, 2010))
    with pytest.warns(jc.JaxcopWarning, match="'year' looks like a part of the date"):
        tau(FRAME.assign(year=years))
    assert "60 rows of x and y" in str(jc.fit(FRAME, "gaussian"))


def test_the_risk_of_prices_gets_a_warning():
    with (
        pytest.warns(match="never lose"),
        pytest.warns(jc.JaxcopWarning, match="like random walks, as prices do"),
    ):
        jc.value_at_risk(np.exp(np.cumsum(normal_data(500) / 100, axis=0)), [1, 1])


def test_an_interval_without_length_gets_a_warning():
    with pytest.warns(jc.JaxcopWarning, match="same in every resample"):
        jc.confidence_interval(FRAME, lambda u: jnp.mean(u > 2), n_resamples=39, rng=0)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: jc.fit(FRAME["x"], FRAME["y"]), "all columns as one table"),
        (lambda: jc.gof_test(FRAME, jc.fit(FRAME, "gaussian")), "result.copula"),
        (lambda: jc.Rotated(jc.fit(FRAME, "gaussian"), 90), "result.copula"),
        (lambda: jc.fit(FRAME.groupby(FRAME["x"] > 0), "gumbel"), "loop over its groups"),
        (lambda: jc.Gumbel(2.0).sample(0, 5), "jax.random.key"),
        (lambda: jc.gof("gumbel")(0, normal_data()), "jax.random.key"),
        (lambda: jc.interval("kendall_tau")(0, normal_data()), "jax.random.key"),
        (lambda: jc.compare(FRAME, seed=1), "write rng"),
        (lambda: jc.Gumbel(2.0).sample(jax.random.key(0), 2.5), "an integer"),
    ],
)
def test_one_line_names_the_remedy(call, remedy):
    with pytest.raises((TypeError, ValueError), match=remedy) as caught:
        call()
    assert len(str(caught.value).splitlines()) == 1
