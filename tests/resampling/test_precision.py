"""Replicates in float32: where they are allowed, and that they move nothing that matters."""

import math
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxcop as jc
from experiments import common
from experiments.calibration import precision
from jaxcop.core.pytree import static
from jaxcop.families.kernels import cdf_in_float32
from jaxcop.ranks.ranking import rank_columns
from jaxcop.resampling.driver import run, run_batch
from jaxcop.resampling.job import Job
from jaxcop.resampling.precision import exact_replicates, narrowed, needs_float64
from jaxcop.resampling.schedule import Schedule
from tests.support import draws_from, normal_data

KEY = jax.random.key(0)


def assert_barely_moved(row):
    assert float(row["shift of pvalue"]) <= 0.005, row
    assert float(row["shift of ends"]) <= 2, row


@pytest.mark.parametrize(
    ("family", "tau", "ties"),
    [
        ("clayton", 0.5, "none"),
        ("gaussian", 0.95, "none"),
        pytest.param("t4", -0.5, "rounded", marks=pytest.mark.slow),
        pytest.param("gumbel", 0.5, "zeros", marks=pytest.mark.slow),
    ],
)
def test_a_pvalue_and_an_interval_barely_move(family, tau, ties):
    data = precision.TIES[ties](draws_from(common.FAMILIES[family].from_tau(tau), 120))
    row = precision.shifts(data, family)
    assert row["rounded"]
    assert_barely_moved(row)


def test_so_does_every_stored_case():
    paths = list((common.HERE / "calibration" / "results").glob("precision-*.csv"))
    assert len(paths) == 3
    for row in (row for path in paths for row in common.read_csv(path)):
        assert_barely_moved(row)


# Its generator throws four digits away.
Careless = jc.Archimedean.from_generator(
    lambda u, theta: (1e4 - (1e4 - u)) ** -theta - 1,
    inverse=lambda t, theta: (1 + t) ** (-1 / theta),
    theta=(0, math.inf),
)


@pytest.mark.parametrize(
    ("data", "copula", "is_needed"),
    [
        (normal_data(), jc.Frank(4.0), False),
        (normal_data(corr=0.9999), jc.Frank(4.0), True),
        (normal_data(corr=-0.9999), jc.Frank(4.0), True),
        (normal_data(levels=10), jc.Frank(4.0), True),
        (normal_data(20_001), jc.Frank(4.0), True),
        (normal_data(), precision.Odds(1.5), False),
        (normal_data(), Careless(1.5), True),
        (normal_data(), jc.Rotated(Careless(1.5), 180), True),
    ],
)
def test_the_rule(data, copula, is_needed):
    assert jax.jit(needs_float64)(rank_columns(data.T).padded(), copula) == is_needed


@pytest.mark.slow
def test_a_family_whose_formula_brings_float64_is_tested_in_that():
    shares = np.array([0.25, 0.75])
    family = jc.Bivariate.from_cdf(
        lambda u, v, theta: u * v * (1 + theta * (1 - u) * (1 - v) * jnp.sum(shares)), theta=(-1, 1)
    )
    own, twin = (
        jc.gof_test(normal_data(corr=0.1), each, n_resamples=19, rng=0) for each in (family, "fgm")
    )
    assert_allclose(own.null_distribution, twin.null_distribution, rtol=5e-3)


class Fragile(Job):
    """In float32, a third of its replicates fail."""

    dtype: type = static()
    needs_float64: bool = False

    values_each = 1

    def replicate(self, key):
        value = jax.random.uniform(key).astype(self.dtype)
        return jnp.where((value < 1 / 3) & (self.dtype == np.float32), jnp.nan, value)

    def in_float32(self):
        return narrowed(self)


def test_the_driver_makes_a_doubtful_replicate_again():
    job, schedule = Fragile(np.float64), Schedule(50, 16, may_round=True)
    exact = run(job, KEY, schedule._replace(may_round=False))
    expected = np.where(exact < 1 / 3, exact, exact.astype(np.float32))
    assert_array_equal(run(job, KEY, schedule), expected)
    assert_array_equal(run(job._replace(needs_float64=True), KEY, schedule), exact)
    traced = jax.jit(lambda key: run(job, key, schedule))(KEY)
    assert_array_equal(traced, np.where(exact < 1 / 3, np.nan, expected))


def job_of(family, method):
    test, ranks = jc.gof(family, method), [rank_columns(normal_data().T)]
    (calibration,) = test.calibrate([test.settled(ranks)], KEY, ranks, np.float64, False)
    return calibration.job


def test_a_refit_that_has_not_converged_is_doubtful():
    replicates = np.ones((3, 1)), np.zeros(3, bool), np.array([False, True, False])
    assert job_of("clayton", "parametric").are_doubtful(replicates).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("family", "method"), [("clayton", "parametric"), ("t4", "parametric"), ("frank", "multiplier")]
)
def test_for_cuda_only_the_draws_are_in_float64(family, method):
    def arithmetic(job):
        traced = jax.jit(lambda job: run_batch(job, KEY, np.uint32(0), 64, ())).trace(job)
        text = traced.lower(lowering_platforms=("cuda",)).as_text()
        found = re.findall(r"(?:stablehlo|chlo)\.(\w+) .*tensor<(?:\d+x)+f64>", text)
        return [name for name in found if name not in ("convert", "broadcast_in_dim", "select")]

    job, uniform = job_of(family, method), arithmetic(Fragile(np.float64))
    assert len(arithmetic(job)) > len(uniform)
    assert set(arithmetic(job.in_float32())) <= set(uniform)
    assert len(arithmetic(job.in_float32())) <= len(uniform)


@pytest.mark.slow
def test_a_study_falls_back_where_the_rule_asks_for_it():
    copulas = {"weak": jc.Frank(3.0), "extreme": jc.Frank(400.0)}
    tests = {"": jc.gof("frank", "parametric", n_resamples=39)}
    found = jc.power_study(copulas, tests, n=60, n_datasets=40, significance=0.5, rng=0)
    with exact_replicates():
        exact = jc.power_study(copulas, tests, n=60, n_datasets=40, significance=0.5, rng=0)
    assert found.rows == exact.rows


def test_the_rough_cdf_is_that_of_the_family():
    for copula in (jc.Gaussian(0.0), jc.Gaussian(-0.99), jc.StudentT(0.6, 2.5)):
        u = draws_from(copula, 200)
        rough = jax.jit(lambda c, u: cdf_in_float32(c, c._margins(u.T)))(*narrowed((copula, u)))
        assert_allclose(rough, copula.cdf(u), atol=3e-4)
