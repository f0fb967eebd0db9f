"""Run as a script on two virtual devices. Each check compares with one device and no mesh."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec
from numpy.testing import assert_allclose

import jaxcop as jc
from jaxcop.ranks import ranking
from tests.support import compilations, normal_data

X = normal_data(40).astype(np.float32)
U = np.asarray(jc.pseudo_obs(X))
COPULAS = [jc.StudentT(0.5, 3.0), jc.Rotated(jc.Joe(2.0), 180), jc.Gumbel(2.0)]
PURE_CALLS = [
    lambda x: jc.resample(jax.random.key(0), x, jnp.mean, n_resamples=9),
    lambda x: jc.gof("clayton", "parametric", n_resamples=9)(jax.random.key(0), x)[1],
    lambda x: jc.interval("kendall_tau", n_resamples=40)(jax.random.key(0), x)[0],
    lambda x: jc.estimate(jc.pseudo_obs(x), "frank").copula.theta,
    jc.kendall_tau,
]


def pvalue():
    return jc.gof_test(X, "clayton", n_resamples=19, rng=0).pvalue


def inside_a_mesh(mesh):
    expected = pvalue(), [call(X) for call in PURE_CALLS], [c.logpdf(U) for c in COPULAS]
    split = jax.device_put(U, NamedSharding(mesh, PartitionSpec("rows")))
    with jax.set_mesh(mesh):
        found = pvalue(), [call(X) for call in PURE_CALLS], [c.logpdf(split) for c in COPULAS]
        under_jit = jax.jit(PURE_CALLS[1])(split)
    jax.tree.map(lambda a, b: assert_allclose(a, b, rtol=1e-4, atol=1e-5), found, expected)
    assert_allclose(under_jit, expected[1][1], rtol=1e-3)


def under_shard_map(mesh):
    def analyse(u):
        fits = [jc.estimate(u, f, m).copula for f, m in (("frank", "mpl"), ("t4", "itau"))]
        tests = [
            jc.gof(family, "multiplier", n_resamples=9, time_series=is_series)(jax.random.key(0), u)
            for family, is_series in (("clayton", False), ("t4", True))
        ]
        return fits, [c.inverse_rosenblatt(u) for c in COPULAS], tests

    samples, rows = np.stack([U, U[:, ::-1] ** 2]), PartitionSpec("rows")
    mapped = jax.shard_map(jax.vmap(analyse), mesh=mesh, in_specs=rows, out_specs=rows)
    found = jax.jit(mapped)(jax.device_put(samples, NamedSharding(mesh, rows)))
    expected = jax.jit(jax.vmap(analyse))(samples)
    jax.tree.map(lambda a, b: assert_allclose(a, b, rtol=1e-3), found, expected)


def on_the_second_device():
    second = jax.devices()[1]
    placed = jax.device_put(U, second)
    assert isinstance(ranking.rank_columns(ranking.as_columns(placed)).place, jax.Array)
    for call in (*PURE_CALLS, COPULAS[0].logpdf, jc.pseudo_obs, jc.BetaCopula(X).cdf):
        assert call(placed).devices() == {second}
        assert_allclose(call(placed), call(U), rtol=1e-3, atol=1e-5)

    with compilations() as compiled:
        for call in PURE_CALLS:
            call(placed)
    assert not compiled

    ran_on = []

    def statistic(x):
        jax.debug.inspect_array_sharding(x, callback=lambda s: ran_on.append(s.device_set))
        return x.mean()

    with jax.default_device(second):
        assert jc.resample(jax.random.key(0), X, statistic, n_resamples=9).devices() == {second}
    assert set().union(*ran_on) == {second}


def without_parameters():
    """The job then holds empty arrays."""
    for method in ("parametric", "multiplier"):
        test = functools.partial(jc.gof_test, X, jc.Independence(), method, n_resamples=19, rng=0)
        assert_allclose(test().null_distribution, test(devices=1).null_distribution, rtol=1e-4)


if __name__ == "__main__":
    without_parameters()
    two = jax.make_mesh((2,), ("rows",))
    inside_a_mesh(two)
    under_shard_map(two)
    on_the_second_device()
    print("agreed")
