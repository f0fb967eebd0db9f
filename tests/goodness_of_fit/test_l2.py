import dataclasses
import functools

import jax
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from tests.support import normal_data, scaled_ranks, slope, through_json

N = 150
X, H = normal_data(N), 0.7 * N ** (-1 / 6)
U = scaled_ranks(X)
COPULAS = [
    jc.Clayton(2.0),
    jc.Gumbel(2.0),
    jc.Frank(5.0),
    jc.Plackett(8.0),
    jc.Gaussian(0.65),
    jc.StudentT(0.6, 4.0),
]
NODES, STEPS = np.polynomial.legendre.leggauss(300)
NODES, STEPS = 0.5 + 0.475 * NODES, 0.475 * STEPS


def bump(x):
    return 15 / 16 / H * np.maximum(1 - (x / H) ** 2, 0) ** 2


ESTIMATE = bump(NODES[:, None] - U[:, 0]) @ bump(U[:, 1, None] - NODES) / N


def smoothed(copula, power=1):
    """The mass of each cell of a fine grid at its centre, with Richardson's extrapolation."""

    def with_cells(size):
        edges = np.linspace(0, 1, size + 1)
        cdf = np.asarray(copula.cdf(np.stack(np.meshgrid(edges, edges, indexing="ij"), axis=-1)))
        bumps = bump(NODES[:, None] - (edges[1:] + edges[:-1]) / 2) ** power
        return bumps @ np.diff(np.diff(cdf, axis=0), axis=1) @ bumps.T

    return (4 * with_cells(600) - with_cells(300)) / 3


def density(copula):
    return np.asarray(copula.pdf(np.stack(np.meshgrid(NODES, NODES, indexing="ij"), axis=-1)))


def integral(values):
    return STEPS @ values @ STEPS


def test_the_density_in_two_and_three_columns():
    estimate = jc.KernelDensity(X)
    assert_allclose(estimate.pdf_grid(NODES, NODES), ESTIMATE, atol=1e-12)
    x, point = np.column_stack([X, X[::-1, 0]]), np.array([0.3, 0.5, 0.6])
    assert_allclose(
        jc.KernelDensity(x, H).pdf(point), bump(point - scaled_ranks(x)).prod(axis=1).mean()
    )
    midpoints = (np.arange(300) + 0.5) / 300
    assert estimate.pdf_grid(midpoints, midpoints).mean() < 0.9
    assert_allclose(
        jc.KernelDensity(X, boundary_correction=True).pdf_grid(midpoints, midpoints).mean(),
        1,
        rtol=1e-6,
    )


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
@pytest.mark.slow
def test_the_distance_and_its_minimum_agree_with_direct_integration_and_scipy(copula):
    estimate, name = jc.KernelDensity(X), next(iter(copula._transforms))
    assert_allclose(
        estimate.l2_distance(copula), integral((ESTIMATE - smoothed(copula)) ** 2), rtol=1e-4
    )
    start = getattr(copula, name)
    best = optimize.minimize_scalar(
        lambda value: estimate.l2_distance(dataclasses.replace(copula, **{name: float(value)})),
        bounds=(0.55 * start, 1.4 * start),
        options={"xatol": 1e-9},
    )
    fit = jc.estimate(U, type(copula), "l2", fixed={"df": 4} if hasattr(copula, "df") else None)
    assert fit.converged
    assert_allclose(getattr(fit.copula, name), best.x, rtol=1e-5)


@pytest.mark.slow
def test_two_parameters_are_fitted_together():
    u = jc.pseudo_obs(jc.StudentT(0.5, 2.0).sample(jax.random.key(0), 1000))
    estimate, fit = jc.KernelDensity(u), jc.estimate(u, "t", "l2")
    best = optimize.minimize(
        lambda p: estimate.l2_distance(jc.StudentT(*p.tolist())),
        [0.5, 2],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-15},
    )
    assert fit.converged
    assert_allclose([fit.copula.corr, fit.copula.df], best.x, rtol=1e-5)


def test_a_weight_function_and_the_estimator_as_printed():
    options = jc.L2(weight=lambda u: u[..., 0] ** 2, smooth_model=False)
    # On the fit's own nodes, so that only the optimisers differ
    nodes, steps = np.polynomial.legendre.leggauss(options.grid(N, 2, float).size)
    u, v = np.meshgrid(*[0.5 + 0.475 * nodes] * 2, indexing="ij")
    estimate = np.mean(bump(u[..., None] - U[:, 0]) * bump(v[..., None] - U[:, 1]), axis=-1)

    def loss(theta):
        return (
            steps @ (u * (estimate - jc.Frank(theta).pdf(np.stack([u, v], axis=-1)))) ** 2 @ steps
        )

    best = optimize.minimize_scalar(loss, bounds=(0, 9), options={"xatol": 1e-9})
    assert_allclose(jc.estimate(U, "frank", options).copula.theta, best.x, rtol=1e-5)


def test_gradients_are_implicit():
    @jax.jit
    def theta(step):
        return jc.estimate(
            U + step * np.sin(9 * U) / 100, "gumbel", "l2", weights=1 + step * U[:, 0]
        ).copula.theta

    assert_allclose(jax.grad(theta)(0.1), slope(theta, 0.1, 1e-2), rtol=1e-4)


@pytest.mark.slow
def test_a_users_optimiser_runs_and_failure_is_flagged():
    fit = functools.partial(jc.estimate, U, "gumbel", "l2")
    by_adam, stuck = fit(optimizer=optax.adam(0.05)), fit(optimizer=optax.scale(0.0))
    assert by_adam.converged
    assert_allclose(by_adam.copula.theta, fit().copula.theta, rtol=1e-6)
    assert not stuck.converged
    assert jc.estimate(scaled_ranks(X * [1, -1]), "gumbel", "l2").at_boundary


@pytest.mark.slow
def test_the_fit_is_unbiased_and_has_its_standard_error():
    fits = [jc.fit(normal_data(500, seed=k), "gaussian", "l2") for k in range(300)]
    estimates = [fit.params["corr"] for fit in fits]
    assert_allclose(np.mean(estimates), 0.6, atol=0.008)
    assert_allclose(
        np.mean([fit.standard_error["corr"] for fit in fits]), np.std(estimates), rtol=0.12
    )


@pytest.mark.slow
def test_the_statistic_is_studentised_as_in_the_paper():
    result = jc.gof_test(X, "gumbel", "asymptotic", statistic="l2")
    copula = result.fit.copula
    distance, squares = integral((ESTIMATE - smoothed(copula)) ** 2), integral(density(copula) ** 2)
    centre = integral(smoothed(copula, 2)) / N - squares * 2 * (5 / 7) / (N * H)
    assert_allclose(result.l2_distance, distance, rtol=1e-4)
    assert_allclose(
        result.statistic,
        N * H * (distance - centre) / (2 * squares * (1168780 / 2263261) ** 2) ** 0.5,
        rtol=2e-3,
    )
    through_json(result)


@pytest.mark.slow
def test_the_limit_distribution_is_that_of_the_bootstrap_in_a_large_sample():
    x = np.asarray(jc.Clayton(6.0).sample(jax.random.key(0), 1500))
    drawn = jc.gof_test(x, "clayton", statistic="l2", n_resamples=400, rng=0)
    limit = jc.gof("clayton", "asymptotic", statistic=jc.L2(studentise=False), n_resamples=4000)
    quantiles = [
        np.quantile(replicates, [0.5, 0.9])
        for replicates in (drawn.null_distribution, limit(jax.random.key(0), x)[1])
    ]
    assert_allclose(*quantiles, rtol=0.15)
    studentised = jc.gof_test(x, "clayton", "asymptotic", statistic="l2")
    assert_allclose(studentised.pvalue, drawn.pvalue, atol=0.1)


def test_the_bootstrap_takes_the_plain_distance():
    result = jc.gof_test(X, "gumbel", statistic="l2", n_resamples=19, rng=0)
    distance = integral((ESTIMATE - smoothed(result.fit.copula)) ** 2)
    assert_allclose([result.statistic, result.l2_distance], distance, rtol=1e-4)


@pytest.mark.slow
def test_the_bootstrap_refits_by_l2_and_rejects_a_wrong_family():
    wrong = np.asarray(jc.Clayton(3.0).sample(jax.random.key(0), 20 * N)).reshape(20, N, 2)
    test = functools.partial(
        jc.gof_test, family="gaussian", fit_method="l2", statistic="l2", n_resamples=99
    )
    assert np.mean([test(x, rng=0).pvalue <= 0.05 for x in wrong]) >= 0.4
    results = [test(normal_data(N, seed=k), rng=k) for k in range(40)]
    assert (
        stats.kstest([result.pvalue for result in results], "uniform", method="asymp").pvalue
        > 0.001
    )
    assert not any(result.n_not_converged for result in results)


@pytest.mark.slow
def test_model_distance_estimates_the_smoothed_distance():
    truth = jc.Clayton(2.0)
    samples = np.asarray(truth.sample(jax.random.key(0), 100 * 1000)).reshape(100, 1000, 2)
    results = [jc.model_distance(x, "gaussian", fit_method="l2", bandwidth=H) for x in samples]
    nearest = jc.Gaussian(np.mean([result.fit.params["corr"] for result in results]))
    target, estimates = (
        integral((smoothed(truth) - smoothed(nearest)) ** 2),
        [r.estimate for r in results],
    )
    assert abs(np.mean(estimates) - target) < 0.5 * np.std(estimates)
    assert_allclose(np.mean([r.standard_error for r in results]), np.std(estimates), rtol=0.25)
    assert np.mean([r.low <= target <= r.high for r in results]) >= 0.88


@pytest.mark.slow
def test_the_interval_of_the_distance_inverts_its_test():
    data = jc.Clayton(2.0).sample(jax.random.key(0), 2000)
    result = jc.model_distance(data, "gaussian")
    assert_allclose(
        [result.test(result.low).pvalue, result.test(result.high, "less").pvalue], 0.025
    )
    through_json(result)
    through_json(result.test(0.01))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.L2(bandwidth=0), "positive"),
        (lambda: jc.L2(trim=0.6), "trim"),
        (lambda: jc.L2(optimizer="adam"), "optax"),
        (lambda: jc.fit(X, "frank", optimizer=optax.sgd(1)), "optimizer does not apply"),
        (lambda: jc.fit(X, "frank", jc.L2(bandwidth=1e-3)), "larger bandwidth"),
        (lambda: jc.fit(X, "frank", jc.L2(weight=lambda u: -u[..., 0])), "not negative"),
        (lambda: jc.gof_test(X, "frank", "asymptotic", statistic="ks"), "asymptotic distribution"),
        (lambda: jc.fit(X, "frank", jc.L2(studentise=True)), "studentise does not apply"),
        (lambda: jc.gof_test(X, "frank", "multiplier", statistic="l2"), "parametric"),
        (
            lambda: jc.gof_test(X, "frank", statistic="l2", estimator="lls"),
            "estimator does not apply",
        ),
        (lambda: jc.gof_test(X, "frank", fit_method=jc.L2(smooth_model=False)), "no test"),
        (lambda: jc.model_distance(X, "frank", weight="other"), "unknown weight"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
