"""The networks give what sorting and counting give. The suite's XLA_FLAGS would turn them off."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jaxcop.ranks import network
from jaxcop.ranks.dominance.sums import count_in_replicate
from jaxcop.ranks.sorting import argsort


@pytest.fixture(autouse=True)
def optimising(monkeypatch):
    monkeypatch.setattr(network, "is_optimising", lambda: True)


def permutations(*shape):
    ascending = np.broadcast_to(np.arange(shape[-1], dtype=np.int32), shape)
    return np.random.default_rng(0).permuted(ascending, axis=-1)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(40, 1, 2), (5, 7, 150), (3, 11, 1500)])
@pytest.mark.usefixtures("on_the_cpu")
def test_nested_batches_share_one_network(shape, dtype):
    values = (permutations(*shape) - 20).astype(dtype) / 7
    ordered = jax.jit(jax.vmap(jax.vmap(argsort))).lower(values)
    assert "stablehlo.maximum" in ordered.as_text()
    assert "stablehlo.sort" not in ordered.as_text()
    assert_array_equal(ordered.compile()(values), np.argsort(values))


def test_an_accelerator_and_a_single_vector_get_the_sort_of_xla():
    values = np.ones((64, 100))
    for_cuda = jax.jit(jax.vmap(argsort)).trace(values).lower(lowering_platforms=("cuda",))
    for lowered in (for_cuda, jax.jit(argsort).lower(values[0])):
        assert "stablehlo.sort" in lowered.as_text()
        assert "stablehlo.while" not in lowered.as_text()


@pytest.mark.parametrize("n", [37, 256, 1100])
def test_counts_at_the_rows_with_ties_and_without(n):
    place, count = permutations(20, 2, n), jax.jit(jax.vmap(count_in_replicate, (0, None)))
    for width in (1, 5):
        upto = np.tile(np.minimum((np.arange(n, dtype=np.int32) // width + 1) * width, n), (2, 1))
        is_below = place[:, :, None, :] < upto[0][place][:, :, :, None]
        assert_array_equal(count(place, upto), is_below.all(axis=1).sum(axis=2))


def test_the_longest_counts_fit_their_bits():
    rising = np.arange(network.LONGEST, dtype=np.int32)
    found = jax.jit(network.count_in_columns)(np.column_stack([rising, rising[::-1]]))
    assert_array_equal(found, np.column_stack([rising, 0 * rising]))
