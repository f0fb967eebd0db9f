"""Every public method of every kind of copula has the gradient of a finite difference."""

import inspect

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxcop as jc
from jaxcop.families.model import as_model
from jaxcop.families.names import FAMILIES
from tests.support import slope

KEY = jax.random.key(0)
MATRIX = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])


def vine_with(theta):
    first_tree = [(0, 1, (), jc.Gumbel(theta)), (1, 2, (), jc.Rotated(jc.Clayton(1.5), 90))]
    return jc.Vine([*first_tree, (0, 2, (1,), jc.Gaussian(0.4))])


def cubic(u, v, a):
    return u * v * (1 + a * (1 - u) * (1 - v) * (1 - 2 * u))


def odds(u, theta):
    return (1 / u - 1) ** theta


# A user's family compiles its checks when it is defined, so those are made when needed.
KINDS = {
    "clayton": jc.Clayton(2.0),
    "gumbel": jc.Gumbel(2.0),
    "frank": jc.Frank(-3.0),
    "joe": jc.Joe(2.2),
    "bb1": jc.BB1(0.8, 1.7),
    "gaussian": jc.Gaussian(0.5),
    "t": jc.StudentT(0.4, 4.5),
    "plackett": jc.Plackett(4.0),
    "amh": jc.AliMikhailHaq(0.6),
    "fgm": jc.FarlieGumbelMorgenstern(-0.6),
    "galambos": jc.Galambos(1.3),
    "huesler-reiss": jc.HueslerReiss(1.6),
    "rotated": jc.Rotated(jc.Gumbel(2.0), 90),
    "khoudraji": jc.Khoudraji(jc.Gumbel(2.0), (0.5, 0.2)),
    "mixture": jc.Mixture([jc.Clayton(2.0), jc.Gaussian(-0.4)], [0.4, 0.6]),
    "from a cdf": lambda: jc.Bivariate.from_cdf(cubic, a=(-1, 1))(0.5),
    "from a generator": lambda: jc.Archimedean.from_generator(odds, theta=(1, 10))(2.0),
    "gumbel, 5 columns": jc.Gumbel(2.0, dim=5),
    "exchangeable": jc.Gaussian(0.5, dim=3),
    "matrix": jc.Gaussian(MATRIX),
    "t, ar1": jc.StudentT(0.5, 4.5, dim=3, structure="ar1"),
    "rotated, 3 columns": jc.Rotated(jc.Clayton(2.0, dim=3), 180),
    "mixture, 3 columns": jc.Mixture([jc.Clayton(2.0, dim=3), jc.Clayton(0.3, dim=3)], [0.4, 0.6]),
    "vine": vine_with(2.0),
}
QUICK = {"clayton"}
# These take a text or a formula, or give a text.
NOT_NUMERIC = {"from_cdf", "from_generator", "from_json", "to_json"}
CONSTRUCTORS = {"from_tau", "from_rho"}
CLASSES = [x for x in vars(jc).values() if isinstance(x, type) and issubclass(x, jc.Copula)]
METHODS = sorted(
    name
    for name in {name for x in CLASSES for name, _ in inspect.getmembers(x, inspect.isroutine)}
    if not name.startswith("_") and name not in NOT_NUMERIC | CONSTRUCTORS
)


def copula_of(kind):
    if callable(KINDS[kind]):
        KINDS[kind] = KINDS[kind]()
    return KINDS[kind]


def is_simulated(copula, method):
    """Whether the value comes from draws that jump with the parameters."""
    if method == "sample":
        return isinstance(copula, jc.Mixture) or copula.dim > 4
    if method == "kendall_function":
        return copula.dim > 2 and not isinstance(copula, jc.Archimedean)
    measures = "kendall_tau", "spearman_rho", "gini_gamma", "blomqvist_beta"
    return isinstance(copula, jc.Vine) and method in measures


def answer(copula, method, **options):
    """A method's result as a vector. A new kind of argument fails here, until it is listed."""
    points = np.random.default_rng(0).uniform(0.1, 0.9, (2, copula.dim))
    is_averaged = method == "sample" and is_simulated(copula, method)
    known = {"u": points, "w": points, "t": np.array([0.1, 0.3]), "j": 1, "key": KEY, "given": None}
    known |= {"n": 40_000 if is_averaged else 3, **options}
    function = getattr(copula, method)
    result = function(**{name: known[name] for name in inspect.signature(function).parameters})
    if is_averaged:  # 12 E UV - 3 is Spearman's rho
        return 12 * jnp.mean((result[:, :1] - 0.5) * (result[:, -1:] - 0.5), axis=0)
    return jnp.concatenate([leaf.ravel() for leaf in jax.tree.leaves(result)])


def assert_gradient(copula, method, **options):
    model = as_model(copula)
    values = np.asarray(model.values_of(copula))

    def at(values):
        return answer(model.with_values(values), method, **options)

    # A simulated value needs a long step, and both sides then have a standard error near 0.01.
    step, rtol, atol = (0.08, 0.05, 0.03) if is_simulated(copula, method) else (3e-4, 1e-4, 1e-4)
    gradient = np.asarray(jax.jit(jax.jacrev(at))(values)).T
    differences = np.array(
        [slope(lambda h, unit=unit: at(values + h * unit), 0, step) for unit in np.eye(len(values))]
    )
    assert_allclose(gradient, differences, rtol=rtol, atol=atol, equal_nan=False)
    moves = np.abs(differences).max(axis=1) > 1e-4
    assert np.all(np.any(gradient != 0, axis=1) | ~moves)


every_kind = pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=() if kind in QUICK else pytest.mark.slow) for kind in KINDS]
)


def test_no_family_or_method_is_left_out():
    listed = {type(copula) for copula in KINDS.values()}
    by_users = {jc.Copula, jc.Archimedean, jc.Bivariate}
    assert {*CLASSES, *FAMILIES.values()} - listed == {jc.Independence, *by_users}
    assert {"cdf", "sample", "blomqvist_beta", "tail_dependence"} <= set(METHODS)


@pytest.mark.parametrize("method", METHODS)
@every_kind
def test_a_method_has_the_gradient_of_a_difference(kind, method):
    copula = copula_of(kind)
    if isinstance(copula, jc.Vine) and method == "tail_dependence":
        with pytest.raises(ValueError, match="a vine has no formula"):
            assert_gradient(copula, method)
    else:
        assert_gradient(copula, method)


@every_kind
def test_so_have_draws_given_a_column(kind):
    copula = copula_of(kind)
    model = as_model(copula)

    def draws(values):
        return model.with_values(values[1:]).sample(KEY, 3, {1: values[0]}).sum(axis=1)

    values = np.append(0.7, model.values_of(copula))
    differences = [slope(lambda h, x=x: draws(values + h * x), 0) for x in np.eye(len(values))]
    assert_allclose(jax.jit(jax.jacrev(draws))(values).T, differences, rtol=1e-4, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("constructor", sorted(CONSTRUCTORS))
@pytest.mark.parametrize("family", [x for x in FAMILIES.values() if x is not jc.Independence])
def test_so_has_the_member_with_a_given_measure(family, constructor):
    others = {"delta": 1.1} if family is jc.BB1 else {}  # the default's least rho is 0.29

    def first_parameter(measure):
        return jax.tree.leaves(getattr(family, constructor)(measure, **others))[0]

    assert_allclose(jax.grad(first_parameter)(0.21), slope(first_parameter, 0.21), rtol=1e-4)


def test_a_measure_out_of_reach_gives_the_nearest_member_under_grad():
    theta = jax.value_and_grad(lambda tau: jc.FarlieGumbelMorgenstern.from_tau(tau).theta)
    assert theta(0.5) == (1, 0)


# The gradients that come from draws, against exact formulas


@pytest.mark.slow
@pytest.mark.parametrize("theta", [2.0, 10.0])
@pytest.mark.parametrize("measure", ["blomqvist_beta", "gini_gamma"])
def test_a_vine_has_the_gradient_of_its_first_edge(measure, theta):
    gradient = jax.grad(lambda theta: getattr(vine_with(theta), measure)()[0, 1])(theta)
    exact = slope(lambda theta: getattr(jc.Gumbel(theta), measure)(), theta)
    assert_allclose(gradient, exact, rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("x64", [True, False])
def test_a_simulated_kendall_function_has_the_gradients_of_the_formula(x64):
    def gradients(make):
        return jax.jacfwd(lambda x: make(x[0]).kendall_function(x[1]))(jnp.array([2.0, 0.3]))

    def simulated(theta):
        return jc.Mixture([jc.Clayton(theta, dim=3)] * 2, [0.5, 0.5])

    with jax.enable_x64(x64):
        exact = gradients(lambda theta: jc.Clayton(theta, dim=3))
        assert_allclose(gradients(simulated), exact, rtol=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(), (2000,)], ids=["shared", "one for each draw"])
def test_draws_from_proposals_have_the_gradient_of_their_mean(shape):
    def mean(theta):
        given = {0: jnp.full(shape, 0.9), 2: 0.3 + 0 * jnp.full(shape, theta)}
        return vine_with(theta).sample(KEY, 2000, given)[:, 1].mean()

    def exact(theta):
        v = np.linspace(0, 1, 2001)[1:-1]
        density = np.asarray(vine_with(theta).pdf(np.stack([0 * v + 0.9, v, 0 * v + 0.3], axis=1)))
        return integrate.trapezoid(v * density) / integrate.trapezoid(density)

    assert_allclose(jax.jit(jax.grad(mean))(2.0), slope(exact, 2.0), rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(), (4000,)], ids=["by rejection", "by weight"])
def test_so_have_several_columns_between_the_given_ones(shape):
    def moments(x):
        chain = jc.Vine([(j, j + 1, (), jc.Gaussian(x[j])) for j in range(3)])
        draws = chain.sample(KEY, 4000, {0: jnp.full(shape, x[3]), 3: 0.3})
        first, second = jax.scipy.special.ndtri(draws[:, 1:3]).T
        return jnp.stack([first.mean(), second.mean(), jnp.cov(first, second)[0, 1]])

    def exact(x):  # in a Markov chain of normals the correlations multiply
        logs = np.cumsum(np.log([1, *x[:3]]))
        corr = np.exp(-np.abs(logs[:, None] - logs))
        weights = corr[1:3, ::3] @ np.linalg.inv(corr[::3, ::3])
        covariance = corr[1:3, 1:3] - weights @ corr[::3, 1:3]
        return np.append(weights @ stats.norm.ppf([x[3], 0.3]), covariance[0, 1])

    x = np.array([0.6, 0.5, 0.7, 0.9])
    differences = [slope(lambda h, unit=unit: exact(x + h * unit), 0) for unit in np.eye(4)]
    assert_allclose(jax.jit(jax.jacrev(moments))(x).T, differences, atol=0.05)


@pytest.mark.slow
def test_expected_shortfall_has_the_gradients_of_the_normal_formula():
    def shortfall(x):
        returns = jax.scipy.special.ndtri(jc.Gaussian(x[2]).sample(KEY, 200_000))
        return jax.lax.top_k(-returns @ x[:2], 5000)[0].mean()

    def exact(x):
        variance = x[0] ** 2 + x[1] ** 2 + 2 * x.prod()
        return variance**0.5 * stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025

    x = np.array([0.7, 0.3, 0.5])
    differences = [slope(lambda h, unit=unit: exact(x + h * unit), 0) for unit in np.eye(3)]
    assert_allclose(jax.jit(jax.grad(shortfall))(x), differences, atol=0.03)
