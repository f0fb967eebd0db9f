import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from tests.support import normal_data, through_json


@pytest.mark.filterwarnings("ignore:the level 0.97 lies beyond")
@pytest.mark.parametrize("weights", [(0.3, 0.7), (1, -2), (0, 1)])
def test_two_columns_give_the_mean_of_the_worst_cells(weights):
    returns, copula, edges = normal_data(20), jc.Clayton(2.0), np.arange(21) / 20
    cdf = copula.cdf(np.stack(np.meshgrid(edges, edges, indexing="ij"), axis=-1))
    masses = np.diff(np.diff(cdf, axis=0), axis=1).ravel()
    losses = np.add.outer(*(-np.sort(returns, axis=0) * weights).T).ravel()
    order = np.argsort(-losses)
    result = jc.value_at_risk(returns, weights, copula, [0.8, 0.97])
    for share, shortfall in zip((0.2, 0.03), result.expected_shortfall, strict=True):
        counted = np.diff(np.minimum(np.cumsum(masses[order]), share), prepend=0)
        assert shortfall == pytest.approx(counted @ losses[order] / share)
    worst = np.sort(-returns @ weights)[-4:]
    assert result.empirical_shortfall[0] == pytest.approx(worst.mean())
    through_json(result)


def test_three_normal_columns_give_the_normal_shortfall():
    scores = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    returns = np.random.default_rng(0).permuted(np.tile(scores, (3, 1)), axis=1).T
    result = jc.value_at_risk(returns, [1, 1, 1], jc.Gaussian(0.5, dim=3), 0.95, rng=0)
    true = 6**0.5 * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    assert abs(result.expected_shortfall - true) < 4 * result.shortfall_error < 0.05


def test_weights_go_by_name():
    frame = pd.DataFrame(normal_data(), columns=["a", "b"])
    named = [pd.Series({"b": 1.0, "a": 0.0}), {"b": 1}]
    estimates = [jc.value_at_risk(frame, each, level=0.975).estimate for each in named]
    assert_allclose(estimates, -np.sort(frame["b"])[1])
    with pytest.raises(ValueError, match="choose from"):
        jc.value_at_risk(frame, {"c": 1})


def test_a_series_of_weights_keeps_every_label():
    frame = pd.DataFrame(normal_data(), columns=["BOND", "SHARE"])

    def positions(*series):
        return jc.value_at_risk(frame, pd.Series(*series), level=0.9).weights

    assert_allclose(positions([0.7, 0.2, 0.1], ["SHARE", "BOND", "SHARE"]), [0.2, 0.8])
    assert_allclose(positions([0.8, 0.2]), [0.8, 0.2])
    with pytest.raises(ValueError, match="names the column 'share'"):
        positions({"share": 0.8, "bond": 0.2})


def test_points_and_given_values_keep_their_labels():
    joint = jc.Joint(jc.Gaussian(0.5, dim=3), dict.fromkeys("abc", stats.norm()))
    with pytest.raises(ValueError, match="the column 'a' twice"):
        joint.cdf(pd.Series([0.0, 1, 2, 3], list("abca")))
    given = {"a": pd.Series([0.0, 3], ["x", "y"]), "b": pd.Series([3.0, 0], ["y", "x"])}
    assert_allclose(joint.conditional_quantile(0.5, "c", given), [0, 2], atol=1e-9)
