"""The checks of ``experiments.gpu`` can fail."""

import jax
import numpy as np

from experiments.gpu.cases import CASES
from experiments.gpu.comparison import disagreements
from experiments.gpu.compilation import figures_of, job_of


def test_results_may_differ_by_rounding_alone():
    expected = {"statistic": 0.5, "pvalue": 0.3, "error": np.nan}
    assert not disagreements({"statistic": 0.500001, "pvalue": 0.301, "error": np.nan}, expected)
    assert disagreements({"statistic": 0.501, "pvalue": 0.31}, expected) == sorted(expected)


def test_only_one_replicate_in_a_thousand_may_have_swapped_ranks():
    expected = {f"null_distribution[{b}]": 0.02 for b in range(2000)}
    for count, reported in [(2, 0), (3, 3)]:
        moved = dict.fromkeys(list(expected)[:count], 0.021)
        assert len(disagreements(expected | moved, expected)) == reported


def test_a_callback_and_a_loop_are_counted():
    def figures(function):
        return figures_of(jax.jit(function).lower(np.ones(3)).compile().as_text())

    assert figures(lambda x: jax.pure_callback(np.sin, x, x))["callbacks"] == 1
    looping = figures(lambda x: jax.lax.while_loop(lambda x: x[0] < 9, lambda x: 2 * x, x))
    assert (looping["loops"], looping["callbacks"]) == (1, 0)


def test_a_case_stops_at_the_driver_with_its_job():
    job, _, schedule = job_of(CASES["gof_test, 99,999 replicates"], (64, 2))
    assert (job.is_float32, schedule.total) == (True, 99_999)
