import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxcop as jc
from jaxcop.families.names import FAMILIES, parse_name
from tests.support import reference, slope


@jax.jit
def evaluate(copula, u):
    in_parameters = jax.jacfwd(lambda copula: copula.cdf(u))(copula)
    return copula.cdf(u), copula.partial(u, 0), copula.logpdf(u), jax.tree.leaves(in_parameters)[0]


def cases(family):
    rows = [row for row in reference("families.csv") if row["family"] == family]
    assert rows
    for parameters, group in itertools.groupby(rows, lambda row: (row["param"], row["df"])):
        names = "u", "v", "cdf", "dcdf_du", "logpdf", "dcdf_dparam"
        table = np.array([[float(row[name]) for name in names] for row in group])
        copula = FAMILIES[family](*(float(value) for value in parameters if value))
        yield np.array(evaluate(copula, table[:, :2])), table[:, 2:].T


@pytest.mark.parametrize("family", list(FAMILIES)[:6])
def test_values_in_float64(family):
    for ours, theirs in cases(family):
        assert_allclose(ours[:2], theirs[:2], rtol=0, atol=1e-10)
        assert_allclose(ours[2:], theirs[2:], rtol=5e-8, atol=5e-10)


@pytest.mark.parametrize("family", list(FAMILIES)[:6])
def test_values_in_float32(family):
    with jax.enable_x64(False):
        for ours, theirs in cases(family):
            assert ours.dtype == np.float32
            assert np.isfinite(ours[np.isfinite(theirs)]).all()
            assert_allclose(ours[0], theirs[0], rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    "row", reference("measures.csv"), ids=lambda row: row["family"] + row["param"]
)
def test_measures_and_their_inverses(row):
    start, held = parse_name(row["family"])
    family = type(start)
    parameter, tau, rho = (float(row[name]) for name in ("param", "kendall_tau", "spearman_rho"))
    copula = family(parameter, **held)
    assert_allclose([copula.kendall_tau(), copula.spearman_rho()], [tau, rho], rtol=0, atol=1e-6)
    for found in (family.from_tau(tau, **held), family.from_rho(rho, **held)):
        assert_allclose(jax.tree.leaves(found)[0], parameter, rtol=1e-6)


def test_strong_dependence():
    values = [copula.cdf([0.5, 0.5]) for copula in (jc.Frank(80), jc.Clayton(1e4), jc.Gumbel(3000))]
    assert_allclose(values, [0.49133566024, 0.49996534384, 0.49991992166], rtol=0, atol=1e-10)
    assert_allclose(jc.Frank.from_tau(0.99).theta, 398.3482452, rtol=1e-9)


@pytest.mark.parametrize("theta", [0.0, 1e-5])
def test_frank_near_independence(theta):
    tau, gradient = jax.value_and_grad(lambda theta: jc.Frank(theta).kendall_tau())(theta)
    assert_allclose([tau, gradient], [theta / 9, 1 / 9], rtol=1e-9)


def test_rho_of_negative_clayton():
    # For theta = -1/2, C = (sqrt(u) + sqrt(v) - 1)^2 above the curve where that is zero.
    volume, _ = integrate.dblquad(
        lambda v, u: (u**0.5 + v**0.5 - 1) ** 2, 0, 1, lambda u: (1 - u**0.5) ** 2, 1
    )
    assert_allclose(jc.Clayton(-0.5).spearman_rho(), 12 * volume - 3, atol=1e-6)


@pytest.mark.parametrize("df", [0.5, 1.0, 7.5, 300.0])
def test_rho_of_t_is_the_integral_of_its_cdf(df):
    copula, (nodes, weights) = jc.StudentT(0.6, df), np.polynomial.legendre.leggauss(200)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1) / 2 + 0.5
    assert_allclose(copula.spearman_rho(), 3 * weights @ copula.cdf(grid) @ weights - 3, atol=1e-6)


@pytest.mark.slow
def test_t_is_differentiable_in_df():
    u = np.array([[0.1, 0.3], [0.7, 0.7], [0.5, 0.95]])

    def logpdf(df):
        x = stats.t.ppf(u, df)
        return stats.multivariate_t([0, 0], [[1, 0.4], [0.4, 1]], df).logpdf(x) - stats.t.logpdf(
            x, df
        ).sum(1)

    assert_allclose(
        jax.jacrev(lambda df: jc.StudentT(0.4, df).logpdf(u))(3.5),
        slope(logpdf, 3.5, 1e-3),
        rtol=1e-4,
    )
    cdf = jax.jit(lambda df: jc.StudentT(0.4, df).cdf(u))
    assert_allclose(jax.jacrev(cdf)(3.5), slope(cdf, 3.5, 1e-3), rtol=1e-5)
