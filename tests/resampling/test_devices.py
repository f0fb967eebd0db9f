import json
import re
import socket

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from jaxcop.model_choice.candidates import DEFAULT_FAMILIES
from jaxcop.ranks.dominance.sums import weight_below_rows
from jaxcop.ranks.ranking import rank_columns
from jaxcop.resampling.driver import run_batch
from jaxcop.studies.study import Study
from tests.resampling import worker
from tests.support import normal_data, output_of, start_python


def virtual(count):
    return {"XLA_FLAGS": f"--xla_force_host_platform_device_count={count}", "JAX_PLATFORMS": "cpu"}


def report_of(process):
    return json.loads(output_of(process).splitlines()[-1])


def assert_same_as_one_device(reports, folder):
    alone = worker.results(folder / "alone", rng=5, devices=1)
    for report in reports:
        for name, expected in alone.items():
            assert_allclose(report[name], expected, rtol=1e-9)


@pytest.mark.slow
def test_four_virtual_devices_give_the_one_device_result(tmp_path):
    report = report_of(start_python(worker.__file__, tmp_path / "four", **virtual(4)))
    assert report["devices"] == 4
    assert_same_as_one_device([report], tmp_path)


@pytest.mark.slow
def test_two_processes_give_the_one_device_result(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    no_proxy = dict.fromkeys(["http_proxy", "https_proxy", "grpc_proxy"], "")
    processes = [
        start_python(worker.__file__, tmp_path / "two", port, k, **virtual(1), **no_proxy)
        for k in (0, 1)
    ]
    try:
        reports = list(map(report_of, processes))
    finally:
        for process in processes:
            process.kill()
    assert [report["devices"] for report in reports] == [2, 2]
    assert reports[0]["fresh_seed"] == reports[1]["fresh_seed"]
    assert_same_as_one_device(reports, tmp_path)


@pytest.mark.parametrize("devices", [0, 99, [], ["cpu"], "all"])
def test_bad_devices(devices):
    with pytest.raises(ValueError, match="devices must be"):
        jc.gof("frank", devices=devices)


def lowered(function, *arguments, platform="cuda"):
    """The program's text. Exporting fails on a host callback, as the first test shows."""
    leaves, structure = jax.tree.flatten(arguments)
    flat = jax.jit(
        lambda *leaves: jax.tree.leaves(function(*jax.tree.unflatten(structure, leaves)))
    )
    text = jax.export.export(flat, platforms=[platform])(*leaves).mlir_module()
    assert not re.search(r"custom_call @\w*callback|stablehlo\.(infeed|outfeed|send|recv)", text)
    return text


def test_the_lowering_check_catches_a_callback():
    with pytest.raises(
        (NotImplementedError, ValueError, AssertionError),
        match=r"callback|backend cpu is different",
    ):
        lowered(lambda x: jax.pure_callback(np.sin, x, x), np.ones(3))


@pytest.mark.parametrize("family", [*DEFAULT_FAMILIES, pytest.param("joe", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_every_test_lowers_for_cuda(family):
    tests = [
        jc.gof(family, method, fit_method=fit_method)
        for method in ("parametric", "multiplier")
        for fit_method in ("itau", "irho", "mpl")
    ]
    text = lowered(
        lambda key, u: [test(key, u) for test in tests], jax.random.key(0), normal_data()
    )
    assert "stablehlo.while" in text


@pytest.mark.slow
def test_large_samples_and_a_free_df_lower_for_cuda():
    tests = [
        jc.gof("t", "parametric"),
        jc.gof("t", "multiplier"),
        jc.gof("gumbel", "parametric", fit_method="itau"),
    ]
    text = lowered(
        lambda key, u: [test(key, u) for test in tests], jax.random.key(0), normal_data(20_000)
    )
    assert "20000x20000" not in text


@pytest.mark.slow
def test_kernel_estimators_and_grid_statistics_lower_for_cuda():
    tests = [
        jc.gof("frank", "parametric", fit_method="itau", statistic=statistic, estimator=estimator)
        for statistic, estimator in [
            ("cvm", "lls"),
            ("ks", "mrs"),
            ("ise", "transform"),
            ("ks", "empirical"),
        ]
    ]
    tests.append(jc.gof("frank", "multiplier", fit_method="itau", statistic="ks"))
    text = lowered(
        lambda key, u: [test(key, u) for test in tests], jax.random.key(0), normal_data()
    )
    assert "101x101" in text


@pytest.mark.parametrize("warp_speed", [False, True])
def test_a_study_lowers_for_cuda(warp_speed):
    tests = {
        method: jc.gof("gumbel", method, fit_method="itau")
        for method in ("parametric", "multiplier")
    }
    trial = Study.checked(
        {"c": jc.Clayton(1.0), "t": jc.StudentT(0.5)}, tests, 50, warp_speed
    ).trials()["c", 50]
    text = lowered(
        lambda job, key: run_batch(job, key, 0, 8, tuple(jax.devices())), trial, jax.random.key(0)
    )
    assert "stablehlo.case" in text


def test_accelerators_get_no_sweep_over_the_rows():
    arguments = rank_columns(normal_data(700).T).place, np.ones((700, 8)), np.ones((2, 700))
    strips = "44x16x8xf64"
    assert strips in lowered(weight_below_rows, *arguments, platform="cpu")
    assert strips not in lowered(weight_below_rows, *arguments)
