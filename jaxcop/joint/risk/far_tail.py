"""The part of an expected shortfall that lies beyond the draws, by Pareto extrapolation.

A loss is followed along rays, on which one tail probability p falls through ``DEPTHS``. Beyond the
last it is taken to grow as a + b p^-shape. Differences between depths remove the constant a.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from jaxcop.joint.margins.base import FURTHER

_RATIO = 128.0
# Both p and 1 - p are exact at each depth, since a shape near 1 magnifies rounding errors.
DEPTHS = (1 - (1 - FURTHER)) * _RATIO ** np.arange(3, -1, -1)
_LARGEST_SHAPE = 1 - 1e-4
# A lighter tail is safely far from an infinite variance, and a Pareto shape does not drift.
_HEAVY_SHAPE, _LARGEST_DRIFT = 0.4, 0.02
_FEWEST_FOR_A_SHAPE = 25


class Growth(NamedTuple):
    """The last value on each ray, its last rise, and the shapes of the first and last 3 depths."""

    last: np.ndarray
    rise: np.ndarray
    shapes: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Growth":
        """The values have the depths on their first axis."""
        rises = np.diff(values, axis=0)
        shapes = np.log(rises[1:] / rises[:-1]) / np.log(_RATIO)
        return cls(values[-1], rises[-1], np.where(np.isfinite(shapes), shapes, 0))

    @property
    def is_heavy(self) -> np.ndarray:
        return self.shapes[1] > _HEAVY_SHAPE

    @property
    def infinite_part(self) -> np.ndarray:
        """An infinity, with the sign of the growth, where there is no mean; elsewhere 0."""
        has_no_mean = np.all(self.shapes >= _LARGEST_SHAPE, axis=0)
        infinity = np.where(has_no_mean, np.copysign(np.inf, self.rise), 0)
        return np.where(np.isinf(self.last), self.last, infinity)

    @property
    def integrals(self) -> np.ndarray:
        """The integral over p beyond the last depth, by each of the two shapes.

        That of a lighter tail is of the order of a millionth of the shortfall, and is left out.
        """
        shapes, step = np.minimum(self.shapes, _LARGEST_SHAPE), np.log(_RATIO)
        means = self.last + self.rise / (step * exprel(-shapes * step) * (1 - shapes))
        return np.where(self.is_heavy, DEPTHS[-1] * means, 0)


class Controls(NamedTuple):
    """Control variates: the Pareto growth of the loss in each tail of a column, beyond ``start``.

    Their means follow from the margins alone. So they make up for a heavy tail that the draws
    miss, as they do if the copula reaches it only by several rare steps at once. The arrays have
    the shape (distributions, tails, 1, columns), with the upper tail first.
    """

    scale: np.ndarray
    shape: np.ndarray
    start: float

    @classmethod
    def of(cls, on_axes: Growth, start: float) -> "Controls":
        shape, drift = on_axes.shapes[1], np.ptp(on_axes.shapes, axis=0)
        is_pareto = on_axes.is_heavy & (shape < _LARGEST_SHAPE) & (drift < _LARGEST_DRIFT)
        scale = on_axes.rise / (1 - _RATIO**-shape) * (DEPTHS[-1] / start) ** shape
        scale, shape = np.where(is_pareto & (on_axes.rise > 0), [scale, shape], 0)[..., None, :]
        return cls(scale, shape, start)

    @property
    def means(self) -> np.ndarray:
        return self.start * np.sum(self.scale * self.shape / (1 - self.shape), axis=(1, 2))

    def at(self, u: np.ndarray, u_bar: np.ndarray) -> np.ndarray:
        values = np.zeros(u.shape)
        for side, p in enumerate([u_bar, u]):
            if self.scale[:, side].any():
                growth = np.minimum(p / self.start, 1) ** -self.shape[:, side]
                values += self.scale[:, side] * (growth - 1)
        return values


def rests_on_few(terms: np.ndarray) -> bool:
    """Whether the terms of a Monte Carlo mean lack a variance, by Hill's estimate."""
    sizes = np.sort(np.abs(terms[terms != 0]))
    count = int(len(sizes) ** 0.5) // 2
    if count < _FEWEST_FOR_A_SHAPE:
        return False
    return bool(np.mean(np.log(sizes[-count:] / sizes[-count - 1])) > 0.5)
