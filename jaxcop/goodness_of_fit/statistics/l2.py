"""The statistics of the density test (Buecher and Dette, sections 4 and 5)."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import refuse_unused
from jaxcop.execution.batching import divide_up
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.methods.l2 import L2, describe_l2, map_misfit_terms
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.fitting.observations import Observations
from jaxcop.goodness_of_fit.fitted_sample import FittedSample
from jaxcop.goodness_of_fit.statistics.base import GofStatistic
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.distributions.quadratic import Spectrum, spectrum

# The studentising terms and the limit distribution need less accuracy than the distance.
_COARSE, _COARSER = 0.45, 0.2
_LARGEST_TABLE = 2**25


@dataclasses.dataclass(frozen=True)
class DensityDistance(GofStatistic):
    options: L2 = L2()

    moves_with_ranks = True

    @classmethod
    def checked(
        cls, statistic: str | L2, fit_method: object, is_asymptotic: bool
    ) -> "DensityDistance":
        """Unless ``statistic`` is an ``L2``, it takes the smoothing options of the fit."""
        if isinstance(statistic, L2):
            l2 = statistic.as_of_now()
        else:
            l2 = fit_method.smoothing_alone() if isinstance(fit_method, L2) else L2()
        refuse_unused(
            'the statistic "l2"',
            smooth_model=not l2.smooth_model,
            optimizer=l2.optimizer is not None,
        )
        if l2.studentise is None:
            l2 = dataclasses.replace(l2, studentise=is_asymptotic)
        return cls("l2", "density", l2)

    def __call__(self, sample: FittedSample) -> Array:
        """J_n, or its studentised form T_n."""
        copula, u = sample.copula, sample.pseudo_obs
        grid = self.options.grid(u.shape[1], len(u), u.dtype)
        distance = jnp.sum(grid.mass() * (grid.estimate(u) - grid.smoothed(copula)) ** 2)
        if not self.options.studentise:
            return distance
        centre, scale = _studentising(self.options, copula, u)
        return (distance - centre) / scale

    @property
    def has_limit(self) -> bool:
        return True

    def limit_distribution(self, fitted: Model, sample: Observations, influence: Array) -> Spectrum:
        """The limit at the bandwidth in use. The paper's normal limit needs one near zero."""
        n, u = sample.ranks.n, sample.points.u
        grid = self.options.grid(n, sample.ranks.dim, u.dtype, _COARSER)
        mass = grid.mass().reshape(-1, 1)
        stride = divide_up(n * len(mass), _LARGEST_TABLE)  # a subset estimates the covariance

        def centred(terms: Array) -> Array:
            return (terms - jnp.mean(terms))[::stride]

        table = jnp.sqrt(mass) * map_misfit_terms(centred, grid, fitted, sample, influence)
        table *= (n * table.shape[1]) ** -0.5
        limit = spectrum(lambda multipliers: matmul(table, multipliers), table.shape[1], u.dtype)
        if not self.options.studentise:
            return limit
        centre, scale = _studentising(self.options, fitted.start, u)
        return Spectrum(limit.weights / scale, limit.degrees, -centre / scale)

    @property
    def companions(self) -> dict[str, GofStatistic]:
        plain = dataclasses.replace(self.options, studentise=False)
        return {"l2_distance": dataclasses.replace(self, options=plain)}

    def matching_fit(self, fit_method: FitChoice) -> FitChoice:
        return self.options.smoothing_alone() if fit_method == "l2" else fit_method

    def describe(self, model: Model, probe: np.ndarray) -> dict[str, Any]:
        return super().describe(model, probe) | {"l2 statistic": describe_l2(self.options, probe)}


def _studentising(options: L2, copula: Copula, u: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation that J_n approaches as the bandwidth falls."""
    dim, n = u.shape
    grid = options.grid(n, dim, u.dtype, _COARSE)
    h, kernel, squares = grid.bandwidth, grid.kernel, grid.density(copula) ** 2
    noise = jnp.sum(grid.mass() * grid.convolve(grid.cdf_values(copula), power=2))
    saved_by_ranks = jnp.sum(grid.mass() * squares) * dim * kernel.square_integral / h
    variance = jnp.sum(grid.mass(power=2) * squares) * kernel.convolved_square_integral**dim
    return (noise - saved_by_ranks) / n, jnp.sqrt(2 * variance) / (n * h ** (dim / 2))
