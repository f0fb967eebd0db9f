"""The Gaussian family."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr, ndtri

from jaxcop.families.elliptical.base import Distribution, Elliptical
from jaxcop.families.protocol import Concordance
from jaxcop.numerics.distributions.bivariate import Plane
from jaxcop.numerics.distributions.orthant import Accuracy, orthant_probability

# u, and its normal quantile
Quantiles = tuple[Array, Array]


class Gaussian(Elliptical):
    """The Gaussian (normal) copula, C(u) = Phi_corr(Phi^-1(u_1), ..., Phi^-1(u_d)).

    There is no tail dependence.

    Args:
        corr: a correlation matrix, or one number.
        dim: the dimension, if ``corr`` is a number.
        structure: what a number means above two dimensions: ``"exchangeable"`` (the default) gives
            it to every pair, and ``"ar1"`` gives corr^|i - j| to columns i and j.

    Raises:
        ValueError: if ``corr`` is not a valid correlation or correlation matrix.

    References:
        Kojadinovic, Yan and Holmes (2011), Table 4.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.Gaussian(0.5).cdf([0.5, 0.5]):.4f}")
        0.3333
    """

    def _margins(self, u: Array) -> Quantiles:
        return u, ndtri(u)

    def _plane(self, margins: Quantiles) -> Plane:
        x, y = margins[1]
        return Plane(x, y, lambda q: jnp.exp(-q / 2), 1.0, lambda q, fall: 2 * fall)

    def _logpdf(self, margins: Quantiles) -> Array:
        if self.dim > 2:
            white, log_scale = self._whiten(margins[1])
            return jnp.sum(margins[1] ** 2 - white**2, axis=0) / 2 - log_scale
        (x, y), corr = margins[1], self.corr
        exponent = corr / 4 * ((x + y) ** 2 / (1 + corr) - (x - y) ** 2 / (1 - corr))
        return exponent - jnp.log(self._residual_sd)

    def _orthant(self, margins: Quantiles, accuracy: Accuracy) -> Array:
        x = margins[1]
        return orthant_probability(
            self._factor,
            lambda zero: x[:, None].astype(zero.dtype) + zero[None],
            x.shape[1],
            accuracy,
        )

    def _rosenblatt(self, u: Array) -> Array:
        return ndtr(self._whiten(ndtri(u))[0])

    def _inverse_rosenblatt(self, w: Array) -> Array:
        return ndtr(self._correlate(ndtri(w)))

    def _sequential_quantiles(self, given: Array, w: Array) -> Array:
        # The factor is triangular, so the later coordinates do not touch the earlier ones.
        known = self._whiten(ndtri(jnp.concatenate([given, w])))[0][: len(given)]
        return ndtr(self._correlate(jnp.concatenate([known, ndtri(w)]))[len(given) :])

    def _score_distribution(self, n_given: int, is_quick: bool = False) -> Distribution:
        return Distribution(ndtr, ndtri)

    def _margins_from_scores(self, u: Array, scores: Array) -> Quantiles:
        return u, scores

    def _score_given(self, margins: Quantiles, j: int) -> Array:
        x = margins[1]
        return (x[1 - j] - self.corr * x[j]) / self._residual_sd

    def _score_from(self, known: Array, noise: Array) -> Array:
        return self.corr * known + self._residual_sd * noise

    def _conditional_score(self, u: Array, w: Array) -> Array:
        return self._score_from(ndtri(u), ndtri(w))

    def _rho(self) -> Array:
        return 6 / jnp.pi * jnp.arcsin(self.corr / 2)

    def _invert(self, measure: Concordance, target: Array) -> Array | None:
        if measure == "rho":
            return 2 * jnp.sin(jnp.pi / 6 * jnp.minimum(jnp.maximum(target, -1 + 5e-7), 1 - 5e-7))
        return super()._invert(measure, target)
