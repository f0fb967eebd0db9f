"""The pseudo-likelihood of a family whose first parameter is linear in covariates.

The coefficients are those of the design matrix's columns, the first of which is constant, and then
one for each further parameter.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.covariates.link import LinkFunction
from jaxcop.covariates.margins import Margins
from jaxcop.execution.kernels import kernel
from jaxcop.families.model import Model
from jaxcop.intervals.targets import limits_of
from jaxcop.numerics.differences import Taylor
from jaxcop.numerics.search import maximise

_LEAST_GAIN = 1e-11
_STARTS = np.sinh(np.linspace(-3, 4, 8))


@kernel()
def _expansions(
    links: tuple[LinkFunction, ...], loglik: Callable[..., Array], model: Model, _: None, x: Array
) -> tuple[Array, ...]:
    """The log density, its scores in the linear predictors, and the scores' derivatives in x.

    A point x holds the linear predictor of each parameter, and then the coordinates of a row.
    """

    def logpdf(predictors: Array, row: Array) -> Array:
        values = jnp.stack([link.inverse(z) for link, z in zip(links, predictors, strict=True)])
        return loglik(model, model.with_values(values), row)

    def scores(x: Array) -> tuple[Array, tuple[Array, Array]]:
        predictors, row = jnp.split(x, [len(links)])
        score, value = jax.jacfwd(lambda z: (logpdf(z, row),) * 2, has_aux=True)(predictors)
        return score, (value, score)

    derivatives, (value, score) = jax.vmap(jax.jacfwd(scores, has_aux=True), -1, -1)(x)
    return value, score, derivatives


class LikelihoodTerms(NamedTuple):
    """The mean log-likelihood; the rows' scores (p, n), their slopes, and the mean Hessian."""

    loglik: float
    scores: np.ndarray
    slopes: np.ndarray
    hessian: np.ndarray
    # For each parameter, the share of the rows in which it is at an end of its range
    at_end: np.ndarray


class VaryingLikelihood:
    def __init__(
        self, model: Model, margins: Margins, weights: np.ndarray, design: np.ndarray
    ) -> None:
        self.model, self.margins, self.design = model, margins, design
        self.weights, self._coordinates = weights / weights.mean(), margins.coordinates
        self.links = tuple(LinkFunction.of(model, name) for name in model.free)
        ranges = zip(self.links, np.array(limits_of(model)).T, strict=True)
        self._box = np.array([link(ends) for link, ends in ranges]).T
        # The parameter that each coefficient moves, and by how much in each row
        self._moved = np.append(np.zeros(design.shape[1], int), np.arange(1, model.size))
        self._rates = np.vstack([design.T, np.ones((model.size - 1, len(design)))])
        self.constants = np.append(0, np.arange(design.shape[1], len(self._moved)))

    def at(self, coefficients: np.ndarray) -> LikelihoodTerms:
        weights = self.weights
        predictors = (coefficients[:, None] * self._rates).T @ np.eye(self.model.size)[self._moved]
        is_inside = (self._box[0] < predictors) & (predictors < self._box[1])
        x = np.hstack([np.clip(predictors, *self._box), self._coordinates.T])
        by_point = _expansions(self.links, self.margins.loglik, self.model, None, x.T)
        value, scores, second = (np.moveaxis(array, -1, 0) for array in by_point)
        rates = self._rates * is_inside.T[self._moved]
        second = np.moveaxis(second[:, self._moved], 0, -1) * (rates * weights)[:, None]
        hessian = np.stack([second[:, k] @ rates[i] for i, k in enumerate(self._moved)])
        return LikelihoodTerms(
            float(np.nan_to_num(weights @ value / len(x), nan=-np.inf)),
            scores.T[self._moved] * rates * weights,
            np.swapaxes(second[:, self.model.size :], 0, 1),
            hessian / len(x),
            1 - is_inside.mean(axis=0),
        )

    def start(self) -> np.ndarray:
        """The best of a few starting points, each with a constant parameter."""
        values = [np.asarray(getattr(self.model.start, name)) for name in self.model.free]
        predictors = [link(value) for link, value in zip(self.links, values, strict=True)]
        low, high = self._box[:, 0]
        starts = np.zeros((len(_STARTS), len(self._moved)))
        starts[:, self.constants] = np.clip(predictors, self._box[0] + 1, self._box[1] - 1)
        starts[:, 0] = np.clip(_STARTS, low + 1, high - 1)
        return max(starts, key=lambda start: self.at(start).loglik)

    def fit(self, start: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, LikelihoodTerms, bool]:
        """Maximise over the ``free`` coefficients. The flag says whether the search converged."""
        units, far = np.eye(len(start))[free], np.full(len(free), np.inf)

        def expansion(change: np.ndarray, _: np.ndarray | None) -> Taylor:
            here = self.at(start + change @ units)
            gradient, hessian = here.scores[free].mean(axis=1), here.hessian[np.ix_(free, free)]
            return Taylor(np.float64(here.loglik), gradient, hessian)

        # The search is in changes from the start, to which it can then fall back.
        zeros = np.zeros(len(free))
        change, converged = maximise(None, zeros, (-far, far), expansion, least_gain=_LEAST_GAIN)
        fitted = self.at(coefficients := start + change @ units)
        # Where rows reach the end of the range the likelihood has a kink, at which a search stalls.
        return coefficients, fitted, bool(converged or fitted.at_end.any())

    def influence_on_scores(self, terms: LikelihoodTerms) -> np.ndarray:
        direct = terms.scores - self.weights * terms.scores.mean(axis=1, keepdims=True)
        return direct + self.margins.effect(terms.slopes)

    def slope_scores(self, constant: LikelihoodTerms) -> tuple[np.ndarray, np.ndarray]:
        """At the constant fit, the mean scores of the slopes and each row's influence on them."""
        slopes, count = constant.slopes.copy(), self.design.shape[1]
        slopes[:, :count] = self.design.T * self.margins.smoothed(slopes[:, 0])[:, None]
        influence, held = self.influence_on_scores(constant._replace(slopes=slopes)), self.constants
        tested, hessian = np.arange(1, count), constant.hessian
        # The efficient score is what is left after projecting on the scores of the constants.
        on_held = hessian[np.ix_(tested, held)] @ np.linalg.pinv(hessian[np.ix_(held, held)])
        return constant.scores[tested].mean(axis=1), influence[tested] - on_held @ influence[held]
