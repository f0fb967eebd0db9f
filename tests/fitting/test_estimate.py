import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from tests.support import normal_data, scaled_ranks, slope

U = scaled_ranks(normal_data())


def first_parameter(estimate):
    return jax.tree.leaves(estimate.copula)[0]


@pytest.mark.parametrize(
    ("family", "bounds", "far_starts"),
    [
        (jc.Clayton, (0.01, 20), (-1.0, -0.9, 500.0)),
        (jc.Gumbel, (1, 20), (1.0, 300.0)),
        (jc.Frank, (-30, 30), (-200.0, 900.0)),
        (jc.Plackett, (0.1, 99), (1e-5, 1e7)),
        (jc.Gaussian, (-0.99, 0.99), (-0.999, 0.9999)),
    ],
)
def test_mpl_finds_scipys_maximum_from_any_start(family, bounds, far_starts):
    best = optimize.minimize_scalar(
        lambda x: -float(family(x).logpdf(U).sum()), bounds=bounds, options={"xatol": 1e-9}
    )
    for start in (family, *map(family, far_starts)):
        estimate = jc.estimate(U, start)
        assert estimate.converged
        assert not estimate.at_boundary
        assert_allclose(first_parameter(estimate), best.x, rtol=1e-6)


@pytest.mark.slow
def test_a_df_far_from_the_start_is_found():
    u = scaled_ranks(np.asarray(jc.StudentT(0.5, 1.3).sample(jax.random.key(0), 500)))
    best = optimize.minimize(
        lambda x: -float(jc.StudentT(*x).logpdf(u).sum()),
        [0.5, 1.3],
        method="Nelder-Mead",
        tol=1e-8,
    )
    estimate = jc.estimate(u, jc.StudentT(0.0, 200.0))
    assert estimate.converged
    assert_allclose(jax.tree.leaves(estimate.copula), best.x, rtol=1e-5)


@pytest.mark.parametrize(
    ("family", "method"),
    [("gumbel", "mpl"), ("t4", "mpl"), ("frank", "irho"), ("plackett", "itau")],
)
def test_implicit_gradients_agree_with_differences(family, method):
    generator = np.random.default_rng(1)
    weights, move_u, move_weights = (
        generator.uniform(0.5, 2, 60),
        generator.normal(size=(60, 2)),
        generator.normal(size=60),
    )

    @jax.jit
    @jax.value_and_grad
    def moved(steps):
        u, w = U + steps[0] * move_u, weights + steps[1] * move_weights
        return first_parameter(jc.estimate(u, family, method, weights=w))

    numeric = [slope(lambda h, axis=axis: moved(h * axis)[0], 0.0, 1e-6) for axis in np.eye(2)]
    # A sample's tau is a step function of u, where the gradient is the population's instead.
    smooth = slice(1, 2) if method == "itau" else slice(2)
    assert_allclose(moved(np.zeros(2))[1][smooth], numeric[smooth], rtol=1e-4, atol=1e-9)
    assert numeric[1] != 0


@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
def test_whole_weights_repeat_rows(method):
    u, counts = scaled_ranks(normal_data(levels=9)), np.random.default_rng(0).integers(0, 4, 60)
    with pytest.warns(jc.JaxcopWarning, match="wide ties"):
        weighted = jc.estimate(u, "gaussian", method, weights=counts)
    with pytest.warns(jc.JaxcopWarning, match="wide ties"):
        repeated = jc.estimate(u.repeat(counts, 0), "gaussian", method)
    assert_allclose(weighted.copula.corr, repeated.copula.corr, rtol=1e-8)


def test_estimates_vmap_in_float32():
    samples = np.stack([scaled_ranks(normal_data(seed=seed)) for seed in range(20)])
    exact = [jc.estimate(u, "frank").copula.theta for u in samples]
    with jax.enable_x64(False):
        estimates = jax.vmap(lambda u: jc.estimate(u, "frank"))(samples)
        assert estimates.copula.theta.dtype == jnp.float32
        assert estimates.converged.all()
    assert_allclose(estimates.copula.theta, exact, rtol=1e-3)


@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
def test_gumbel_stops_at_independence_on_negative_dependence(method):
    estimate = jc.estimate(scaled_ranks(normal_data(corr=-0.5)), "gumbel", method)
    assert (estimate.copula.theta, estimate.at_boundary, estimate.converged) == (1, True, True)


@pytest.mark.parametrize("theta", [-0.3, -0.8])
def test_negative_clayton_keeps_every_point_in_its_support(theta):
    u = scaled_ranks(np.asarray(jc.Clayton(theta).sample(jax.random.key(0), 60)))
    estimate = jc.estimate(u, "clayton")
    assert estimate.copula.theta < 0
    assert estimate.at_boundary
    assert np.isfinite(estimate.copula.logpdf(u)).all()


@pytest.mark.parametrize("theta", [-1.0, -0.7, -0.2, 0.0, 3.0])
def test_claytons_support_is_where_its_density_is_positive(theta):
    u = np.random.default_rng(0).uniform(size=(2, 2000)) ** 2
    copula = jc.Clayton(theta)
    assert np.array_equal(copula._is_off_support(copula._margins(u)), copula.pdf(u.T) == 0)


def test_itau_matches_tau_b():
    x = normal_data(levels=5)
    with pytest.warns(jc.JaxcopWarning, match="wide ties"):
        fitted = jc.estimate(scaled_ranks(x), "plackett", "itau").copula
    assert_allclose(fitted.kendall_tau(), stats.kendalltau(*x.T).statistic, rtol=1e-10)


def test_traced_bad_data_is_flagged():
    assert not jax.jit(lambda u: jc.estimate(u, "clayton", "itau"))(np.full((9, 2), 0.5)).converged


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((normal_data(), "frank"), {}, "pseudo_obs"),
        ((U, "frank", "ml"), {}, "'mpl', 'censored', 'itau', 'irho'"),
        ((U, "bb1", "itau"), {}, "cannot estimate delta"),
        ((U, "t4"), {"fixed": {"df": 5}}, "already fixes df"),
        ((U, "frank"), {"fixed": {"df": 5}}, "no parameter 'df'"),
        ((U, "frank"), {"weights": [1, 2]}, r"shape \(60,\)"),
        ((U[:, [0, 1, 1]], "plackett"), {}, "takes 2 columns"),
        ((U, 3), {}, "family must be"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jc.estimate(*arguments, **options)
