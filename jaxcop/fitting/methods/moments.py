"""Fits that match the sample's Kendall's tau or Spearman's rho.

With more than two columns, a correlation matrix matches each pair, an AR(1) structure the mean over
neighbouring columns, and any other family the mean over all pairs.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.families.concordance import MEASURES, match_concordance
from jaxcop.families.derived.rotated import flips_of
from jaxcop.families.elliptical.base import Elliptical
from jaxcop.families.elliptical.student import StudentT
from jaxcop.families.model import Model
from jaxcop.families.protocol import Concordance
from jaxcop.fitting.methods import likelihood
from jaxcop.fitting.methods.base import FitMethod, Solution
from jaxcop.fitting.observations import Observations, Points
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.correlation import nearest_correlation, to_partials
from jaxcop.numerics.pairs import as_matrix, map_over_pairs, map_pairs, upper_triangle
from jaxcop.numerics.solvers import solve_linear
from jaxcop.ranks.influence import effect_on_others, rho_influence, tau_influence
from jaxcop.ranks.measures import correlation, differentiable_tau


def _first(model: Model) -> Model:
    """The model in which only the parameter that a measure determines is free."""
    return Model(model.start, model.free[:1])


def _pair(model: Model, value: Array) -> Model:
    """The bivariate model whose first parameter has this value."""
    return Model(model.start._replace(dim=2, **{model.free[0]: value}), model.free[:1])


def _by_value(
    formula: Callable[[Observations], Array], model: Model, sample: Observations
) -> Array:
    """``formula`` of each pair of columns, pooled for each value of the first parameter."""

    def of_pair(pair: Array) -> Array:
        points = Points(sample.points.u[pair], None)
        return formula(Observations(sample.ranks.select(pair), points))

    dim = sample.ranks.dim
    if dim == 2:
        return formula(sample)[None]
    values, (i, j) = map_pairs(of_pair, dim, sample.ranks.capacity), np.triu_indices(dim, 1)
    if _first(model).size > 1:
        return values
    unrotated = getattr(model.start, "base", model.start)
    is_ar1 = isinstance(unrotated, Elliptical) and unrotated.structure == "ar1"
    pooled = values[j == i + 1] if is_ar1 else values
    return jnp.mean(pooled, axis=0, keepdims=True)


class Inversion(FitMethod):
    """The parameter at which a measure of dependence equals its sample version."""

    measure: Concordance

    def observed(self, sample: Observations) -> Array:
        raise NotImplementedError

    def observed_influence(self, sample: Observations) -> Array:
        raise NotImplementedError

    def pair_null_influence(self, model: Model, sample: Observations, value: Array) -> Array:
        """The influence function of the sample's measure, if the model's is the true ``value``."""
        raise NotImplementedError

    def check(self, model: Model) -> None:
        if others := [name for name in model.free if name != model.parameters[0]]:
            raise ValueError(
                f"{self.name!r} matches one rank correlation for each pair of columns, so it "
                f"cannot estimate {others[0]}: hold it with fixed={{{others[0]!r}: ...}} (or a "
                "name such as 't4'), or fit by 'mpl'"
            )

    def solve(self, model: Model, sample: Observations) -> Solution:
        observed = _by_value(self.observed, model, sample)
        if len(observed) == 1:
            z, converged = match_concordance(model.start, self.measure, observed[0])
            return Solution(z[None], converged)
        pair = _pair(model, jnp.zeros((), observed.dtype))
        z, converged = map_over_pairs(
            lambda value: match_concordance(pair.start, self.measure, value), observed
        )
        matrix, was_projected = nearest_correlation(as_matrix(jnp.tanh(z), model.start.dim))
        return Solution(to_partials(matrix), jnp.all(converged), was_projected)

    def _value_and_slope(self, model: Model, value: Array) -> tuple[Array, Array]:
        """The measure of a pair with this first parameter, and its derivative in that."""
        return jax.jvp(
            lambda value: MEASURES[self.measure](_pair(model, value).start),
            (value,),
            (jnp.ones_like(value),),
        )

    def _inverted(self, model: Model, influence: Callable[[Array], Array]) -> Array:
        """The fit's influence function, from the measure's as a function of its values."""
        first = _first(model)
        parameter = getattr(model.start, first.free[0])
        if first.size == 1:
            value, slope = (x[None] for x in self._value_and_slope(model, parameter))
        else:
            pairs = upper_triangle(parameter)
            value, slope = map_over_pairs(lambda corr: self._value_and_slope(model, corr), pairs)
        return first.as_coordinates(influence(value) / slope[:, None])

    def influence(self, model: Model, sample: Observations) -> Array:
        return self._inverted(model, lambda _: _by_value(self.observed_influence, model, sample))

    def null_influence(self, model: Model, sample: Observations) -> Array:
        if sample.ranks.dim > 2 or len(model.free) > 1:
            return self.influence(model, sample)
        return self._inverted(model, lambda value: self.pair_null_influence(model, sample, value))


class TauInversion(Inversion):
    """A t copula's tau does not depend on df, which is then fitted by the likelihood."""

    name = "itau"
    approximate_refit_dtype = jnp.float32
    measure = "tau"

    def check(self, model: Model) -> None:
        if not (isinstance(model.start, StudentT) and "corr" in model.free):
            super().check(model)

    def observed(self, sample: Observations) -> Array:
        return differentiable_tau(sample.ranks, sample.points.u)

    def observed_influence(self, sample: Observations) -> Array:
        return tau_influence(sample.ranks, sample.points.u.dtype)

    def pair_null_influence(self, model: Model, sample: Observations, value: Array) -> Array:
        # Kojadinovic, Yan and Holmes, equation (3.8)
        cdf = model.start._cdf(sample.points.margins(model.start))
        return 4 * (2 * cdf - jnp.sum(sample.points.u, axis=0) + (1 - value) / 2)[None]

    def solve(self, model: Model, sample: Observations) -> Solution:
        first = super().solve(model, sample)
        if len(model.free) == 1:
            return first
        rest = Model(_first(model).at(first.z), model.free[1:])
        z, converged, _ = likelihood.PseudoLikelihood().solve(rest, sample)
        return Solution(jnp.hstack([first.z, z]), first.converged & converged, first.irregular)

    def influence(self, model: Model, sample: Observations) -> Array:
        first = super().influence(model, sample)
        if len(model.free) == 1:
            return first
        size = len(first)
        hessian, scores, effects = likelihood.sandwich(model, sample)
        rows, score = hessian[size:], scores + effects
        rest = solve_linear(-rows[:, size:], score[size:] + matmul(rows[:, :size], first))
        return jnp.concatenate([first, rest])


class RhoInversion(Inversion):
    name = "irho"
    measure = "rho"

    def observed(self, sample: Observations) -> Array:
        return correlation(sample.points.u, sample.weights)

    def observed_influence(self, sample: Observations) -> Array:
        return rho_influence(sample.ranks, sample.points.u)

    def pair_null_influence(self, model: Model, sample: Observations, value: Array) -> Array:
        u = sample.points.u
        effect = effect_on_others(12 * u[::-1, None], sample.ranks, u, flips_of(model.start))
        return 12 * u[0] * u[1] - 3 - value + effect
