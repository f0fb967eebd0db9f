"""Long jobs say so, stop on Ctrl-C, and are refused if they cannot fit in memory."""

import contextlib
import re
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import jaxcop as jc
from jaxcop.cli.main import main
from jaxcop.execution import memory_check
from jaxcop.execution.progress import compiling, progress_bar, watched
from jaxcop.execution.threads import in_order
from tests.support import normal_data, output_of, start_python


@pytest.fixture
def brisk(monkeypatch):
    monkeypatch.setattr("jaxcop.execution.progress._TICK", 0.01)
    monkeypatch.setattr("jaxcop.execution.progress._SECONDS_FOR_ESTIMATE", 0.1)


@pytest.mark.parametrize(
    ("total", "progress", "expected"),
    [
        (10**7, None, r"about \d+ days more.*lower n_resamples"),
        (10**7, False, "^$"),
        (20, None, "^$"),
    ],
)
def test_a_long_job_says_its_time_once_also_into_a_pipe(total, progress, expected, brisk, capsys):
    with progress_bar(total, "resamples", progress) as advance:
        for _ in range(20):
            time.sleep(0.03)
            advance(1)
    errors = capsys.readouterr().err
    assert re.search(expected, errors)
    assert errors.count("\n") <= 1


def test_a_hidden_bar_still_gives_an_estimate_and_the_note_on_compiling(brisk, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("jaxcop.execution.progress._BAR_DELAY", 0)
    with progress_bar(10**7, "draws", is_hidden=True) as advance:
        with compiling():
            pass
        for _ in range(20):
            time.sleep(0.03)
            advance(1)
    errors = capsys.readouterr().err
    assert "jaxcop is compiling" in errors
    assert "will take about" in errors
    assert "/10000000" not in errors


def test_compiling_is_no_part_of_the_pace(brisk, capsys):
    with progress_bar(10**7, "resamples", None) as advance:
        advance(1)
        with compiling():
            time.sleep(0.5)
            advance(1)
            time.sleep(0.1)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("work", "expected"),
    [
        (contextlib.nullcontext, "has run for"),
        (compiling, "is still compiling"),
        (lambda: progress_bar(999, "resamples", None), "is at the first of its 999 resamples"),
    ],
)
def test_a_job_that_cannot_tell_yet_says_that(work, expected, brisk, capsys, monkeypatch):
    monkeypatch.setattr("jaxcop.execution.progress.FIRST_WORD", 0.2)
    with watched("fit"), work():
        time.sleep(0.8)
    assert capsys.readouterr().err.startswith(f"jaxcop: fit {expected}")


def test_a_pause_between_two_compilations_is_not_taken_for_work(brisk, capsys, monkeypatch):
    monkeypatch.setattr("jaxcop.execution.progress.FIRST_WORD", 1.0)
    with progress_bar(999, "resamples", None):
        with compiling():
            time.sleep(0.9)
        time.sleep(0.4)
    assert "is still compiling" in capsys.readouterr().err


WIDE = np.random.default_rng(0).normal(size=(60, 1000))


@pytest.mark.parametrize(
    "call",
    [
        lambda: jc.Joint(jc.Gumbel(2.0), normal_data()).sample(10**12),
        lambda: jc.gof_test(normal_data(), "frank", n_resamples=10**9),
        lambda: jc.compare_pairs(WIDE, time_series=True),
        lambda: jc.fit(WIDE, "vine", time_series=True),
    ],
    ids=["draws", "replicates", "pairs", "vine"],
)
def test_what_cannot_fit_in_memory_is_refused(call, monkeypatch):
    monkeypatch.setattr(memory_check, "machine_memory", lambda: 4e9)
    with pytest.raises(ValueError, match=r"would need about [\d,]+ GB of memory"):
        call()


def test_a_program_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory_check, "machine_memory", lambda: 1e4)
    with pytest.raises(ValueError, match="this job would need"):
        jc.fit(normal_data(9000), "fgm", "irho")


def test_the_cache_is_not_filled_for_absurd_rows(capsys, monkeypatch):
    monkeypatch.setattr("jaxcop.cli.cache.why_unused", lambda: None)
    assert main(["cache", "fill", "--rows", "1000000000000"]) == 2
    assert "--rows" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("in_parent", "printed"),
    [
        ('jc.fit(jc.load_engel(), "frank", "itau")', 'get_context("spawn")'),
        ("jc.Frank(2.0).sample(jax.random.key(0), 9)", 'get_context("spawn")'),
        ("", "frank copula fitted"),
    ],
    ids=["after a fit", "after a draw", "before JAX starts"],
)
def test_a_forked_worker_is_told_to_spawn_if_it_would_hang(in_parent, printed):
    script = f"""
import multiprocessing, jax, jaxcop as jc
{in_parent}
def work():
    return str(jc.fit(jc.load_engel(), "frank"))
with multiprocessing.get_context("fork").Pool(1) as pool:
    try:
        print(pool.apply_async(work).get(60))
    except RuntimeError as error:
        print(error)
"""
    assert printed in output_of(start_python("-c", script))


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/", {"memory.max": 5000}),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": 5000}),
        ("5:cpu:/\n4:memory:/jobs/7", {"memory/jobs/7/memory.limit_in_bytes": 5000}),
    ],
    ids=["a container", "a job's parent", "cgroups version 1"],
)
def test_the_limit_of_a_control_group_is_found(tmp_path, membership, limits):
    for name, limit in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit}\n")
    assert list(memory_check.cgroup_limits(membership, tmp_path)) == [5000]


START = """
import signal, sys, numpy as np, jaxcop as jc
from jaxcop.cli.main import main
from jaxcop.execution import progress
signal.signal(signal.SIGINT, signal.default_int_handler)
progress.FIRST_WORD, progress.PATIENCE = {}
def command(name, *shape):
    np.savetxt(sys.argv[1], np.random.default_rng(0).normal(size=shape), delimiter=",")
    sys.argv = ["jaxcop", *name.split(), sys.argv[1]]
    sys.exit(main())
"""
JOBS = {
    "jc.independence_test(jc.load_engel(), n_resamples=10**7)": ("99, 1", "will take about"),
    "jc.serial_independence_test(np.sin(np.arange(1e5) ** 2))": ("8, 1", "serial"),
    "command('serial', 100_000, 2)": ("8, 1", "serial"),
    "command('change-point', 100_000, 2)": ("99, 1", "--n-resamples"),
    "command('compare', 200, 30)": ("8, 1", "compare"),
    "command('risk --family gumbel', 200, 100)": ("25, 1", "risk"),
    "command('pairs --families frank --n-resamples 19', 60, 1000)": ("99, 1", "499,500 tests"),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("job", JOBS)
def test_a_long_job_speaks_in_bounded_memory_and_stops_on_ctrl_c(job, tmp_path):
    patience, expected = JOBS[job]
    with start_python("-c", START.format(patience) + job, tmp_path / "data.csv") as process:
        try:
            assert expected in next(line for line in process.stderr if "warning" not in line)
            peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            assert int(peak[1]) < 2e6  # in kB
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=3) in (130, -signal.SIGINT)
        finally:
            process.kill()


def test_a_worker_thread_is_part_of_its_callers_job():
    def watch_of_worker(_):
        with watched("inner") as watch:
            return watch

    with watched("outer", is_silent=True) as outer:
        assert list(in_order(watch_of_worker, range(2), threads=2)) == [outer, outer]


@pytest.mark.slow
def test_threads_that_factor_many_matrices_do_not_hang():
    script = """
import numpy as np, jaxcop as jc
x = np.random.default_rng(0).multivariate_normal(np.zeros(3), 0.5 + np.eye(3) / 2, 500)
print(len({str(jc.cross_validate(x, ["gaussian"])) for _ in range(4)}))
"""
    assert output_of(start_python("-c", script)).strip() == "1"
