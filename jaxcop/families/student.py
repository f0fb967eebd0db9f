"""The Student t family."""

import math
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.families.charts import Chart
from jaxcop.families.elliptical import CORRELATION, Elliptical
from jaxcop.numerics.arrays import open_uniform, ordered
from jaxcop.numerics.bivariate import Plane
from jaxcop.numerics.logarithm import log1p
from jaxcop.numerics.student import join_score, peak_density, score_cdf, score_quantile, split_score
from jaxcop.ranks.sorting import argsort, take

_RHO_NODES = 49


class Margins(NamedTuple):
    """u, its t quantile x as x / sqrt(df) = mantissa * exp(exponent), and the log density at x."""

    u: Array
    mantissa: Array
    exponent: Array
    log_density: Array


def _common_scale(margins: Margins) -> tuple[Array, Array]:
    """Both quantiles over sqrt(df), divided by the exponential of the larger exponent; and that."""
    largest = ordered(*margins.exponent)[1]
    return margins.mantissa * jnp.exp(margins.exponent - largest), largest


class StudentT(Elliptical):
    """C(u, v) = T_corr,df(T_df^-1(u), T_df^-1(v)), the copula of the bivariate t law.

    ``corr`` is as for ``Gaussian`` and ``df`` is any positive number. Both tails are dependent, the
    more so the smaller ``df``. See Kojadinovic, Yan and Holmes (2011), Table 4.

    Example:
        >>> import jaxcop as jc
        >>> print(f"{jc.StudentT.from_tau(1 / 3, df=4).tail_dependence().lower:.4f}")
        0.2532
    """

    df: Any = 4.0

    _charts: ClassVar = {
        "corr": CORRELATION,
        "df": Chart(lambda df: -1 / df, lambda z: -1 / z, 0.2, 1000.0),
    }
    _parameters_in_margins: ClassVar = ("df",)

    def _validate(self) -> None:
        super()._validate()
        self._require("df", lambda df: df > 0, "df > 0")

    def _margins(self, u: Array) -> Margins:
        mantissa, exponent = split_score(score_quantile(u, self.df), self.df)
        return Margins(
            u, mantissa, exponent, jnp.log(peak_density(self.df)) - (self.df + 1) * exponent
        )

    def _plane(self, margins: Margins) -> Plane:
        (x, y), largest = _common_scale(margins)
        offset = jnp.expm1(-2 * largest)

        def survival(q: Array) -> Array:
            return jnp.exp(-self.df * (largest + log1p(offset + q) / 2))

        scale = ((1 + offset) * (1 + 1 / self.df) + (x * x + y * y) / 2) / self.df
        return Plane(x, y, survival, scale)

    def _logpdf(self, margins: Margins) -> Array:
        largest = _common_scale(margins)[1]
        q = self._plane(margins).squared_radius(self.corr)
        joint = -(self.df + 2) * (largest + log1p(jnp.expm1(-2 * largest) + q) / 2)
        return joint - jnp.log(2 * jnp.pi * self._residual_sd) - jnp.add(*margins.log_density)

    # Given X = x, (Y - corr x) / sqrt((df + x^2) (1 - corr^2) / (df + 1)) is t with df + 1.

    def _given(self, margins: Margins, j: int) -> Array:
        x, largest = _common_scale(margins)
        residual = (x[1 - j] - self.corr * x[j]) / self._residual_sd
        return score_cdf(
            join_score(residual, largest - margins.exponent[j], self.df + 1), self.df + 1
        )

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        x, x_exponent = split_score(score_quantile(u, self.df), self.df)
        noise, noise_exponent = split_score(score_quantile(w, self.df + 1), self.df + 1)
        y = self.corr * x * jnp.exp(-noise_exponent) + self._residual_sd * noise
        return score_cdf(join_score(y, x_exponent + noise_exponent, self.df), self.df)

    def _latent_scores(self, key: Array, n: int) -> Array:
        """Draws from the t law itself, by a radius and an angle: no quantile is needed."""
        survival, turn = open_uniform(key, (2, n), self._dtype)
        exponent = -jnp.log(survival) / self.df
        cos, sin = jnp.cos(2 * jnp.pi * turn), jnp.sin(2 * jnp.pi * turn)
        direction = jnp.stack([cos, self.corr * cos + self._residual_sd * sin])
        return join_score(jnp.sqrt(-jnp.expm1(-2 * exponent)) * direction, exponent, self.df)

    def _sample(self, key: Array, n: int) -> Array:
        return score_cdf(self._latent_scores(key, n), self.df)

    def _sample_places(self, key: Array, n: int) -> Array:
        x, y = self._latent_scores(key, n)
        return jnp.stack([argsort(take(y, argsort(x))), jnp.arange(n, dtype=jnp.int32)])

    def _rho(self) -> Array:
        # rho = 6 / pi E arcsin(corr / sqrt((1 + G / G1) (1 + G / G2))) for three independent
        # Gamma(df / 2) variables. For a = log(G1 / G) and b = log(G2 / G), the trapezoid rule runs
        # over a - b and a smooth min(a, b), because the law's ridges then lie along the axes.
        shape = self.df / 2
        width = jax.lax.stop_gradient(2 / jnp.sqrt(jnp.maximum(shape, 1)))
        reach = jax.lax.stop_gradient(jnp.arcsinh((20 / shape + 9 / jnp.sqrt(shape)) / width))
        t = reach * jnp.asarray(np.linspace(-1, 1, _RHO_NODES), self._dtype)
        gap, log_step = width * jnp.sinh(t), jnp.log(width * jnp.cosh(t) * (t[1] - t[0]))
        least = gap[:, None] - math.log(2)
        a, b = least + jax.nn.softplus(gap), least + jax.nn.softplus(-gap)
        log_mass = (
            shape * (a + b - 3 * jnp.logaddexp(jnp.logaddexp(a, b), 0))
            + log_step
            + log_step[:, None]
        )
        # Log-gammas cancel at a large df. At a small one the rule misses mass that adds nothing.
        exact = 3 * jax.lax.lgamma(shape) - jax.lax.lgamma(3 * shape)
        weights = jnp.exp(log_mass - jnp.where(shape < 3, exact, jax.nn.logsumexp(log_mass)))
        shrink = jnp.exp((jax.nn.log_sigmoid(a) + jax.nn.log_sigmoid(b)) / 2)
        return 6 / jnp.pi * jnp.sum(weights * jnp.arcsin(self.corr * shrink))

    def _tails(self) -> tuple[Array, Array]:
        mantissa = -jnp.sqrt((1 - self.corr) / (1 + self.corr))
        both = 2 * score_cdf(
            join_score(mantissa, jnp.zeros_like(mantissa), self.df + 1), self.df + 1
        )
        return both, both
