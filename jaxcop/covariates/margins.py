"""What a varying likelihood reads of each row: a point of the unit square, or a cell."""

import itertools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.methods.cells import Cells, by_row
from jaxcop.fitting.observations import Points
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.steps import Steps, effect_through_steps, steps_of
from jaxcop.samples.data import Data
from jaxcop.samples.residual_ranks import Adjusted

_FEWEST_FOR_A_REGRESSION = 30


def _regressed(slopes: np.ndarray, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted slopes, regressed on u. Under a constant copula, no covariate changes that curve."""
    scores = ndtri(u)
    normal = np.exp(-(scores**2) / 2)
    cubic = np.polynomial.Polynomial.fit(scores, slopes * normal / weights, 3, w=weights**0.5)
    return weights * cubic(scores) / normal


class PointMargins(NamedTuple):
    """Each row is its two pseudo-observations."""

    adjusted: Adjusted

    @property
    def coordinates(self) -> np.ndarray:
        """Of shape (k, n): what the rows' log-likelihoods are functions of."""
        return self.adjusted.u

    @staticmethod
    def loglik(model: Model, copula: Copula, u: Array) -> Array:
        return copula._logpdf(Points.of(u[:, None], model.starting_at(copula)).margins(copula))[0]

    def effect(self, slopes: np.ndarray) -> np.ndarray:
        """Each row's influence on the means of m terms, whose slopes have the shape (k, m, n)."""
        return self.adjusted.effect(slopes)

    def smoothed(self, slopes: np.ndarray) -> np.ndarray:
        """The weighted slopes (k, n), with less of the noise that would distort their variance."""
        weights = self.adjusted.weights
        return np.array(
            [_regressed(*x, weights) for x in zip(slopes, self.adjusted.u, strict=True)]
        )


class CellMargins(NamedTuple):
    """Each row is the ``Steps`` of its two values, as in the censored fit. The ranks are padded."""

    ranks: Ranks
    steps: Steps
    has_wide_ties: bool

    @property
    def coordinates(self) -> np.ndarray:
        return np.concatenate([self.ranks.by_row(x) for x in self.steps])[:, : self.ranks.n]

    @staticmethod
    def loglik(model: Model, copula: Copula, steps: Array) -> Array:
        middle, low, high, is_interval = steps.reshape(4, 2, 1)
        held, first = Model(copula, ()), jnp.zeros((2, 1), np.int32)
        cells = Cells.of(held, first, Steps(middle, low, high, is_interval > 0))
        return by_row(held, jnp.zeros(0, steps.dtype), cells, first[0], 0).value[0]

    def effect(self, slopes: np.ndarray) -> np.ndarray:
        padded = np.pad(slopes, [(0, 0), (0, 0), (0, self.ranks.capacity - self.ranks.n)])
        in_ends = np.split(padded, 4)[:3]
        return effect_through_steps(self.ranks, self.steps, *in_ends)[:, : self.ranks.n]

    def smoothed(self, slopes: np.ndarray) -> np.ndarray:
        """Those of the exact values, apart for the rows whose other value is exact or is not."""
        if self.has_wide_ties:  # the groups then share no regression
            return slopes
        middle, _, _, is_interval = np.split(self.coordinates, 4)
        slopes, weights = slopes.copy(), np.asarray(self.ranks.relative_weights(float))
        for j, other in itertools.product((0, 1), repeat=2):
            rows = np.flatnonzero((is_interval[j] == 0) & (is_interval[1 - j] == other))
            if len(rows) >= _FEWEST_FOR_A_REGRESSION:
                slopes[j, rows] = _regressed(slopes[j, rows], middle[j, rows], weights[rows])
        return slopes


Margins = PointMargins | CellMargins


def margins_of(data: Data) -> Margins:
    if data.adjusted is not None and data.design.strata is None:
        return PointMargins(data.adjusted)
    if data.ranks.censored is None and not data.ties.are_wide:
        return PointMargins(Adjusted.for_nothing(data.columns, data.design.row_weights))
    ranks = data.ranks.padded()
    return CellMargins(ranks, steps_of(ranks, np.float64), data.ties.are_wide)
