"""Maximum likelihood for one of SciPy's families, on many weightings of one column at once."""

import dataclasses
import functools
import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np

from jaxcop.execution.batching import BLOCK
from jaxcop.numerics.differences import Taylor, by_differences, stencil
from jaxcop.numerics.search import maximise

_STEP_POWER, _LEAST_GAIN = 0.25, 1e-9
_NEAR_A_POLE = 0.01
_START_LEVELS = (np.arange(200) + 0.5) / 200
_START_SHAPES = (-0.3, 0.01, 0.2, 0.5, 0.9, 2, 6)
# With a shape beyond these the likelihood has no maximum.
_EXTREME_SHAPES = {"genextreme": (-np.inf, 1), "genpareto": (-1, np.inf)}


class Values(NamedTuple):
    """Ascending values, whether each is censored, and their weights."""

    x: np.ndarray
    censored: np.ndarray
    weights: np.ndarray

    def where(self, is_kept: np.ndarray) -> "Values":
        return Values(*(field[is_kept] for field in self))


@dataclasses.dataclass(frozen=True)
class Likelihood:
    """Coordinates are the shapes, the location unless the family starts at 0, and the log scale.

    The last two are in units of the spread of the values, so that all are of order 1.
    """

    family: Any
    values: Values

    @property
    def is_discrete(self) -> bool:
        return hasattr(self.family, "pmf")

    @functools.cached_property
    def starts_at_zero(self) -> bool:
        return self.is_discrete or (self.family.a >= 0 and self.values.x[0] > 0)

    @functools.cached_property
    def _quantiles(self) -> np.ndarray:
        x, _, weights = self.values
        return x[np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), _START_LEVELS)]

    @functools.cached_property
    def _units(self) -> tuple[float, float]:
        low, middle, high = np.quantile(self._quantiles, [0.1, 0.5, 0.9])
        return 0.0 if self.starts_at_zero else middle, (high - low) / 3 or np.ptp(self.values.x)

    def parameters(self, z: np.ndarray) -> list[np.ndarray]:
        """SciPy's arguments, for coordinates on the last axis."""
        z, (centre, spread) = np.moveaxis(z, -1, 0), self._units
        shapes = [np.sinh(z[k]) for k in range(self.family.numargs)]
        if self.is_discrete:
            return shapes
        location = np.zeros_like(z[-1]) if self.starts_at_zero else centre + spread * z[-2]
        return [*shapes, location, spread * np.exp(z[-1])]

    def _mean_loglik(self, z: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted mean log-likelihood at points (rows, k, p), for weights (rows, n)."""
        x, censored, _ = self.values
        arguments = [argument[..., None] for argument in self.parameters(z)]
        terms = (self.family.logpmf if self.is_discrete else self.family.logpdf)(x, *arguments)
        if censored.any():
            terms[..., censored] = self.family.logsf(x[censored] - self.is_discrete, *arguments)
        total = np.einsum("bkn,bn->bk", np.where(weights[:, None] > 0, terms, 0), weights)
        low, high = _EXTREME_SHAPES.get(self.family.name, (-np.inf, np.inf))
        is_valid = np.isfinite(total) & (low < arguments[0][..., 0]) & (arguments[0][..., 0] < high)
        return np.where(is_valid, total / weights.sum(axis=1, keepdims=True), -np.inf)

    def has_no_maximum_at(self, z: np.ndarray) -> bool:
        """Whether the density has a pole at an end that the fit can move onto a value.

        The likelihood is then unbounded (Smith 1985). A shape on its bound is about to give one.
        """
        if self.is_discrete:
            return False
        arguments, p = self.parameters(z), np.array([1e-4, 2e-4, 1e-3, 2e-3])
        bounds = _EXTREME_SHAPES.get(self.family.name, (-np.inf, np.inf))
        if np.abs(np.subtract(bounds, arguments[0])).min() < _NEAR_A_POLE:
            return True
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            ends = [self.family.isf] + [self.family.ppf] * (not self.starts_at_zero)
            gaps = np.abs(np.diff([quantile(p, *arguments) for quantile in ends]))
        return bool(np.any(10 * gaps[:, 0] <= (1 - _NEAR_A_POLE) * gaps[:, 2]))

    def _starts(self) -> np.ndarray:
        """A grid of shapes, each with the location and scale that match two quantiles."""
        starts: list[Any] = []
        centre, spread = self._units
        ends, levels = np.quantile(self._quantiles, [0.25, 0.75]), np.array([0.25, 0.75])
        options = *_START_SHAPES, max(np.mean(self._quantiles), 1) ** self.is_discrete
        for shapes in itertools.islice(itertools.product(options, repeat=self.family.numargs), 512):
            if self.is_discrete:
                starts.append(np.arcsinh(shapes))
                continue
            standard = self.family.ppf(levels, *shapes)
            if self.starts_at_zero:
                scales = ends[1] / standard[1], self.values.x[0] / self.family.a / 1.01
                starts += [[*np.arcsinh(shapes), np.log(scale / spread)] for scale in scales]
                continue
            for wider in (1, 4, 100):  # until the support holds all values
                scale = wider * (np.ptp(ends) or spread) / np.ptp(standard)
                location = (ends.mean() - scale * standard.mean() - centre) / spread
                starts.append([*np.arcsinh(shapes), location, np.log(scale / spread)])
        return np.array(starts)

    def maximum(self) -> np.ndarray | None:
        """The coordinates of the fit, from the best start; None if all have likelihood 0."""
        from scipy import optimize

        weights = self.values.weights[None]
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            starts = self._starts()
            logliks = np.array([self._mean_loglik(z[None, None], weights)[0, 0] for z in starts])
            if not np.isfinite(logliks).any():
                return None
            z = starts[np.argmax(logliks)]
            simplex = z + np.vstack([0 * z, 0.1 * np.eye(len(z))])
            z = optimize.minimize(
                lambda z: -self._mean_loglik(z[None, None], weights)[0, 0],
                z,
                method="Nelder-Mead",
                options={"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7},
            ).x
        return self.maxima(z, weights)[0]

    def maxima(self, start: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The coordinates of the fit for each row of weights, all from one start."""
        size = max(BLOCK // (weights.shape[1] * len(stencil(len(start))[0])), 1)

        def of_block(block: np.ndarray) -> np.ndarray:
            def expansion(change: np.ndarray, chosen: np.ndarray | None) -> Taylor:
                def mean(changes: np.ndarray) -> np.ndarray:
                    points = start + changes.transpose(2, 0, 1)
                    return self._mean_loglik(points, block if chosen is None else block[chosen]).T

                return Taylor(*(x.T for x in by_differences(mean, change.T, box, _STEP_POWER)))

            # The search is in changes from the start, to which it can then fall back.
            no_change = np.zeros((len(block), len(start)))
            return start + maximise(None, no_change, box, expansion, least_gain=_LEAST_GAIN)[0]

        box = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return np.concatenate(
                [of_block(weights[k : k + size]) for k in range(0, len(weights), size)]
            )
