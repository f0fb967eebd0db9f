"""``converged`` means a maximum, and the best one."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from jaxcop.numerics.descent import minimise
from tests.support import maximise_by_autodiff


def test_a_stationary_start_is_not_taken_for_the_maximum():
    fit = jc.fit(np.c_[range(5), (1, 4, 2, 0, 3)], "gaussian")
    assert_allclose(abs(fit.copula.corr), 0.321, atol=1e-3)


def test_both_solvers_leave_a_saddle():
    def valley(z):
        return z[0] ** 2 + (z[1] ** 2 - 1) ** 2

    start, box = jnp.zeros(2), (jnp.full(2, -3.0), jnp.full(2, 3.0))
    for z, converged in (
        maximise_by_autodiff(lambda z: -valley(z), start, box),
        minimise(valley, start, box, jnp.ones(2)),
    ):
        assert converged
        assert_allclose(np.abs(z), [0, 1], atol=1e-6)


def test_a_weakly_negative_clayton_fit_is_interior():
    draws = jax.vmap(lambda key: jc.Independence().sample(key, 200))(
        jax.random.split(jax.random.key(0), 40)
    )
    fits = jax.vmap(lambda x: jc.estimate(jc.pseudo_obs(x), "clayton"))(draws)
    is_weak = (fits.copula.theta < 0) & (fits.copula.theta > -0.05)
    assert is_weak.sum() > 5
    assert not fits.at_boundary[is_weak].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("khoudraji-gumbel", jc.Khoudraji(jc.Gumbel(3.0), (0.9, 0.2))),
        ("bb1", jc.BB1(3.0, 1.1)),
        ("t", jc.StudentT(-0.8, 1.0)),
    ],
)
def test_the_default_start_does_as_well_as_the_true_one(name, truth):
    def shortfall(key):
        u = jc.pseudo_obs(truth.sample(key, 300))
        best, reached = (jc.estimate(u, start).copula.logpdf(u).sum() for start in (truth, name))
        return best - reached

    shortfalls = jax.lax.map(shortfall, jax.random.split(jax.random.key(0), 120))
    assert np.max(shortfalls) < 0.01
