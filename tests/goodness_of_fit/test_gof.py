from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.families.model import as_model
from jaxcop.families.multivariate import Multivariate
from jaxcop.families.transforms import Transform
from jaxcop.fitting.methods.likelihood import PseudoLikelihood
from jaxcop.fitting.observations import Observations
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import rank_columns
from jaxcop.resampling.driver import split_key
from jaxcop.resampling.process import process_at_sample
from jaxcop.resampling.pvalues import pvalue
from tests.support import (
    empirical_copula,
    exact_draws,
    ignore_wide_ties,
    normal_data,
    scaled_ranks,
    slope,
)

KEY = jax.random.key(0)


def replicate_key(b):
    return jax.random.fold_in(split_key(KEY)[1], b)


def clayton_by_tau(x):
    tau = stats.kendalltau(*x.T).statistic
    theta, u = 2 * tau / (1 - tau), scaled_ranks(x, "max")
    return theta, np.sum(
        (empirical_copula(u, u) - ((u**-theta).sum(axis=1) - 1) ** (-1 / theta)) ** 2
    )


@ignore_wide_ties
def test_parametric_replicates_are_the_statistic_of_draws_with_the_datas_ties():
    x = normal_data(levels=6)
    statistic, replicates = jc.gof("clayton", "parametric", fit_method="itau", n_resamples=5)(
        KEY, x
    )
    theta, expected = clayton_by_tau(x)
    assert_allclose(statistic, expected)
    draw = jax.jit(lambda key: jc.Clayton(theta)._sample_places(key, Rows(len(x))).T)
    for b, replicate in enumerate(replicates):
        tied_like_x = np.take_along_axis(
            np.sort(x, axis=0), np.asarray(draw(replicate_key(b))), axis=0
        )
        assert_allclose(replicate, clayton_by_tau(tied_like_x)[1])


@pytest.mark.parametrize("fit_method", ["itau", "irho", "mpl"])
def test_multiplier_replicates_follow_the_papers_formulas(fit_method):
    u, n = scaled_ranks(normal_data()), 60
    corr = float(jc.estimate(u, "gaussian", fit_method).copula.corr)
    copula = jc.Gaussian(corr)

    def score(u):
        x, y = stats.norm.ppf(u).T
        return (corr * (1 - corr**2) - corr * (x * x + y * y) + (1 + corr**2) * x * y) / (
            1 - corr**2
        ) ** 2

    def term(points):
        if fit_method == "mpl":
            return score(points) / np.mean(score(u) ** 2)
        return (
            (12 * points.prod(axis=1) - 3 - copula.spearman_rho())
            * np.pi
            * np.sqrt(4 - corr**2)
            / 6
        )

    if fit_method == "itau":
        influence = (
            2
            * np.pi
            * np.sqrt(1 - corr**2)
            * (2 * copula.cdf(u) - u.sum(1) + (1 - copula.kendall_tau()) / 2)
        )
    else:
        influence = term(u)
        for column, axis in zip(u.T, np.eye(2), strict=True):
            if fit_method == "mpl":
                slopes = -term(u) * slope(lambda h, e=axis: copula.logpdf(u + h * e), 0, 1e-7)
            else:
                slopes = slope(lambda h, e=axis: term(u + h * e), 0, 1e-7)
            influence += ((column[:, None] < column) - column) @ slopes / n

    z = np.stack(
        [jax.random.normal(replicate_key(b), (n,), jnp.float32) for b in range(4)], axis=1
    ).astype(float)
    process = jax.jit(lambda z: process_at_sample(rank_columns(u.T), u.dtype)(z))(z)
    process -= np.outer(slope(lambda r: jc.Gaussian(r).cdf(u), corr), influence @ z) / n**0.5
    _, replicates = jc.gof("gaussian", fit_method=fit_method, n_resamples=4)(KEY, u)
    assert_allclose(replicates, np.mean(process**2, axis=0), rtol=1e-5)


def test_a_rotated_family_has_the_rank_correction_of_its_base():
    def influence(x, copula):
        model = as_model(copula)
        return PseudoLikelihood().null_influence(model, Observations.of(rank_columns(x.T), model))

    x, base = normal_data(), jc.Clayton(1.5)
    assert_allclose(influence(x * [-1, 1], jc.Rotated(base, 90)), influence(x, base), atol=1e-9)


@pytest.mark.parametrize("method", ["multiplier", "parametric"])
@ignore_wide_ties
def test_jit_and_vmap_change_nothing(method):
    test = jc.gof("gumbel", method, fit_method="itau", n_resamples=30, **exact_draws(method))
    keys, samples = (
        jax.random.split(KEY),
        np.stack([normal_data(seed=0), normal_data(seed=1, levels=8)]),
    )
    together = jax.jit(jax.vmap(test))(keys, samples)
    for k in range(2):
        for batched, alone in zip(together, test(keys[k], samples[k]), strict=True):
            assert_allclose(batched[k], alone, rtol=1e-9)


@pytest.mark.parametrize("method", ["multiplier", "parametric"])
def test_float32_gives_the_same_distribution(method):
    test, x = jc.gof("gumbel", method, n_resamples=2000), normal_data()
    statistic, replicates = test(KEY, x)
    with jax.enable_x64(False):
        single = test(KEY, x)
    assert single[1].dtype == np.float32
    assert_allclose(single[0], statistic, rtol=1e-3)
    assert (
        stats.ks_2samp(np.asarray(single[1]), np.asarray(replicates), method="asymp").pvalue > 1e-3
    )


def test_replicates_equal_up_to_rounding_count():
    assert pvalue(np.float64(0.1 + 0.2), np.array([0.3, 0.2999, 0.4])) == 3 / 4


class TwoFactors(Multivariate):
    """uvw (1 + a (1 - u) (1 - v) + b (1 - v) (1 - w)): three columns and two parameters."""

    a: Any
    b: Any
    _wide_start: ClassVar = (0.0, 0.0)
    _pair_transforms: ClassVar = dict.fromkeys("ab", Transform(lambda x: x, lambda x: x, -0.5, 0.5))

    def _cdf(self, u):
        return u.prod(axis=0) * (1 + (1 - u[1]) * (self.a * (1 - u[0]) + self.b * (1 - u[2])))

    def _logpdf(self, u):
        return jnp.log1p((1 - 2 * u[1]) * (self.a * (1 - 2 * u[0]) + self.b * (1 - 2 * u[2])))


@pytest.mark.slow
def test_the_machinery_takes_more_columns_and_parameters():
    generator, truth = np.random.default_rng(0), TwoFactors(0.25, -0.2, dim=3)
    proposals = generator.uniform(size=(4000, 3))
    x = proposals[generator.uniform(0, 1.5, 4000) < truth.pdf(proposals)]
    result = jc.gof_test(x, TwoFactors(0.0, 0.0, dim=3), "multiplier", n_resamples=199, rng=0)
    assert result.pvalue > 0.01
    for name, error in result.fit.standard_error.items():
        assert_allclose(error, 3 / len(x) ** 0.5, rtol=0.1)
        assert abs(result.fit.params[name] - getattr(truth, name)) < 3 * error
