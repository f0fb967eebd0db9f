"""The base class of goodness-of-fit statistics."""

import dataclasses
from typing import Any, ClassVar

import numpy as np
from jax import Array

from jaxcop.core.options import EstimatorName
from jaxcop.core.types import AnyArray
from jaxcop.families.model import Model
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.fitting.observations import Observations
from jaxcop.goodness_of_fit.fitted_sample import FittedSample
from jaxcop.nonparametric.norms import Domain, ProcessNorm
from jaxcop.numerics.distributions.quadratic import Spectrum


@dataclasses.dataclass(frozen=True)  # equal by value, so that a compiled program is found again
class GofStatistic:
    """A number that grows with the misfit. With ``__call__`` alone it can be bootstrapped."""

    name: str
    estimator: str = "empirical"

    # Whether it calls a function of the user's
    is_custom: ClassVar[bool] = False
    # Whether it is taken on a grid for each pair of columns, and by multipliers alone
    is_pairwise: ClassVar[bool] = False
    # Whether its value depends on the replicates, through ``merged``
    is_relative: ClassVar[bool] = False

    def __call__(self, sample: FittedSample) -> Array:
        raise NotImplementedError

    @property
    def norm(self) -> ProcessNorm | None:
        """The norm, if the statistic is that of the difference of two cdfs."""
        return None

    @property
    def cdfs_wanted(self) -> tuple[tuple[EstimatorName, Domain], ...]:
        """The keys of ``FittedSample.estimated_cdfs`` that it reads."""
        return ()

    @property
    def has_multipliers(self) -> bool:
        """Whether it is a norm of the empirical process, which multipliers replicate."""
        return self.norm is not None and self.estimator == "empirical"

    @property
    def holds_in_float32(self) -> bool:
        """Whether its replicates were found to be as good in single precision."""
        return self.has_multipliers

    @property
    def moves_with_ranks(self) -> bool:
        """Whether it is smooth in the pseudo-observations and in the empirical copula at them."""
        return False

    @property
    def takes_padding(self) -> bool:
        """Whether it leaves out the spare rows of a padded sample."""
        return False

    @property
    def runs_on_host(self) -> bool:
        """Whether it takes NumPy arrays, with a batch of samples too, and needs only kernels."""
        return False

    @property
    def has_limit(self) -> bool:
        """Whether its limit distribution is a known weighted sum of chi-squares."""
        return False

    def limit_distribution(self, fitted: Model, sample: Observations, influence: Array) -> Spectrum:
        """That distribution, from the fit's influence function, if it has no multipliers."""
        raise NotImplementedError

    def check(self, model: Model) -> None:
        """Refuse a model that it cannot test."""

    def as_of_now(self, model: Model, n: int) -> "GofStatistic":
        """The statistic of n rows, with any function of the user's traced anew."""
        return self

    @property
    def parts(self) -> tuple["GofStatistic", ...]:
        """The statistics that are computed on each sample."""
        return (self,)

    def merged(self, table: AnyArray) -> Any:
        """Its values from those of its ``parts``, with a row for the data and each replicate.

        All rows are treated alike, so the p-value stays exact.
        """
        return table[:, 0]

    @property
    def companions(self) -> dict[str, "GofStatistic"]:
        """Statistics that a result shows beside this one, by the name of their field."""
        return {}

    def matching_fit(self, fit_method: FitChoice) -> FitChoice:
        """The fit method, with any options that it takes from the statistic."""
        return fit_method

    def describe(self, model: Model, probe: np.ndarray) -> dict[str, Any]:
        """What a checkpoint stores of it; ``probe`` is a sample of the study's shape."""
        return {"statistic": self.name, "estimator": self.estimator}
