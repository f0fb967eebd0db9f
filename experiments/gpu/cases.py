"""A call of each high-level procedure, with the sizes at which it is run and compiled."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import stats

import jaxcop as jc

Shape = tuple[int, int]
SEED = 0


class Case(NamedTuple):
    """``call(data)`` gives a result. A case that does not resample has no ``long`` shape."""

    call: Callable[[np.ndarray], Any]
    small: Shape = (500, 2)
    long: Shape | None = (20_000, 2)
    wide: Shape | None = (500, 8)


def gaussian_rows(n: int, dim: int) -> np.ndarray:
    """Normal columns with a correlation of one half, which are the same on every device."""
    noise = np.random.default_rng(SEED).normal(size=(n, dim + 1))
    return (noise[:, 1:] + noise[:, :1]) / np.sqrt(2)


def _seeded(function: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[..., Any]:
    return lambda data: function(data, *arguments, **options, rng=SEED)


_test = functools.partial(_seeded, jc.gof_test)
_interval = functools.partial(_seeded, jc.confidence_interval)


def _test_with_zeros(data: np.ndarray) -> Any:
    return _test("gumbel")(np.maximum(data, 0).round(1))


def _test_of_a_survey(data: np.ndarray) -> Any:
    row = np.arange(len(data))
    return _test("frank", clusters=row // 5, weights=1 + row % 3)(data)


def _censored_interval(data: np.ndarray) -> Any:
    limits = np.random.default_rng(SEED + 1).normal(1, size=data.shape)
    return _interval("clayton", censored=data > limits)(np.minimum(data, limits))


def _weighted_interval(data: np.ndarray) -> Any:
    weights = np.random.default_rng(SEED + 1).lognormal(0, 0.5, len(data))
    return _interval("spearman_rho", weights=weights)(data.round(1))


def _vine_interval(data: np.ndarray) -> Any:
    return _interval(jc.fit(data, jc.VineSearch(["gaussian", "clayton"])).copula)(data)


def _copula_band(data: np.ndarray) -> Any:
    diagonal = np.linspace(0.1, 0.9, 9)[:, None].repeat(data.shape[1], axis=1)
    return jc.copula_interval(data, diagonal, simultaneous=True, rng=SEED)


def _equality(data: np.ndarray) -> Any:
    return jc.equality_test(data[::2], data[1::2], rng=SEED)


def _covariate(data: np.ndarray) -> np.ndarray:
    return np.random.default_rng(SEED + 1).random(len(data))


def _return_period(data: np.ndarray) -> Any:
    floods = stats.genextreme(-0.1, 300, 90).ppf(stats.norm.cdf(data))
    joint = jc.Joint(jc.fit(floods, "gumbel"), ["gev"] * data.shape[1], data=floods)
    event = [500] * data.shape[1]
    return joint.confidence_interval(lambda each: each.return_period(event), rng=SEED)


def _risk(data: np.ndarray) -> Any:
    losses = np.exp(data)
    margins = ["pareto-tail"] * data.shape[1]
    return jc.Joint(jc.fit(losses, "gaussian"), margins, data=losses).risk(rng=SEED)


def _resample(data: np.ndarray) -> Any:
    with jax.enable_x64():
        return np.asarray(jc.resample(jax.random.key(SEED), data, jc.spearman_rho)[1])


def _study(data: np.ndarray, n_datasets: int = 1000) -> Any:
    n, dim = data.shape
    tests = {"Gumbel": jc.gof("gumbel", "parametric", n_resamples=999)}
    copulas = {"Gumbel": jc.Gumbel(2.0, dim=dim)}
    return jc.power_study(copulas, tests, n=n, n_datasets=n_datasets, rng=SEED)


_LONG_SERIES = (5000, 2)
CASES = {
    "gof_test, 99,999 replicates": Case(
        _test("gumbel", "parametric", n_resamples=99_999), (1000, 2)
    ),
    "power_study, 1,000 x 999 replicates": Case(_study, (150, 2), (2000, 2), (150, 5)),
    "gof_test, t4": Case(_test("t4", "parametric")),
    "gof_test, itau": Case(
        _test("gaussian", "parametric", fit_method="itau", n_resamples=9999), wide=(1000, 5)
    ),
    "gof_test, multipliers": Case(_test("clayton", "multiplier"), (3000, 3), (100_000, 2)),
    "gof_test, zeros": Case(_test_with_zeros, wide=(500, 3)),
    "gof_test, clusters and weights": Case(_test_of_a_survey, wide=(500, 4)),
    "gof_test, Rosenblatt": Case(_test("frank", statistic="rosenblatt"), long=_LONG_SERIES),
    "gof_test, L2": Case(_test("frank", statistic="l2"), (200, 2), (2000, 2), None),
    "confidence_interval, parameter": Case(_interval("clayton")),
    "confidence_interval, tau": Case(_interval("kendall_tau"), wide=(500, 80)),
    "confidence_interval, censored": Case(_censored_interval, wide=None),
    "confidence_interval, vine": Case(_vine_interval, (500, 3), (20_000, 3)),
    "confidence_interval, weights and ties": Case(_weighted_interval, wide=(500, 4)),
    "copula_interval": Case(_copula_band),
    "tail_dependence": Case(_seeded(jc.tail_dependence), wide=None),
    "independence_test": Case(_seeded(jc.independence_test)),
    "pqd_test": Case(_seeded(jc.pqd_test)),
    "symmetry_test": Case(_seeded(jc.symmetry_test)),
    "extreme_value_test": Case(_seeded(jc.extreme_value_test)),
    "equality_test": Case(_equality),
    "change_point_test": Case(_seeded(jc.change_point_test), (2000, 2)),
    "serial_independence_test": Case(_seeded(jc.serial_independence_test), (1000, 1), _LONG_SERIES),
    "dependence_curve": Case(lambda x: jc.dependence_curve(x, _covariate(x), rng=SEED), wide=None),
    "Joint.confidence_interval": Case(_return_period, (100, 2), (2000, 2), (100, 4)),
    "resample": Case(_resample, wide=(500, 80)),
    **{
        name: Case(call, long=None, wide=None)
        for name, call in {
            "fit": lambda x: jc.fit(x, "t"),
            "fit_varying": lambda x: jc.fit_varying(x, "gumbel", _covariate(x)),
            "compare": _seeded(jc.compare, ["clayton", "frank"]),
            "compare_pairs": _seeded(jc.compare_pairs, ["clayton"]),
            "cross_validate": lambda x: jc.cross_validate(x, ["clayton", "frank"]),
            "diagnostics": lambda x: jc.diagnostics(x, "frank"),
            "model_distance": lambda x: jc.model_distance(x, "frank"),
            "Joint.risk": _risk,
        }.items()
    },
}
