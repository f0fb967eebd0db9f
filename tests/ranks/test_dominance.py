import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxcop.ranks.dominance.bitmasks import count_by_bitmasks
from jaxcop.ranks.dominance.sums import (
    marginal_weight_below,
    sum_by_comparison,
    weight_below,
    weight_below_rows,
)
from jaxcop.ranks.dominance.wavelet import sum_by_wavelet
from jaxcop.ranks.sorting import argsort


def problem(n, dim=2):
    generator = np.random.default_rng(n)
    place = np.array([generator.permutation(n) for _ in range(dim)], np.int32)
    bounds = generator.integers(0, n + 1, (dim, 700), np.int32)
    bounds[:, :2] = [0, n]
    return place, bounds, generator.normal(size=(n, 3))


def is_below(place, bounds):
    return np.all(place[:, None, :] < bounds[:, :, None], axis=0)


@pytest.mark.parametrize("n", [1, 31, 32, 64, 601])
def test_every_form_agrees_with_direct_comparison(n):
    place, bounds, weights = problem(n)
    below = is_below(place, bounds)
    assert_array_equal(jax.jit(count_by_bitmasks)(place, bounds), below.sum(axis=1))
    for form in (sum_by_wavelet, sum_by_comparison):
        assert_allclose(jax.jit(form)(place, bounds, weights), below @ weights, atol=1e-11)
    slopes, in_columns = place[::-1] / n, place[:, None, :] <= place[:, :, None]
    at_rows = (is_below(place, place + 1) - np.sum(slopes[:, :, None] * in_columns, 0)) @ weights
    assert_allclose(jax.jit(weight_below_rows)(place, weights, slopes), at_rows, atol=1e-11)


def test_three_columns():
    place, bounds, weights = problem(500, dim=3)
    assert_allclose(
        jax.jit(weight_below)(place, bounds, weights), is_below(place, bounds) @ weights, atol=1e-11
    )


def test_the_strips_for_cpus_and_the_parallel_form_for_accelerators_agree():
    place, _, weights = problem(5000)
    parallel = jax.jit(sum_by_wavelet)(place, place + 1, weights)
    marginal = jax.jit(marginal_weight_below)(place[1], place[1] + 1, weights)
    found = jax.jit(weight_below_rows)(place, weights, np.repeat([[0.0], [1.0]], 5000, axis=1))
    assert_allclose(found, parallel - marginal, atol=1e-10)


@pytest.mark.parametrize("x64", [True, False])
def test_packed_sort_orders_values_of_any_sign_and_size(x64):
    generator = np.random.default_rng(0)
    values = (generator.normal(size=1024) * 10.0 ** generator.uniform(-30, 30, 1024)).astype(
        np.float32
    )
    with jax.enable_x64(x64):
        assert_array_equal(jax.jit(argsort)(values), np.argsort(values))
