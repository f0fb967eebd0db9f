"""The Student t family."""

import math
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import cast
from jaxcop.core.types import Scalar
from jaxcop.families.draws import from_scores
from jaxcop.families.elliptical.base import Distribution, Elliptical
from jaxcop.families.multivariate import for_pairs
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import CORRELATION, Transform
from jaxcop.numerics.arrays import ordered
from jaxcop.numerics.distributions.bivariate import Plane
from jaxcop.numerics.distributions.orthant import Accuracy, log_chi_quantile, orthant_probability
from jaxcop.numerics.distributions.student import (
    interpolated_score_cdf,
    interpolated_score_quantile,
    join_score,
    peak_density,
    score_cdf,
    score_quantile,
    split_score,
)
from jaxcop.numerics.logarithm import log1p
from jaxcop.numerics.rows import Rows

_RHO_NODES = 49


class Quantiles(NamedTuple):
    """u, its t quantile x as x / sqrt(df) = mantissa * exp(exponent), and the log density at x."""

    u: Array
    mantissa: Array
    exponent: Array
    log_density: Array


def _common_scale(margins: Quantiles) -> tuple[Array, Array]:
    """The quantiles over sqrt(df), divided by the exponential of the largest exponent; and that."""
    exponents = margins.exponent
    largest = ordered(*exponents)[1] if len(exponents) == 2 else jnp.max(exponents, axis=0)
    return margins.mantissa * jnp.exp(margins.exponent - largest[None]), largest


class StudentT(Elliptical):
    """The Student t copula, C(u) = T_corr,df(T_df^-1(u_1), ..., T_df^-1(u_d)).

    It has equal lower and upper tail dependence, which grows as ``df`` falls.

    Args:
        df: the degrees of freedom, any positive number.

    Raises:
        ValueError: if ``corr`` is not a valid correlation or correlation matrix, or ``df`` is not
            positive.

    References:
        Kojadinovic, Yan and Holmes (2011), Table 4.

    Examples:
        >>> import jaxcop as jc
        >>> print(f"{jc.StudentT.from_tau(1 / 3, df=4).tail_dependence().lower:.4f}")
        0.2532
    """

    df: Scalar = 4.0

    _pair_transforms: ClassVar = {
        "corr": CORRELATION,
        "df": Transform(lambda df: -1 / df, lambda z: -1 / z, 0.2, 1000.0),
    }

    @property
    def _traits(self) -> Traits:
        return super()._traits._replace(parameters_in_margins=("df",))

    def _validate(self) -> None:
        super()._validate()
        self._require("df", lambda df: df > 0, "df > 0")

    def _margins(self, u: Array) -> Quantiles:
        return self._margins_from_scores(u, score_quantile(u, self.df))

    def _quick_margins(self, u: Array) -> Quantiles:
        return self._margins_from_scores(u, interpolated_score_quantile(u, self.df))

    def _margins_from_scores(self, u: Array, scores: Array) -> Quantiles:
        mantissa, exponent = split_score(scores, self.df)
        return Quantiles(
            u, mantissa, exponent, jnp.log(peak_density(self.df)) - (self.df + 1) * exponent
        )

    def _plane(self, margins: Quantiles) -> Plane:
        (x, y), largest = _common_scale(margins)
        offset = jnp.expm1(-2 * largest)

        def survival(q: Array) -> Array:
            return jnp.exp(-self.df * (largest + log1p(offset + q) / 2))

        def reach(q: Array, fall: float) -> Array:
            return (1 + offset + q) * jnp.expm1(2 * fall / jnp.maximum(self.df, 1))

        scale = ((1 + offset) * (1 + 1 / self.df) + (x * x + y * y) / 2) / self.df
        return Plane(x, y, survival, scale, reach)

    def _logpdf(self, margins: Quantiles) -> Array:
        (x, largest), dim = _common_scale(margins), self.dim
        if dim == 2:
            q = self._plane(margins).squared_radius(self.corr)
            log_scale = jnp.log(self._residual_sd)
        else:
            white, log_scale = self._whiten(x)
            q = jnp.sum(white**2, axis=0)
        # The ratio of gamma functions as a product, since log-gammas cancel at a large df
        steps = jnp.arange(dim % 2, dim - 1, 2, dtype=x.dtype)
        log_peak = jnp.sum(jnp.log((1 + steps / self.df) / (2 * jnp.pi)))
        if dim % 2:
            log_peak += jnp.log(peak_density(self.df))
        joint = -(self.df + dim) * (largest + log1p(jnp.expm1(-2 * largest) + q) / 2)
        return joint + log_peak - log_scale - jnp.sum(margins.log_density, axis=0)

    def _orthant(self, margins: Quantiles, accuracy: Accuracy) -> Array:
        # A far corner is reached only by a small chi, so the rule is drawn in toward those.
        extent = jnp.max(jnp.where(margins.mantissa < 0, margins.exponent, 0), axis=0)
        log_shrink = jax.lax.stop_gradient(-jnp.clip(2 * extent - math.log(4), 0, extent))
        exponents = margins.exponent + (0 if accuracy.is_float32 else log_shrink[None])

        def limits(log_chi: Array) -> Array:
            mantissa, exponent = cast((margins.mantissa, exponents), log_chi.dtype)
            return mantissa[:, None] * jnp.exp(jnp.minimum(exponent[:, None] + log_chi[None], 10))

        def density_ratio(log_chi: Array) -> Array:
            rise = -jnp.exp(2 * log_chi) * jnp.expm1(2 * log_shrink)[None] / 2
            return jnp.exp(self.df * log_shrink[None] + rise)

        return orthant_probability(
            self._factor,
            limits,
            margins.u.shape[1],
            accuracy,
            lambda t: log_chi_quantile(t, self.df),
            None if accuracy.is_float32 else density_ratio,
        )

    # Given k uncorrelated coordinates, the next is t with df + k, on the scale of their radius.

    def _conditional_dfs(self, like: Array) -> Array:
        return self.df + jnp.arange(self.dim, dtype=like.dtype).reshape(-1, *[1] * (like.ndim - 1))

    def _conditional_scores(self, u: Array) -> Array:
        """The score of each coordinate given the earlier ones."""
        x, largest = _common_scale(self._margins(u))
        white = self._whiten(x)[0]
        earlier = jnp.cumulative_sum(white[:-1] ** 2, axis=0, include_initial=True)
        square = jnp.maximum(jnp.exp(-2 * largest)[None] + earlier, jnp.finfo(u.dtype).tiny)
        return join_score(white, -jnp.log(square) / 2, self._conditional_dfs(u))

    def _rosenblatt(self, u: Array) -> Array:
        return score_cdf(self._conditional_scores(u), self._conditional_dfs(u))

    def _sequential_quantiles(self, given: Array, w: Array) -> Array:
        count, filled = len(given), jnp.concatenate([given, jnp.full_like(w, 0.5)])
        drawn = score_quantile(w, self._conditional_dfs(filled)[count:])
        scores = jnp.concatenate([self._conditional_scores(filled)[:count], drawn])
        return score_cdf(self._marginal_scores(scores)[count:], self.df)

    def _inverse_rosenblatt(self, w: Array) -> Array:
        scores = score_quantile(w, self._conditional_dfs(w))
        return score_cdf(self._marginal_scores(scores), self.df)

    def _marginal_scores(self, conditional_scores: Array) -> Array:
        """The scores of the coordinates, from those of each given the earlier ones."""
        mantissa, exponent = split_score(
            conditional_scores, self._conditional_dfs(conditional_scores)
        )
        total = jnp.cumsum(exponent, axis=0)
        x = self._correlate(mantissa * jnp.exp(total - total[-1:]))
        return join_score(x, total[-1:], self.df)

    # Given X = x, (Y - corr x) / sqrt((df + x^2) (1 - corr^2) / (df + 1)) is t with df + 1.

    def _score_given(self, margins: Quantiles, j: int) -> Array:
        x, largest = _common_scale(margins)
        residual = (x[1 - j] - self.corr * x[j]) / self._residual_sd
        return join_score(residual, largest - margins.exponent[j], self.df + 1)

    def _score_distribution(self, n_given: int, is_quick: bool = False) -> Distribution:
        cdf = interpolated_score_cdf if is_quick else score_cdf
        quantile = interpolated_score_quantile if is_quick else score_quantile
        df = self.df + n_given
        return Distribution(lambda score: cdf(score, df), lambda u: quantile(u, df))

    def _score_from(self, known: Array, noise: Array) -> Array:
        x, x_exponent = split_score(known, self.df)
        noise, noise_exponent = split_score(noise, self.df + 1)
        y = self.corr * x * jnp.exp(-noise_exponent) + self._residual_sd * noise
        return join_score(y, x_exponent + noise_exponent, self.df)

    def _latent_scores(self, key: Array, rows: Rows) -> Array:
        """Draws from the t distribution itself, by a radius and an angle: no quantile is needed."""
        survival, revolutions = rows.open_uniform(key, 2, self._dtype)
        exponent = -jnp.log(survival)[None] / self.df
        cos, sin = jnp.cos(2 * jnp.pi * revolutions), jnp.sin(2 * jnp.pi * revolutions)
        direction = jnp.stack([cos, self.corr * cos + self._residual_sd * sin])
        return join_score(jnp.sqrt(-jnp.expm1(-2 * exponent)) * direction, exponent, self.df)

    @for_pairs
    def _sample(self, key: Array, rows: Rows) -> Array:
        return score_cdf(self._latent_scores(key, rows), self.df)

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        return from_scores(StudentT._rank_scores, self, key, rows)

    def _rank_scores(self, w: Array) -> Array:
        """From independent uniforms, values that have the ranks of a draw."""
        if self.dim > 2:  # ranks need neither the last digits nor the cdf
            scores = jax.vmap(interpolated_score_quantile)(w, self._conditional_dfs(w).ravel())
            return self._marginal_scores(scores)
        # Those of ``_latent_scores``, to a power that keeps them in order and finite
        survival, revolutions = w
        exponential, angles = -jnp.log(survival), jnp.stack([0 * self.corr, jnp.arccos(self.corr)])
        log_radius = exponential / self.df + jnp.log(-jnp.expm1(-2 * exponential / self.df)) / 2
        cos = jnp.cos(2 * jnp.pi * revolutions[None] - angles[:, None])
        size = jnp.exp(jnp.minimum(self.df, 1) * (log_radius[None] + jnp.log(jnp.abs(cos))))
        return jnp.where(cos < 0, -size, size)

    def _rho(self) -> Array:
        # rho = 6 / pi E arcsin(corr / sqrt((1 + G / G1) (1 + G / G2))) for three independent
        # Gamma(df / 2) variables. For a = log(G1 / G) and b = log(G2 / G), the trapezoid rule runs
        # over a - b and a smooth min(a, b), which puts the density's ridges along the axes.
        shape = self.df / 2
        width = jax.lax.stop_gradient(2 / jnp.sqrt(jnp.maximum(shape, 1)))
        reach = jax.lax.stop_gradient(jnp.arcsinh((20 / shape + 9 / jnp.sqrt(shape)) / width))
        t = reach * jnp.asarray(np.linspace(-1, 1, _RHO_NODES), self._dtype)
        gap, log_step = width * jnp.sinh(t), jnp.log(width * jnp.cosh(t) * (t[1] - t[0]))
        least = gap[:, None] - math.log(2)
        a, b = least + jax.nn.softplus(gap)[None], least + jax.nn.softplus(-gap)[None]
        log_mass = (
            shape * (a + b - 3 * jnp.logaddexp(jnp.logaddexp(a, b), 0))
            + log_step[None]
            + log_step[:, None]
        )
        # Log-gammas cancel at a large df. At a small one the rule misses mass that adds nothing.
        exact = 3 * jax.lax.lgamma(shape) - jax.lax.lgamma(3 * shape)
        weights = jnp.exp(log_mass - jnp.where(shape < 3, exact, jax.nn.logsumexp(log_mass)))
        shrink = jnp.exp((jax.nn.log_sigmoid(a) + jax.nn.log_sigmoid(b)) / 2)
        return 6 / jnp.pi * jnp.sum(weights * jnp.arcsin(self.corr * shrink))

    def _tail_copula(self, x: Array) -> Array:
        """The limit of C(t x) / t as t falls to 0."""
        x = jnp.maximum(x, jnp.finfo(x.dtype).eps)
        mantissa = (self.corr - (x / x[::-1]) ** (1 / self.df)) / self._residual_sd
        scores = join_score(mantissa, jnp.zeros_like(mantissa), self.df + 1)
        return jnp.sum(x * score_cdf(scores, self.df + 1))

    def _tails(self) -> tuple[Array, Array]:
        both = self._tail_copula(jnp.ones(2, self._dtype))
        return both, both
