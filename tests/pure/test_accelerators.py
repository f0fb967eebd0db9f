"""What can be checked of accelerators without one: lowered programs, batches and messages."""

import re
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from jaxcop.execution import platforms
from jaxcop.resampling import driver
from tests.pure import meshes
from tests.resampling.test_devices import virtual
from tests.support import normal_data, output_of, start_python


def operations_in(parent):
    return [op.operation for region in parent.regions for block in region for op in block]


def lowered_for_cuda(function, *shapes):
    traced = jax.jit(function).trace(*(jax.ShapeDtypeStruct(shape, float) for shape in shapes))
    return traced.lower(lowering_platforms=("cuda",)).compiler_ir()


def sequential_steps(module):
    """The passes through innermost loops. A solver's loop, which has no fixed count, runs once."""
    functions = {op.attributes["sym_name"].value: op for op in operations_in(module.operation)}

    def passes(loop):
        test = list(loop.regions[0].blocks[0])
        names = [op.operation.name for op in test]
        if names != ["stablehlo.constant", "stablehlo.compare", "stablehlo.return"]:
            return 1
        return int(re.search(r"dense<(\d+)>", str(test[0].attributes["value"]))[1])

    def within(parent):
        return sum(map(of, operations_in(parent)))

    def of(op):
        if op.name == "func.call":
            return within(functions[op.attributes["callee"].value])
        return passes(op) * max(within(op), 1) if op.name == "stablehlo.while" else within(op)

    return within(functions["main"])


def gpus(count, gigabytes=16):
    stats = {"bytes_limit": gigabytes * 2**30}
    return (
        types.SimpleNamespace(platform="gpu", process_index=0, memory_stats=lambda: stats),
    ) * count


@pytest.fixture
def on_a_gpu(monkeypatch):
    monkeypatch.setattr(driver, "default_device", lambda: gpus(1)[0])


def test_the_count_of_steps_is_right():
    def nested(x):
        inner = jax.jit(lambda x: jax.lax.fori_loop(0, 7, lambda _, x: jnp.sin(x), x))
        return jax.lax.map(inner, x)

    assert sequential_steps(lowered_for_cuda(nested, (5,))) == 35


def run_test(*arguments):
    return lambda x: jc.gof(*arguments)(jax.random.key(0), x)


@pytest.mark.parametrize(
    ("function", "shape", "most"),
    [
        (jc.StudentT(0.5, 4.0).logpdf, (1000, 2), 15),
        (run_test("t4", "parametric"), (1000, 2), 55),
        (run_test("clayton", "multiplier"), (100_000, 3), 2000),
        (jc.Gaussian(0.5, dim=5).cdf, (10_000, 5), 819),
        (jc.kendall_tau, (1000, 100), 247),
    ],
    ids=["t density", "t bootstrap", "multipliers", "normal cdf", "tau matrix"],
)
def test_programs_for_cuda_take_few_steps(on_a_gpu, function, shape, most):
    assert sequential_steps(lowered_for_cuda(function, shape)) <= most


@pytest.mark.slow
def test_the_accelerator_forms_give_the_same_numbers(monkeypatch):
    x = np.random.default_rng(0).normal(size=(700, 3)) + normal_data(700)[:, :1]

    def results():
        jax.clear_caches()
        u, test = (
            jc.pseudo_obs(x),
            jc.gof("clayton", "multiplier", n_resamples=9, multipliers="rademacher"),
        )
        pair, wide = jc.StudentT(0.4, 3.0).cdf(u[:9, :2]), jc.Gaussian(0.4, dim=3).cdf(u[:9])
        return pair, wide, jc.kendall_tau(x), jax.jit(test)(jax.random.key(0), x)

    expected = results()
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda cpu, default: default())
    jax.tree.map(lambda a, b: assert_allclose(a, b, rtol=1e-9), results(), expected)


def test_a_batch_fits_the_memory_and_is_shared_evenly():
    job = types.SimpleNamespace(bytes_each=2**18, smallest_batch=1)
    assert driver.Schedule(999, devices=gpus(8)).batch_for(job) == 1000
    assert driver.Schedule(999, devices=gpus(1, gigabytes=1)).batch_for(job) == 500


@pytest.mark.slow
def test_batch_bounds_the_memory_under_a_users_vmap(on_a_gpu):
    def gigabytes(batch):
        test = jc.gof("clayton", "parametric", fit_method="itau", batch=batch)
        keys, samples = jax.random.split(jax.random.key(0), 500), jnp.ones((500, 1000, 2))
        compiled = jax.jit(jax.vmap(test)).lower(keys, samples).compile()
        return compiled.memory_analysis().temp_size_in_bytes / 2**30

    assert gigabytes(4) < 1 < 20 < gigabytes(None)


def test_a_backend_without_float64_is_named(monkeypatch):
    monkeypatch.setattr(platforms, "_has_float64", lambda device: False)
    with pytest.raises(RuntimeError, match=r"has no float64.*JAX_PLATFORMS=cpu"):
        jc.fit(normal_data(), "frank")


@pytest.mark.slow
def test_meshes_and_placement():
    assert "agreed" in output_of(start_python(meshes.__file__, **virtual(2)))
