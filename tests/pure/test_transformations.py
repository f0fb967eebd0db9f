"""The pure layer inside a user's own code."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from tests.support import compilations, normal_data, output_of, start_python

X = normal_data()


class Threshold:
    """Functions that read a value which changes between calls."""

    level = 0.2

    def quantile(self, x):
        return jnp.quantile(x[:, 0], self.level)

    def through_jit(self, x):
        table = np.array([self.level, 1.0])
        return jax.jit(lambda x: jnp.quantile(x[:, 0], table))(x)[0]

    def weight(self, u):
        return jnp.where(u[..., 0] > self.level, 1.0, 0.0)

    def sample(self, key, n):
        return jc.Gaussian(self.level).sample(key, n)


def study_of(own):
    interval = jc.Coverage(lambda key, u: (0.0, jc.kendall_tau(u)[0, 1]), 0.3)
    table = jc.power_study({"own": own.sample}, {"tau": interval}, n=30, n_datasets=20, rng=0)
    return table["own", 30, "tau"].length


@pytest.mark.parametrize(
    "call",
    [
        lambda own: jc.resample(jax.random.key(0), X, own.quantile, n_resamples=9).mean(),
        lambda own: jc.resample(jax.random.key(0), X, own.through_jit, n_resamples=9).mean(),
        lambda own: jc.confidence_interval(X, own.quantile, n_resamples=40, rng=0).estimate,
        pytest.param(study_of, marks=pytest.mark.slow),
        pytest.param(
            lambda own: jc.fit(X, "frank", jc.L2(weight=own.weight)).copula.theta,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_function_is_compiled_again_when_it_has_changed_and_only_then(call):
    own, answers = Threshold(), []
    for own.level in (0.2, 0.5, 0.8):
        answers.append(float(call(own)))
    assert len(set(answers)) == 3
    with compilations() as compiled:
        assert float(call(Threshold())) == answers[0]
    assert len(compiled) <= (call is study_of)  # a study measures its procedures' memory


def test_optimisers_are_known_by_their_steps():
    assert jc.L2(optimizer=optax.adam(0.1)) == jc.L2(optimizer=optax.adam(0.1))
    assert jc.L2(optimizer=optax.adam(0.1)) != jc.L2(optimizer=optax.adam(0.2))


@pytest.mark.parametrize(
    "make",
    [
        lambda r: jc.StudentT(r, 4.0),
        lambda r: jc.Joe(1 + r),
        lambda r: jc.Rotated(jc.Galambos(r), 90),
    ],
)
def test_a_stack_of_copulas_does_what_vmap_does(make):
    stack, u = jax.vmap(make)(jnp.linspace(0.1, 0.8, 5)), jc.pseudo_obs(X[:5])
    assert_allclose(stack.logpdf(u), jax.vmap(lambda one, u: one.logpdf(u))(stack, u))
    assert_allclose(stack.kendall_tau(), jax.vmap(lambda one: one.kendall_tau())(stack))
    with pytest.raises(ValueError, match="does not broadcast"):
        stack.cdf(u[:3])
    with pytest.raises(ValueError, match="one draw from each"):
        stack.sample(jax.random.key(0), 9)


def test_unranked_data_under_jit_do_not_converge():
    assert not jax.jit(lambda x: jc.estimate(x, "frank"))(X).converged


def test_the_batch_changes_no_replicate_of_another_kind_of_key():
    key = jax.random.key(0, impl="rbg")
    one, four = (jc.resample(key, X, jnp.max, "beta", 8, batch=batch) for batch in (1, 4))
    assert_allclose(one, four, rtol=1e-12)
    assert len(set(one.tolist())) == 8


def odds(u, theta):
    return (1 / u - 1) ** theta


@pytest.mark.slow
def test_an_own_family_is_pickled_with_its_functions(tmp_path):
    copula = jc.Archimedean.from_generator(odds, theta=(1, 10))(2.0)
    assert type(pickle.loads(pickle.dumps(copula))) is type(copula)
    (tmp_path / "copula").write_bytes(pickle.dumps(copula))
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).cdf([0.5, 0.5]))"
    printed = output_of(start_python("-c", script, tmp_path / "copula"))
    assert_allclose(float(printed), 1 / (1 + 2**0.5), rtol=1e-6)


def test_high_level_functions_work_under_strict_promotion():
    assert jax.numpy_dtype_promotion.value == "strict"
    assert 0.4 < jc.fit(X, "t4").copula.corr < 0.8


@pytest.mark.parametrize(
    ("call", "pure"),
    [
        (lambda x: jc.fit(x, "frank"), "estimate"),
        (lambda x: jc.gof_test(x, "frank"), "gof"),
        (lambda x: jc.confidence_interval(x, "frank"), "interval"),
        (jc.symmetry_test, "symmetry"),
        (jc.independence_test, r"pure_test\('independence'\)"),
        (jc.compare, ".*estimate.*"),
    ],
)
def test_a_high_level_function_under_a_trace_names_the_pure_one(call, pure):
    sample = jc.Sample(X)
    for traced in (
        jax.jit(lambda _: call(X)),
        jax.jit(lambda _: call(sample)),
        jax.grad(lambda scale: call({"x": scale * X[:, 0], 1: X[:, 1]})),
    ):
        with pytest.raises(TypeError, match=f"(?m)needs concrete data.* use {pure}$"):
            traced(1.0)


@pytest.mark.parametrize(
    "call",
    [
        lambda scale: jc.fit(X, "t", fixed={"df": 4 * scale}),
        lambda scale: jc.fit(X, "frank", weights=scale * np.ones(len(X))),
        lambda scale: jc.Sample(X, weights=scale * np.ones(len(X))),
        lambda scale: jc.Sample(scale * X),
    ],
)
def test_so_does_one_with_a_traced_argument(call):
    with pytest.raises(TypeError, match=r"needs concrete data.* use estimate"):
        jax.grad(call)(1.0)
