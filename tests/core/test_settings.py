"""JAX's settings reach every program and every thread."""

import tomllib

import jax
import pytest
from packaging.requirements import Requirement

import jaxcop as jc
from jaxcop.execution import threads
from jaxcop.execution.programs import program
from tests.support import ROOT, normal_data, output_of, start_python


@pytest.mark.parametrize(
    ("setting", "value"), [(jax.default_prng_impl, "rbg"), (jax.threefry_partitionable, False)]
)
def test_a_program_made_under_one_setting_does_not_serve_another(setting, value):
    def draw(x):
        return x * jax.random.uniform(jax.random.key(0), (3,))

    with setting(value):
        other = program()(draw)(1.0)
        assert other.tolist() == draw(1.0).tolist()
    assert program()(draw)(1.0).tolist() == draw(1.0).tolist() != other.tolist()


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        (jax.threefry_partitionable, False),
        (jax.default_matmul_precision, "highest"),
        (jax.debug_nans, True),
    ],
)
def test_worker_threads_keep_a_setting(setting, value, monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    with setting(value):
        assert threads.in_parallel(lambda _: setting.value, [0, 1]) == [value, value]


def test_high_level_functions_run_where_jit_is_disabled():
    def analysis():
        test = jc.gof_test(normal_data(), "gumbel", n_resamples=19, rng=0)
        return jc.fit(normal_data(), "gumbel", "irho").params["theta"], test.pvalue

    with jax.disable_jit():
        found = analysis()
    assert found == analysis()


@pytest.mark.slow
def test_each_of_two_backends_gets_its_own_program():
    """Two CPU devices, of which JAX counts one, stand for a GPU and the CPU."""
    script = """
import jax, numpy as np, jaxcop as jc
first, second = jax.devices()
jax.device_count = lambda *_: 1
for device in (first, second):
    x = np.arange(20.0)
    print(jc.resample(jax.random.key(0), x, jax.numpy.mean, n_resamples=3, devices=[device]))
"""
    first, second = output_of(start_python("-c", script, JAX_NUM_CPU_DEVICES="2")).splitlines()
    assert first == second


def test_an_optax_that_does_not_import_is_excluded():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = {each.name: each.specifier for each in map(Requirement, project["dependencies"])}
    assert ["0.2.7" in needed["optax"], "0.2.8" in needed["optax"]] == [False, True]
