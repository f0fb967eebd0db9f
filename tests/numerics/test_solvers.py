import jax
import jax.numpy as jnp
import pytest
from numpy.testing import assert_allclose

from jaxcop.numerics.solvers import find_root
from tests.support import maximise_by_autodiff


@jax.jit
@jax.value_and_grad
def tangent(target):
    """Newton's method without a bracket diverges on arctan from this start."""
    box = jnp.array(-20.0), jnp.array(20.0)
    return find_root(lambda z: jnp.arctan(5 * z) - target, jnp.array(3.0), box)[0]


def test_root_and_its_implicit_derivative():
    assert_allclose(tangent(0.3), [jnp.tan(0.3) / 5, 0.2 / jnp.cos(0.3) ** 2], rtol=1e-10)


def test_a_root_beyond_the_box_stays_at_its_end():
    assert tangent(2.0) == (20.0, 0.0)


def test_maximum_in_a_curved_valley_with_and_without_a_constraint():
    @jax.jit
    def peak(a, highest):
        box = jnp.array([-5.0, -5.0]), jnp.array([highest, 5.0])
        z, converged = maximise_by_autodiff(
            lambda z: -((a - z[0]) ** 2) - 20 * (z[1] - z[0] ** 2) ** 2, jnp.array([-1.2, 1.0]), box
        )
        return z, (z, converged)

    for highest, expected, expected_slope in [(5.0, [1.5, 2.25], [1, 3]), (1.0, [1, 1], [0, 0])]:
        slope, (z, converged) = jax.jacrev(peak, has_aux=True)(1.5, highest)
        assert converged
        assert_allclose(z, expected, atol=1e-8)
        assert_allclose(slope, expected_slope, atol=1e-7)


@pytest.mark.parametrize(
    ("objective", "converges"),
    [(lambda z: jnp.log(1 - z[0]) + 2 * z[0], True), (lambda z: z[0] * jnp.nan, False)],
)
def test_an_impossible_start_falls_back_or_is_flagged(objective, converges):
    z, converged = maximise_by_autodiff(
        objective, jnp.array([3.0]), (jnp.array([-5.0]), jnp.array([5.0]))
    )
    assert converged == converges
    assert_allclose(z, 0.5 if converges else 0, atol=1e-8)
