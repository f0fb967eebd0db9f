"""Risk from weighted draws: scrambled Sobol points, of which half are moved far into a tail.

Each block of points has its own scramble, so the spread of the blocks gives the error.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxcop.execution.batching import BLOCK
from jaxcop.execution.cost import check_memory, counted
from jaxcop.joint.conditioning import Condition
from jaxcop.joint.margins.base import FAR, FURTHER, tail_shape
from jaxcop.joint.stack import Stack
from jaxcop.resampling.seeds import key_of

# From values (..., n, d) to each column's part of the loss, in the same shape
Parts = Callable[[np.ndarray], np.ndarray]

BLOCKS = 16
_DEPTH = -np.log(FURTHER)


class Risk(NamedTuple):
    """The value at risk and the expected shortfall, with their Monte Carlo errors.

    ``unknown`` is the share of the tail in which some column lies beyond what its margin reaches.
    """

    value: Any
    shortfall: Any
    value_error: Any = 0.0
    shortfall_error: Any = 0.0
    allocated: Any = None
    unknown: Any = 0.0


def tail_of(losses: np.ndarray, weights: Any, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The smallest loss whose cdf reaches the level, and each loss' share in the worst rest."""
    order = np.argsort(losses, axis=-1)
    own = np.take_along_axis(
        np.broadcast_to(1.0 if weights is None else weights, losses.shape), order, -1
    )
    cdf = np.cumsum(own, axis=-1) / own.sum(axis=-1, keepdims=True)
    at = np.sum(cdf[..., :-1] < level - 1e-12, axis=-1, keepdims=True)
    value = np.take_along_axis(losses, np.take_along_axis(order, at, -1), -1)
    shares = np.empty(losses.shape)
    np.put_along_axis(shares, order, np.diff(np.maximum(cdf, level), prepend=level), -1)
    return value[..., 0], shares / (1 - level)


def observed_risk(losses: np.ndarray, level: float, weights: Any = None) -> Risk:
    value, shares = tail_of(losses, weights, level)
    return Risk(float(value), float(shares @ losses))


def _levels(size: int, dim: int, seed: Any, is_two_sided: bool) -> tuple[np.ndarray, np.ndarray]:
    """Points (size, d) of the cube and their weights, which are below 2.

    In half of them one coordinate's distance from an end is uniform in its logarithm.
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
    """u and 1 - u, of shape (b, size, d), and the weights."""
    for number in range(count):
        w, weights = _levels(size, stack.dim, [seed, number], is_two_sided)
        if condition is not None:
            (u, rest), chances = condition.weighted(w.T)
            yield u.T[None], rest.T[None], weights * chances
        elif hasattr(stack.dependence.copula, "inverse_rosenblatt"):
            u = stack.dependence.from_levels(stack.repeated(w))
            yield u, 1 - u, weights
        else:
            key = key_of(int(np.random.default_rng([seed, number]).integers(2**31)))
            u = stack.dependence.sample(key, size)[None]
            yield u, 1 - u, np.ones(size)


def _infinite_parts(stack: Stack, parts: Parts, bounds: np.ndarray) -> np.ndarray:
    """Of shape (b, d): whether the loss grows with a column too fast to have a mean."""
    dim = stack.dim
    chances = np.where(np.eye(dim, dtype=bool), np.array([FAR, FURTHER])[:, None, None], 0.5)
    u, rest = (
        stack.repeated(np.reshape(x, (-1, dim)))
        for x in ([1 - chances, chances], [chances, 1 - chances])
    )
    with np.errstate(all="ignore"):
        x = np.clip(stack.of_columns("quantile", u, rest), *bounds)
        losses = parts(x).sum(axis=-1).reshape(len(stack), 2, 2, dim)
    return np.any(tail_shape(losses[:, :, 0], losses[:, :, 1]) >= 1 - 1e-6, axis=1)


def simulated_risks(
    stack: Stack,
    parts: Parts,
    levels: Sequence[float],
    draws: int,
    seed: int,
    *,
    is_two_sided: bool,
    condition: Condition | None = None,
    bounds: np.ndarray | None = None,
) -> list[Risk]:
    """For each level, arrays over the stack. The draws are rounded up to a power of two.

    ``is_two_sided`` says that a low value may be a loss too. ``bounds`` (2, d) are the ranges'.
    """
    total = 1 << max(draws - 1, 255).bit_length()
    size = min(
        total // (1 if stack.is_resampled else BLOCKS), 1 << (BLOCK // stack.dim).bit_length()
    )
    bounds = np.array([[-np.inf], [np.inf]]) if bounds is None else bounds
    check_memory(16 * total * (stack.dim + 4) * len(stack), f"{total:,} draws", "lower n_resamples")
    found = []
    with counted(total, "draws") as advance:
        for u, rest, weights in _blocks(stack, condition, size, total // size, seed, is_two_sided):
            x = np.clip(stack.of_columns("quantile", u, rest), *bounds)
            is_unknown = ~stack.of_columns("is_known", u).all(axis=-1)
            found.append((parts(x), is_unknown, weights[None] / weights.sum()))
            advance(size)
    by_column, is_unknown, weights = (
        np.concatenate(each, axis=1) for each in zip(*found, strict=True)
    )
    losses, is_infinite = by_column.sum(axis=-1), _infinite_parts(stack, parts, bounds)

    def at(level: float) -> Risk:
        value, shares = tail_of(losses, weights, level)
        allocated = np.where(is_infinite, np.inf, np.einsum("bn,bnd->bd", shares, by_column))
        risk = Risk(
            value,
            allocated.sum(axis=1),
            0 * value,
            0 * value,
            allocated,
            np.sum(shares * is_unknown, 1),
        )
        if stack.is_resampled:
            return risk
        own, own_weights = losses.reshape(BLOCKS, -1), weights.reshape(BLOCKS, -1)
        excesses = np.average(np.maximum(own - value, 0), 1, own_weights) / (1 - level)
        errors = np.std([tail_of(own, own_weights, level)[0], excesses], 1, ddof=1) / BLOCKS**0.5
        return risk._replace(
            value_error=errors[:1], shortfall_error=np.where(is_infinite.any(), np.inf, errors[1:])
        )

    return list(map(at, levels))
