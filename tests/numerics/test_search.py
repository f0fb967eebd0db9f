"""The search, from Python and in a JAX loop, against SciPy's."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from jaxcop.numerics.differences import Taylor
from jaxcop.numerics.search import _inverse_of_unit_triangle, maximise
from tests.support import maximise_by_autodiff

BOX = np.array([-2.0, -2.0, -2.0]), np.array([2.0, 0.8, 2.0])
# The second valley ends beyond a face of the box.
SHIFTS = np.array([[0.3, 0.5, 0.0], [0.0, -0.5, 0.2], [1.0, 1.0, 1.0], [0.5, 0.4, -0.3]])


def by_scipy(shift):
    options = {"ftol": 1e-15, "gtol": 1e-10}
    return optimize.minimize(
        lambda z: optimize.rosen(z + shift),
        np.zeros(3),
        jac=lambda z: optimize.rosen_der(z + shift),
        bounds=optimize.Bounds(*BOX),
        options=options,
    ).x


@pytest.mark.parametrize("by_secants", [False, True])
def test_a_batch_on_the_host_finds_each_maximum_and_drops_those_that_have_ended(by_secants):
    sizes = []

    def expansion(z, chosen):
        sizes.append(len(z))
        x = z + (SHIFTS if chosen is None else SHIFTS[chosen])
        parts = optimize.rosen, optimize.rosen_der, optimize.rosen_hess
        return Taylor(*(-np.array(list(map(part, x))) for part in parts[: 3 - by_secants]))

    z, converged = maximise(None, np.zeros((4, 3)), BOX, expansion, by_secants=by_secants)
    assert converged.all()
    assert_allclose(z, list(map(by_scipy, SHIFTS)), atol=1e-6)
    assert z[1, 1] == BOX[1][1]
    assert sizes[0] == 4 > sizes[-1]


@pytest.mark.parametrize("by_secants", [False, True])
def test_the_jax_loop_finds_the_same_and_has_a_derivative(by_secants):
    def maximum(shift):
        def objective(z):
            x = z + shift
            return -jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

        return maximise_by_autodiff(objective, jnp.zeros(3), BOX, by_secants=by_secants)[0]

    assert_allclose(jax.vmap(maximum)(SHIFTS), list(map(by_scipy, SHIFTS)), atol=1e-6)
    assert_allclose(jax.jacrev(maximum)(SHIFTS[0]), -np.eye(3), atol=1e-6)


@pytest.mark.parametrize("size", [1, 7, 20])
def test_the_triangle_is_inverted_as_by_lapack(size):
    matrices = np.random.default_rng(0).normal(size=(3, size, size))
    expected = np.linalg.inv(np.triu(matrices, 1) + np.eye(size))
    np.testing.assert_allclose(_inverse_of_unit_triangle(matrices), expected, atol=1e-9)
