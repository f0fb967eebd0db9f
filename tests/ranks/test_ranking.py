import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxcop as jc
from tests.support import normal_data, scaled_ranks


@pytest.mark.parametrize("ties", ["average", "max", "min"])
def test_pseudo_obs_agree_with_scipy(ties):
    x = normal_data(levels=7)
    assert_allclose(jc.pseudo_obs(x, ties), scaled_ranks(x, ties))
    assert_allclose(jax.jit(jc.pseudo_obs, static_argnums=1)(x, ties), scaled_ranks(x, ties))


def test_ties_in_any_row_order():
    assert_allclose(jc.pseudo_obs([3, 1, 2, 1]), [0.8, 0.3, 0.6, 0.3])


def test_random_ties_keep_the_order_of_distinct_values():
    x = normal_data(levels=4)
    u, other = (jc.pseudo_obs(x, "random", key=jax.random.key(seed)) for seed in (0, 1))
    assert_allclose(np.sort(u, axis=0).T, np.tile(np.arange(1, 61) / 61, (2, 1)))
    assert np.all((scaled_ranks(x, "min") <= u + 1e-12) & (u - 1e-12 <= scaled_ranks(x, "max")))
    assert not np.array_equal(u, other)


def test_concrete_values_are_ranked_before_any_cast():
    with jax.enable_x64(False):
        assert_allclose(jc.pseudo_obs(1 + 1e-12 * np.array([2, 0, 1])), [0.75, 0.25, 0.5])
        assert_allclose(
            jc.kendall_tau(2**60 + np.arange(3), np.array([0.1, 0.2, 0.3])), 1, rtol=1e-6
        )


@pytest.mark.parametrize(("n", "levels"), [(60, None), (60, 3), (100_000, 50)])
def test_measures_agree_with_scipy(n, levels):
    x, y = normal_data(n, -0.4, levels=levels).T
    assert_allclose(jc.kendall_tau(x, y), stats.kendalltau(x, y).statistic, rtol=1e-12)
    assert_allclose(jc.spearman_rho(x, y), stats.spearmanr(x, y).statistic, rtol=1e-12)


def test_matrices_under_jit_and_vmap():
    tables = np.random.default_rng(0).integers(0, 9, (2, 40, 3))
    taus, rhos = jax.jit(jax.vmap(lambda x: (jc.kendall_tau(x), jc.spearman_rho(x))))(tables)
    for x, tau, rho in zip(tables, taus, rhos, strict=True):
        assert_allclose(tau, [[stats.kendalltau(a, b).statistic for a in x.T] for b in x.T])
        assert_allclose(rho, stats.spearmanr(x).statistic)


def test_a_traced_nan_is_not_ranked_as_a_number():
    assert_array_equal(np.isnan(jax.jit(jc.pseudo_obs)(np.array([1, np.nan, 2]))), True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.pseudo_obs([[1, 2], [np.nan, 3]]), "row 1, column 0 is NaN"),
        (lambda: jc.pseudo_obs([1, 2], "dense"), "'average', 'max', 'min', 'random'"),
        (lambda: jc.pseudo_obs([1, 2], "random"), "needs a key"),
        (lambda: jc.pseudo_obs(["a", "b"]), "real numbers"),
        (lambda: jc.kendall_tau([1, 2, 3]), "pass x and y"),
        (lambda: jc.kendall_tau([1, 2, 3], [1, 2]), "one length"),
        (lambda: jc.spearman_rho([1, 2, 3], [4, 4, 4]), "column 1 is constant"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
