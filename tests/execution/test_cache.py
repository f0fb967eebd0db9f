"""Compiled programs on disk and in memory."""

import gc
import os
import shutil
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache
from scipy import stats

import jaxcop as jc
from jaxcop.cli.main import main
from jaxcop.execution import cache, memory, programs
from jaxcop.resampling.driver import replicate_keys
from tests.resampling.test_devices import virtual
from tests.support import ROOT, compilations, normal_data, output_of, start_python

SCRIPT = """
import sys, jaxcop as jc
from tests.support import ROOT, compilations, normal_data
with compilations() as compiled:
    table = jc.compare(normal_data(int(sys.argv[1])), sys.argv[2:], n_resamples=19, rng=0)
print(len(compiled), table.best.statistic)
"""

ANSWERS = """
import sys, jaxcop as jc
from tests.support import compilations, normal_data
x = normal_data(60)
beta = jc.BetaCopula(x)

def joint():
    fitted = jc.Joint(jc.fit(x, "gumbel"), [None] * 2, data=x)
    interval = fitted.confidence_interval(lambda each: each.cdf([0, 0]), n_resamples=39, rng=0)
    periods = [fitted.return_period([0, 0], kind) for kind in ("and", "kendall")]
    given = fitted.conditional_quantile(0.5, 0, {1: x[0, 1]})
    risk = fitted.risk(0.9, n_resamples=256, rng=0)
    return [interval.low, *periods, given, risk.estimate, *fitted.sample(1, rng=0)[0]]

def estimates():
    estimated = jc.Joint(beta, [None] * 2, data=x)
    periods = [estimated.return_period([0, 0], kind) for kind in ("and", "kendall")]
    risks = [jc.value_at_risk(x, [1, 1], each, 0.9).estimate for each in (beta, jc.Frank(3.0))]
    surfaces = [jc.diagnostics(x, "gumbel", estimator=each) for each in ("mr", "smoothed")]
    return [*periods, *risks, *(each.misfit.sum() for each in surfaces)]

with compilations() as compiled:
    answers = globals()[sys.argv[1]]()
print(len(compiled), *answers)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, in place of the one of JAX that the suite uses."""
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path / "cache"))
    shared = jax.config.jax_compilation_cache_dir
    jax.config.update("jax_compilation_cache_dir", None)
    compilation_cache.reset_cache()
    monkeypatch.setattr(programs, "MEMORY", memory.Memory())
    yield tmp_path / "cache"
    jax.config.update("jax_compilation_cache_dir", shared)
    compilation_cache.reset_cache()


def compiles(size=3):
    """Whether a process that holds no program has to compile this small one."""
    programs.MEMORY, key = memory.Memory(), jax.random.key(0)
    with compilations() as compiled:
        keys = replicate_keys(key, np.uint32(0), size)
    assert keys[1] == jax.random.fold_in(key, 1)
    return bool(compiled)


@pytest.mark.slow
def test_another_process_with_other_rows_and_another_rotation_compiles_nothing(tmp_path):
    def run(*arguments):
        settings = {cache.VARIABLE: str(tmp_path), "JAX_COMPILATION_CACHE_DIR": ""}
        return output_of(start_python("-c", SCRIPT, *arguments, **settings)).split()

    assert run(60, "gumbel")[0] != "0"
    count, statistic = run(50, "gumbel180")
    expected = jc.gof_test(normal_data(50), "gumbel180", n_resamples=19).statistic
    assert (count, float(statistic)) == ("0", pytest.approx(expected))


@pytest.mark.slow
@pytest.mark.parametrize("answers", ["joint", "estimates"])
def test_another_process_compiles_nothing_for_joints_risks_and_diagnostics(tmp_path, answers):
    settings = {cache.VARIABLE: str(tmp_path), "JAX_COMPILATION_CACHE_DIR": ""}
    (first_count, *first), (second_count, *second) = (
        output_of(start_python("-c", ANSWERS, answers, **settings)).split() for _ in range(2)
    )
    assert first_count != "0"
    assert (second_count, second) == ("0", first)


ON_DEVICES = """
import jax, jaxcop as jc
from tests.support import compilations, normal_data
with compilations() as compiled:
    tests = [
        jc.gof_test(normal_data(), "frank", n_resamples=20, rng=0, devices=devices)
        for devices in (None, jax.devices()[::-1], jax.devices()[1:])
    ]
print(len(compiled), *(test.null_distribution.sum() for test in tests))
"""


@pytest.mark.slow
def test_programs_for_several_devices_are_kept(tmp_path):
    settings = {cache.VARIABLE: str(tmp_path), "JAX_COMPILATION_CACHE_DIR": "", **virtual(2)}
    (first_count, *first), (second_count, *second) = (
        output_of(start_python("-c", ON_DEVICES, **settings)).split() for _ in range(2)
    )
    assert first_count != "0"
    assert (second_count, second) == ("0", first)


def test_a_users_own_call_of_a_method_is_plain_jax(folder):
    jc.Joint(jc.Frank(3.0), [stats.norm(), stats.norm()]).cdf([0, 0])
    stored = cache.entries(folder)
    jc.Frank(3.0).logpdf([0.3, 0.4])
    assert stored
    assert cache.entries(folder) == stored


def fgm_cdf(u, v, a):
    return u * v * (1 + a * (1 - u) * (1 - v))


def test_a_joint_keeps_nothing_of_a_users_family(folder):
    family = jc.Bivariate.from_cdf(fgm_cdf, a=(-1, 1))
    joint = jc.Joint(family(0.5), [stats.norm(), stats.norm()])
    stored = cache.entries(folder)
    assert joint.cdf([0, 0]) == pytest.approx(fgm_cdf(0.5, 0.5, 0.5))
    assert cache.entries(folder) == stored


@pytest.mark.parametrize("source", ["unchanged", "upgraded", "zipped"])
def test_a_program_is_stored_only_under_the_code_that_made_it(tmp_path, source):
    script = """
import sys
sys.path.insert(0, sys.argv[1])
import jax, numpy as np, jaxcop
from jaxcop.resampling.driver import replicate_keys
assert jaxcop.__file__.startswith(sys.argv[1])
if sys.argv[2] == "upgraded":
    with open(jaxcop.resampling.driver.__file__, "a") as file:
        file.write("# a later version")
replicate_keys(jax.random.key(0), np.uint32(0), 3)
"""
    installed = tmp_path / "installed"
    shutil.copytree(ROOT / "jaxcop", installed / "jaxcop")
    if source == "zipped":
        installed = shutil.make_archive(installed, "zip", installed)
    settings = {cache.VARIABLE: str(tmp_path / "cache"), "JAX_COMPILATION_CACHE_DIR": ""}
    output_of(start_python("-c", script, installed, source, **settings))
    assert len(cache.entries(tmp_path / "cache")) == (source == "unchanged")


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b[:-900] + b"x" + b[-899:]])
def test_a_damaged_entry_is_made_again(folder, damage):
    assert [compiles(), compiles()] == [True, False]
    (path,) = cache.entries(folder)
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_nothing_is_loaded_from_a_folder_that_others_can_write(folder):
    compiles()
    folder.chmod(0o777)
    assert compiles()
    assert "others can write" in cache.why_unused()


def test_on_windows_only_a_folder_in_the_users_profile_is_trusted(folder, monkeypatch):
    monkeypatch.delattr(os, "getuid", raising=False)
    monkeypatch.setattr(Path, "home", lambda: folder.parent)
    assert [compiles(), compiles()] == [True, False]
    monkeypatch.setattr(Path, "home", lambda: folder.parent / "elsewhere")
    assert compiles()
    assert "others can write" in cache.why_unused()


@pytest.mark.parametrize("fault", ["off", "no folder", "full disk", "no interface"])
def test_a_cache_that_cannot_work_only_costs_time(folder, fault, monkeypatch):
    def fail(*_):
        raise OSError("no space left on device")

    if fault == "off":
        monkeypatch.setenv(cache.VARIABLE, "off")
    elif fault == "no folder":
        folder.write_text("a file, which stops even root")
    elif fault == "full disk":
        monkeypatch.setattr(os, "replace", fail)
    else:
        monkeypatch.delattr("jax.experimental.serialize_executable.serialize")
    assert [compiles(), compiles()] == [True, True]
    assert not cache.entries(folder)


def test_an_unknown_compiler_option_is_left_out():
    assert programs._if_known("xla_no_such_option", True) == {}


def test_the_entry_used_longest_ago_makes_room(folder, monkeypatch):
    for size in (3, 4, 3):
        compiles(size)
    monkeypatch.setattr(cache, "MOST_BYTES", 1.3 * sum(cache.entries(folder).values()))
    assert [compiles(5), compiles(3), compiles(4)] == [True, False, True]


def test_nothing_that_holds_a_users_function_is_kept(folder):
    jc.confidence_interval(normal_data(), jnp.std, n_resamples=39)
    jc.confidence_interval(normal_data(), first_value, n_resamples=39)
    assert not cache.entries(folder)


def first_value(u):
    return u[0, 0]


def test_the_command_shows_and_clears_it(folder, capsys):
    compiles()
    assert [main(["cache"]), main(["cache", "clear"])] == [0, 0]
    shown, cleared = capsys.readouterr().out.splitlines()
    assert (f"{folder}: 1 programs" in shown, f"{folder}: 0 programs" in cleared) == (True, True)


@pytest.mark.slow
def test_filling_it_leaves_the_default_command_nothing_to_compile(folder):
    assert main(["cache", "fill", "--rows", "200"]) == 0
    programs.MEMORY = memory.Memory()
    with compilations() as compiled:
        assert main(["--n-resamples", "19"]) == 0
    assert not compiled


def test_memory_lets_go_of_the_oldest_programs(folder, monkeypatch):
    monkeypatch.setattr(memory, "MOST_PROGRAMS", 2)
    oldest = weakref.ref(replicate_keys.compile(jax.random.key(0), np.uint32(0), 2))
    for size in (3, 4):
        replicate_keys(jax.random.key(0), np.uint32(0), size)
    gc.collect()
    assert (len(programs.MEMORY), oldest()) == (2, None)


def test_threads_that_want_one_program_make_it_once():
    held, made = memory.Memory(), []
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: held.get("same", lambda: made.append(1) or made), range(8)))
    assert found == [[1]] * 8


def test_a_terminal_is_told_of_compiling(folder, monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    compiles()
    assert "jaxcop is compiling" in capsys.readouterr().err
    compiles()
    assert not capsys.readouterr().err
