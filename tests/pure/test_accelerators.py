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
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.threads import interruptible
from jaxcop.resampling.schedule import Schedule
from tests.pure import meshes
from tests.resampling.test_devices import virtual
from tests.support import normal_data, output_of, start_python


def gpus(count, gigabytes=16):
    stats = {"bytes_limit": gigabytes * 2**30}
    return (
        types.SimpleNamespace(platform="gpu", process_index=0, memory_stats=lambda: stats),
    ) * count


@pytest.fixture
def on_a_gpu():
    with platforms.setting(platforms.TARGET, gpus(1)[0]):
        yield


@pytest.mark.usefixtures("on_the_cpu")
@pytest.mark.parametrize(
    ("name", "options"), [("change_point", {"time_series": True}), ("serial_independence", {})]
)
def test_an_accelerator_takes_no_step_for_each_row_and_gets_the_same(name, options, monkeypatch):
    x, key = normal_data(1201), jax.random.key(0)
    test = jc.pure_test(name, n_resamples=3, lags=2, **options)

    def longest_loop(platform):
        text = jax.jit(test).trace(key, x).lower(lowering_platforms=(platform,)).as_text()
        counts = re.findall(r"cond {\s+%\w+ = stablehlo.constant dense<(\d+)>", text)
        return max(map(int, counts), default=0)

    assert longest_loop("cuda") < 30 < 600 < longest_loop("cpu")
    expected = np.hstack(jax.jit(test)(key, x))
    jax.clear_caches()
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda cpu, default: default())
    result = np.hstack(jax.jit(test)(key, x))
    jax.clear_caches()
    assert_allclose(result, expected, rtol=1e-9)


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
    job = types.SimpleNamespace(values_each=2**11)
    for devices, expected in [(gpus(8), 1000), (gpus(1, gigabytes=1), 500)]:
        schedule = Schedule(999, devices=devices)
        assert schedule.even_batch(schedule.first_guess(job)) == expected


def test_a_job_too_large_for_a_card_is_told_its_memory():
    with pytest.raises(
        ValueError, match="about 20 GB of memory, and on this accelerator JAX has 17"
    ):
        check_memory(20e9, "this job", "", gpus(1)[0])


def test_a_high_level_call_leaves_an_accelerator_only_the_batches(monkeypatch):
    monkeypatch.setattr(platforms, "default_device", lambda: gpus(1)[0])
    monkeypatch.setattr(platforms, "_has_float64", lambda device: True)
    with platforms.in_float64():
        seen = interruptible(lambda: (jax.default_device.value, platforms.chosen_device()))
    assert seen == (jax.devices("cpu")[0], None)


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
