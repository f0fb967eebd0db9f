"""Risk by importance sampling: scrambled Sobol points, half of which are moved far into a tail.

Each block of points has its own scramble, so the spread between blocks gives the error.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from jaxcop.execution.batching import BLOCK
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.progress import progress_bar
from jaxcop.joint.conditioning import Condition, Ranges, bounds_of
from jaxcop.joint.margins.base import FAR, FURTHER
from jaxcop.joint.risk.measures import Risk, tail_of
from jaxcop.joint.stack import Stack
from jaxcop.resampling.seeds import key_of

# From values (..., n, d) to each column's contribution to the loss, in the same shape
ColumnLosses = Callable[[np.ndarray], np.ndarray]

_GROUPS, _FEWEST_IN_RESAMPLE = 16, 2**12
_DEPTH = -np.log(FURTHER)


def _uniforms(size: int, dim: int, seed: Any, is_two_sided: bool) -> tuple[np.ndarray, np.ndarray]:
    """Points (size, d) of the unit cube, and their importance weights, which are below 2.

    In half of the points, the distance of one coordinate from an end is log-uniform.
    """
    from scipy.stats import qmc

    points = qmc.Sobol(dim + 1, bits=50, seed=np.random.default_rng(seed)).random(size)
    sides, w = 1 + is_two_sided, np.clip(points[:, 1:], 1e-16, 1 - 1e-16)
    choice, rows = (2 * sides * dim * points[:, 0]).astype(int), np.arange(size)
    is_moved = choice < sides * dim
    rows, (side, j) = rows[is_moved], np.divmod(choice[is_moved], dim)
    distance = np.exp(-_DEPTH * (1 - w[rows, j]))
    w[rows, j] = np.clip(np.where(side, distance, 1 - distance), 1e-16, 1 - 1e-16)
    ends = np.stack([1 - w, w][:sides])
    density = np.mean(np.where(ends >= FURTHER, 1 / (_DEPTH * ends), 0), axis=(0, 2))
    return w, 2 / (1 + density)


def _blocks(
    stack: Stack, condition: Condition | None, size: int, count: int, seed: int, is_two_sided: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each block, u and 1 - u, of shape (b, size, d), and the importance weights."""
    for number in range(count):
        w, weights = _uniforms(size, stack.dim, [seed, number], is_two_sided)
        if condition is not None:
            (u, u_bar), range_weights = condition.weighted_draws(w.T)
            yield u.T[None], u_bar.T[None], weights * range_weights
        elif hasattr(stack.dependence.copula, "inverse_rosenblatt"):
            u = stack.dependence.inverse_rosenblatt(stack.repeated(w))
            yield u, 1 - u, weights
        else:
            key = key_of(int(np.random.default_rng([seed, number]).integers(2**31)))
            u = stack.dependence.sample(key, size)[None]
            yield u, 1 - u, np.ones(size)


def _has_infinite_mean(stack: Stack, column_losses: ColumnLosses, bounds: np.ndarray) -> np.ndarray:
    """Of shape (b, d): whether the loss has a tail shape of 1 or more in either tail of a column.

    The shape is the power of 1 / p by which the loss grows from p = ``FAR`` to p = ``FURTHER``.
    """
    dim = stack.dim
    p = np.where(np.eye(dim, dtype=bool), np.array([FAR, FURTHER])[:, None, None], 0.5)
    u, u_bar = (stack.repeated(np.reshape(x, (-1, dim))) for x in ([1 - p, p], [p, 1 - p]))
    with np.errstate(all="ignore"):
        x = np.clip(stack.of_columns("quantile", u, u_bar), *bounds)
        losses = column_losses(x).sum(axis=-1).reshape(len(stack), 2, 2, dim)
        far, further = losses[:, :, 0], losses[:, :, 1]
        shape = np.log(further / far) / np.log(FAR / FURTHER)
    return np.any(np.isposinf(further) | ((far > 0) & (shape >= 1 - 1e-6)), axis=1)


def _errors(losses: np.ndarray, weights: np.ndarray, level: float, value: np.ndarray) -> np.ndarray:
    """The standard errors of one distribution's value at risk and shortfall, by batch means."""
    losses, weights = losses.reshape(_GROUPS, -1), weights.reshape(_GROUPS, -1)
    excesses = np.average(np.maximum(losses - value, 0), 1, weights) / (1 - level)
    return np.std([tail_of(losses, weights, level)[0], excesses], 1, ddof=1) / _GROUPS**0.5


def simulated_risk(
    stack: Stack,
    levels: Sequence[float],
    column_losses: ColumnLosses | None,
    ranges: Ranges,
    draws: int,
    seed: int,
) -> Risk:
    """Arrays of shape (distributions, levels). The draws are rounded up to a power of two.

    None for ``column_losses`` is the sum of the columns, for which only the upper tails matter.
    """
    if ranges and stack.dependence.is_stack:
        raise NotImplementedError("ranges take one copula at a time")
    condition = Condition.of(stack.dependence, stack.margins[0], {}, ranges) if ranges else None
    is_two_sided, column_losses = column_losses is not None, column_losses or np.asarray
    bounds, groups = bounds_of(ranges, stack.dim), _GROUPS
    if stack.is_resampled:  # a bootstrap replicate needs less accuracy, and no error
        draws, groups = max(_FEWEST_IN_RESAMPLE, draws // 64), 1
    total = 1 << max(draws - 1, 255).bit_length()
    size = min(total // groups, 1 << (BLOCK // stack.dim).bit_length())
    check_memory(16 * total * (stack.dim + 4) * len(stack), f"{total:,} draws", "lower n_resamples")

    blocks = []
    with progress_bar(total, "draws", is_hidden=True) as advance:
        for u, u_bar, weights in _blocks(stack, condition, size, total // size, seed, is_two_sided):
            x = np.clip(stack.of_columns("quantile", u, u_bar), *bounds)
            is_beyond = ~stack.of_columns("reaches", u).all(axis=-1)
            blocks.append((column_losses(x), is_beyond, weights[None] / weights.sum()))
            advance(size)
    by_column, is_beyond, weights = (np.concatenate(x, axis=1) for x in zip(*blocks, strict=True))
    losses, is_infinite = by_column.sum(axis=-1), _has_infinite_mean(stack, column_losses, bounds)

    def at(level: float) -> tuple[np.ndarray, ...]:
        value, tail_weights = tail_of(losses, weights, level)
        allocated = np.where(is_infinite, np.inf, np.einsum("bn,bnd->bd", tail_weights, by_column))
        value_error = shortfall_error = 0 * value
        if not stack.is_resampled:
            value_error, shortfall_error = _errors(losses, weights, level, value)[:, None]
            shortfall_error = np.where(is_infinite.any(), np.inf, shortfall_error)
        beyond_margins = np.sum(tail_weights * is_beyond, axis=1)
        return value, allocated.sum(axis=1), value_error, shortfall_error, allocated, beyond_margins

    return Risk(*(np.stack(field, axis=1) for field in zip(*map(at, levels), strict=True)))
