"""The censored pseudo-likelihood, against reference values and a direct formula in SciPy."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxcop as jc
from jaxcop.numerics.differences import by_differences
from jaxcop.numerics.solvers import derivatives
from tests.support import dry_days, normal_data, outside_data, reference, slope

ENGEL = np.column_stack(list(jc.load_engel().values()))
COUNTS = [120, 40, 10, 35, 50, 25, 5, 20, 45]
DATA = {
    "engel, both": lambda: np.maximum(ENGEL, [1000, 650]),
    "engel, income": lambda: np.column_stack([ENGEL[:, 0] > 900, ENGEL[:, 1]]),
    "3 x 3": lambda: np.repeat(list(np.ndindex(3, 3)), COUNTS, axis=0),
    "claims.csv, loss": lambda: np.minimum(outside_data("claims.csv"), [10000, np.inf]),
    "claims.csv": lambda: outside_data("claims.csv"),
}


def reference_case(row):
    is_quick = row["family"] == "gumbel" and row["data"].startswith("engel")
    return pytest.param(
        row, id=f"{row['data']}: {row['family']}", marks=() if is_quick else pytest.mark.slow
    )


@pytest.mark.parametrize("row", [reference_case(row) for row in reference("ties.csv")])
def test_the_reference_fits(row):
    data = next(make() for start, make in DATA.items() if row["data"].startswith(start))
    fit = jc.fit(data, row["family"], "censored")
    assert jax.tree.leaves(fit.copula)[0] == pytest.approx(float(row["param"]), rel=1e-3)
    assert fit.loglik == pytest.approx(float(row["loglik"]), abs=0.02)
    assert fit.converged


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "expected"),
    [("clayton", 0.498), ("gumbel", 1.441), ("frank", 3.054), ("gaussian", 0.463)],
)
def test_the_claims_with_their_policy_limits(family, expected):
    claims = outside_data("claims-censored.csv")
    fit = jc.fit(claims[:, :2], family, censored={0: claims[:, 3]})
    assert jax.tree.leaves(fit.copula)[0] == pytest.approx(expected, abs=0.005)
    assert (fit.method, fit.n_censored) == ("censored", claims[:, 3].sum())


def ends_of(column, censored=None):
    """Each value's interval, or twice its point, by SciPy's ranks or Kaplan-Meier estimate."""
    n = len(column)
    if censored is None:
        low, high = (stats.rankdata(column, "min") - 1) / n, stats.rankdata(column, "max") / n
        is_point = high - low < 1.5 / n
    else:
        cdf = stats.ecdf(stats.CensoredData.right_censored(column, censored)).cdf.evaluate
        low = np.where(censored, cdf(column), cdf(column - 1e-9))
        high, is_point = np.where(censored, 1, cdf(column)), ~censored
    point = (n * (low + high) + 1) / (2 * n + 2)
    return np.where(is_point, point, [low, high]).T


def gumbel_loglik(theta, first, second):
    def cdf(u, v):
        return (
            np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))
            if u * v
            else 0
        )

    total = 0
    for cell in zip(first, second, strict=True):
        (a, b), (c, d) = (ends + (ends[0] == ends[1]) * np.array([-1e-5, 1e-5]) for ends in cell)
        total += np.log((cdf(b, d) - cdf(a, d) - cdf(b, c) + cdf(a, c)) / ((b - a) * (d - c)))
    return total


def assert_is_the_maximum(fit, loglik):
    best = optimize.minimize_scalar(lambda theta: -loglik(theta), bounds=(1, 3))
    assert_allclose([fit.params["theta"], fit.loglik], [best.x, -best.fun], rtol=2e-3)


def test_zeros_against_a_direct_formula():
    first, second = map(ends_of, dry_days().T)
    assert_is_the_maximum(jc.fit(dry_days(), "gumbel"), lambda t: gumbel_loglik(t, first, second))


def test_censored_values_against_a_direct_formula():
    lifetimes, limits = normal_data(), normal_data(corr=0, seed=1) + 0.7
    seen, censored = np.minimum(lifetimes, limits), limits < lifetimes
    first, second = map(ends_of, seen.T, censored.T)
    fit = jc.fit(seen, "gumbel", censored=censored)
    assert_is_the_maximum(fit, lambda theta: gumbel_loglik(theta, first, second))
    assert f"{censored.sum()} censored values" in str(fit)


def test_more_columns_sum_over_their_pairs_and_say_so():
    data = np.column_stack([dry_days(), normal_data().sum(axis=1) + normal_data(seed=1)[:, 0]])
    pairs = list(itertools.combinations(map(ends_of, data.T), 2))
    fit = jc.fit(data, "gumbel")
    assert_is_the_maximum(fit, lambda theta: sum(gumbel_loglik(theta, *pair) for pair in pairs))
    assert fit.pairwise
    assert "pairwise composite likelihood" in str(fit)


@pytest.mark.slow
def test_a_correlation_matrix_has_the_fit_of_each_pair():
    data = np.column_stack([dry_days(), normal_data().sum(axis=1) + normal_data(seed=1)[:, 0] > 0])
    whole = jc.fit(data, "gaussian")
    for pair in itertools.combinations(range(3), 2):
        alone = jc.fit(data[:, pair], "gaussian")
        assert_allclose(whole.params["corr"][pair], alone.params["corr"], rtol=1e-4)
        assert_allclose(whole.standard_error["corr"][pair], alone.standard_error["corr"], rtol=1e-3)


@pytest.mark.slow
def test_a_family_of_ones_own():
    def gumbel(u, v, theta):
        return jnp.exp(-(((-jnp.log(u)) ** theta + (-jnp.log(v)) ** theta) ** (1 / theta)))

    custom = jc.fit(dry_days(), jc.Bivariate.from_cdf(gumbel, theta=(1, 20)))
    built_in = jc.fit(dry_days(), "gumbel")
    assert_allclose(custom.params["theta"], built_in.params["theta"], rtol=1e-4)
    assert_allclose(custom.standard_error["theta"], built_in.standard_error["theta"], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["t", "bb1", "plackett", "joe", "galambos", "clayton180"])
def test_a_large_tied_sample_gives_back_its_parameters(family):
    truth = {
        "t": jc.StudentT(0.6, 5.0),
        "bb1": jc.BB1(0.7, 1.5),
        "plackett": jc.Plackett(8.0),
        "joe": jc.Joe(2.5),
        "galambos": jc.Galambos(1.2),
        "clayton180": jc.Rotated(jc.Clayton(2.0), 180),
    }[family]
    fit = jc.fit(np.clip(truth.sample(jax.random.key(0), 3000), 0.3, 0.9), family)
    errors = np.subtract(jax.tree.leaves(fit.copula), jax.tree.leaves(truth))
    assert (fit.method, fit.converged) == ("censored", True)
    assert np.all(np.abs(errors) < 3.5 * np.array(list(fit.standard_error.values())))


def test_without_ties_it_is_mpl_also_in_single_precision():
    with jax.enable_x64(False):
        u = jc.pseudo_obs(normal_data())
        fit = jax.jit(lambda u: jc.estimate(u, "gumbel", "censored"))(u)
    assert fit.converged
    assert_allclose(fit.copula.theta, jc.fit(normal_data(), "gumbel").params["theta"], rtol=2e-3)


@pytest.mark.slow
def test_the_gradient_in_the_weights():
    u, direction = jc.pseudo_obs(dry_days()), normal_data(seed=2)[:, 0]

    def theta(step):
        return jc.estimate(u, "gumbel", "censored", weights=1 + step * direction).copula.theta

    assert_allclose(jax.grad(theta)(0.0), slope(theta, 0.0, 1e-2), rtol=2e-3)


@pytest.mark.parametrize("z", [[0.3, -0.2], [1.0, 0.5]], ids=["inside", "on a face"])
def test_differences_agree_with_autodiff(z):
    def function(z):
        return jnp.where(z[0] > 1, jnp.nan, jnp.sin(z[0] * z[1]) + jnp.exp(z[0]))

    z, box = jnp.array(z), (-jnp.ones(2), jnp.ones(2))
    numerical, exact = by_differences(jax.vmap(function), z, box), derivatives(function, z)
    for order, tolerance in enumerate([1e-9, 1e-6, 3e-3]):
        assert_allclose(numerical[order], exact[order], atol=tolerance)
