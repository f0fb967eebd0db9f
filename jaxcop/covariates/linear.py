"""The pseudo-likelihood of a family whose first parameter is linear in covariates.

Coefficients are those of the design's columns, the first of which is constant, and then one for
each further parameter.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from jaxcop.covariates.scale import Unbounded
from jaxcop.execution.kernels import kernel
from jaxcop.families.model import Model
from jaxcop.fitting.observations import Points
from jaxcop.intervals.targets import limits_of
from jaxcop.numerics.differences import Taylor
from jaxcop.numerics.search import maximise
from jaxcop.samples.residual_ranks import Adjusted

_LEAST_GAIN = 1e-11
_STARTS = np.sinh(np.linspace(-3, 4, 8))


@kernel()
def _expansions(
    scales: tuple[Unbounded, ...], model: Model, _: None, x: Array
) -> tuple[Array, ...]:
    """For points that are the parameters on their scales and then u: log c, and its derivatives.

    The first derivatives are in the parameters, and the second are those in all of x.
    """

    def logpdf(lines: Array, u: Array) -> Array:
        values = jnp.stack([scale.value(z) for scale, z in zip(scales, lines, strict=True)])
        copula = model.with_values(values)
        return copula._logpdf(Points.of(u[:, None], model.starting_at(copula)).margins(copula))[0]

    def scores(x: Array) -> tuple[Array, tuple[Array, Array]]:
        found, value = jax.jacfwd(lambda z: (logpdf(z, x[-2:]),) * 2, has_aux=True)(x[:-2])
        return found, (value, found)

    bends, (value, found) = jax.vmap(jax.jacfwd(scores, has_aux=True), -1, -1)(x)
    return value, found, bends


def _mean_given(slopes: np.ndarray, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted slopes in u, smoothed along it. Their noise would inflate a variance.

    Under a constant copula their mean is the same at any covariate.
    """
    scores = ndtri(u)
    normal = np.exp(-(scores**2) / 2)
    cubic = np.polynomial.Polynomial.fit(scores, slopes * normal / weights, 3, w=weights**0.5)
    return weights * cubic(scores) / normal


class Expansion(NamedTuple):
    """The mean log-likelihood; the rows' scores (p, n), their slopes in u, and the mean Hessian."""

    loglik: float
    scores: np.ndarray
    slopes: np.ndarray
    hessian: np.ndarray
    # For each parameter, the share of the rows in which it is at an end of its range
    at_end: np.ndarray


class LinearModel:
    def __init__(self, model: Model, adjusted: Adjusted, design: np.ndarray) -> None:
        self.model, self.adjusted, self.design = model, adjusted, design
        self.scales = tuple(Unbounded.of(model, name) for name in model.free)
        ends = zip(self.scales, np.array(limits_of(model)).T, strict=True)
        self._box = np.array([scale.line(each) for scale, each in ends]).T
        # The parameter that each coefficient moves, and by how much in each row
        self._moved = np.append(np.zeros(design.shape[1], int), np.arange(1, model.size))
        self._rates = np.vstack([design.T, np.ones((model.size - 1, len(design)))])
        self.constants = np.append(0, np.arange(design.shape[1], len(self._moved)))

    def _lines(self, coefficients: np.ndarray) -> np.ndarray:
        return (coefficients[:, None] * self._rates).T @ np.eye(self.model.size)[self._moved]

    def at(self, coefficients: np.ndarray) -> Expansion:
        lines, weights = self._lines(coefficients), self.adjusted.weights
        is_inside = (self._box[0] < lines) & (lines < self._box[1])
        x = np.hstack([np.clip(lines, *self._box), self.adjusted.u.T])
        by_point = _expansions(self.scales, self.model, None, x.T)
        value, scores, bends = (np.moveaxis(part, -1, 0) for part in by_point)
        rates = self._rates * is_inside.T[self._moved]
        bends = np.moveaxis(bends[:, self._moved], 0, -1) * (rates * weights)[:, None]
        hessian = np.stack([bends[:, k] @ rate for k, rate in zip(self._moved, rates, strict=True)])
        return Expansion(
            float(np.nan_to_num(weights @ value / len(x), nan=-np.inf)),
            scores.T[self._moved] * rates * weights,
            np.swapaxes(bends[:, -2:], 0, 1),
            hessian / len(x),
            1 - is_inside.mean(axis=0),
        )

    def start(self) -> np.ndarray:
        """The best of a few constant members."""
        given = [np.asarray(getattr(self.model.start, name)) for name in self.model.free]
        lines = [scale.line(value) for scale, value in zip(self.scales, given, strict=True)]
        low, high = self._box[:, 0]
        starts = np.zeros((len(_STARTS), len(self._moved)))
        starts[:, self.constants] = np.clip(lines, self._box[0] + 1, self._box[1] - 1)
        starts[:, 0] = np.clip(_STARTS, low + 1, high - 1)
        return max(starts, key=lambda each: self.at(each).loglik)

    def maximum(self, start: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, Expansion, bool]:
        """The fit of the ``free`` coefficients, and whether its search has converged."""
        units, far = np.eye(len(start))[free], np.full(len(free), np.inf)

        def expansion(change: np.ndarray, _: np.ndarray | None) -> Taylor:
            here = self.at(start + change @ units)
            gradient, hessian = here.scores[free].mean(axis=1), here.hessian[np.ix_(free, free)]
            return Taylor(np.float64(here.loglik), gradient, hessian)

        # The search is in changes from the start, to which it can then fall back.
        nothing = np.zeros(len(free))
        change, converged = maximise(None, nothing, (-far, far), expansion, least_gain=_LEAST_GAIN)
        fitted = self.at(coefficients := start + change @ units)
        # Where rows reach the end of the range the likelihood has a kink, at which a search stalls.
        return coefficients, fitted, bool(converged or fitted.at_end.any())

    def influence_on_scores(self, found: Expansion) -> np.ndarray:
        own = found.scores - self.adjusted.weights * found.scores.mean(axis=1, keepdims=True)
        return own + self.adjusted.effect(found.slopes)

    def slope_scores(self, constant: Expansion) -> tuple[np.ndarray, np.ndarray]:
        """At the constant fit, the mean scores of the slopes and each row's influence on them."""
        slopes = constant.slopes.copy()
        for own, u in zip(slopes, self.adjusted.u, strict=True):
            own[: self.design.shape[1]] = self.design.T * _mean_given(
                own[0], u, self.adjusted.weights
            )
        influence, held = self.influence_on_scores(constant._replace(slopes=slopes)), self.constants
        tested, hessian = np.arange(1, self.design.shape[1]), constant.hessian
        carried = hessian[np.ix_(tested, held)] @ np.linalg.pinv(hessian[np.ix_(held, held)])
        return constant.scores[tested].mean(axis=1), influence[tested] - carried @ influence[held]
