"""Fits that match the sample's Kendall's tau or Spearman's rho."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.fitting.method import FitMethod, Solution
from jaxcop.fitting.model import Model, Sample
from jaxcop.ranks.influence import rank_corrected, rho_influence, tau_influence
from jaxcop.ranks.measures import correlation, tau_b


class Inversion(FitMethod):
    """The parameter at which a measure of dependence equals its sample version."""

    measure: str

    def observed(self, sample: Sample) -> Array:
        raise NotImplementedError

    def check(self, model: Model) -> None:
        if others := [name for name in model.free if name != next(iter(model.start._charts))]:
            raise ValueError(
                f"{self.name!r} matches one number, so it cannot estimate {others[0]}: "
                f"hold it with fixed={{{others[0]!r}: ...}} (or a name such as 't4'), or fit "
                "by 'mpl'"
            )

    def solve(self, model: Model, sample: Sample) -> Solution:
        z, converged = model.start._match(self.measure, self.observed(sample))
        return Solution(z[None], converged)

    def value_and_slope(self, model: Model) -> tuple[Array, Array]:
        """The measure of the model's copula, and its derivative in the coordinate."""
        z = model.coordinates()
        return jax.jvp(
            lambda z: getattr(model.at(z), f"_{self.measure}")(), (z,), (jnp.ones_like(z),)
        )


class TauInversion(Inversion):
    name, measure = "itau", "tau"

    def observed(self, sample: Sample) -> Array:
        return tau_b(sample.ranks, sample.points.u.dtype, sample.weights)

    def influence(self, model: Model, sample: Sample) -> Array:
        influence = tau_influence(sample.ranks, sample.points.u.dtype)
        return influence[None] / self.value_and_slope(model)[1]

    def null_influence(self, model: Model, sample: Sample) -> Array:
        # Kojadinovic, Yan and Holmes, equation (3.8)
        tau, slope = self.value_and_slope(model)
        cdf = model.start._cdf(sample.points.margins(model.start))
        return 4 / slope * (2 * cdf - jnp.sum(sample.points.u, axis=0) + (1 - tau) / 2)[None]


class RhoInversion(Inversion):
    name, measure = "irho", "rho"

    def observed(self, sample: Sample) -> Array:
        return correlation(sample.points.u, sample.weights)

    def influence(self, model: Model, sample: Sample) -> Array:
        return rho_influence(sample.ranks, sample.points.u)[None] / self.value_and_slope(model)[1]

    def null_influence(self, model: Model, sample: Sample) -> Array:
        rho, slope = self.value_and_slope(model)
        terms = rank_corrected(
            lambda u: (12 * u[0] * u[1] - 3 - rho)[None], sample.ranks, sample.points.u
        )
        return terms[1] / slope
