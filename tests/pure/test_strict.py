"""The whole pure layer can be traced and differentiated under strict promotion."""

import jax
import pytest

from tests.pure.calls import CALLS, PAIRS, WIDE, methods_of
from tests.support import normal_data

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", CALLS)
def test_float32_stays_float32(name):
    assert jax.numpy_rank_promotion.value == "raise"
    with jax.enable_x64(False):
        found = jax.eval_shape(CALLS[name], jax.random.key(0), normal_data(40))
    assert {leaf.dtype.name for leaf in jax.tree.leaves(found)} <= {"float32", "bool"}


@pytest.mark.parametrize("name", ["StudentT", "Joe", "Khoudraji", "matrix", "BB1 5", "lambda 3"])
def test_gradients_have_the_form_of_the_copula(name):
    def total(copula):
        values = methods_of(copula)(jax.random.key(0), None)
        return sum(leaf.sum() for leaf in jax.tree.leaves(values))

    copula = (PAIRS | WIDE)[name]
    assert jax.tree.structure(jax.eval_shape(jax.grad(total), copula)) == jax.tree.structure(copula)
