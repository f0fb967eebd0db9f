"""The default test at n = 150 rejects 3% to 7% of true nulls, and at most 7% on tied data."""

import jax.numpy as jnp
import pytest

import jaxcop as jc
from jaxcop.families.names import parse_name
from jaxcop.inference.compare import DEFAULT_FAMILIES


def rejection_rates(name, **options):
    start, held = parse_name(name)
    family = type(start)
    copula = family.from_tau(0.5, **held)
    samplers = {"plain": copula, "rounded": lambda key, n: jnp.floor(10 * copula.sample(key, n))}
    tests = {name: jc.gof(name, "auto", n_resamples=99)}
    return [row.rejection_rate for row in jc.power_study(samplers, tests, n=150, rng=0, **options)]


def test_level_at_warp_speed():
    plain, rounded = rejection_rates("gumbel", n_datasets=10_000, warp_speed=True)
    assert 0.03 <= plain <= 0.07
    assert rounded <= 0.07


@pytest.mark.slow
@pytest.mark.parametrize("name", DEFAULT_FAMILIES)
def test_level(name):
    plain, rounded = rejection_rates(name, n_datasets=2000)
    assert 0.03 <= plain <= 0.07
    assert rounded <= 0.07
