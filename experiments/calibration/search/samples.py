"""The samples of a scenario. Whatever its features, each row has the scenario's copula."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from scipy import signal, special

import jaxcop as jc
from experiments.calibration.search.scenarios import Generator, Scenario

_CLASSES: dict[str, Any] = {
    "gaussian": jc.Gaussian,
    "t": jc.StudentT,
    "t4": jc.StudentT,
    "clayton": jc.Clayton,
    "gumbel": jc.Gumbel,
    "joe": jc.Joe,
    "frank": jc.Frank,
    "plackett": jc.Plackett,
    "amh": jc.AliMikhailHaq,
    "fgm": jc.FarlieGumbelMorgenstern,
    "galambos": jc.Galambos,
    "hueslerreiss": jc.HueslerReiss,
}
# Each takes uniform values, and does not decrease.
TIES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "": lambda u: u,
    "narrow": lambda u: np.round(special.ndtri(u), 1),
    "ten levels": lambda u: np.floor(10 * u),
    "three levels": lambda u: np.floor(3 * u),
    "one coarse": lambda u: np.column_stack([np.floor(5 * u[:, 0]), u[:, 1:]]),
    "40% zeros": lambda u: np.maximum(u - 0.4, 0),
    "90% zeros": lambda u: np.maximum(u - 0.9, 0),
    "rain": lambda u: np.ceil(15 * np.maximum(np.log(0.32 / (1 - u)), 0)),
}
# Rows are made in blocks of one size, so that another number of rows compiles nothing.
_BLOCK = 256
_INVERSE_ROSENBLATT = jax.jit(lambda copula, w: copula.inverse_rosenblatt(w))
_WEEKS_IN_A_YEAR = 365.25 / 7


@functools.cache
def copula_of(scenario: Scenario) -> jc.Copula:
    if scenario.model == "vine":
        pair = copula_of(scenario._replace(model="family", columns=2))
        first_tree = [(j, j + 1, (), pair) for j in range(scenario.columns - 1)]
        second_tree = [(j, j + 2, (j + 1,), jc.Gaussian(0.3)) for j in range(scenario.columns - 2)]
        return jc.Vine(first_tree + second_tree)
    tau, dim = abs(scenario.tau) if scenario.is_rotated else scenario.tau, scenario.columns
    with jax.enable_x64():
        if scenario.family == "bb1":  # each parameter gives a factor of 1 - tau
            factor = (1 - tau) ** 0.5
            copula = jc.BB1(2 / factor - 2, 1 / factor, dim=dim)
        else:
            others = {"dim": dim} if dim > 2 else {}
            copula = _CLASSES[scenario.family].from_tau(tau, **others)
        return jax.tree.map(float, jc.Rotated(copula, 90) if scenario.is_rotated else copula)


def copula_rows(scenario: Scenario, noise: np.ndarray) -> np.ndarray:
    """Rows of the copula, from standard normal noise that is independent within each row."""
    padded = special.ndtr(np.pad(noise, ((0, -len(noise) % _BLOCK), (0, 0))))
    with jax.enable_x64():
        blocks = [
            _INVERSE_ROSENBLATT(copula_of(scenario), block)
            for block in np.split(padded, len(padded) // _BLOCK)
        ]
    return np.concatenate(blocks)[: len(noise)]


def _noise(scenario: Scenario, rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Standard normal noise that is clustered or autocorrelated, and each row's cluster."""
    noise = rng.normal(size=(n, scenario.columns))
    if scenario.cluster_size:  # of geometric sizes
        clusters = np.cumsum(rng.random(n) * scenario.cluster_size < 1)
        shared = rng.normal(size=(n + 1, scenario.columns))
        return (noise + shared[clusters]) / 2**0.5, clusters
    noise[1:] *= (1 - scenario.autocorrelation**2) ** 0.5
    return signal.lfilter([1], [1, -scenario.autocorrelation], noise, axis=0), None


def _covariate(kind: str, rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The covariate, and its effect on the location of the normal scores."""
    if kind == "seasonal":
        weeks = np.arange(n)
        dates = np.datetime64("1990-01-01") + weeks.astype("m8[W]")
        return dates, np.sin(2 * np.pi * weeks / _WEEKS_IN_A_YEAR)
    if kind == "trend":
        return np.arange(n), np.linspace(0, 2, n)
    if kind == "categorical":
        level = rng.choice(4, n, p=[0.4, 0.3, 0.2, 0.1])
        return np.array(list("abcd"))[level], np.array([0, 1, -1, 0.5])[level]
    if kind == "skewed":
        values = rng.lognormal(size=n)
        return values, np.log1p(values)
    values = rng.random(n)
    return values, np.sin(3 * values) + values


def _censoring_limits(kind: str, rng: Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Limits on the uniform scale. Random ones cut off 30% of the values, and a fixed one 15%."""
    limits = np.full(shape, 0.85) if kind == "fixed limit" else rng.uniform(0, 5 / 3, shape)
    if kind != "all columns":
        limits[:, 1:] = 1
    return np.minimum(limits, 1 - 1e-12)


def sample_of(scenario: Scenario, rng: Generator, margin: Any = None) -> jc.Sample:
    """With a SciPy distribution as the ``margin``, the columns have that and not uniform values."""
    n, options = scenario.n, dict[str, Any]()
    is_thinned = scenario.weights == "informative"
    noise, clusters = _noise(scenario, rng, 4 * n if is_thinned else n)
    u, kept = copula_rows(scenario, noise), np.arange(n)
    if is_thinned:  # a row at the top of the first column is four times as likely to be sampled
        probability = 0.2 + 0.6 * u[:, 0]
        kept = np.flatnonzero(rng.random(len(u)) < probability)[:n]
        u, options["weights"] = u[kept], 1 / probability[kept]
    elif scenario.weights:
        options["weights"] = rng.lognormal(0, 0.7, n)
    if clusters is not None:
        options["clusters"] = clusters[kept]
    if scenario.covariate:
        covariate, effect = _covariate(scenario.covariate, rng, n)
        options["covariates"] = {"z": covariate}
        scores = special.ndtri(u) + (effect - effect.mean())[:, None]
        # Ties and limits are set on the uniform scale, and otherwise the location model is kept.
        is_plain = not (scenario.ties or scenario.censoring)
        u = scores if is_plain else special.ndtr(scores / (1 + effect.var()) ** 0.5)
    values = TIES[scenario.ties](u)
    if scenario.censoring:
        limits = TIES[scenario.ties](_censoring_limits(scenario.censoring, rng, u.shape))
        values, options["censored"] = np.minimum(values, limits), values > limits
    if margin is not None:
        values = margin.ppf(values)
    if scenario.missing:
        values[rng.random(values.shape) < scenario.missing] = np.nan
        options["nan_policy"] = "keep"
    if scenario.gaps:
        values[rng.choice(np.arange(1, n - 1), round(scenario.gaps * n), replace=False)] = np.nan
        options["nan_policy"] = "omit"
    return jc.Sample(values, time_series=bool(scenario.autocorrelation), **options)
