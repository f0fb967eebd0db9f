"""Some columns of a vine given others: by its formulas, or else by importance sampling."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr, ndtri

from jaxcop.core import loops
from jaxcop.core.notices import warn
from jaxcop.core.tracing import is_traced, is_tracing, library_for
from jaxcop.families.pair_copulas.sweep import BLOCKS, Sweep
from jaxcop.families.pair_copulas.trees import Step, sampling_steps
from jaxcop.families.protocol import Columns
from jaxcop.numerics.distributions.orthant import even_points
from jaxcop.numerics.rejection import draw_by_rejection
from jaxcop.numerics.surrogate import change_of, with_slope_of

_PROPOSALS, _FEWEST_PROPOSALS, _PROPOSALS_IN_ALL = 256, 32, 2**16
_LARGEST_QUIET_ERROR = 0.05
# So many points with the same given values share their proposals.
_FEWEST_SHARING = BLOCKS[-1] // _PROPOSALS
# The nodes on each side of a draw for its derivative, and how far they reach in normal scores
_MOTION_NODES, _MOTION_REACH = 128, 7


def _proposals_for(count: int) -> int:
    """Many points are averaged over, so each needs fewer."""
    return int(
        np.clip(_PROPOSALS_IN_ALL >> (count - 1).bit_length(), _FEWEST_PROPOSALS, BLOCKS[-1])
    )


def _weighted_position(xp: Any, weights: Any, level: Any) -> Any:
    """In each row, the position at which the weights' running sum reaches the level."""
    return (xp.cumsum(weights, axis=1)[:, :-1] < level[:, None]).sum(axis=1, keepdims=True)


def _points(values: Array, levels: Any) -> Array:
    return jnp.concatenate([jnp.broadcast_to(values, (len(values), *levels.shape[1:])), levels])


def _seed_from(levels: Array) -> Array:
    """A seed from the first level. It depends on that, which must then serve for little else."""
    return (levels.ravel()[:1].sum() * 2.0**31).astype(jnp.uint32)


def _are_shared(values: Array, levels: Array) -> bool:
    """Whether many points are known to have the same given values."""
    if levels.ndim != 2 or levels.shape[1] < _FEWEST_SHARING:
        return False
    return values.shape[1] == 1 or not (is_traced(values) or np.ptp(np.asarray(values), 1).any())


def _warn_if_large(error: Any, given: Columns, cause: str) -> None:
    if error > _LARGEST_QUIET_ERROR:
        warn(
            "this vine has no closed-form conditional distribution given the columns "
            f"{list(given)}, and {cause}, so probabilities may be off by {error:.2f}; give less "
            "extreme values, or columns that its first trees join"
        )


def _warn_if_few_effective(sum_of_squares: float, given: Columns, size: int) -> None:
    """One over the sum of the squared weights is the effective sample size of the proposals."""
    cause = (
        f"its {size} importance sampling proposals have an effective sample size of about "
        f"{1 / sum_of_squares:.0f}"
    )
    _warn_if_large(sum_of_squares, given, cause)


class _Query(NamedTuple):
    """The given and the wanted columns of a vine, and the steps that reach them all."""

    vine: Any
    given: Columns
    wanted: Columns
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, vine: Any, given: Columns, wanted: Columns) -> "_Query":
        others = [j for j in range(vine.dim) if j not in given + wanted]
        steps = sampling_steps(vine._joins, (*given, *wanted, *others))
        count = 1 + max(k for k, step in enumerate(steps) if step.column in given + wanted)
        return cls(vine, given, wanted, steps[:count])

    @property
    def free(self) -> Columns:
        """The columns that the steps draw."""
        return tuple(step.column for step in self.steps if step.column not in self.given)

    @property
    def is_exact(self) -> bool:
        """Whether the steps take the given columns first, and then only the wanted ones."""
        first = {step.column for step in self.steps[: len(self.given)]}
        return len(self.free) == len(self.wanted) and first == set(self.given)

    def to_last_given(self) -> "_Query":
        """Without the later steps, which do not change a proposal's weight."""
        count = 1 + max(k for k, step in enumerate(self.steps) if step.column in self.given)
        return self._replace(wanted=(), steps=self.steps[:count])


def _proposals(query: _Query, sweep: Sweep, values: Any, levels: Any) -> tuple[dict[int, Any], Any]:
    """Draws of the free columns, and as log weights the log density of the given ``values``."""
    known = dict(zip(query.given, values, strict=True))
    drawn, log_weights, unused = {}, 0 * levels[0], iter(levels)
    for step in query.steps:
        if step.column not in known:
            drawn[step.column] = sweep.draw(step, next(unused))
            continue
        sweep.put(step.column, known[step.column])
        if drawn:
            log_weights = log_weights + sweep.logpdf(step.edges)
    return drawn, log_weights


def _importance_sample(query: _Query, answer: Any, points: Array, size: int) -> Array:
    """``answer(xp, draws, weights, rest)`` for points of given values, and then the ``rest``.

    Each point has ``size`` proposals. If it has a level for each free column, it shifts them.
    """
    free = len(query.free)
    nodes = even_points(size, free).astype(points.dtype)

    def of_block(xp: Any, sweep: Sweep, block: Any) -> Any:
        values, rest = block[: len(query.given)], block[len(query.given) :]
        shifts = rest[:free] if len(rest) > free else xp.zeros((free, block.shape[1]), block.dtype)
        levels = ((nodes[:, None] + shifts[:, :, None]) % 1).reshape(free, -1)
        drawn, logs = _proposals(query, sweep, xp.repeat(values, size, axis=1), levels)
        logs = xp.reshape(logs, (-1, size))
        weights = xp.exp(logs - logs.max(axis=1, keepdims=True))
        weights = weights / weights.sum(axis=1, keepdims=True)
        draws = {j: xp.reshape(column, (-1, size)) for j, column in drawn.items()}
        return xp.stack([*answer(xp, draws, weights, rest), (weights**2).sum(axis=1)])

    results = query.vine._swept(of_block, points, is_quick=True, copies=size)
    if not is_traced(results):
        _warn_if_few_effective(float(results[-1].mean()), query.given, size)
    return results[:-1]


def _drawn(query: _Query, points: Array, is_quick: bool) -> Array:
    """The wanted columns, from the given ones' values and then a level for each free column."""

    def of_block(xp: Any, sweep: Sweep, block: Any) -> Any:
        columns = dict(zip(query.given, block, strict=False))
        levels = iter(block[len(query.given) :])
        for step in query.steps:
            if step.column in query.given:
                sweep.put(step.column, columns[step.column])
            else:
                columns[step.column] = sweep.draw(step, next(levels))
        return xp.stack([columns[j] for j in query.wanted])

    return query.vine._swept(of_block, points, is_quick)


def _completed(query: _Query, points: Array) -> Array:
    """``_drawn`` after proposals. Padded to their size of block, it shares their programs."""
    if is_tracing(query.vine, points):
        return _drawn(query, points, is_quick=True)
    n = points.shape[1]
    spare = max(min(n * _PROPOSALS, BLOCKS[-1]) - n, 0)
    padded = jnp.asarray(np.pad(points, ((0, 0), (0, spare)), constant_values=0.5))
    return _drawn(query, padded, is_quick=True)[:, :n]


def _at_shared_values(query: _Query, values: Array, levels: Any) -> Array:
    """Proposals for the wanted columns, and last their log weights."""
    count = len(query.given)

    def of_block(xp: Any, sweep: Sweep, block: Any) -> Any:
        drawn, log_weights = _proposals(query, sweep, block[:count], block[count:])
        return xp.stack([*(drawn[j] for j in query.wanted), log_weights])

    return query.vine._swept(of_block, _points(values[:, :1], levels), is_quick=True)


def _shared_quantiles(query: _Query, values: Array, levels: Array) -> Array:
    """Quantiles of one column, interpolated between the weighted proposals of one lattice."""
    nodes = even_points(BLOCKS[-1], len(query.free)).astype(levels.dtype)
    proposals = _at_shared_values(query, values, nodes)
    xp = library_for(proposals, levels)
    drawn, logs = xp.asarray(proposals)
    order = xp.argsort(drawn)
    weights = xp.exp(logs - logs.max())[order]
    weights = weights / weights.sum()
    if not is_traced(proposals):
        _warn_if_few_effective(float((weights**2).sum()), query.given, len(weights))
    quantiles = xp.interp(levels, xp.cumsum(weights) - weights / 2, drawn[order])
    return jnp.asarray(quantiles, levels.dtype)


def _draws_by_rejection(query: _Query, values: Array, levels: Array) -> Array:
    """Draws that share their given values, and so one stream of proposals."""
    weighted, n = query.to_last_given(), levels.shape[1]
    free, size = len(weighted.free), n + -n % BLOCKS[-1]
    accepted, error = draw_by_rejection(
        lambda proposed: _at_shared_values(weighted, values, proposed)[0],
        (query.vine, values),
        _seed_from(levels),
        (free, n),
        levels.dtype,
        size,
        most_batches=1 + _PROPOSALS * n // size,
    )
    if not is_traced(error):
        _warn_if_large(
            float(error), query.given, "rejection sampling accepts few proposals at their values"
        )
    return _completed(query, _points(values, jnp.concatenate([accepted, levels[free:]])))


def _draws_by_weight(query: _Query, values: Array, levels: Array) -> Array:
    """Sampling-importance-resampling: each draw is chosen from proposals of its own."""
    weighted = query.to_last_given()
    free = weighted.free

    def one_by_weight(xp: Any, draws: dict[int, Any], weights: Any, rest: Any) -> list[Any]:
        chosen = _weighted_position(xp, weights, rest[-1])
        return [xp.take_along_axis(draws[j], chosen, 1)[:, 0] for j in free]

    key = jax.random.key(_seed_from(levels))
    choices = jax.random.uniform(key, levels[:1].shape, levels.dtype)
    points = _points(values, jnp.concatenate([levels[: len(free)], choices]))
    chosen = _importance_sample(weighted, one_by_weight, points, _PROPOSALS)
    points = _points(values, jnp.concatenate([chosen, levels[len(free) :]]))
    return _completed(query._replace(given=query.given + free), points)


def _level_motion(query: _Query, j: Array, points: Array) -> Array:
    """The change of level j that keeps its cdf F, given the values and the levels before it.

    The levels' density is the proposals' weight. So dw = -dF / f needs its integrals below, above
    and at the level, over all later levels. Those are taken in normal scores, near the draw.
    """
    count, free = len(query.given), len(query.free)
    nodes = even_points(_MOTION_NODES, free).astype(points.dtype)
    sides, axis = np.array([[-1], [1], [0]], points.dtype), np.arange(free)[:, None, None]
    # The draw's own later levels are a node, which keeps f away from zero.
    offsets, shifts = sides * _MOTION_REACH * nodes[:1] ** 2, (nodes - nodes[:, :1])[:, None]
    widths = np.where(sides, 2 * _MOTION_REACH * nodes[:1], 1)

    def of_point(xp: Any, sweep: Sweep, point: Array) -> Array:
        values, own = point[:count], point[count:, :, None]
        score = ndtri(jax.lax.stop_gradient(own[j]))
        others = xp.where(axis < j, own, (own + shifts) % 1)
        levels = xp.where(axis == j, ndtr(score + offsets)[None], others).reshape(free, -1)
        logs = _proposals(query, sweep, xp.repeat(values, offsets.size, axis=1), levels)[1]
        logs = logs.reshape(offsets.shape) - (score + offsets) ** 2 / 2
        weights = widths * xp.exp(logs - jax.lax.stop_gradient(logs.max()))
        below, above, at = weights.sum(axis=1)
        slope = xp.exp(-(score[0] ** 2) / 2) / ((2 * np.pi) ** 0.5 * (below + above) * at)
        slope = jax.lax.stop_gradient(xp.where(xp.isfinite(slope), slope, 0))
        return slope * (below * change_of(above) - above * change_of(below))

    return query.vine._swept(of_point, points, is_quick=True, copies=offsets.size)


def _at_fixed_levels(given: Columns, wanted: Columns, moving: Any, draws: Array) -> Array:
    """The draws, moving with the vine and the given values as their distribution does.

    A choice among proposals has no derivative, so each level keeps its conditional cdf instead.
    """
    vine, values = moving
    query = _Query.of(vine, given, wanted)
    if len(query.free) > len(wanted):
        raise TypeError("this conditional quantile of a vine has no gradient; use Vine.sample")
    weighted = query.to_last_given()

    def levels_of(xp: Any, sweep: Sweep, block: Any) -> Any:
        for column, u in zip(given + wanted, block, strict=True):
            sweep.put(column, u)
        return xp.stack([sweep.level(step) for step in query.steps if step.column in wanted])

    def move(levels: Array, j: Array) -> tuple[Array, None]:
        points = _points(values, levels[: len(weighted.free)])
        return levels.at[j].add(_level_motion(weighted, j, points)), None

    held_vine, held_points = jax.lax.stop_gradient((vine, _points(values, draws)))
    levels = held_vine._swept(levels_of, held_points, is_quick=True)
    levels = loops.scan(move, levels, jnp.arange(len(weighted.free)))[0]
    return _drawn(query, _points(values, levels), is_quick=True)


def quantiles_given(
    vine: Any, given: Columns, wanted: Columns, values: Array, levels: Array
) -> Array:
    """Several wanted columns must be all the rest. Without a formula they are just draws."""
    query = _Query.of(vine, given, wanted)

    def quantile(xp: Any, draws: dict[int, Any], weights: Any, rest: Any) -> list[Any]:
        order = xp.argsort(draws[wanted[0]], axis=1)
        chosen = _weighted_position(xp, xp.take_along_axis(weights, order, 1), rest[0])
        return [xp.take_along_axis(draws[wanted[0]], xp.take_along_axis(order, chosen, 1), 1)[:, 0]]

    if query.is_exact:
        return _drawn(query, _points(values, levels), is_quick=False)
    are_shared = _are_shared(values, levels)
    if are_shared and len(wanted) == 1:
        return _shared_quantiles(query, values, levels)
    held_vine, held_values = jax.lax.stop_gradient((vine, values))
    held = query._replace(vine=held_vine)
    if len(wanted) > 1:
        draws = (_draws_by_rejection if are_shared else _draws_by_weight)(held, held_values, levels)
    else:
        size = _proposals_for(levels[0].size)
        draws = _importance_sample(held, quantile, _points(held_values, levels), size)
    surrogate = functools.partial(_at_fixed_levels, given, wanted)
    return with_slope_of(surrogate, draws, (vine, values), draws)


def cdf_given(vine: Any, columns: Columns, u: Array) -> Array:
    query = _Query.of(vine, columns[:-1], columns[-1:])

    def exactly(xp: Any, sweep: Sweep, block: Any) -> Any:
        for column, values in zip(columns, block, strict=True):
            sweep.put(column, values)
        return sweep.level(query.steps[-1])

    def weight_below(xp: Any, draws: dict[int, Any], weights: Any, rest: Any) -> list[Any]:
        return [xp.where(draws[columns[-1]] <= rest[0][:, None], weights, 0).sum(axis=1)]

    if query.is_exact:
        return vine._swept(exactly, u, is_quick=False)
    return _importance_sample(query, weight_below, u, _proposals_for(u[0].size))[0]
