import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from tests.support import ignore_serial_warning, ignore_wide_ties, normal_data, scaled_ranks

NEGATIVE = [[1, 5], [2, 3], [3, 4], [4, 1], [5, 2]]


def test_negative_dependence():
    assert_allclose(jc.fit(NEGATIVE, "Frank", "itau").params["theta"], -7.9296422865, rtol=1e-10)
    with pytest.warns(jc.JaxcopWarning, match="boundary.*rotate") as caught:
        result = jc.fit(NEGATIVE, jc.Gumbel, "itau")
    assert (result.params, result.at_boundary) == ({"theta": 1.0}, True)
    assert caught[0].filename == __file__
    assert "boundary" in str(result)


@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
@pytest.mark.parametrize("levels", [None, 6])
@ignore_serial_warning
@ignore_wide_ties
@pytest.mark.slow
def test_standard_errors_match_the_spread_under_a_wrong_family(method, levels):
    draws = np.asarray(jc.Clayton(1.5).sample(jax.random.key(0), 600 * 400)).reshape(600, 400, 2)
    fits = [
        jc.fit(x if levels is None else np.floor(levels * x), "gaussian", method) for x in draws
    ]
    spread = np.std([fit.params["corr"] for fit in fits])
    assert_allclose(np.mean([fit.standard_error["corr"] for fit in fits]), spread, rtol=0.1)


def test_every_way_to_hold_df_agrees_and_counts_one_parameter():
    x = normal_data()
    named = jc.fit(x, "T6.5")
    for result in (
        jc.fit(x, "t", fixed={"df": 6.5}),
        jc.fit(x, jc.StudentT(-0.9, 2), fixed={"df": 6.5}),
    ):
        assert result.family == "t6.5"
        assert result.params == pytest.approx(named.params, rel=1e-7)
    assert list(named.standard_error) == ["corr"]
    loglik = named.copula.logpdf(scaled_ranks(x)).sum()
    assert_allclose(
        [named.loglik, named.aic, named.bic], [loglik, 2 - 2 * loglik, np.log(60) - 2 * loglik]
    )


@ignore_wide_ties
def test_random_ties_need_and_record_a_seed():
    x = normal_data(levels=4)
    with pytest.raises(ValueError, match="rng has no effect"):
        jc.fit(x, "gumbel", "itau", rng=0)
    result = jc.fit(x, "gumbel", "itau", ties="random")
    assert jc.fit(x, "gumbel", "itau", ties="random", rng=result.seed).params == result.params
    assert result.params != jc.fit(x, "gumbel", "itau").params
