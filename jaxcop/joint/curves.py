"""Level surfaces of the return period, and the most likely event on one.

See Salvadori, De Michele and Durante (2011). Points are found along rays from a corner of the cube,
which are straight on the log scale. The first axis of an array runs over a ``Stack``.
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
_EQUALLY_RARE = (
    "the event with this period in which the columns are equally rare; the density only rises "
    "toward a column's lower end"
)


class Events(NamedTuple):
    """Points in the data's units and on the copula's scale, and whether the margins reach them."""

    x: np.ndarray
    u: np.ndarray
    is_reached: np.ndarray


class Surface:
    """The events that are exceeded with one probability, or with one for each ray."""

    def __init__(self, stack: Stack, probability: float | np.ndarray, kind: PeriodKind) -> None:
        self.stack, self._is_and = stack, kind == "and"
        self._digits = 5 if stack.is_resampled or stack.dim > 2 else 10
        distinct, by_ray = np.unique(np.ravel(probability), return_inverse=True)
        level = stack.repeated(distinct if self._is_and else 1 - distinct)
        if kind == "kendall":
            above, steps = stack.dependence.above_level, 24 if stack.dim > 2 else 56
            level = bisect(lambda t: distinct - above(t).value, 0 * level, 1, steps)
        self._depth = -np.log(level)[:, by_ray]

    def _excess(self, depths: np.ndarray) -> np.ndarray:
        """Positive beyond the surface. A depth is -log u, or -log(1 - u) for the kind "and"."""
        dependence = self.stack.dependence
        orthant = dependence.all_above if self._is_and else dependence.all_below
        value = orthant(np.exp(-depths), with_error=False).value
        return np.log(-np.log(np.clip(value, 1e-300, 1 - 1e-16)) / self._depth)

    def along(self, directions: np.ndarray) -> Events:
        """Where rays (b, m, d) meet the surface, by a bracketed secant search in log length."""
        high = np.log(self._depth / directions.max(axis=-1))
        low, length = high - 40, high - np.log(directions.shape[-1]) / 2
        before, slope = None, np.ones_like(high)
        tolerance = 10.0**-self._digits * np.minimum(self._depth, 1)
        for _ in range(60):
            excess = self._excess(directions * np.exp(length)[..., None])
            is_done = np.abs(excess * self._depth) < tolerance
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
        depths = directions * np.exp(length)[..., None]
        near, far = np.exp(-depths), -np.expm1(-depths)
        u, u_bar = (far, near) if self._is_and else (near, far)
        x = self.stack.of_columns("quantile", u, u_bar)
        return Events(x, u, np.asarray(self.stack.of_columns("reaches", u).all(axis=-1)))

    def on_curve(self) -> Events:
        """Points (m, 2) of one bivariate distribution's level curve."""
        t = np.linspace(0, 1, _POINTS + 2)[1:-1]
        rays = np.stack([t, 1 - t] if self._is_and else [1 - t, t], axis=1)
        return Events(*(field[0] for field in self.along(rays[None])))

    def curve(self) -> np.ndarray:
        """The points of that curve that the margins reach, with the first column increasing."""
        x, u, is_reached = self.on_curve()
        if not is_reached.any():
            raise _beyond_the_data()
        atoms = [margin.lowest_atom for margin in self.stack.margins[0]]
        x = x[is_reached & np.all(u >= atoms, axis=1)]
        return x[np.argsort(x[:, 0], kind="stable")]


def _beyond_the_data() -> ValueError:
    return ValueError(
        "all events of this period lie beyond the data, and empirical margins cannot extrapolate; "
        "give each column a margin such as 'pareto-tail', or take a shorter period"
    )


def _lower_bound(margin: Margin) -> float:
    """The least u of a design event, which is 0 for most margins.

    With an atom or its mode at its lower end, it is the median of the values above that end.
    """
    if atom := margin.lowest_atom:
        return (1 + atom) / 2
    if not margin.reaches(np.array(1e-6)):
        return 0.0
    lowest, low = margin.logpdf(margin.ppf([1e-6, 0.05]))
    return 0.5 if lowest >= low else 0.0


def design_events(surface: Surface, fitted: list[Margin]) -> tuple[np.ndarray, str]:
    """Each distribution's design event, and how the first of them was chosen.

    The ``fitted`` margins set the lower bounds, for resamples too. A compass search over the
    logarithms of the rays' directions needs no derivatives, which suits densities that have steps.
    """
    stack, dim = surface.stack, surface.stack.dim
    with np.errstate(all="ignore"):
        bounds = np.array(list(map(_lower_bound, fitted)))

    def densities(logs: np.ndarray) -> tuple[Events, np.ndarray]:
        events = surface.along(softmax(logs, axis=-1))
        with np.errstate(all="ignore"):
            logpdf = stack.dependence.logpdf(events.u)
            logpdf = logpdf + stack.of_columns("logpdf", events.x).sum(axis=-1)
        is_allowed = events.is_reached & np.all(events.u >= bounds, axis=-1) & ~np.isnan(logpdf)
        return events, np.where(is_allowed, logpdf, -np.inf)

    axes = np.eye(dim)[: dim - (dim == 2)]
    moves, rows = np.concatenate([0 * axes[:1], axes, -axes]), np.arange(len(stack))
    coarse = np.linspace(-6, 6, _COARSE)[:, None] * axes if dim == 2 else moves
    logs = coarse[np.argmax(densities(stack.repeated(coarse))[1], axis=1)]
    step, shortest = np.full(len(stack), 0.25), 2e-3 if stack.is_resampled or dim > 2 else 1e-6
    for _ in range(_LONGEST_SEARCH):
        events, logpdf = densities(logs[:, None] + step[:, None, None] * moves)
        best = np.argmax(logpdf, axis=1)
        if np.all((step < shortest) & (best == 0)):
            break
        logs = logs + step[:, None] * moves[best]
        step = np.where(best == 0, np.maximum(step / 3, shortest / 2), step)

    points, exists = events.x[rows, 0], np.isfinite(logpdf[:, 0])
    is_at_bound = np.any(events.u < bounds, axis=(1, 2)) | (~exists & bounds.any())
    if is_at_bound.any():
        even = surface.along(stack.repeated(np.full((1, dim), 1 / dim)))
        points = np.where(is_at_bound[:, None], even.x[:, 0], points)
        exists = np.where(is_at_bound, even.is_reached[:, 0], exists)
    if not (stack.is_resampled or exists[0]):
        raise _beyond_the_data()
    if not (stack.is_resampled or is_at_bound[0] or events.is_reached.all()):
        warn(
            "the most likely point is where the data end, and empirical margins cannot "
            "extrapolate; give each column a margin such as 'pareto-tail', or take a shorter period"
        )
    how_chosen = _EQUALLY_RARE if is_at_bound[0] else _ONLY_LARGE if bounds.any() else DENSEST
    return np.where(exists[:, None], points, np.nan), how_chosen
