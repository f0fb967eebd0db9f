"""Fits that match the sample's Kendall's tau or Spearman's rho."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.fitting.method import FitMethod, Solution, rank_corrected
from jaxcop.fitting.model import Model, Sample
from jaxcop.ranks.dominance import count_below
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
        # tau-b is a ratio of U-statistics: the mean sign product, over the shares of untied pairs.
        ranks, dtype = sample.ranks, sample.points.u.dtype
        below, upto = ranks.by_row(ranks.below), ranks.by_row(ranks.upto)
        corners = [jnp.stack([x[0], y[1]]) for x in (below, upto) for y in (below, upto)]
        joint = count_below(ranks.place, jnp.concatenate(corners, axis=1)).reshape(4, -1)
        signs = (jnp.sum(joint - jnp.concatenate([below, upto]), axis=0) + ranks.n).astype(dtype)
        untied = (ranks.n - upto + below).astype(dtype)
        mean_untied = jnp.mean(untied, axis=1, keepdims=True)
        signs /= jnp.prod(jnp.sqrt(mean_untied))
        influence = 2 * signs - jnp.mean(signs) * jnp.sum(untied / mean_untied, axis=0)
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
        # Pearson's influence function, which also holds when ties shrink the ranks' variance.
        points, rho = sample.points.u, self.observed(sample)
        mean, sd = jnp.mean(points, axis=1, keepdims=True), jnp.std(points, axis=1, keepdims=True)

        def term(u: Array) -> Array:
            x, y = (u - mean) / sd
            return (x * y - rho * (x * x + y * y) / 2)[None]

        return rank_corrected(term, sample)[1] / self.value_and_slope(model)[1]

    def null_influence(self, model: Model, sample: Sample) -> Array:
        rho, slope = self.value_and_slope(model)
        return rank_corrected(lambda u: (12 * u[0] * u[1] - 3 - rho)[None], sample)[1] / slope
