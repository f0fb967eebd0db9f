"""Risk by importance sampling: scrambled Sobol points, half of which are moved far into a tail.

Each block of points has its own scramble, so the spread between blocks gives the error. It also has
points on rays into each tail, from which ``far_tail`` extrapolates beyond the draws.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxcop.execution.batching import BLOCK
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.progress import progress_bar
from jaxcop.joint.conditioning import Condition, Ranges, bounds_of
from jaxcop.joint.margins.base import FAR, FURTHER
from jaxcop.joint.risk.far_tail import DEPTHS, Controls, Growth, rests_on_few
from jaxcop.joint.risk.measures import Risk, tail_of
from jaxcop.joint.stack import Stack
from jaxcop.resampling.seeds import key_of

# From values (b, n, d) to each column's contribution to the loss. A further column may hold the
# loss that belongs to none.
ColumnLosses = Callable[[np.ndarray], np.ndarray]

_GROUPS, _FEWEST_IN_RESAMPLE = 16, 2**12
_DEPTH = -np.log(FURTHER)
_DRAWS_FOR_A_RAY_POINT, _LARGEST_QUIET_ERROR = 16, 0.01


def _uniforms(size: int, dim: int, seed: Any, sides: int) -> tuple[np.ndarray, np.ndarray]:
    """Points of the unit cube, and their importance weights, which are below 2.

    In half of the first ``size``, the distance of one coordinate from an end is log-uniform. The
    rest are rays, in the order (depths, tails, repeats).
    """
    from scipy.stats import qmc

    points = qmc.Sobol(dim + 1, bits=50, seed=np.random.default_rng(seed)).random(size)
    w = np.clip(points[:, 1:], 1e-16, 1 - 1e-16)
    repeats = max(size // (_DRAWS_FOR_A_RAY_POINT * len(DEPTHS) * sides * dim), 1)
    far_ends = np.stack([1 - DEPTHS, DEPTHS], axis=1)[:, :sides, None, None, None]
    is_on_axis = np.eye(dim, dtype=bool)[:, None]
    rays = np.where(is_on_axis, far_ends, w[: 1 << repeats.bit_length() - 1]).reshape(-1, dim)

    choice, rows = (2 * sides * dim * points[:, 0]).astype(int), np.arange(size)
    is_moved = choice < sides * dim
    rows, (side, j) = rows[is_moved], np.divmod(choice[is_moved], dim)
    distance = np.exp(-_DEPTH * (1 - w[rows, j]))
    w[rows, j] = np.clip(np.where(side, distance, 1 - distance), 1e-16, 1 - 1e-16)
    ends = np.stack([1 - w, w][:sides])
    density = np.mean(np.where(ends >= FURTHER, 1 / (_DEPTH * ends), 0), axis=(0, 2))
    return np.concatenate([w, rays]), np.append(2 / (1 + density), np.ones(len(rays)))


def _blocks(
    stack: Stack, condition: Condition | None, size: int, count: int, seed: int, sides: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each block, u and 1 - u, of shape (b, points, d), and the importance weights."""
    for number in range(count):
        w, weights = _uniforms(size, stack.dim, [seed, number], sides)
        if condition is not None:
            (u, u_bar), range_weights = condition.weighted_draws(w.T)
            yield u.T[None], u_bar.T[None], weights * range_weights
        elif hasattr(stack.dependence.copula, "inverse_rosenblatt"):
            u = stack.dependence.inverse_rosenblatt(stack.repeated(w))
            yield u, 1 - u, weights
        else:  # plain draws cannot follow a ray, so the rays get no weight
            key = key_of(int(np.random.default_rng([seed, number]).integers(2**31)))
            u = np.resize(stack.dependence.sample(key, size), w.shape)[None]
            yield u, 1 - u, 1.0 * (np.arange(len(w)) < size)


def _on_axes(stack: Stack, column_losses: ColumnLosses, bounds: np.ndarray) -> Growth:
    """The loss's growth (b, 2, d) in each tail of a column, with the others at their medians."""
    dim = stack.dim
    p = np.where(np.eye(dim, dtype=bool), DEPTHS[:, None, None], 0.5)
    u, u_bar = (stack.repeated(np.reshape(x, (-1, dim))) for x in ([1 - p, p], [p, 1 - p]))
    x = np.clip(stack.of_columns("quantile", u, u_bar), *bounds)
    losses = column_losses(x).sum(axis=-1).reshape(len(stack), 2, len(DEPTHS), dim)
    return Growth.of(np.moveaxis(losses, 2, 0))


class _Points(NamedTuple):
    """Contributions and control variates (b, blocks, ..., columns), and weights of mean 1."""

    by_column: np.ndarray
    controls: np.ndarray
    weights: np.ndarray

    def in_groups(self) -> "_Points":
        """One distribution's blocks in groups, which take the place of the distributions."""
        return _Points(*(x.reshape(_GROUPS, -1, *x.shape[2:]) for x in self))


def _along(rays: _Points, values: np.ndarray) -> Growth:
    """The growth (b, tails, columns) of the mean of some values on the rays."""
    return Growth.of(np.mean(values * rays.weights[..., None], axis=(1, 4)).swapaxes(0, 1))


def _missed(
    draws: _Points, rays: _Points, controls: Controls, value: np.ndarray, allocated: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What the draws miss of each contribution's integral over the tail, and its infinite part.

    The first has two estimates, (2, b, columns). Their difference is the extrapolation's error.
    """
    is_in_tail = rays.by_column[:, :, -1:].sum(axis=-1) > value.reshape(-1, 1, 1, 1, 1)
    excess = rays.by_column - allocated[:, None, None, None, None]
    growth = _along(rays, np.where(is_in_tail[..., None], excess, 0))
    missed = growth.integrals.sum(axis=2)
    drawn = np.mean(draws.controls * draws.weights[..., None], axis=(1, 2))
    beyond = _along(rays, rays.controls).integrals.sum(axis=2)
    missed[..., : drawn.shape[1]] += controls.means - drawn - beyond
    return missed, growth.infinite_part.sum(axis=1)


def _errors(
    draws: _Points, missed: np.ndarray, level: float, value: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The standard errors of the value at risk and the shortfall, by batch means over groups.

    Also whether the second is too small to trust, since it rests on a few draws.
    """
    losses, controls = (x.sum(axis=-1).reshape(_GROUPS, -1) for x in draws[:2])
    weights, excess = draws.weights.reshape(_GROUPS, -1), np.maximum(losses - value, 0)
    excesses = (np.average(excess, 1, weights) + missed.sum(axis=-1)) / (1 - level)
    values, tail_weights = tail_of(losses, weights, level)
    errors = np.std([values, excesses], 1, ddof=1) / _GROUPS**0.5
    if controls.any():  # they may leave only the second-order effect of the value at risk's error
        at_value = value + np.average(excess, 1, weights) / (1 - level)
        errors[1] += np.mean(at_value - np.sum(tail_weights * losses, axis=1)) / _GROUPS**0.5
    is_large = errors[1] > _LARGEST_QUIET_ERROR * excesses.mean()
    return errors, bool(is_large) and rests_on_few(weights * (excess - controls))


@np.errstate(all="ignore")  # a loss may overflow far in a tail, which makes the shortfall infinite
def simulated_risk(
    stack: Stack,
    levels: Sequence[float],
    column_losses: ColumnLosses | None,
    values: Mapping[int, float],
    ranges: Ranges,
    n_draws: int,
    seed: int,
) -> Risk:
    """Arrays of shape (distributions, levels). The draws are rounded up to a power of two.

    None for ``column_losses`` is the sum of the columns, for which only the upper tails matter.
    """
    condition = None
    if values or ranges:
        if stack.dependence.is_stack:
            raise NotImplementedError("conditions take one copula at a time")
        condition = Condition.of(stack.dependence, stack.margins[0], values, ranges)
    sides, column_losses = 1 + (column_losses is not None), column_losses or np.asarray
    dim, bounds, groups = stack.dim, bounds_of(values, ranges, stack.dim), _GROUPS
    if stack.is_resampled:  # a bootstrap replicate needs less accuracy, and no error
        n_draws, groups = max(_FEWEST_IN_RESAMPLE, n_draws // 64), 1
    total = 1 << max(n_draws - 1, 255).bit_length()
    size = min(total // groups, 1 << (BLOCK // dim).bit_length())
    check_memory(32 * total * (dim + 3) * len(stack), f"{total:,} draws", "lower n_resamples")

    on_axes = _on_axes(stack, column_losses, bounds)
    lacks_mean = np.any(on_axes.infinite_part > 0, axis=1)
    has_heavy_tail = on_axes.is_heavy.any() or _on_axes(stack, np.asarray, bounds).is_heavy.any()
    controls = Controls.of(on_axes, 1 - max(levels))
    if condition:  # a condition changes the margins, and with them the controls' means
        controls = controls._replace(scale=0 * controls.scale)
    blocks = []
    with progress_bar(total, "draws", is_hidden=True) as advance:
        for u, u_bar, weights in _blocks(stack, condition, size, total // size, seed, sides):
            if condition and np.isnan(u).any():  # as a resample's singular correlation matrix gives
                raise ValueError(
                    "the copula is too close to perfect dependence to draw given these values; "
                    "leave out a column that another determines"
                )
            x = np.clip(stack.of_columns("quantile", u, u_bar), *bounds)
            is_reached = stack.of_columns("reaches", u[:, :size]) | (bounds[0] == bounds[1])
            weights = weights[None] / weights[:size].mean()
            blocks.append(
                (column_losses(x), controls.at(u, u_bar), weights, ~is_reached.all(axis=-1))
            )
            advance(size)
    *fields, is_beyond = (np.stack(x, axis=1) for x in zip(*blocks, strict=True))
    del blocks
    draws = _Points(*(x[:, :, :size] for x in fields))
    by_ray = total // size, len(DEPTHS), sides * dim, -1
    rays = _Points(*(x[:, :, size:].reshape(len(x), *by_ray, *x.shape[3:]) for x in fields))
    losses = draws.by_column.sum(axis=-1).reshape(len(stack), -1)
    is_allocated = ~np.reshape(draws.by_column[..., dim:].any(axis=(1, 2, 3)), (-1, 1))

    def at(level: float) -> Risk:
        value, tail_weights = tail_of(losses, draws.weights.reshape(1, -1), level)
        tail_weights = tail_weights.reshape(is_beyond.shape)
        drawn = np.einsum("bkn,bknd->bd", tail_weights, draws.by_column)
        missed, infinite_part = _missed(draws, rays, controls, value, drawn)
        if not condition:
            infinite_part[:, :dim][lacks_mean] = np.inf
        allocated = np.where(infinite_part == 0, drawn + missed[1] / (1 - level), infinite_part)
        is_finite = np.isfinite(allocated).all(axis=1)
        shortfall = np.where(is_finite, allocated.sum(axis=1), np.inf)

        errors, is_unreached = np.zeros((2, len(stack))), np.zeros(len(stack), bool)
        if not stack.is_resampled:
            by_group, _ = _missed(draws.in_groups(), rays.in_groups(), controls, value, drawn)
            errors[:, 0], is_untrusted = _errors(draws, by_group[1], level, value)
            is_unreached |= is_untrusted and has_heavy_tail
            drift = np.ptp(missed.sum(axis=-1)) / (1 - level)
            errors[1] = np.where(is_finite, np.hypot(errors[1], drift), np.inf)
            is_unreached |= drift > _LARGEST_QUIET_ERROR * max(abs(shortfall), shortfall - value)
            is_unreached |= lacks_mean.any() or 1 - level < FAR
        has_parts = is_allocated & ~np.isnan(allocated).any(axis=1, keepdims=True)
        allocated = np.where(has_parts, allocated[:, :dim], np.nan)
        beyond_margins = np.sum(tail_weights * is_beyond, axis=(1, 2))
        is_unreached &= is_finite
        return Risk(value, shortfall, errors[0], errors[1], allocated, beyond_margins, is_unreached)

    return Risk(*(np.stack(field, axis=1) for field in zip(*map(at, levels), strict=True)))
