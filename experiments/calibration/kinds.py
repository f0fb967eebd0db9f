"""Kinds of sample. Each draws normal noise, of which ``observed`` makes the copula's rows."""

import functools
from collections.abc import Callable

import numpy as np

import jaxcop as jc

Observed = Callable[[np.ndarray], np.ndarray]
Generator = np.random.Generator

_LARGEST_CLUSTER, _SHARED = 10, 0.5
# A limit that is uniform from 0 to this cuts off 30% of uniform values.
_HIGHEST_LIMIT = 5 / 3


def _in_clusters(rng: Generator, count: int, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Noise that is half shared within clusters of 1 to 10 rows, and each row's cluster."""
    clusters = np.repeat(np.arange(count), rng.integers(1, _LARGEST_CLUSTER + 1, count))
    # One shape for all samples, so that making their rows compiles once
    shared = np.resize(rng.normal(size=(count, dim))[clusters], (count * _LARGEST_CLUSTER, dim))
    return _SHARED**0.5 * shared + (1 - _SHARED) ** 0.5 * rng.normal(size=shared.shape), clusters


def _chance(rows: np.ndarray) -> np.ndarray:
    """That of being sampled, which is four times as high at the top of the first column."""
    return 0.2 + 0.6 * rows[:, 0] / rows[:, 0].max()


def clustered(rng: Generator, observed: Observed, n: int, dim: int) -> jc.Sample:
    """Here n counts the clusters."""
    noise, clusters = _in_clusters(rng, n, dim)
    return jc.Sample(observed(noise)[: len(clusters)], clusters=clusters)


def weighted(rng: Generator, observed: Observed, n: int, dim: int) -> jc.Sample:
    rows = observed(rng.normal(size=(3 * n, dim)))
    drawn = np.flatnonzero(rng.random(len(rows)) < _chance(rows))[:n]
    return jc.Sample(rows[drawn], weights=1 / _chance(rows)[drawn])


def surveyed(rng: Generator, observed: Observed, n: int, dim: int) -> jc.Sample:
    """Rows of n clusters, each drawn with a chance of its own."""
    noise, clusters = _in_clusters(rng, n, dim)
    rows = observed(noise)[: len(clusters)]
    chance = _chance(rows) / 0.8
    drawn = rng.random(len(rows)) < chance
    return jc.Sample(rows[drawn], weights=1 / chance[drawn], clusters=clusters[drawn])


def incomplete(rng: Generator, observed: Observed, n: int, dim: int) -> jc.Sample:
    rows = observed(rng.normal(size=(n, dim)))
    return jc.Sample(np.where(rng.random(rows.shape) < 0.25, np.nan, rows), nan_policy="keep")


def censored(rng: Generator, observed: Observed, n: int, dim: int, columns: int) -> jc.Sample:
    rows, limits = observed(rng.normal(size=(n, dim))), rng.uniform(0, _HIGHEST_LIMIT, (n, dim))
    limits[:, columns:] = np.inf
    return jc.Sample(np.minimum(rows, limits), censored=rows > limits)


def with_gaps(rng: Generator, observed: Observed, n: int, dim: int) -> jc.Sample:
    """A moving average over four times, with 30% of its rows missing."""
    noise = np.lib.stride_tricks.sliding_window_view(rng.normal(size=(n + 3, dim)), 4, axis=0)
    rows = np.where(rng.random((n, 1)) < 0.3, np.nan, observed(noise.sum(axis=2) / 2))
    return jc.Sample(rows, time_series=True, nan_policy="omit")


KINDS: dict[str, Callable[[Generator, Observed, int, int], jc.Sample]] = {
    "clusters": clustered,
    "weights": weighted,
    "clusters and weights": surveyed,
    "missing": incomplete,
    "one censored": functools.partial(censored, columns=1),
    "both censored": functools.partial(censored, columns=2),
    "gaps": with_gaps,
}
