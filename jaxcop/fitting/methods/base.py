"""What a fit method supplies."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.methods.expansions import log_densities, slopes_of_log_density
from jaxcop.fitting.observations import Observations
from jaxcop.ranks.steps import effect_through_steps


class Solution(NamedTuple):
    """The coordinates of a fit, whether its solver converged, and whether it is irregular."""

    z: Any
    converged: Any
    irregular: Any = False


@dataclasses.dataclass(frozen=True)  # equal by value, so that a stored program is found again
class FitMethod:
    """An estimator of the coordinates z of a model's free parameters.

    An influence function has shape (len(z), n), and its mean over the rows approximates the
    estimator's error. Both kinds are evaluated at ``model.start``, which must be the fit.
    """

    name: ClassVar[str]
    # Whether it treats a tied or censored value as an interval, and not as a point
    reads_intervals: ClassVar[bool] = False
    takes_padding: ClassVar[bool] = True
    # The precision of its approximate refit of a replicate; None if it has only the exact one
    approximate_refit_dtype: ClassVar[DTypeLike | None] = None

    # Whether it is written with kernels, so that it takes a sample of NumPy arrays
    runs_on_host: ClassVar[bool] = False

    def takes_batches(self, model: Model) -> bool:
        """Whether ``solve`` takes a batch of samples on the host, and gives a solution for each."""
        return False

    @property
    def settings(self) -> dict[str, Any]:
        """What a refit needs besides the name."""
        return {}

    def check(self, model: Model) -> None:
        """Refuse a model that this method cannot fit."""

    def as_of_now(self, model: Model, n: int) -> "FitMethod":
        """The method for n rows. A user's function is traced again, in case it has changed."""
        return self

    def check_fit(self, copula: Copula) -> None:
        """Refuse a concrete fit that a user's function has made invalid."""

    def solve(self, model: Model, sample: Observations) -> Solution:
        raise NotImplementedError

    def influence(self, model: Model, sample: Observations) -> Array:
        """The influence function, which is valid even if the family is misspecified."""
        raise NotImplementedError

    def null_influence(self, model: Model, sample: Observations) -> Array:
        """The influence function under the null hypothesis, for the multiplier test."""
        return self.influence(model, sample)

    def loglik(self, model: Model, z: Any, sample: Observations) -> Any:
        """The log-likelihood that a result shows, with weights of mean 1."""
        mean = log_densities(model, z.T, sample.points, 0, sample.shares).value[..., 0]
        return sample.ranks.n * mean

    def row_logliks(self, model: Model, z: Any, sample: Observations, rows: Any) -> Any:
        """The terms of the log-likelihood that belong to some of the rows."""
        points = sample.points.at(rows[None])
        return log_densities(model, z.T, points, 0).value

    def effect_on_loglik(self, fitted: Model, sample: Observations) -> Any:
        """Each row's effect on the others' terms, through the margins (Chen and Fan 2005)."""
        slopes = slopes_of_log_density(fitted, fitted.coordinates(), sample.points)
        weighted = slopes * sample.ranks.relative_weights(slopes.dtype)[None]
        return effect_through_steps(sample.ranks, sample.steps, weighted[:, None])[0]

    def describe(self, model: Model, probe: np.ndarray) -> dict[str, Any]:
        """What a checkpoint stores of the method; ``probe`` is a sample of the study's shape."""
        return {"fit_method": self.name}
