"""Under a trace a joint agrees with finite differences, or names the pure way."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from tests.support import normal_data

LAWS = [stats.norm(), stats.gumbel_r(), stats.expon()]
POINTS = np.array([[0.5, 1.0, 0.7], [2.0, 3.5, 2.5]])
ANSWERS = {
    "cdf": lambda joint, x: joint.cdf(x),
    "survival": lambda joint, x: joint.survival(x),
    "and": lambda joint, x: joint.return_period(x, events_per_year=3),
    "or": lambda joint, x: joint.return_period(x, "or"),
    "kendall": lambda joint, x: joint.return_period(x, "kendall"),
}
MODELS = {
    "gumbel": (jc.Gumbel, 2.0),
    "t in its df": (lambda df: jc.StudentT(0.5, df), 4.5),
    "gaussian": (jc.Gaussian, 0.5),
    "clayton of three": (lambda theta: jc.Clayton(theta, dim=3), 1.5),
    "gaussian of three": (lambda corr: jc.Gaussian(corr, dim=3), 0.5),
}


def as_function(family, name):
    def answer(value):
        copula = family(value)
        return ANSWERS[name](jc.Joint(copula, LAWS[: copula.dim]), POINTS[:, : copula.dim]).sum()

    return answer


def difference(function, value, step=1e-4):
    return (function(value + step) - function(value - step)) / (2 * step)


@pytest.mark.slow
@pytest.mark.parametrize("name", ANSWERS)
@pytest.mark.parametrize("model", MODELS)
def test_a_gradient_is_the_finite_difference(model, name):
    family, value = MODELS[model]
    answer = as_function(family, name)
    if (model, name) == ("gaussian of three", "kendall"):
        with pytest.raises(TypeError, match=r"is simulated.*copula\.sample"):
            jax.grad(answer)(value)
        return
    assert_allclose(
        jax.value_and_grad(answer)(value), [answer(value), difference(answer, value)], 1e-5
    )


def test_a_period_has_the_gradient_of_its_formula_in_float32_under_jit_and_vmap():
    def period(theta):
        return jc.Joint(jc.Gumbel(theta), [stats.gumbel_r()] * 2).return_period([4.6, 4.6], "or")

    def formula(theta):
        return -1 / np.expm1(-(2 ** (1 / theta)) * np.exp(-4.6))

    thetas = np.array([1.5, 3.0])
    with jax.enable_x64(False):
        slopes = jax.jit(jax.vmap(jax.grad(period)))(thetas)
    assert slopes.dtype == np.float32
    assert_allclose(slopes, difference(formula, thetas), 1e-4)


@pytest.mark.slow
def test_fitted_margins_serve_a_traced_copula():
    data, margins, x = normal_data(), ["pareto-tail", None], [2.0, 0.5]
    joint = jc.Joint(jc.Frank(3.0), margins, data=data)

    def from_data(theta):
        return jc.Joint(jc.Frank(theta), margins, data=data).return_period(x, storm_gap=2)

    def from_margins(theta):
        return jc.Joint(jc.Frank(theta), joint.margins).survival(x)

    assert_allclose(jax.grad(from_data)(3.0), difference(from_data, 3.0), 1e-6)
    assert_allclose(jax.jit(jax.grad(from_margins))(3.0), difference(from_margins, 3.0), 1e-6)
    assert_allclose(jax.jit(lambda: joint.survival(x))(), joint.survival(x))
    assert from_margins(3.0) == joint.survival(x)
    with pytest.raises(TypeError, match=r"inside jit.*joint\.margins"):
        jax.jit(from_data)(3.0)


@pytest.mark.slow
def test_float32_warns_where_it_loses_a_period_and_an_impossible_event_spoils_no_gradient():
    def periods(theta, x, kind):
        return jc.Joint(jc.Gumbel(theta), [stats.uniform()] * 2).return_period(x, kind)

    with jax.enable_x64(False), pytest.warns(jc.JaxcopWarning, match="is approximate"):
        jax.grad(periods)(2.0, [1 - 1e-6] * 2, "kendall")
    with pytest.warns(jc.JaxcopWarning, match="infinite"):
        slope = jax.grad(lambda theta: periods(theta, [[0.9, 0.9], [2, 2]], "and")[0])(2.0)
    assert_allclose(slope, difference(lambda theta: periods(theta, [0.9, 0.9], "and"), 2.0), 1e-6)


def pair(theta=2.0):
    return jc.Joint(jc.Gumbel(theta), LAWS[:2])


REFUSED = {
    "risk": lambda t: pair(t).risk().estimate,
    "sample": lambda t: pair(t).sample(5).sum(),
    "conditional_quantile": lambda t: pair(t).conditional_quantile(0.5, 0, {1: 1.0}),
    "level_curve": lambda t: pair(t).level_curve(10).points.sum(),
    "design_event": lambda t: pair(t).design_event(10)[0],
    "confidence_interval": lambda t: pair(t).confidence_interval(lambda joint: 0.0).low,
    "to_dict": lambda t: pair(t).to_dict(),
    "a point": lambda t: pair().cdf([t, 1.0]),
    "a point and the copula": lambda t: pair(t).survival({0: t, 1: 1.0}),
    "a period": lambda t: pair().design_event(10 * t)[0],
    "a given value": lambda t: pair().risk(given={0: t}).estimate,
    "a position in a loss": lambda t: pair().risk(0.9, lambda x: t * x[:, 0]).estimate,
    "a margin": lambda t: jc.Joint(jc.Gumbel(2.0), [stats.norm(t), stats.norm()]).cdf([1, 1]),
    "value_at_risk": lambda t: jc.value_at_risk(normal_data(), [1, 1], jc.Gumbel(t)).estimate,
    "its positions": lambda t: jc.value_at_risk(normal_data(), {0: t}).estimate,
    "its data": lambda t: jc.value_at_risk(t * jnp.asarray(normal_data()), [1, 1]).estimate,
}


@pytest.mark.parametrize("transformation", [jax.grad, jax.jit])
@pytest.mark.parametrize("name", REFUSED)
def test_what_has_no_gradient_names_the_pure_way(name, transformation):
    with pytest.raises(TypeError, match=r"copula\.sample") as caught:
        transformation(REFUSED[name])(2.0)
    assert type(caught.value) is TypeError
