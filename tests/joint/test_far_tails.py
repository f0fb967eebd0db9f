"""The shortfall of tails so heavy that much of it lies beyond the draws."""

import numpy as np
import pytest
from scipy import stats

import jaxcop as jc

GUMBEL, GAUSSIAN, NEGLIGIBLE = jc.Gumbel(2.0), jc.Gaussian(0.6), stats.uniform(0, 1e-9)


def pareto(shape):
    return stats.pareto(1 / shape)


def risk_of(copula, margins, loss=None, **options):
    return jc.Joint(copula, margins).risk(0.995, loss, **{"n_resamples": 2**14} | options)


def assert_is_pareto(risk, shape, probability=0.005):
    """The value at risk is probability^-shape, and the shortfall is that over 1 - shape."""
    true = probability**-shape / (1 - shape)
    assert abs(risk.expected_shortfall - true) < 4 * risk.shortfall_error < 0.02 * true


@pytest.mark.parametrize("shape", [0.8, 0.9, 0.95, 0.99])
@pytest.mark.parametrize("copula", [GUMBEL, GAUSSIAN], ids=repr)
def test_a_pareto_column_has_its_shortfall_in_either_place(copula, shape):
    for order in (1, -1):
        assert_is_pareto(risk_of(copula, [pareto(shape), NEGLIGIBLE][::order]), shape)


def test_so_has_a_power_of_a_lower_tail():
    assert_is_pareto(risk_of(GAUSSIAN, [stats.uniform()] * 2, lambda x: x[:, 1] ** -0.95), 0.95)


def test_the_smaller_and_the_larger_column_have_the_tails_of_the_copula():
    # Under Gumbel(2) some column exceeds a high quantile sqrt(2) times as often as one does.
    joint = jc.Joint(GUMBEL, [pareto(0.95)] * 2)
    assert_is_pareto(joint.risk(0.995, lambda x: x.max(axis=1)), 0.95, 0.005 / 2**0.5)
    assert_is_pareto(joint.risk(0.995, lambda x: x.min(axis=1)), 0.95, 0.005 / (2 - 2**0.5))


def test_a_range_keeps_the_tail():
    risk = risk_of(GUMBEL, [pareto(0.95), NEGLIGIBLE], within={0: (10, None)})
    assert_is_pareto(risk, 0.95, 0.005 * pareto(0.95).sf(10))


@pytest.mark.parametrize(
    ("margins", "loss"),
    [
        ([pareto(1.2)] * 2, lambda x: x.min(axis=1)),
        ([pareto(0.6)] * 2, lambda x: x.prod(axis=1)),
        ([pareto(1), stats.norm(1e6)], None),
        ([stats.t(3)] * 2, lambda x: np.exp(x[:, 0])),
    ],
    ids=["smaller", "product", "shifted", "overflow"],
)
def test_a_loss_without_a_mean_has_an_infinite_shortfall(margins, loss):
    with pytest.warns(jc.JaxcopWarning, match="shape of 1 or more"):
        risk = risk_of(GUMBEL, margins, loss)
    assert risk.estimate < risk.expected_shortfall == np.inf


def test_a_tail_that_the_draws_miss_gets_a_warning():
    # The product has the shape 0.96, which it takes from both columns being rare at once.
    with pytest.warns(jc.JaxcopWarning, match="have not reached the far tail"):
        risk_of(GAUSSIAN, [pareto(0.6)] * 2, lambda x: x.prod(axis=1), n_resamples=2**18)
