"""A kernel gives its formula's values for any number of points, from one program."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxcop.execution import kernels
from tests.support import compilations


def formula(scale, z, points):
    return scale * jnp.sin(z[0] * points[0]) + z[1] * points[1]


def by_numpy(z, points):
    return 2 * np.sin(z[0][..., None] * points[0]) + z[1][..., None] * points[1]


@pytest.mark.parametrize("is_wide", [False, True])
def test_any_number_of_points_and_of_copulas_takes_one_program(is_wide):
    kernel, rng = kernels.Kernel(formula, is_wide), np.random.default_rng(0)
    kernel(2.0, rng.random(2), rng.random((2, 3)))
    with compilations() as compiled:
        for batch in [(), (1,), (7,), (130,)]:
            for count in (1, 63, 64, 65, 5000):
                z, points = rng.random((2, *batch)), rng.random((2, *batch, count))
                assert_allclose(kernel(2.0, z, points), by_numpy(z, points))
        z, shared = rng.random((2, 5)), rng.random((2, 1, 100))
        assert_allclose(kernel(2.0, z, shared), by_numpy(z, shared))
    assert not compiled


@pytest.mark.parametrize("count", [1, 1024, 2500])
def test_a_sum_leaves_out_what_fills_a_line(count):
    def total(scale, z, points, weights):
        return jnp.sum(weights * formula(scale, z, points), keepdims=True)

    rng = np.random.default_rng(0)
    z, points, weights = rng.random(2), rng.random((2, count)), rng.random(count)
    summed = kernels.Kernel(total, is_wide=True)(2.0, z, points, weights=weights)
    assert_allclose(summed, [weights @ by_numpy(z, points)])
