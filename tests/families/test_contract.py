"""The rules that every family keeps."""

import dataclasses
import itertools
import pickle
from typing import NamedTuple

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxcop as jc
from jaxcop.families.names import FAMILIES
from jaxcop.numerics.rows import Rows
from tests.support import empirical_copula, slope


class Cases(NamedTuple):
    """The parameters of moderate and of extreme members, and taus within the family's reach."""

    moderate: list
    extreme: list
    taus: tuple = (0.0, 0.3, 0.95)


CASES = {
    jc.Clayton: Cases([-0.3, 0.0, 2.0], [-0.95, 100.0]),
    jc.Gumbel: Cases([1.001, 2.5], [1.0, 200.0]),
    jc.Frank: Cases([-6.0, 0.0, 4.0], [75.0, -900.0]),
    jc.Plackett: Cases([0.1, 1.0, 9.0], [1e7, 1e-6]),
    jc.Gaussian: Cases([-0.7, 0.0, 0.5], [0.9999]),
    jc.StudentT: Cases([(-0.4, 1.5), (0.6, 6.3)], [(-0.999, 0.3)]),
    jc.Joe: Cases([2.2], [1.0, 150.0]),
    jc.AliMikhailHaq: Cases([-0.8, 0.7], [-1.0, 1.0], taus=(-0.1, 0, 0.3)),
    jc.FarlieGumbelMorgenstern: Cases([-0.6], [1.0], taus=(-0.2, 0, 0.2)),
    jc.BB1: Cases([(0.8, 1.7)], [(20.0, 15.0)], taus=(0.2, 0.3, 0.95)),
    jc.Galambos: Cases([1.3], [0.05, 80.0], taus=(0.01, 0.95)),
    jc.HueslerReiss: Cases([1.6], [0.2, 80.0], taus=(0.01, 0.95)),
    jc.Independence: Cases([()], [()]),
}
MODERATE = [family(*np.ravel(x)) for family, cases in CASES.items() for x in cases.moderate]
EXTREME = [family(*np.ravel(x)) for family, cases in CASES.items() for x in cases.extreme]
moderate = pytest.mark.parametrize("copula", MODERATE, ids=repr)
every = pytest.mark.parametrize("copula", MODERATE + EXTREME, ids=repr)


def grid(*values):
    return np.array(list(itertools.product(values, repeat=2)))


INSIDE = grid(0.12, 0.3, 0.5, 0.7, 0.97)


def test_every_family_is_under_contract():
    assert {type(c) for c in MODERATE} == {type(c) for c in EXTREME} == set(FAMILIES.values())


@every
@pytest.mark.parametrize("x64", [True, False])
def test_edges_are_exact_and_nothing_is_nan(copula, x64):
    with jax.enable_x64(x64):
        u = grid(0.0, 1e-30, 0.375, 1 - 2.0**-23, 1.0)
        cdf, on_edge = np.asarray(copula.cdf(u)), np.isin(u, [0, 1]).any(axis=1)
        assert_allclose(cdf[on_edge], u.prod(axis=1)[on_edge], rtol=1e-7)
        assert np.all(
            (cdf >= np.maximum(u.sum(axis=1) - 1, 0) - 1e-6) & (cdf <= u.min(axis=1) + 1e-6)
        )
        assert np.all(copula.logpdf(u) < np.inf)
        for values in (copula.partial(u, 0), copula.inverse_rosenblatt(u)):
            assert np.all((values >= 0) & (values <= 1))


@moderate
def test_derivatives_agree_with_differences(copula):
    along_u, along_v = np.eye(2)
    assert_allclose(
        copula.partial(INSIDE, 0), slope(lambda h: copula.cdf(INSIDE + h * along_u), 0), atol=1e-6
    )
    assert_allclose(
        copula.partial(INSIDE, 1), slope(lambda h: copula.cdf(INSIDE + h * along_v), 0), atol=1e-6
    )
    assert_allclose(
        copula.pdf(INSIDE), slope(lambda h: copula.partial(INSIDE + h * along_v, 0), 0), rtol=1e-5
    )


@jax.jit
def summary(copula):
    return (
        copula.cdf(INSIDE).sum()
        + copula.logpdf(INSIDE).sum()
        + copula.kendall_tau()
        + copula.spearman_rho()
    )


summary_gradient = jax.jit(jax.grad(summary))


@moderate
@pytest.mark.slow
def test_gradients_in_the_parameters_agree_with_differences(copula):
    gradient = summary_gradient(copula)
    for name in copula._transforms:
        numeric = slope(
            lambda x, name=name: summary(dataclasses.replace(copula, **{name: x})),
            getattr(copula, name),
        )
        assert_allclose(getattr(gradient, name), numeric, rtol=1e-5, atol=1e-6)


@moderate
def test_rosenblatt_inverts(copula):
    w = grid(1e-6, 0.02, 0.5, 0.9, 1 - 1e-6)
    assert_allclose(copula.rosenblatt(copula.inverse_rosenblatt(w)), w, atol=1e-8)


@every
def test_draws_follow_the_cdf_and_the_measures(copula):
    n = 20_000
    u = np.asarray(copula.sample(jax.random.key(0), n))
    assert u.shape == (n, 2)
    assert np.all((u > 0) & (u < 1))
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
    from_places = (np.asarray(draw_places(copula, jax.random.key(1), n)).T + 1) / (n + 1)
    for points in (u, from_places):
        assert_allclose(empirical_copula(points, INSIDE), copula.cdf(INSIDE), atol=2 / n**0.5)
        assert_allclose(
            stats.kendalltau(*points.T).statistic, copula.kendall_tau(), atol=3 / n**0.5
        )
        assert_allclose(
            stats.spearmanr(*points.T).statistic, copula.spearman_rho(), atol=4 / n**0.5
        )


draw_places = jax.jit(lambda copula, key, n: copula._sample_places(key, Rows(n)), static_argnums=2)


@moderate
def test_tail_dependence_is_the_limit_on_the_diagonal(copula):
    t = 1e-9
    lower, upper = copula.cdf([[t, t], [1 - t, 1 - t]]) + np.array([0, 2 * t - 1])
    assert_allclose(copula.tail_dependence(), [lower / t, upper / t], atol=2e-3)


@pytest.mark.parametrize("family", [f for f in FAMILIES.values() if f is not jc.Independence])
def test_families_are_immutable_pytrees_that_vmap(family):
    taus = np.array(CASES[family].taus)
    copulas = jax.vmap(family.from_tau)(taus)
    assert_allclose(jax.vmap(family.kendall_tau)(copulas), taus, atol=1e-9)
    copula = family.from_tau(0.21)
    assert len(jax.tree.leaves(copula)) == len(copula._transforms)
    assert_array_equal(pickle.loads(pickle.dumps(copula)).cdf(INSIDE), copula.cdf(INSIDE))
    with pytest.raises(dataclasses.FrozenInstanceError):
        copula.dim = 3


@every
def test_a_sample_of_size_zero_is_empty(copula):
    assert copula.sample(jax.random.key(0), 0).shape == (0, 2)


@pytest.mark.parametrize("given", [None, {0: 0.5}])
@pytest.mark.parametrize("copula", [jc.Gumbel(2.0, dim=3), jc.Clayton(2.0, dim=3)], ids=repr)
def test_a_sample_of_size_zero_is_empty_in_three_columns(copula, given):
    assert copula.sample(jax.random.key(0), 0, given).shape == (0, 3)


def test_shapes_and_precision_follow_the_points():
    copula = jc.Gumbel(2)
    assert copula.cdf(np.full((3, 4, 2), 0.5, np.float32)).dtype == np.float32
    assert copula.pdf(np.full((3, 4, 2), 0.5)).shape == (3, 4)
    assert_array_equal(copula.cdf([[-1, 0.5], [2, 0.5]]), [0, 0.5])
    assert copula.pdf([2, 0.5]) == 0


def test_a_correlation_matrix_is_accepted():
    assert jc.Gaussian([[1, 0.3], [0.3, 1]]).corr == 0.3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.Clayton(-2), "theta >= -1"),
        (lambda: jc.Gumbel(0.5), "theta >= 1"),
        (lambda: jc.Plackett(0), "theta > 0"),
        (lambda: jc.Gaussian(1.0), "-1 < corr < 1"),
        (lambda: jc.Gaussian([[1, 0.3], [0.4, 1]]), "symmetric"),
        (lambda: jc.StudentT(0.5, 0), "df > 0"),
        (lambda: jc.Frank(np.nan), "finite"),
        (lambda: jc.Frank([1.0, 2.0]), "vmap"),
        (lambda: jc.Plackett(2.0, dim=3), "dim must be 2"),
        (lambda: jc.FarlieGumbelMorgenstern.from_tau(0.5), "ends at 0.2222"),
        (lambda: jc.Independence.from_tau(0.0), "no parameter"),
        (lambda: jc.Clayton(-0.1, dim=3), "theta >= 0 for dim=3"),
        (lambda: jc.Gaussian(-0.4, dim=4), "-0.333 < corr"),
        (lambda: jc.Gaussian([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]), "definite"),
        (lambda: jc.Gaussian(np.eye(3), structure="ar1"), "one number"),
        (lambda: jc.Rotated(jc.Gumbel(2), 45), "90, 180 or 270"),
        (lambda: jc.Rotated(jc.Gumbel(2, dim=3), 90), "bivariate"),
        (lambda: jc.Gumbel.from_tau(-0.2), "rotate"),
        (lambda: jc.Frank.from_rho(1.0), r"\(-1, 1\)"),
        (lambda: jc.Frank(1.0).cdf([0.1, 0.2, 0.3]), r"\(\.\.\., 2\)"),
        (lambda: jc.Frank(1.0).cdf([0.1, np.nan]), "NaN"),
        (lambda: jc.Frank(1.0).partial([0.1, 0.2], 2), "from 0 to 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
