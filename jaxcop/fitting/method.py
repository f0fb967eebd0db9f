"""What a fit method supplies."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.observations import Observations


class Solution(NamedTuple):
    """The coordinates of a fit, whether its solver converged, and whether it is irregular."""

    z: Array
    converged: Array
    irregular: Array | bool = False


@dataclasses.dataclass(frozen=True)  # equal by value, so that a stored program is found again
class FitMethod:
    """An estimator of the coordinates z of a model's free parameters.

    An influence function has shape (len(z), n), and its mean over the rows approximates the
    estimator's error. Both kinds are taken at ``model.start``, which has to be the fit.
    """

    name: ClassVar[str]
    # Whether a tied or censored value is an interval to it, and not a point
    reads_intervals: ClassVar[bool] = False
    takes_padding: ClassVar[bool] = True
    # The precision in which it refits a replicate in few steps; None if it has no such form
    brief_in: ClassVar[DTypeLike | None] = None

    @property
    def settings(self) -> dict[str, Any]:
        """What a refit needs besides the name."""
        return {}

    def check(self, model: Model) -> None:
        """Refuse a model that this method cannot fit."""

    def as_of_now(self, model: Model, n: int) -> "FitMethod":
        """The method for n rows, with any function of the user's traced anew."""
        return self

    def check_fit(self, copula: Copula) -> None:
        """Refuse a concrete fit that a function of the user's has spoiled."""

    def solve(self, model: Model, sample: Observations) -> Solution:
        raise NotImplementedError

    def influence(self, model: Model, sample: Observations) -> Array:
        """The influence function, whether or not the family is the true one."""
        raise NotImplementedError

    def null_influence(self, model: Model, sample: Observations) -> Array:
        """The influence function if the family is true, as the multiplier test takes it."""
        return self.influence(model, sample)

    def loglik(self, fitted: Model, sample: Observations) -> Array:
        """The log-likelihood at ``fitted.start`` that a result shows, with weights of mean 1."""
        logpdf = fitted.start._logpdf(sample.points.margins(fitted.start))
        return sample.ranks.n * jnp.average(logpdf, weights=sample.weights)

    def row_logliks(self, fitted: Model, sample: Observations, rows: Array) -> Array:
        """The terms of the log-likelihood that belong to some of the rows."""
        points = jax.tree.map(lambda leaf: leaf[:, rows], sample.points)
        return fitted.start._logpdf(points.margins(fitted.start))

    def bytes_each(self, n: int, dim: int) -> int:
        """Roughly the working memory of a fit, beyond that of the sample."""
        return 0

    def describe(self, model: Model, probe: np.ndarray) -> dict[str, Any]:
        """What a checkpoint stores of the method; ``probe`` is a sample of the study's shape."""
        return {"fit_method": self.name}
