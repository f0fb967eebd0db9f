"""The closed form for a row's effect on Kaplan-Meier margins, against autodiff of those."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxcop.ranks.ranking import rank_columns
from jaxcop.ranks.steps import effect_through_steps, steps_of


@pytest.mark.parametrize("is_censored", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_effect_through_the_steps_is_the_slope_in_the_weights(seed, is_censored):
    rng, n = np.random.default_rng(seed), 40
    censored = rng.random((2, n)) < 0.3 * is_censored
    weights = rng.random(n) * (rng.random(n) < 0.9)
    weights /= weights.mean()
    ranks = rank_columns(rng.integers(0, 12, (2, n)) + censored / 2)
    ranks = ranks._replace(weights=weights, censored=censored if is_censored else None)
    slopes = rng.normal(size=(3, 2, 4, n)) * weights

    def sums(weights):
        ends = map(ranks.by_row, steps_of(ranks._replace(weights=weights), float)[:3])
        return sum(jnp.einsum("dkn,dn->k", *each) for each in zip(slopes, ends, strict=True))

    expected = weights[None] * jax.jacrev(sums)(jnp.asarray(weights))
    effects = effect_through_steps(ranks, steps_of(ranks, float), *slopes)
    assert_allclose(effects, expected, atol=1e-12)
