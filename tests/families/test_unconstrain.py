"""Any vector is a valid copula, and training on it finds what a fit finds."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from jaxcop.families.parameters import validated
from tests.families.test_gradients import KEY, KINDS, MATRIX, copula_of
from tests.support import slope

QUICK = {"gumbel", "matrix", "vine"}


@pytest.mark.parametrize("x64", [True, False])
@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=() if kind in QUICK else pytest.mark.slow) for kind in KINDS]
)
def test_the_start_comes_back_and_any_vector_is_valid(kind, x64):
    copula = copula_of(kind)
    with jax.enable_x64(x64):
        z, constrain = jc.unconstrain(copula)
        assert jax.tree.structure(constrain(z)) == jax.tree.structure(copula)
        for back, start in zip(*map(jax.tree.leaves, (constrain(z), copula)), strict=True):
            assert back.dtype == z.dtype == jnp.result_type(float)
            assert_allclose(back, start, rtol=1e-12 if x64 else 1e-5)
        noise = np.random.default_rng(0).normal(size=(5, len(z)))
        for far in np.concatenate([3 * noise, 1e4 * noise, -1e30 * noise]).astype(z.dtype):
            validated(constrain(far))


@pytest.mark.slow
@pytest.mark.parametrize("x64", [True, False])
def test_a_matrix_stays_definite_in_spite_of_rounding(x64):
    with jax.enable_x64(x64):
        z, constrain = jc.unconstrain(jc.Gaussian(np.eye(12)))
        far = 10 * jax.random.normal(KEY, (200, len(z)))
        logpdf = jax.vmap(lambda z: constrain(z).logpdf(jnp.linspace(0.1, 0.9, 12)))
        assert np.isfinite(logpdf(far)).all()


def test_the_vector_has_the_coordinates_of_a_fit():
    partial = (MATRIX[1, 2] - 0.5 * 0.2) / np.sqrt((1 - 0.5**2) * (1 - 0.2**2))
    z, _ = jc.unconstrain(jc.StudentT(MATRIX, 2.0))
    assert_allclose(z, [*np.arctanh([0.5, 0.2, partial]), -1 / 2])


def test_it_works_under_jit_vmap_and_grad_and_near_a_bound():
    z, constrain = jc.unconstrain(jc.Gumbel(1.01))
    assert_allclose(pickle.loads(pickle.dumps(constrain))(z).theta, 1.01)
    assert_allclose(jax.jit(lambda theta: jc.unconstrain(jc.Gumbel(theta))[0])(1.01), z)
    line = np.array([[-1], [0.1], [0.25], [1], [14]])
    theta = jax.jit(jax.vmap(lambda z: constrain(z).theta))
    slopes = jax.grad(lambda line: theta(line).sum())(line)[:, 0]
    assert_allclose(slopes, slope(theta, line), rtol=1e-4)
    assert np.all(slopes > 0)


def test_fixed_parameters_leave_the_vector():
    mixture = jc.Mixture([jc.Gumbel(1.0), jc.StudentT(0.5, 9.0)], [0.3, 0.7])
    z, constrain = jc.unconstrain(mixture, {"theta_1": 1, "df_2": 4})
    moved = constrain(z + 0.1)
    assert (len(z), moved.theta_1, moved.df_2) == (2, 1, 4)
    assert_allclose(moved.corr_2, np.tanh(np.arctanh(0.5) + 0.1))
    z, constrain = jc.unconstrain(jc.Independence())
    assert z.shape == (0,)
    assert isinstance(constrain(z), jc.Independence)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "truth"),
    [(jc.Gaussian(np.eye(3)), jc.Gaussian(MATRIX)), (jc.Gumbel(2.0), jc.Frank(-3.0))],
    ids=["a matrix", "a maximum on the bound"],
)
def test_optax_finds_the_maximum_of_the_likelihood(start, truth):
    u = jc.pseudo_obs(truth.sample(KEY, 300))
    (z, constrain), optimizer = jc.unconstrain(start), optax.adam(0.05, b2=0.9, eps=1e-3)

    def step(carry, _):
        z, state = carry
        gradient = jax.grad(lambda z: -constrain(z).logpdf(u).mean())(z)
        update, state = optimizer.update(gradient, state)
        return (z + update, state), z

    with jax.numpy_dtype_promotion("standard"):  # optax needs it
        path = jax.lax.scan(step, (z, optimizer.init(z)), length=600)[1]
    trained, fitted = constrain(path[-200:].mean(axis=0)), jc.estimate(u, start).copula
    assert_allclose(jax.tree.leaves(trained), jax.tree.leaves(fitted), atol=0.005)
    assert np.isfinite(trained.sample(KEY, 5)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.unconstrain(jc.Gumbel(1.0)), "theta = 1 is not strictly between 1 and .*fixed"),
        (lambda: jc.unconstrain(jc.Clayton(-1.0)), "theta = -1 is not strictly"),
        (lambda: jc.unconstrain(jc.StudentT(0.5, 1000.0)), "df = 1000 is not strictly"),
        (lambda: jc.unconstrain(jc.Khoudraji(jc.Joe(1.0), (0.5, 0))), "theta = 1 .* and b = 0"),
        (lambda: jc.unconstrain(jc.Gaussian(1 - 1e-9 * (1 - np.eye(3)))), "nearly singular"),
        (lambda: jc.unconstrain(jc.Gumbel(2.0), {"df": 4}), "no parameter 'df'.*'theta'"),
        (lambda: jc.unconstrain(jc.Gumbel(2.0), {"theta": 0.5}), "theta >= 1"),
        (lambda: jc.unconstrain(jc.Gumbel(2.0), ["theta"]), "must be a dict"),
        (lambda: jc.unconstrain("gumbel"), r"such as Gumbel\(2.0\)"),
        (lambda: jc.unconstrain(jax.vmap(jc.Frank)(np.ones(2))), "jax.vmap"),
        (lambda: jc.unconstrain(jc.Gumbel(2.0))[1](np.ones(2)), r"shape \(1,\)"),
        (lambda: jc.unconstrain(jc.Gumbel(2.0))[1]([np.nan]), "NaN"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
