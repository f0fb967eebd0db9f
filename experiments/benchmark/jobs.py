"""What the benchmark times. It uses only the public interface, so that any checkout can run it."""

import functools
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import stats

import jaxcop as jc
from experiments import common
from experiments.benchmark import peers


class Job(NamedTuple):
    """``call(rng=seed)``, with the same for the peers, and the rows and replicates that it has."""

    name: str
    call: Callable[..., object]
    for_peers: peers.Job | None = None
    size: tuple[int, int] | None = None
    turns: int = 5
    for_vinecopulib: Callable[[], float] | None = None  # gives that package's seconds


def draws(n: int, dim: int = 2) -> np.ndarray:
    """From a Gumbel copula with tau 0.5."""
    with jax.enable_x64():
        return np.asarray(jc.Gumbel(2.0, dim=dim).sample(jax.random.key(0), n))


def gaussian_draws(n: int, dim: int = 2, correlation: float = 0.6) -> np.ndarray:
    """From a Gaussian copula with one correlation for all pairs."""
    matrix = correlation + (1 - correlation) * np.eye(dim)
    return stats.norm.cdf(np.random.default_rng(0).multivariate_normal(np.zeros(dim), matrix, n))


def rain() -> np.ndarray:
    """A year at two gauges: 68% of the days are dry, and the others are in whole units."""
    u = gaussian_draws(364, correlation=0.7)
    return np.where(u < 0.68, 0, np.ceil(-16 * np.log((1 - u) / 0.32)))


def index_returns(folder: Path) -> np.ndarray:
    return np.diff(np.log(common.read_table(folder / "stock-indices.csv")), axis=0)


def _without_seed(function: Callable[..., object], *arguments: Any, rng: int) -> object:
    return function(*arguments)


def _unseeded(function: Callable[..., object], *arguments: Any) -> Callable[..., object]:
    return functools.partial(_without_seed, function, *arguments)


def _tests(label: str, data: np.ndarray, count: int, with_peers: bool = True) -> Iterator[Job]:
    for family in common.FAMILIES:
        yield Job(
            f"{label}, {count:,} replicates: {family}",
            functools.partial(jc.gof_test, data, family, "parametric", n_resamples=count),
            peers.Job(data, family, "parametric", "mpl", count) if with_peers else None,
            (len(data), count),
        )


def _study(rng: int) -> object:
    null = {"": jc.gof("gumbel", "parametric", n_resamples=199)}
    return jc.power_study({"": jc.Clayton(2.0)}, null, n=150, n_datasets=200, rng=rng)


def parametric(folder: Path) -> Iterator[Job]:
    yield from _tests("250 rows", draws(250), 9999)
    yield from _tests("the claims", common.read_table(folder / "claims.csv"), 1999)
    yield from _tests("10,000 rows", draws(10_000), 299, with_peers=False)


def multipliers(folder: Path) -> Iterator[Job]:
    test = functools.partial(jc.gof_test, family="gumbel", method="multiplier")
    claims = common.read_table(folder / "claims-ranks.csv")
    yield Job(
        "the untied claims, 10,000 multipliers",
        functools.partial(test, claims, n_resamples=10_000),
        peers.Job(claims, "gumbel", "multiplier", "mpl", 10_000),
    )
    call = functools.partial(test, draws(100_000), n_resamples=1000)
    yield Job("100,000 rows, 1,000 multipliers", call, turns=3)


def files(folder: Path) -> Iterator[Job]:
    samples = {
        "364 rows like rain": rain(),
        "400 rows with 70% zeros": np.maximum(draws(400) - 0.7, 0),
        "500 rows of five columns in 30 levels": np.floor(30 * draws(500, 5)),
    }
    for label, data in samples.items():
        yield Job(f"`compare`, {label}", functools.partial(jc.compare, data), turns=3)


def samples(folder: Path) -> Iterator[Job]:
    """The same 500 rows, with more said of them."""
    x, rng = draws(500), np.random.default_rng(0)
    limits, clusters = rng.uniform(0, 5 / 3, x.shape), np.arange(500) // 5
    kinds = {
        "plain": (x, {}),
        "100 clusters": (x, {"clusters": clusters}),
        "weights": (x, {"weights": 1 / (1 + 3 * x[:, 0])}),
        "30% censored in both columns": (np.minimum(x, limits), {"censored": x > limits}),
        "25% missing": (np.where(limits < 5 / 12, np.nan, x), {"nan_policy": "keep"}),
        "clusters, weights and ties": (
            np.floor(10 * x),
            {"clusters": clusters, "weights": 1 + x[:, 0]},
        ),
    }
    for family in ("gumbel", "gaussian"):
        for kind, (data, said) in kinds.items():
            call = functools.partial(jc.gof_test, data, family, **said)
            yield Job(f"the default test, 500 rows, {kind}: {family}", call)


def _sum_of_squares(gap: jax.Array, u: jax.Array, fitted: jc.Copula) -> jax.Array:
    return (gap**2).sum()


def _own_norm(x: np.ndarray, method: str, rng: int) -> object:
    return jc.gof_test(x, "gumbel", method, statistic=jc.Norm(_sum_of_squares), rng=rng)


def _tau(x: jax.Array) -> jax.Array:
    return jc.kendall_tau(x, differentiable=True)[0, 1]


_TAUS = {"value": jax.jit(_tau), "value and gradient": jax.jit(jax.value_and_grad(_tau))}


def _jitted_tau(what: str, x: np.ndarray, rng: int) -> object:
    return jax.block_until_ready(_TAUS[what](x))


def research(folder: Path) -> Iterator[Job]:
    for n, what in itertools.product((1000, 100_000), _TAUS):
        call = functools.partial(_jitted_tau, what, draws(n).astype(np.float32))
        yield Job(f"`kendall_tau` under `jit`, {n:,} rows: {what}", call, turns=9)
    for method in ("parametric", "multiplier"):
        name, x = f"the {method} test, 1,000 rows", draws(1000)
        yield Job(f"{name}: built in", functools.partial(jc.gof_test, x, "gumbel", method), turns=9)
        call = functools.partial(_own_norm, x, method)
        yield Job(f"{name}: the same as a `Norm`", call, turns=9)


def _t5(n: int, dim: int) -> np.ndarray:
    with jax.enable_x64():
        return np.asarray(jc.StudentT(0.3, 5.0, dim=dim).sample(jax.random.key(0), n))


def _vine_of(x: np.ndarray, depth: int | None = None, rng: int = 0) -> jc.Vine:
    return jc.fit(x, jc.VineSearch(depth=depth)).copula


_LATEST: dict[str, jc.Vine] = {}


def _vine_draws(x: np.ndarray, rng: int) -> object:
    vine = _LATEST.get("draws") or _LATEST.setdefault("draws", _vine_of(x))
    with jax.enable_x64():
        return vine.sample(jax.random.key(rng), 100_000)


def _vine_draws_given(x: np.ndarray, rng: int) -> object:
    vine = _LATEST.get("given") or _LATEST.setdefault("given", _vine_of(x))
    # The trees can draw two columns first only if the first tree joins them.
    edge = vine.edges[-1]
    assert edge.given
    with jax.enable_x64():
        return vine.sample(jax.random.key(rng), 20_000, {edge.first: 0.9, edge.second: 0.8})


def _vine_interval(x: np.ndarray, rng: int) -> object:
    vine = _LATEST.get("interval") or _LATEST.setdefault("interval", _vine_of(x))
    return jc.confidence_interval(x, vine, rng=rng)


def vines(folder: Path) -> Iterator[Job]:
    """The first call of the draws and of the interval includes the choice of the vine."""
    returns, x = index_returns(folder), _t5(1000, 20)
    for name, call, data, task in (
        ("choosing a vine, 1,000 rows of 20 columns", _vine_of, x, "select"),
        ("100,000 draws of that vine", _vine_draws, x, "draws"),
        ("the interval of a vine, four indices, 999 replicates", _vine_interval, returns, "refits"),
    ):
        peer = functools.partial(peers.seconds_of_vinecopulib, task, data)
        yield Job(name, functools.partial(call, data), turns=3, for_vinecopulib=peer)
    call = functools.partial(_vine_draws_given, _t5(1000, 8))
    yield Job("20,000 draws of a vine given two of its eight columns", call, turns=1)
    call = functools.partial(_vine_of, _t5(2000, 50), 5)
    yield Job("choosing a vine, 2,000 rows of 50 columns, depth 5", call, turns=1)
    call = functools.partial(jc.gof_test, x[:300], "gaussian")
    yield Job("the default test, 300 rows of 20 columns", call, turns=1)


def _period_interval(floods: np.ndarray, rng: int) -> object:
    joint = jc.Joint(jc.fit(floods, "gumbel"), ["gev"] * 2, data=floods)
    return joint.confidence_interval(lambda each: each.return_period([700, 700]), rng=rng)


def _risk(lines: np.ndarray, rng: int) -> object:
    return jc.Joint(jc.fit(lines, "gumbel"), ["pareto-tail"] * 3, data=lines).risk(rng=rng)


def answers(folder: Path) -> Iterator[Job]:
    call = functools.partial(_period_interval, stats.genextreme(-0.1, 300, 90).ppf(draws(80)))
    yield Job("a return period's interval, two GEV margins, 999 replicates", call, turns=1)
    call = functools.partial(_risk, stats.lognorm(1.5).ppf(draws(1000, 3)))
    yield Job("`risk` of three lines with Pareto tails, Gumbel", call, turns=3)


def _along_age(function: str, x: np.ndarray, target: str, rng: int) -> object:
    age = np.random.default_rng(rng).random(len(x))
    options = (
        {"rng": rng, "target": target} if function == "dependence_curve" else {"family": target}
    )
    return getattr(jc, function)(stats.norm.ppf(x) + age[:, None], along=age, **options)


def varying(folder: Path) -> Iterator[Job]:
    targets = {"fit_varying": "gumbel", "dependence_curve": "kendall_tau"}
    for (function, target), n in itertools.product(targets.items(), (1000, 100_000)):
        call = functools.partial(_along_age, function, draws(n), target)
        yield Job(f"`{function}`, {target}, {n:,} rows", call, turns=3)


def others(folder: Path) -> Iterator[Job]:
    x, claims = draws(250), common.read_table(folder / "claims-ranks.csv")
    returns = index_returns(folder)
    yield Job(
        "`power_study`, 200 data sets of 150 rows, 199 replicates",
        _study,
        size=(150, 200 * 199),
    )
    yield Job(
        "`confidence_interval`, Gumbel, 250 rows, 9,999 replicates",
        functools.partial(jc.confidence_interval, x, "gumbel", n_resamples=9999),
        peers.Job(x, "gumbel", "bootstrap", "mpl", 9999, "interval"),
        (250, 9999),
    )
    yield Job(
        "`symmetry_test`, 250 rows, 9,999 replicates",
        functools.partial(jc.symmetry_test, x, n_resamples=9999),
        size=(250, 9999),
    )
    yield Job(
        "`cross_validate`, Gumbel, 300 claims",
        _unseeded(jc.cross_validate, claims[:300], ["gumbel"]),
        peers.Job(claims[:300], "gumbel", "", "", 1, "held out"),
    )
    yield Job(
        "`extreme_value_test`, the untied claims",
        functools.partial(jc.extreme_value_test, claims),
        peers.Job(claims, "", "", "", 999, "maxima"),
    )
    call = functools.partial(jc.change_point_test, returns[:, [0, 2]])
    yield Job("`change_point_test`, 1,859 returns of two indices", call, turns=3)
    call = functools.partial(jc.serial_independence_test, returns[:, 0], 2)
    yield Job("`serial_independence_test`, one index, two lags", call, turns=3)
    yield Job(
        "`fit`, t, four indices",
        _unseeded(jc.fit, returns, "t"),
        peers.Job(returns, "t", "", "mpl", 1, "fit"),
    )
    yield Job("`fit`, Gumbel, a million rows", _unseeded(jc.fit, draws(10**6), "gumbel"), turns=3)


PARTS = {
    part.__name__: part
    for part in (parametric, multipliers, files, samples, research, vines, answers, varying, others)
}
