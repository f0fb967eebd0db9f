"""What a fit method supplies."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.fitting.model import Model, Sample
from jaxcop.ranks.dominance import marginal_weight_below


class Solution(NamedTuple):
    """The coordinates of a fit, whether its solver converged, and whether it is irregular."""

    z: Array
    converged: Array
    irregular: Array | bool = False


class FitMethod:
    """An estimator of the coordinates z of a model's free parameters.

    An influence function has shape (len(z), n), and its mean over the rows approximates the
    estimator's error. Both kinds are taken at ``model.start``, which has to be the fit.
    """

    name: str

    def check(self, model: Model) -> None:
        """Refuse a model that this method cannot fit."""

    def solve(self, model: Model, sample: Sample) -> Solution:
        raise NotImplementedError

    def influence(self, model: Model, sample: Sample) -> Array:
        """The influence function, whether or not the family is the true one."""
        raise NotImplementedError

    def null_influence(self, model: Model, sample: Sample) -> Array:
        """The influence function if the family is true, as the multiplier test takes it."""
        raise NotImplementedError


def rank_corrected(term: Callable[[Array], Array], sample: Sample) -> tuple[Array, Array]:
    """``term`` at each row, and the same plus that row's effect on the others through their ranks.

    ``term`` maps points (d, n) to values (p, n), row by row. The effect of row i through column j
    is the mean over rows k of d term(U_k) / d u_j * (1(U_ij <= U_kj) - U_kj): Kojadinovic, Yan and
    Holmes, equation (3.5). Another row tied with row i counts one half, as in average ranks.
    """
    ranks, u = sample.ranks, sample.points.u
    directions = jnp.broadcast_to(
        jnp.eye(ranks.dim, dtype=u.dtype)[:, :, None], (ranks.dim, *u.shape)
    )
    values, slopes = jax.vmap(lambda d: jax.jvp(term, (u,), (d,)), out_axes=(None, 0))(directions)

    def effect(slope: Array, u: Array, place: Array, below: Array, upto: Array) -> Array:
        smaller, no_larger = marginal_weight_below(place, jnp.stack([below, upto]), slope.T)
        return (jnp.sum(slope * (1 - u), axis=1) - (smaller + no_larger - slope.T) / 2).T

    effects = jax.vmap(effect)(
        slopes, u, ranks.place, ranks.by_row(ranks.below), ranks.by_row(ranks.upto)
    )
    return values, values + jnp.sum(effects, axis=0) / ranks.n
