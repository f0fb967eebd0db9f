"""Serial dependence: the choice of the number of lags, and long-run variances."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import check_flag, check_integer
from jaxcop.core.types import AnyArray
from jaxcop.execution.batching import divide_up
from jaxcop.execution.host import compiled_step
from jaxcop.execution.programs import program
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.rows import Count, Rows
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take
from jaxcop.resampling.persistence import autocovariances, centred, leading_terms, persistence_of

_QUIET_LAGS = 5
_QUARTILES = (0.25, 0.5, 0.75)
_MOST_SERIES = 32
# The score from which one series counts as dependent. A false alarm only costs a little length.
_CRITICAL_SCORE = 2.0


class Window(NamedTuple):
    """A lag window: the weights k(lag / width) that a method gives to the autocovariances.

    Near zero 1 - k(x) is ``curvature`` |x|^``order``. ``area`` and ``energy`` integrate k and k^2.
    An interval's window is ``for_coverage`` times as wide as the best one for a variance.
    """

    order: int
    curvature: float
    area: float
    energy: float
    for_coverage: float

    def best_width(self, bias: AnyArray, n: Count) -> Array:
        """The width with the least mean squared error, from a ``moment`` over the variance."""
        exponent = 1 / (2 * self.order + 1)
        return (self.order * (self.curvature * bias) ** 2 * n / self.energy) ** exponent

    def stretch(self, score: Any, lags: Any, n: Count) -> Any:
        """The factor on a normal quantile that allows for the noise and the bias of the variance.

        A long window has few degrees of freedom, so the quantile is Student's (Lazarus, Lewis,
        Stock and Watson 2018). Subtracting the mean also biases the variance downward.
        """
        student = student_over_normal(score, self.energy * lags / n)
        return student * (1 - self.area * lags / n) ** -0.5


def student_over_normal(score: Any, noise: Any) -> Any:
    """The t quantile over the normal, at 1 / ``noise`` degrees of freedom, by Fisher's series."""
    square = score**2
    terms = (square + 1) / 4, (5 * square**2 + 16 * square + 3) / 96
    third = (3 * square**3 + 19 * square**2 + 17 * square - 15) / 384
    return 1 + noise * (terms[0] + noise * (terms[1] + noise * third))


def are_dependent(rows: Rows, lags: Array | None) -> bool:
    """Whether the rows are a time series or come in clusters."""
    return lags is not None or rows.cluster_degrees is not None


def for_few_clusters(rows: Rows) -> Any:
    """The small-sample factor on a cluster standard error: centring costs a degree of freedom."""
    degrees = rows.cluster_degrees
    return 1 if degrees is None else (1 + 1 / degrees) ** 0.5


# Blocks make Bartlett's window, and multipliers Parzen's.
BLOCKS, MULTIPLIERS = Window(1, 1, 1, 2 / 3, 1.8), Window(2, 6, 3 / 4, 151 / 280, 1.35)


class LagRule(NamedTuple):
    """The options ``time_series`` and ``lags``."""

    time_series: bool = False
    lags: int | None = None

    @classmethod
    def checked(cls, time_series: bool, lags: int | None) -> "LagRule":
        if not check_flag("time_series", time_series) and lags is not None:
            raise ValueError(
                "lags applies to a time series; pass time_series=True, or leave it out"
            )
        return cls(bool(time_series), None if lags is None else check_integer("lags", lags, 0))

    def joined(self, other: "LagRule") -> "LagRule":
        """The rule that holds for two samples."""
        lags = [rule.lags for rule in (self, other) if rule.lags is not None]
        return LagRule(self.time_series or other.time_series, max(lags, default=None))

    def check_rows(self, n: int) -> None:
        if self.lags is not None and self.lags > n // 2:
            raise ValueError(
                f"lags={self.lags} is more than half of the {n} rows; pass at most {n // 2}, or "
                "None to let the data choose"
            )

    def choose(
        self,
        ranks: Ranks,
        window: Window = MULTIPLIERS,
        *,
        influence: Array | None = None,
        for_coverage: bool = False,
        split: Array | None = None,
    ) -> Array | None:
        """The number of lags, given or chosen from the data; None for independent rows.

        The choice rests on an estimate's ``influence``, or else on the leading terms of the
        empirical copula process. Their level may change at the row ``split``.
        """
        if not self.time_series:
            return None
        if self.lags is None:
            return _automatic_lags(ranks, influence, split, window, for_coverage)
        if ranks.filled is None:  # else the caller has seen the number of rows
            self.check_rows(ranks.n if ranks.units is None else ranks.rows.drawn.capacity)
        return jax.device_put(np.int32(self.lags))

    def is_cut_short(self, lags: int | None, n: int, for_coverage: bool) -> bool:
        """Whether the automatic choice of lags reached the most that this length allows."""
        return (
            self.lags is None and lags is not None and lags >= max(_most_lags(n, for_coverage), 10)
        )


INDEPENDENT_ROWS = LagRule()


def _most_lags(n: Count, for_coverage: bool) -> Count:
    """Only an interval allows for the noise of a long window."""
    return n // (4 if for_coverage else 8)


@program(3, 4)
def _automatic_lags(
    ranks: Ranks, influence: Array | None, split: Array | None, window: Window, for_coverage: bool
) -> Array:
    if influence is None or not len(influence):
        series = jnp.asarray(leading_terms(ranks))
    else:
        series = jnp.nan_to_num(influence[:: divide_up(len(influence), _MOST_SERIES)])
    long_range, span = _long_range_width(series, ranks.rows, split, window), ranks.rows.drawn.n
    if for_coverage:
        # Volatility clustering shows in the terms' size long before it does in their mean.
        sizes = jnp.abs(ranks.rows.centred(series))
        long_range = jnp.maximum(
            long_range, _long_range_width(sizes, ranks.rows, split, window) / 2
        )
        long_range *= window.for_coverage
    else:
        long_range = jnp.minimum(long_range, _most_lags(span, for_coverage) + 1)
    width = jnp.maximum(long_range, _short_range_width(ranks, split, window))
    return jnp.clip(jnp.round(width) - 1, 0, _most_lags(span, True)).astype(jnp.int32)


def _in_time(series: Array, rows: Rows, split: Array | None) -> Array:
    """The centred series, with zeros in their gaps."""
    return rows.by_unit(jnp.asarray(centred(series, rows, split)))


def _long_range_width(series: Array, rows: Rows, split: Array | None, window: Window) -> Array:
    """The mean width for those series that show positive dependence; 0 if none does."""
    if rows.units is not None:
        series, rows, split = _in_time(series, rows, split), rows.drawn, None
    persistence = persistence_of(series, rows, split)
    widths = window.best_width(persistence.moment(window.order) / persistence.inflation, rows.n)
    is_dependent = persistence.score > math.sqrt(_CRITICAL_SCORE**2 + 2 * math.log(len(series)))
    return jnp.sum(jnp.where(is_dependent, widths, 0)) / jnp.maximum(jnp.sum(is_dependent), 1)


def _short_range_width(ranks: Ranks, split: Array | None, window: Window) -> Array:
    """The width for dependence of either sign that is significant at single lags.

    A flat-top pilot estimates the sums of autocovariances, as in Buecher and Kojadinovic (2016),
    for the indicators of each column's quartiles and of all of them together.
    """
    n, room = ranks.rows.drawn.n, ranks.rows.drawn.capacity
    longest = min(int(3 * room**0.5) + _QUIET_LAGS, room - 1)
    lag = jnp.arange(longest + 1, dtype=jnp.float32)
    below = ranks.by_row(ranks.below) < ranks.n * jnp.array(_QUARTILES, jnp.float32)[:, None, None]
    series = jnp.concatenate([below, jnp.all(below, axis=1, keepdims=True)], axis=1)
    series = series.reshape(-1, ranks.capacity).astype(jnp.float32)
    covariances = autocovariances(_in_time(series, ranks.rows, split), longest)
    covariances = jnp.where(lag <= 3 * n**0.5 + _QUIET_LAGS, covariances, 0)

    # The pilot is flat up to the last lag before several in a row are within the noise.
    by_column = covariances.reshape(len(_QUARTILES), -1, longest + 1).sum(axis=0)
    noise = 2 * (jnp.log10(jnp.asarray(n, jnp.float32)) / ranks.n) ** 0.5 * by_column[:, :1]
    is_significant = jnp.any(jnp.abs(by_column[:, 1:]) > noise, axis=0)
    ahead = jax.lax.reduce_window(
        is_significant, False, jax.lax.max, (_QUIET_LAGS,), (1,), [(0, _QUIET_LAGS)]
    )
    pilot = jnp.clip(2 - lag / jnp.maximum(jnp.argmin(ahead), 0.5), 0, 1)
    terms = covariances * pilot * jnp.where(lag > 0, 2, 1)
    bias, total = jnp.sum(terms * lag**window.order, axis=1), jnp.sum(terms, axis=1)
    return window.best_width(jnp.sqrt(jnp.sum(bias**2) / jnp.maximum(jnp.sum(total**2), 1e-30)), n)


def moving_average(values: Array, lags: Array, n: Count) -> Array:
    """Filter the first n values of the first axis, as a circle, by triangular weights.

    Their squares sum to one. So independent values come out with unit variance, correlated over
    ``lags`` lags by nearly Parzen's window. Two running sums make the triangle, so the cost does
    not depend on ``lags``.
    """
    short, long = lags // 2 + 1, (lags + 1) // 2 + 1
    index = jnp.arange(len(values))
    for length in (short, long):
        total = jnp.cumsum(values, axis=0)
        wraps = (index < length).reshape(-1, *[1] * (values.ndim - 1))
        values = total - take(total, (index - length) % n) + jnp.where(wraps, total[n - 1], 0)
    a, b = short.astype(values.dtype), long.astype(values.dtype)
    return values * jax.lax.rsqrt(a * a * b - (a**3 - a) / 3)


def _uncorrelated(terms: Array, lags: Array | None, rows: Rows) -> Array:
    """Terms, on the first axis, whose squares sum to the variance of the sum: never negative."""
    centred = jnp.moveaxis(rows.by_unit(rows.centred(terms)), -1, 0)
    if lags is not None:  # the zeros keep the two ends apart
        spaced = jnp.concatenate([centred, jnp.zeros_like(centred[: len(centred) // 2])])
        centred = moving_average(spaced, lags, len(spaced))
    return centred


@compiled_step()
def standard_error_of_mean(terms: Array, lags: Array | None, rows: Rows) -> Array:
    """The standard error of the mean over the last axis, allowing for clusters or ``lags``."""
    squares = jnp.sum(_uncorrelated(terms, lags, rows) ** 2, axis=0)
    return jnp.sqrt(squares) * for_few_clusters(rows) / rows.n


def covariance_of_means(terms: Array, lags: Array | None, rows: Rows) -> Array:
    """The covariance matrix of the means of terms (m, rows), allowing for clusters or ``lags``."""
    scaled = _uncorrelated(terms, lags, rows) * for_few_clusters(rows) / rows.n
    return matmul(scaled.T, scaled)
