"""The empirical copula."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import as_levels, as_points, check_integer, check_key
from jaxcop.core.pytree import Pytree
from jaxcop.core.tracing import is_traced, promote
from jaxcop.core.types import ArrayLike, Scalar
from jaxcop.execution.methods import method_program
from jaxcop.numerics.rows import Count
from jaxcop.numerics.surrogate import with_slope_of
from jaxcop.ranks.dominance.sums import count_below, running_total, weight_below, weight_below_grid
from jaxcop.ranks.measures import kendall_tau, spearman_rho
from jaxcop.ranks.ranking import Ranks, as_columns, as_weights, precision_of, rank_columns


def share_below(ranks: Ranks, bounds: Array, dtype: DTypeLike) -> Array:
    """The share of the rows, or of their weight, whose places are below each corner (d, m)."""
    if ranks.weights is None:
        return count_below(ranks.place, bounds).astype(dtype) / ranks.n
    return weight_below(ranks.place, bounds, ranks.relative_weights(dtype)) / ranks.n


def empirical_cdf(ranks: Ranks, u: Array) -> Array:
    """The empirical copula at points of shape (d, m)."""
    return share_below(ranks, ranks.count_upto(u), u.dtype)


def empirical_cdf_at_sample(ranks: Ranks, dtype: DTypeLike) -> Array:
    """The empirical copula at each row's own maximal ranks."""
    return share_below(ranks, ranks.by_row(ranks.upto), dtype)


def empirical_cdf_on_grid(ranks: Ranks, axes: Array) -> Array:
    """The empirical copula at every combination of ascending ``axes`` (d, m) that end at 1."""
    return (
        weight_below_grid(ranks.place, ranks.count_upto(axes), jnp.ones(ranks.capacity, axes.dtype))
        / ranks.n
    )


def central_rise(ranks: Ranks, u: Array, step: Scalar) -> Array:
    """C_n(u + step e_j) - C_n(u - step e_j), for each j and points of shape (d, m)."""
    shifts = jnp.eye(ranks.dim, dtype=u.dtype)[:, :, None] * step
    moved = u[:, None, None] + jnp.stack([shifts, -shifts], axis=1)
    above, below = empirical_cdf(ranks, moved.reshape(ranks.dim, -1)).reshape(2, *u.shape)
    return above - below


def difference_step(n: Count, lags: Array | None, dtype: DTypeLike) -> Scalar:
    """n^(-1/2), and more in a time series.

    There the noise in a derivative multiplies a margin's long-run variance, which would make tests
    reject too seldom.
    """
    return n**-0.5 * (1 if lags is None else (1 + lags.astype(dtype)) ** 0.25)


def empirical_partials(ranks: Ranks, u: Array, lags: Array | None = None) -> Array:
    """The difference quotients of C_n, over the part of each step inside the cube; at most 1."""
    step = difference_step(ranks.n, lags, u.dtype)
    run = jnp.minimum(u + step, 1) - jnp.maximum(u - step, 0)
    return jnp.minimum(central_rise(ranks, u, step) / run, 1)


class EmpiricalCopula(Pytree):
    """The empirical copula.

    C_n(u) is the proportion of rows whose ranks over n + 1 are at most u in every column.

    Tied values take their maximal rank.

    Args:
        weights: a weight for each row, on any scale, in the share and in the ranks. The gradient
            of ``cdf`` in them includes an estimate of the ranks' effect.

    Raises:
        ValueError: if concrete data hold NaN or have the wrong shape, or a weight is negative.

    References:
        Kojadinovic, Yan and Holmes (2011), section 1.

    Examples:
        >>> import jaxcop as jc
        >>> empirical = jc.EmpiricalCopula([[1, 10], [2, 30], [3, 20], [4, 40]])
        >>> print(empirical.cdf([[0.5, 0.5], [0.6, 0.6]]))
        [0.25 0.75]
    """

    _ranks: Ranks

    def __init__(self, x: ArrayLike, *, weights: ArrayLike | None = None) -> None:
        columns = as_columns(x)
        shares = as_weights(weights, x, columns, precision_of(columns))
        if shares is not None and not is_traced(shares) and shares.min() < 0:
            raise ValueError("the weights of a distribution cannot be negative; clip them at zero")
        vars(self)["_ranks"] = rank_columns(columns)._replace(weights=shares)

    def __repr__(self) -> str:
        return f"EmpiricalCopula(n={self.n}, dim={self.dim})"

    @property
    def n(self) -> int:
        """The number of observations."""
        return self._ranks.n

    @property
    def dim(self) -> int:
        """The number of columns."""
        return self._ranks.dim

    def cdf(self, u: ArrayLike) -> Array:
        """C_n at points of shape (..., dim)."""
        return _cdf(self._ranks, as_points(u, self.dim))

    def partial(self, u: ArrayLike, j: int) -> Array:
        """An estimate of dC/du_j: the slope of C_n over u_j +- n^(-1/2), kept within [0, 1]."""
        return _partial(self._ranks, as_points(u, self.dim), check_integer("j", j, 0, self.dim - 1))

    def kendall_function(self, t: ArrayLike) -> Array:
        """The empirical Kendall's function.

        It is the proportion of rows that exceed at most t (n - 1) others in every column.

        This estimates ``Copula.kendall_function`` (Genest and Rivest 1993).

        Args:
            t: levels from 0 to 1.
        """
        return _kendall(self._ranks, as_levels(t))

    def sample(self, key: Array, n: int) -> Array:
        """``n`` rows of the pseudo-observations, drawn with replacement."""
        shape, probabilities = (check_integer("n", n, 0),), self._ranks.weights
        u = self._ranks.pseudo_obs(float, "max").T
        return jax.random.choice(check_key(key), u, shape, p=probabilities)

    def kendall_tau(self) -> Array:
        """The sample's tau-b: a number for two columns, else a matrix."""
        return self._pairwise(kendall_tau)

    def spearman_rho(self) -> Array:
        """The sample's rho: a number for two columns, else a matrix."""
        return self._pairwise(spearman_rho)

    def _pairwise(self, measure: Callable[..., Array]) -> Array:
        matrix = measure(self._ranks.by_row(self._ranks.upto).T, weights=self._ranks.weights)
        return matrix[0, 1] if self.dim == 2 else matrix


def _through_margins(weights: Array, held: tuple[Ranks, Array]) -> Array:
    """The first-order effect of the weights on C_n(u) through the margins.

    More weight below a marginal quantile lowers that quantile. It moves in steps, so autodiff
    alone would miss this term.
    """
    ranks, u = held
    shares = (
        ranks._replace(weights=weights).cumulative_weight(ranks.count_upto(u), u.dtype) / ranks.n
    )
    return -jnp.sum(empirical_partials(ranks, jnp.clip(u, 0, 1)) * shares, axis=0)


@method_program()
def _cdf(ranks: Ranks, u: Array) -> Array:
    points = promote(u).reshape(-1, ranks.dim).T
    values = empirical_cdf(ranks, points)
    values = with_slope_of(_through_margins, values, ranks.weights, (ranks, points))
    return jnp.where(jnp.isnan(u).any(axis=-1), jnp.nan, values.reshape(u.shape[:-1]))


@method_program(2)
def _partial(ranks: Ranks, u: Array, j: int) -> Array:
    points = jnp.clip(promote(u), 0, 1).reshape(-1, ranks.dim).T
    return empirical_partials(jax.lax.stop_gradient(ranks), points)[j].reshape(u.shape[:-1])


@method_program()
def _kendall(ranks: Ranks, t: Array) -> Array:
    t, corners = promote(t), ranks.by_row(ranks.below)
    weights = jax.lax.stop_gradient(ranks.relative_weights(t.dtype))
    if ranks.weights is None:
        counts = count_below(ranks.place, corners).astype(t.dtype)
    else:
        counts = weight_below(ranks.place, corners, weights)
    levels, weights = jax.lax.sort((counts / (ranks.n - weights), weights), num_keys=1)
    return running_total(weights)[jnp.searchsorted(levels, t, "right")] / ranks.n
