"""Each of these fails if JAX changes something that is no part of its stable interface."""

import ast
import math
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxcop.core import internals
from tests.support import ROOT, output_of, start_python

UNSTABLE = r"jax\.(core|_src|experimental|extend|interpreters)\b|\.pcast|manual_axis_type|\.jaxpr"


def test_no_other_module_leans_on_them_and_each_has_a_test():
    sources = {path.name: path.read_text() for path in (ROOT / "jaxcop").rglob("*.py")}
    assert [name for name, text in sources.items() if re.search(UNSTABLE, text)] == ["internals.py"]
    defined = [each for each in ast.parse(sources["internals.py"]).body if hasattr(each, "args")]
    public = {each.name for each in defined if not each.name.startswith("_")}
    tests = (ROOT / "tests" / "core" / "test_internals.py").read_text()
    assert public == set(re.findall(r"internals\.(\w+)\(", tests))


def test_a_trace_is_noticed():
    seen = []

    def look(x):
        seen.append((internals.is_tracer(x), internals.is_inside_jit()))
        return x

    look(jnp.ones(()))
    jax.grad(look)(1.0)
    jax.vmap(look)(jnp.ones(2))
    jax.jit(look)(1.0)
    assert seen == [(False, False), (True, False), (True, False), (True, True)]


def test_a_closure_becomes_an_argument():
    def with_another_factor(factor):
        function, (held,) = internals.with_closure_as_argument(lambda x: factor * x, jnp.ones(2))
        return function([held + 1], jnp.array([1.0, 2.0]))[0]

    assert_allclose(jax.jit(with_another_factor)(jnp.array([3.0, 4.0])), [4, 10])


def test_a_state_can_be_declared_to_vary_over_a_mesh():
    def total(declare):
        def part(x):
            start = declare(jnp.zeros(1), lambda state: state + x)
            return jax.lax.while_loop(lambda state: state[0] < 5, lambda state: state + x, start)

        mesh = jax.sharding.Mesh(np.array(jax.devices()[:1]), ("i",))
        return jax.shard_map(part, mesh=mesh, in_specs=jax.P("i"), out_specs=jax.P("i"))(
            jnp.full(1, 2.0)
        )

    assert total(lambda state, step: internals.varying_like(state, step)) == 6
    with pytest.raises(TypeError):  # or JAX no longer needs to be told
        total(lambda state, step: state)


@pytest.mark.usefixtures("on_the_cpu")
def test_a_value_that_is_read_twice_is_computed_once():
    def copies_in(shield):
        def twice(x, count):
            values = shield(lambda: jnp.floor(x * 7), count > 0)
            return values[::-1] * x, jnp.roll(values, 1) + x

        text = jax.jit(twice).lower(np.ones(64), 1).compile().as_text()
        return len(re.findall(r" floor\(", text))

    assert copies_in(lambda *given: internals.computed_once(*given)) == 1
    assert copies_in(lambda make, *_: make()) > 1  # or XLA no longer needs to be stopped


def test_taylor_series_give_high_derivatives_or_say_that_they_cannot():
    x, step = jnp.array(2.0), jnp.array(1.0)
    expected = [(-1) ** k * math.factorial(k) / 2 ** (k + 1) for k in range(5)]
    assert_allclose(internals.taylor_derivatives(jnp.log, x, step, 5), expected)
    assert internals.taylor_derivatives(lambda x: jnp.sort(x[None])[0], x, step, 5) is None


def test_the_settings_of_a_thread_are_found():
    with jax.debug_nans(True), jax.default_matmul_precision("highest"):
        found = dict(internals.thread_settings())
    assert (found[jax.debug_nans], found[jax.default_matmul_precision]) == (True, "highest")
    assert {jax.enable_x64, jax.default_device, jax.threefry_partitionable} <= found.keys()


def test_a_program_that_calls_lapack_runs_in_another_process(tmp_path):
    script = """
import pickle, sys, jax, numpy as np
from pathlib import Path
from jaxcop.core import internals
path, square = Path(sys.argv[1]), np.diag(np.float32([4, 9]))
if path.exists():
    print(internals.deserialized(pickle.loads(path.read_bytes()))(square).trace())
else:
    compiled = jax.jit(jax.numpy.linalg.cholesky).lower(square).compile()
    path.write_bytes(pickle.dumps(internals.serialized(compiled)))
"""
    arguments = "-c", script, tmp_path / "program"
    printed = [output_of(start_python(*arguments, JAX_COMPILATION_CACHE_DIR="")) for _ in range(2)]
    assert printed == ["", "5.0\n"]


def test_a_large_constant_can_be_had_in_the_text():
    table = np.arange(10_000.0)
    with internals.constants_in_text():
        text = jax.jit(lambda x: x * table).lower(1.0).as_text()
    assert len(text) > table.nbytes


@pytest.mark.usefixtures("on_the_cpu")
def test_a_batched_call_into_lapack_is_told_from_a_single_one():
    def batches(matrices):
        return internals.batches_lapack(jax.jit(jnp.linalg.cholesky).lower(matrices).as_text())

    assert batches(np.ones((5, 3, 3)))
    assert not batches(np.ones((3, 3)))


def test_the_start_of_jax_is_noticed():
    script = """
import jax
from jaxcop.core import internals
print(internals.has_started(), bool(jax.devices()), internals.has_started())
"""
    assert output_of(start_python("-c", script)) == "False True True\n"


def test_the_peak_of_a_trace_counts_what_is_held_together_on_its_platform():
    def table_sum(x):
        return jnp.sum(jnp.sin(jnp.outer(x, x)))

    def function(x):
        jnp.ones(10**7)  # never used
        return jax.lax.platform_dependent(x, cpu=jnp.sum, default=jax.jit(table_sum))

    traced = jax.jit(function).trace(np.ones(1000))
    assert internals.peak_bytes(traced, "cpu") < 100
    assert_allclose(internals.peak_bytes(traced, "gpu"), 2 * 8 * 1000**2, rtol=0.01)
