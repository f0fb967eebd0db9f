"""A user's function is known by what it computes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcop as jc
from jaxcop.execution.functions import version_of
from tests.support import normal_data

X, KEY = normal_data(), jax.random.key(0)


def test_one_entry_of_a_large_constant_counts():
    def reading(table):
        return version_of(lambda x: jax.jit(lambda x: x[0, 0] * table)(x).sum(), X)

    table = np.ones(100_000)
    before = reading(table)
    assert reading(table.copy()) == before
    assert reading(np.where(np.arange(len(table)) == 54_321, 1 + 1e-15, table)) != before


def test_the_shape_of_the_answer_counts():
    assert version_of(lambda x: {"a": x}, X) != version_of(lambda x: {"b": x}, X)


def test_two_callbacks_are_not_taken_for_one():
    def calling(value):
        kind = jax.ShapeDtypeStruct((), np.float32)
        return lambda x: jax.pure_callback(lambda _: value, kind, x, vmap_method="sequential")

    assert [jc.resample(KEY, X, calling(x), n_resamples=2)[0] for x in np.float32([1, 2])] == [1, 2]


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["eager", "jit"])
def test_equal_functions_keep_their_own_derivatives(wrap):
    def slope_of(slope):
        statistic = jax.custom_jvp(lambda x: jnp.mean(x))
        statistic.defjvp(lambda x, dx: (statistic(*x), slope * jnp.mean(*dx)))

        def mean(shift):
            return jc.resample(KEY, X + shift, statistic, n_resamples=3).mean()

        return jax.grad(wrap(mean))(0.0)

    assert [slope_of(1.0), slope_of(5.0)] == pytest.approx([1, 5])
