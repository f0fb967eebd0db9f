"""The events of one return period (Salvadori, De Michele and Durante 2011), and the likeliest.

They are found along rays from a corner of the cube, which are straight in logarithms. Arrays have
the distributions of a ``Stack`` on their first axis.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from jaxcop.core.notices import warn
from jaxcop.core.options import PeriodKind
from jaxcop.joint.events import DENSEST
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.stack import Stack
from jaxcop.numerics.bisection import bisect

_POINTS, _COARSE, _LONGEST_SEARCH = 199, 25, 200
_ONLY_LARGE = (
    "the most likely event with this period in which every column is large; the density is higher "
    "at a column's lower end"
)
_EVEN = (
    "the event with this period in which the columns are equally rare; the density only rises "
    "toward a column's lower end"
)


class Events(NamedTuple):
    """Points in the data's units and on the copula's scale, and whether the margins reach them."""

    x: np.ndarray
    u: np.ndarray
    is_known: np.ndarray


class Surface:
    """The events that have one chance."""

    def __init__(self, stack: Stack, chance: float, kind: PeriodKind) -> None:
        self.stack, self._is_and = stack, kind == "and"
        self._digits = 5 if stack.is_resampled or stack.dim > 2 else 10
        level = stack.repeated(chance if self._is_and else 1 - chance)
        if kind == "kendall":
            above = stack.dependence.chance_above_level
            level = bisect(lambda t: chance - above(t), 0 * level, 1, 24 if stack.dim > 2 else 56)
        self._depth = -np.log(level)[:, None]

    def _excess(self, depths: np.ndarray) -> np.ndarray:
        dependence = self.stack.dependence
        value = dependence.quick_chance(np.exp(-depths), self._is_and)
        return np.log(-np.log(np.clip(value, 1e-300, 1 - 1e-16)) / self._depth)

    def along(self, shares: np.ndarray) -> Events:
        """On rays (b, m, d), by secants in the logarithm of their length."""
        high = np.log(self._depth / shares.max(axis=-1))
        low, length = high - 40, high - np.log(shares.shape[-1]) / 2
        before, slope = None, np.ones_like(high)
        for _ in range(60):
            excess = self._excess(shares * np.exp(length)[..., None])
            is_done = np.abs(excess * self._depth) < 10.0**-self._digits * np.minimum(
                self._depth, 1
            )
            if (is_done | (high - low < 1e-13)).all():
                break
            low, high = np.where(excess < 0, length, low), np.where(excess > 0, length, high)
            if before is not None:
                rise, run = excess - before[1], length - before[0]
                slope = np.divide(rise, run, out=slope, where=rise * run > 0)
            step, before = length - excess / slope, (length, excess)
            step = np.where(
                (low < step) & (step < high), step, (np.maximum(low, high - 2) + high) / 2
            )
            length = np.where(is_done, length, step)
        depths = shares * np.exp(length)[..., None]
        near, far = np.exp(-depths), -np.expm1(-depths)
        u, rest = (far, near) if self._is_and else (near, far)
        x = self.stack.of_columns("quantile", u, rest)
        return Events(x, u, np.asarray(self.stack.of_columns("is_known", u).all(axis=-1)))

    def curve(self) -> np.ndarray:
        """For one distribution of two columns, the points with the first rising."""
        shares = np.linspace(0, 1, _POINTS + 2)[1:-1]
        rays = np.stack([shares, 1 - shares] if self._is_and else [1 - shares, shares], axis=1)
        x, u, is_known = (each[0] for each in self.along(rays[None]))
        if not is_known.any():
            raise _beyond_the_data()
        return x[is_known & np.all(u >= [each.floor for each in self.stack.margins[0]], axis=1)]


def _beyond_the_data() -> ValueError:
    return ValueError(
        "all events of this period lie beyond the data, and empirical margins cannot extrapolate; "
        "give each column a margin such as 'pareto-tail', or take a shorter period"
    )


def _least_large(margin: Margin) -> float:
    """The median of its other values, if its density is highest at its lower end; else 0."""
    if floor := margin.floor:
        return (1 + floor) / 2
    if not margin.is_known(np.array(1e-6)):
        return 0.0
    lowest, low = margin.logpdf(margin.ppf([1e-6, 0.05]))
    return 0.5 if lowest >= low else 0.0


def design_events(surface: Surface, fitted: list[Margin]) -> tuple[np.ndarray, str]:
    """Each distribution's event, and how the first one's was chosen. ``fitted`` set the rule.

    A compass search over the logarithms of the rays' shares suits densities that have steps.
    """
    stack, dim = surface.stack, surface.stack.dim
    with np.errstate(all="ignore"):
        bounds = np.array(list(map(_least_large, fitted)))

    def densities(logs: np.ndarray) -> tuple[Events, np.ndarray]:
        events = surface.along(softmax(logs, axis=-1))
        with np.errstate(all="ignore"):
            found = stack.dependence.logpdf(events.u) + stack.of_columns("logpdf", events.x).sum(-1)
        is_allowed = events.is_known & np.all(events.u >= bounds, axis=-1) & ~np.isnan(found)
        return events, np.where(is_allowed, found, -np.inf)

    axes = np.eye(dim)[: dim - (dim == 2)]
    moves, rows = np.concatenate([0 * axes[:1], axes, -axes]), np.arange(len(stack))
    coarse = np.linspace(-6, 6, _COARSE)[:, None] * axes if dim == 2 else moves
    logs = coarse[np.argmax(densities(stack.repeated(coarse))[1], axis=1)]
    step, shortest = np.full(len(stack), 0.25), 2e-3 if stack.is_resampled or dim > 2 else 1e-6
    for _ in range(_LONGEST_SEARCH):
        events, found = densities(logs[:, None] + step[:, None, None] * moves)
        best = np.argmax(found, axis=1)
        if np.all((step < shortest) & (best == 0)):
            break
        logs = logs + step[:, None] * moves[best]
        step = np.where(best == 0, np.maximum(step / 3, shortest / 2), step)

    points, is_found = events.x[rows, 0], np.isfinite(found[:, 0])
    is_stopped = np.any(events.u < bounds, axis=(1, 2)) | (~is_found & bounds.any())
    if is_stopped.any():
        even = surface.along(stack.repeated(np.full((1, dim), 1 / dim)))
        points = np.where(is_stopped[:, None], even.x[:, 0], points)
        is_found = np.where(is_stopped, even.is_known[:, 0], is_found)
    if not (stack.is_resampled or is_found[0]):
        raise _beyond_the_data()
    if not (stack.is_resampled or is_stopped[0] or events.is_known.all()):
        warn(
            "the most likely point is where the data end, and empirical margins cannot "
            "extrapolate; give each column a margin such as 'pareto-tail', or take a shorter period"
        )
    how = _EVEN if is_stopped[0] else _ONLY_LARGE if bounds.any() else DENSEST
    return np.where(is_found[:, None], points, np.nan), how
