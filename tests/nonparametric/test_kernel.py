import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import jaxcop as jc
from jaxcop.nonparametric import product
from tests.support import (
    empirical_copula,
    normal_data,
    outside_data,
    reference,
    scaled_ranks,
    slope,
)

METHODS = ["ll", "lls", "mr", "mrs", "transform"]
DENSITIES = {
    "epanechnikov": lambda t: 0.75 * (1 - t * t),
    "biweight": lambda t: 15 / 16 * (1 - t * t) ** 2,
    "triweight": lambda t: 35 / 32 * (1 - t * t) ** 3,
    "uniform": lambda t: 0.5,
    "gaussian": lambda t: np.exp(-t * t / 2) / np.sqrt(2 * np.pi),
}
AT = np.array([[0.03, 0.4], [0.45, 0.62], [0.93, 0.98]])
X = normal_data()


def estimator(method, x=X, bandwidth=None):
    return (
        jc.SmoothedCopula(x, bandwidth)
        if method == "smoothed"
        else jc.KernelCopula(x, method, bandwidth)
    )


every = pytest.mark.parametrize("method", [*METHODS, "smoothed"])


@every
def test_reference_values(method):
    rows = [row for row in reference("estimators.csv") if row["estimator"] == method]
    table = np.array([[float(row[name]) for name in ("u", "v", "cdf")] for row in rows])
    if method == "smoothed":
        estimate = jc.SmoothedCopula(np.log(outside_data("claims.csv")))
    else:
        estimate = jc.KernelCopula(
            outside_data("claims-ranks.csv"), method, float(rows[0]["bandwidth"])
        )
    assert_allclose(estimate.cdf(table[:, :2]), table[:, 2], rtol=0, atol=1e-9)


def direct_weight(method, kernel, u, centre, h, shrink):
    """The paper's equations (7), (10), (14) and (15), by numerical integration."""
    density, radius = DENSITIES[kernel], 10 if kernel == "gaussian" else 1

    def integral(function, low, high):
        return integrate.quad(
            lambda t: function(t) * density(t), *np.clip([low, high], -radius, radius)
        )[0]

    width = h * min(u, 1 - u) ** shrink
    if method == "transform":
        return integral(np.ones_like, -np.inf, (stats.norm.ppf(u) - stats.norm.ppf(centre)) / h)
    if method == "mrs":
        return sum(
            integral(np.ones_like, -c / width, (u - c) / width)
            for c in (centre, -centre, 2 - centre)
        )
    low, high = (u - 1) / h, u / h
    a0, a1, a2 = (integral(lambda t, order=order: t**order, low, high) for order in range(3))
    return integral(lambda t: a2 - a1 * t, low, np.clip((u - centre) / width, low, high)) / (
        a0 * a2 - a1**2
    )


@pytest.mark.parametrize(
    ("method", "kernel"),
    [*(("lls", k) for k in DENSITIES), ("mrs", "gaussian"), ("transform", "biweight")],
)
def test_kernels_exponents_and_three_tied_columns_against_the_papers_formulas(method, kernel):
    x, at, widths = (
        np.random.default_rng(0).integers(0, 8, (12, 3)),
        [0.1, 0.6, 0.95],
        [0.3, 0.7, 0.2],
    )
    options = {} if method == "transform" else {"shrink": 0.25}
    weights = [
        [
            direct_weight(method, kernel, u, centre, h, 0.25)
            for u, centre, h in zip(at, row, widths, strict=True)
        ]
        for row in scaled_ranks(x)
    ]
    assert_allclose(
        jc.KernelCopula(x, method, widths, kernel=kernel, **options).cdf(at),
        np.prod(weights, axis=1).mean(),
        atol=1e-10,
    )


def test_smoothed_copula_with_outliers_against_scipys_root():
    x = np.vstack([X, [1e6, -1e9]])
    quantiles = [
        [
            optimize.brentq(lambda q, c=c, p=p: stats.norm.cdf((q - c) / 0.3).mean() - p, -99, 99)
            for c, p in zip(x.T, u, strict=True)
        ]
        for u in AT
    ]
    expected = stats.norm.cdf((np.array(quantiles)[:, None] - x) / 0.3).prod(axis=2).mean(axis=1)
    assert_allclose(jc.SmoothedCopula(x, 0.3).cdf(AT), expected, atol=1e-8)


@every
@pytest.mark.parametrize("x64", [True, False])
@pytest.mark.slow
def test_the_grid_is_the_cdf_with_exact_edges_and_finite_slopes(method, x64):
    u, v = np.array([0, 1e-20, 0.25, 0.5, 1]), np.array([0, 0.75, 1])
    points = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
    with jax.enable_x64(x64):
        estimate = estimator(method)
        grid = estimate.cdf_grid(u, v)
        assert_allclose(grid, estimate.cdf(points), atol=1e-6)
        slopes = estimate.partial(points, 0)
    assert_allclose(grid[:, [0, -1]], np.outer(u, [0, 1]), rtol=1e-7)
    assert_allclose(grid[[0, -1], :], np.outer([0, 1], v), rtol=1e-7)
    assert np.isfinite(slopes).all()
    assert_allclose(slopes[:, [0, -1]], np.tile([0, 1], (5, 1)))


@every
@pytest.mark.slow
def test_derivatives_in_the_points_and_the_bandwidth(method):
    estimate = estimator(method, bandwidth=0.2)
    assert_allclose(
        estimate.partial(AT, 1),
        slope(lambda h: estimate.cdf(AT + h * np.array([0, 1])), 0, 1e-6),
        atol=1e-6,
    )
    in_bandwidth = jax.jit(
        jax.value_and_grad(lambda h: estimator(method, bandwidth=h).cdf(AT).sum())
    )
    assert_allclose(in_bandwidth(0.2)[1], slope(lambda h: in_bandwidth(h)[0], 0.2, 1e-6), atol=1e-6)


def test_smoothed_copula_is_differentiable_in_the_data():
    direction = np.random.default_rng(1).normal(size=X.shape)
    moved = jax.jit(
        jax.value_and_grad(lambda h: jc.SmoothedCopula(X + h * direction).cdf(AT).sum())
    )
    assert_allclose(moved(0.0)[1], slope(lambda h: moved(h)[0], 0.0), rtol=1e-5)


def test_a_vanishing_bandwidth_gives_the_empirical_copula():
    assert_allclose(jc.KernelCopula(X, "lls", 1e-9).cdf(AT), empirical_copula(scaled_ranks(X), AT))


def test_blocks_change_nothing_and_a_coordinate_at_one_drops_out(monkeypatch):
    x, axis = np.random.default_rng(0).normal(size=(47, 3)), np.array([0.2, 0.7, 1.0])
    estimate = jc.KernelCopula(x, bandwidth=0.3)
    grid = estimate.cdf_grid(axis, axis, axis)
    assert_allclose(grid[:, :, -1], jc.KernelCopula(x[:, :2], bandwidth=0.3).cdf_grid(axis, axis))
    monkeypatch.setattr(product, "BLOCK", 100)
    assert_allclose(jax.jit(lambda: estimate._on_grid([jax.numpy.asarray(axis)] * 3))(), grid)
    assert_allclose(estimate.cdf(list(itertools.product(axis, repeat=3))), grid.ravel())


def test_the_form_for_accelerators_agrees_with_the_form_for_cpus(monkeypatch):
    monkeypatch.setattr("jaxcop.execution.batching.BLOCK", 120)

    @jax.jit
    def both_forms(estimate, u):
        located = [estimate._locate_inside(j, u[j]) for j in range(2)]
        return estimate._sum_by_rows(u, located), estimate._sum_by_points(u, located)

    assert_allclose(*both_forms(jc.KernelCopula(X, bandwidth=0.2), AT.T), rtol=1e-12)


def test_large_evaluations_plan_little_memory():
    estimate = jc.KernelCopula(normal_data(100_000), bandwidth=0.05)
    points, axis = np.full((100_000, 2), 0.5), np.linspace(0, 1, 101)
    for evaluate in (lambda e: e.cdf(points), lambda e: e.cdf_grid(axis, axis)):
        assert (
            jax.jit(evaluate).lower(estimate).compile().memory_analysis().temp_size_in_bytes < 2e8
        )


@pytest.mark.parametrize(
    ("shrink", "expected"), [(0, [0.274, 0.150, 0.082]), (0.5, [0.478, 0.265, 0.145])]
)
def test_frank_rule_gives_the_reference_bandwidths(shrink, expected):
    for sign in (1, -1):
        assert_allclose(
            [jc.frank_bandwidth(sign * tau, 150, shrink=shrink) for tau in (0.25, 0.5, 0.75)],
            expected,
            atol=1e-3,
        )


def test_normal_rule_at_independence_has_its_closed_form():
    # H = Phi(x) Phi(y): A = 1 / (2 sqrt(pi)), B = 2 E (x phi)^2 E Phi^2 + 2 (E x phi Phi)^2.
    square = stats.norm.expect(lambda x: (x * stats.norm.pdf(x)) ** 2)
    cross = stats.norm.expect(lambda x: x * stats.norm.pdf(x) * stats.norm.cdf(x))
    best = (9 / 35 / (2 * np.sqrt(np.pi)) / ((2 * square / 3 + 2 * cross**2) * 150 / 25)) ** (1 / 3)
    assert_allclose(jc.normal_bandwidth(0.0, 150), best / 2, rtol=1e-3)


@pytest.mark.parametrize("rule", [jc.frank_bandwidth, jc.normal_bandwidth])
@pytest.mark.parametrize("x64", [True, False])
def test_rules_are_safe_at_every_tau_under_jit(rule, x64):
    with jax.enable_x64(x64):
        widths = np.asarray(
            jax.jit(jax.vmap(lambda tau: rule(tau, 150)))(np.array([0, 1e-9, 0.5, 0.99, 1, -1]))
        )
    assert np.all((widths > 0) & (widths <= 0.5 + 1e-7))
    assert np.all(np.diff(widths) <= 1e-6)


def test_the_default_bandwidth_is_the_rule_at_the_samples_tau():
    tau = stats.kendalltau(*X.T).statistic
    assert_allclose(jc.KernelCopula(X, "mr").bandwidth, jc.frank_bandwidth(tau, 60, shrink=0))
    assert_allclose(jc.KernelCopula(X, "transform").bandwidth, jc.normal_bandwidth(tau, 60))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.KernelCopula(X, "local"), "'ll', 'lls', 'mr', 'mrs', 'transform'"),
        (lambda: jc.KernelCopula(X, kernel="box"), "'epanechnikov'"),
        (lambda: jc.KernelCopula(X, bandwidth=0), "positive"),
        (lambda: jc.KernelCopula(X, bandwidth=[1, 2, 3]), "2 numbers"),
        (lambda: jc.KernelCopula(X, "ll", shrink=0.5), "does not shrink"),
        (lambda: jc.KernelCopula(X, shrink=-1), "from 0 to 1"),
        (lambda: jc.KernelCopula(X[:, :1]), "two columns"),
        (lambda: jc.KernelCopula(X).cdf_grid([0.5]), "2 vectors"),
        (lambda: jc.SmoothedCopula(np.vstack([X, [0, np.inf]])), "row 60, column 1 is infinite"),
        (lambda: jc.frank_bandwidth(2, 100), "from -1 to 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_smoothed_margins_follow_equation_6():
    x, widths, point, h = normal_data(), np.array([0.3, 0.1]), np.array([0.4, 0.7]), 0.2

    def integrated(t):  # Epanechnikov's kernel
        t = np.clip(t, -1, 1)
        return (2 + 3 * t - t**3) / 4

    scores = stats.norm.ppf(integrated((x[:, None] - x) / widths).mean(axis=1))
    direct = integrated((stats.norm.ppf(point) - scores) / h).prod(axis=1).mean()

    def cdf(x):
        return jc.KernelCopula(x, "transform", h, margin_bandwidth=widths).cdf(point)

    assert_allclose(cdf(x), direct)
    assert np.abs(jax.grad(cdf)(x)).max() > 0
