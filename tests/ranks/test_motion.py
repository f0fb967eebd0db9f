"""Gradients through ranks, against those of the population's values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import ndtri
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxcop as jc
from tests.support import normal_data, slope

KEYS = jax.random.split(jax.random.key(0), 400)
FAMILIES = {"gaussian": jc.Gaussian, "clayton": jc.Clayton, "gumbel": jc.Gumbel}


def generated(copula, bend, key, n=256):
    z = ndtri(copula.sample(key, n))
    return jnp.stack([jnp.sinh(bend * z[:, 0]), jnp.exp(bend * z[:, 1])], axis=1)


def mean_slopes(statistic, family, theta, keys=KEYS):
    """In the copula's parameter, and in one that changes the margins alone."""

    def of(theta, bend, key):
        return statistic(generated(FAMILIES[family](theta), bend, key))

    slopes = jax.jit(jax.vmap(jax.jacfwd(of, (0, 1)), (None, None, 0)))(theta, 1.5, keys)
    return [np.mean(each, axis=0) for each in slopes]


def parameter_of(fit):
    return jax.tree.leaves(fit.copula)[0]


def ranked(x, **options):
    return jc.pseudo_obs(x, differentiable=True, **options)


@pytest.mark.parametrize(
    "family",
    ["clayton", *(pytest.param(f, marks=pytest.mark.slow) for f in ("gaussian", "gumbel"))],
)
@pytest.mark.parametrize("tau", [0.2, 0.6])
def test_gradients_are_those_of_the_population(family, tau):
    def statistics(x):
        measures = [f(x, differentiable=True)[0, 1] for f in (jc.kendall_tau, jc.spearman_rho)]
        return jnp.stack([*measures, parameter_of(jc.estimate(ranked(x), family))])

    make = FAMILIES[family]
    theta = float(jax.tree.leaves(make.from_tau(tau))[0])
    true = slope(lambda at: [make(at).kendall_tau(), make(at).spearman_rho(), at], theta)
    in_copula, in_margins = mean_slopes(statistics, family, theta)
    assert_allclose(in_copula, true, rtol=0.1)
    assert np.abs(in_margins).max() < 0.01


@pytest.mark.parametrize(
    "method",
    ["itau", *(pytest.param(m, marks=pytest.mark.slow) for m in ("irho", "censored", "l2"))],
)
def test_every_fit_follows_the_generator(method):
    def fitted(x):
        return parameter_of(jc.estimate(ranked(x), "clayton", method))

    in_copula, in_margins = mean_slopes(fitted, "clayton", 1.5, KEYS[:100])
    assert in_copula == pytest.approx(1, abs=0.1)
    assert abs(in_margins) < 0.01


@pytest.mark.parametrize(
    "test",
    [
        jc.pure_test("independence", n_resamples=1),
        pytest.param(jc.gof("frank", fit_method="itau", n_resamples=1), marks=pytest.mark.slow),
    ],
    ids=["independence", "family"],
)
@pytest.mark.slow
def test_a_distance_has_the_slope_of_its_mean(test):
    def distance(x):
        return test(KEYS[0], ranked(x))[0]

    @jax.jit
    def mean_distance(theta):
        return jax.vmap(lambda key: distance(generated(jc.Clayton(theta), 1.5, key)))(KEYS).mean()

    in_copula, in_margins = mean_slopes(distance, "clayton", 1.0)
    assert in_copula == pytest.approx(slope(mean_distance, 1.0, 0.2), rel=0.15)
    assert abs(in_margins) < 0.01 * in_copula
    assert not jax.grad(lambda x: test(KEYS[0], x)[0])(normal_data()).any()


@pytest.mark.slow
def test_weighted_rows_give_the_populations_gradient():
    def measures(corr, key):
        x = ndtri(jc.Gaussian(corr).sample(key, 256))
        weights = jax.random.exponential(jax.random.fold_in(key, 1), (256,), x.dtype)
        both = jc.kendall_tau, jc.spearman_rho
        return jnp.stack([f(x, weights=weights, differentiable=True)[0, 1] for f in both])

    found = jax.jit(jax.vmap(jax.jacfwd(measures), (None, 0)))(0.5, KEYS).mean(axis=0)
    assert_allclose(found, [2 / np.pi / 0.75**0.5, 6 / np.pi / 3.75**0.5], rtol=0.1)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_values_stay_and_gradients_are_finite_on_awkward_data(dtype):
    x = normal_data(200).astype(dtype)
    x[:, 0] = np.maximum(x[:, 0], 0)
    x[:5, 1] = [1e30, -1e30, np.inf, 1e-42, 2e-42]
    x[5:9, 1] = x[9, 1]
    for function in (jc.pseudo_obs, jc.kendall_tau, jc.spearman_rho):
        moving = jax.jit(lambda x, f=function: f(x, differentiable=True))
        value, pull_back = jax.vjp(moving, x)
        assert_array_equal(value, jax.jit(function)(x))
        (gradient,) = pull_back(jnp.cos(7 * value))
        assert gradient.dtype == dtype
        assert np.isfinite(gradient).all()
        assert gradient.any()
        assert not jax.vjp(function, x)[1](jnp.cos(7 * value))[0].any()


def test_a_shift_or_a_scale_has_no_gradient_at_all():
    def rho(shift, scale):
        return jc.spearman_rho(shift + scale * normal_data(), differentiable=True)[0, 1]

    assert_allclose(jax.grad(rho, (0, 1))(3.0, 2.0), 0, atol=1e-12)


def test_whole_weights_count_as_copies():
    x, counts = normal_data(40, levels=12), np.random.default_rng(0).integers(0, 4, 40)
    copies = np.repeat(x, counts, axis=0)
    tau, rho = (f(*x.T, weights=counts) for f in (jc.kendall_tau, jc.spearman_rho))
    assert tau == pytest.approx(stats.kendalltau(*copies.T).statistic)
    assert rho == pytest.approx(stats.spearmanr(*copies.T).statistic)
    middles = np.mean((1 + np.sign(x[:, None] - copies[None])) / 2, axis=1)
    assert_allclose(jc.pseudo_obs(x, weights=1e-30 * counts), (40 * middles + 0.5) / 41)
    weighted, at = jc.EmpiricalCopula(x, weights=counts), np.array([[0.37, 0.61], [0.83, 0.52]])
    upto = np.mean(copies[None] <= copies[:, None], axis=1) * 40 / 41
    assert_allclose(weighted.cdf(at), np.all(upto[None] <= at[:, None], axis=2).mean(axis=1))
    assert weighted.kendall_tau() == pytest.approx(tau)


@pytest.mark.parametrize(
    ("method", "levels"), [("mpl", None), pytest.param("censored", 5, marks=pytest.mark.slow)]
)
def test_the_gradient_in_the_weights_is_the_influence_function(method, levels):
    x = jc.Clayton(2.0).sample(KEYS[0], 400)
    x = x if levels is None else jnp.floor(levels * x)

    def theta(x, weights):
        u = jc.pseudo_obs(x, weights=weights)
        return jc.estimate(u, "clayton", method, weights=weights).copula.theta

    error = jc.fit(x, "clayton").standard_error["theta"]
    slopes = jax.jit(jax.grad(theta, 1))(x, jnp.ones(400))
    assert np.linalg.norm(slopes) == pytest.approx(error, rel=0.01)
    assert jc.resample(KEYS[1], x, theta, "multiplier").std() == pytest.approx(error, rel=0.1)


def test_the_empirical_copula_has_its_rank_term():
    x, at = normal_data(2000, corr=0), jnp.array([0.5, 0.5])
    slopes = jax.grad(lambda w: jc.EmpiricalCopula(x, weights=w).cdf(at))(jnp.ones(2000))
    # Under independence the variance is 1 / 16, and without the term 3 / 16.
    assert 2000 * np.sum(slopes**2) == pytest.approx(1 / 16, rel=0.1)


@pytest.mark.parametrize(
    ("weights", "message"), [(np.ones(3), "shape"), (np.full(60, np.nan), "finite")]
)
def test_bad_weights_are_refused(weights, message):
    for function in (jc.pseudo_obs, jc.kendall_tau, jc.EmpiricalCopula):
        with pytest.raises(ValueError, match=message):
            function(normal_data(), weights=weights)
