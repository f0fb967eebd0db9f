import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxcop.core.pytree import static
from jaxcop.execution import programs
from jaxcop.execution.progress import progress_bar
from jaxcop.ranks.ranking import rank_columns
from jaxcop.resampling.driver import batch_program, run
from jaxcop.resampling.job import Job
from jaxcop.resampling.process import DenseProcess, SummedProcess, process_at_sample
from jaxcop.resampling.schedule import Schedule
from tests.support import empirical_copula, normal_data, scaled_ranks


class Draw(Job):
    shift: float
    values_each = 2**13

    def replicate(self, key):
        return self.shift + jax.random.uniform(key)


@pytest.mark.parametrize("batch", [None, 1, 7, 1000])
def test_replicate_b_depends_on_the_key_and_b_alone(batch):
    key, schedule = jax.random.key(3), Schedule(37, batch)
    expected = [2 + jax.random.uniform(jax.random.fold_in(key, b)) for b in range(37)]
    assert_array_equal(run(Draw(2.0), key, schedule), expected)
    assert_array_equal(jax.jit(lambda key: run(Draw(2.0), key, schedule))(key), expected)


@pytest.mark.usefixtures("on_the_cpu")
def test_batches_fit_the_cache_and_are_reported():
    sizes = []
    run(Draw(0.0), jax.random.key(0), Schedule(37), sizes.append)
    assert sizes == [16, 16, 5]


class Hungry(Job):
    """Each replicate sorts a table that its sample's size does not show."""

    length: int = static()
    values_each = 1

    def replicate(self, key):
        return jnp.sort(jax.random.uniform(key, (self.length,)))[self.length // 2]


def bytes_of(compiled):
    return compiled.memory_analysis().temp_size_in_bytes


@pytest.mark.usefixtures("on_the_cpu")
def test_a_batch_shrinks_to_what_its_program_needs():
    schedule, key = Schedule(999, devices=(jax.devices("cpu")[0],)), jax.random.key(0)
    size, executable = batch_program(Hungry(2**19), key, schedule)
    assert 1 < size < schedule.first_guess(Hungry(2**19))
    assert schedule.budget / 8 < bytes_of(executable.compiled) <= schedule.budget
    traced = jax.jit(lambda key: run(Hungry(2**19), key, Schedule(999)))
    assert schedule.budget / 16 < bytes_of(traced.lower(key).compile()) <= schedule.budget


def test_the_compiled_program_overrules_a_trace_that_seems_to_fit(monkeypatch):
    monkeypatch.setattr(programs, "peak_bytes", lambda *_: 0)
    schedule = Schedule(999, devices=(jax.devices("cpu")[0],))
    executable = batch_program(Hungry(2**19 + 1), jax.random.key(0), schedule)[1]
    assert schedule.budget / 8 < bytes_of(executable.compiled) <= schedule.budget


@pytest.mark.usefixtures("on_the_cpu")
def test_a_batch_that_cannot_fit_is_refused_before_it_runs():
    with pytest.raises(ValueError, match=r"GB of memory, and this machine has.*lower batch="):
        run(Hungry(2**28), jax.random.key(0), Schedule(10**5, batch=10**5))


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_the_bar_goes_to_standard_error_when_asked_for(progress, shown, capsys):
    with progress_bar(10, "resamples", progress) as advance:
        advance(10)
    captured = capsys.readouterr()
    assert (captured.out, "10/10" in captured.err) == ("", shown)


@pytest.mark.parametrize(("n", "form"), [(80, DenseProcess), (600, SummedProcess)])
def test_the_multiplier_process_is_the_papers(n, form):
    u, z = scaled_ranks(normal_data(n)), np.random.default_rng(0).normal(size=(n, 3))

    def alpha(at):
        return np.all(u[None] <= at[:, None], axis=2) @ (z - z.mean(axis=0)) / n**0.5

    expected = alpha(u)
    for axis in np.eye(2):
        step = axis / n**0.5
        partial = (empirical_copula(u, u + step) - empirical_copula(u, u - step)) * n**0.5 / 2
        expected -= partial[:, None] * alpha(np.where(axis, u, 1))
    process = jax.jit(process_at_sample, static_argnums=1)(rank_columns(u.T), np.float64)
    assert isinstance(process, form)
    assert_allclose(jax.jit(form.__call__)(process, z), expected, atol=1e-12)
