"""The empirical beta copula."""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import as_points, check_integer, check_key
from jaxcop.core.types import ArrayLike
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.methods import method_program
from jaxcop.nonparametric.product import ProductEstimator, by_pairs
from jaxcop.numerics.arrays import inside_unit_interval, matmul
from jaxcop.numerics.distributions.binomial import order_statistic_cdfs, order_statistic_pdfs
from jaxcop.numerics.distributions.gamma import gamma_draws
from jaxcop.numerics.quadrature import Rule, gauss_legendre
from jaxcop.numerics.rows import Count, Rows
from jaxcop.ranks.ranking import Ranks, as_varying_columns, flag_missing, precision_of, rank_columns
from jaxcop.ranks.sorting import take, take_by_column
from jaxcop.ranks.ties import mean_over_ties

# The cdfs or the densities of the order statistics of n uniforms
OrderStatistics = Callable[[int, Array], Array]

_LARGEST_SHARED_TABLE = 2048
_MOST_ROWS_TO_INTEGRATE = 20_000


class BetaCopula(ProductEstimator):
    """The empirical beta copula.

    C(u) = mean_i prod_j F(u_j; R_ij), where F(.; r) is the cdf of Beta(r, n + 1 - r).

    R are the ranks. It is a genuine copula, smooth, and has no bandwidth. A tied value takes the
    mean of F over the ranks of its tie, which keeps the margins uniform.

    Raises:
        ValueError: if concrete data hold NaN or a constant column, or have the wrong shape.

    References:
        Kiriliouk, Segers and Tsukahara, section 3.

    Examples:
        >>> import jaxcop as jc
        >>> beta = jc.BetaCopula([[1, 1], [2, 3], [3, 2]])
        >>> print(f"{beta.cdf([0.5, 0.5]):.4f} {beta.pdf([0.5, 0.5]):.4f}")
        0.2969 0.9375
    """

    _ranks: Ranks

    def __init__(self, x: ArrayLike) -> None:
        columns = as_varying_columns(x)
        ranks = rank_columns(columns)
        places = jnp.asarray(ranks.place, precision_of(columns))
        vars(self).update(_centres=flag_missing(places, columns), _ranks=ranks)

    @classmethod
    def _of(cls, ranks: Ranks, dtype: DTypeLike) -> "BetaCopula":
        return object.__new__(cls)._replace(_centres=ranks.place.astype(dtype), _ranks=ranks)

    def __repr__(self) -> str:
        return f"BetaCopula(n={self.n}, dim={self.dim})"

    def pdf(self, u: ArrayLike) -> Array:
        """The density at points of shape (..., dim)."""
        return _pdf(self, as_points(u, self.dim))

    def logpdf(self, u: ArrayLike) -> Array:
        """The log density."""
        return _logpdf(self, as_points(u, self.dim))

    def sample(self, key: Array, n: int) -> Array:
        """``n`` draws: each is a row at random, with a beta variate in place of each rank."""
        return _sample(self, check_key(key), check_integer("n", n, 0))

    def kendall_tau(self) -> Array:
        """Kendall's tau of this copula: a number for two columns, else a matrix."""
        return by_pairs(self, _tau)

    def spearman_rho(self) -> Array:
        """Spearman's rho of this copula, which without ties is the sample's (n - 1) / (n + 1)."""
        return by_pairs(self, _rho)

    def _pair(self, columns: Array) -> "BetaCopula":
        return self._replace(_centres=self._centres[columns], _ranks=self._ranks.select(columns))

    def _by_place(
        self, j: int, u: Array, function: OrderStatistics = order_statistic_cdfs
    ) -> Array:
        """The cdf or the density at ``u`` for each place of column j, on a new first axis."""
        table = function(self.n, inside_unit_interval(u))
        return mean_over_ties(table, self._ranks.below[j], self._ranks.upto[j])

    def _locate(self, j: int, u: Array) -> Array:
        return self._by_place(j, u)

    def _weights(self, j: int, located: Array, centres: Array) -> Array:
        return flag_missing(take(located[:, 0], centres[:, 0].astype(jnp.int32)), centres)

    def _at(self, u: Array, function: OrderStatistics = order_statistic_cdfs) -> Array:
        @jax.checkpoint
        def at_point(point: Array) -> Array:
            tables = jnp.stack([self._by_place(j, point[j], function) for j in range(self.dim)])
            return jnp.mean(jnp.prod(take_by_column(tables, self._ranks.place), axis=0))

        return flag_missing(map_in_blocks(at_point, u.T, self.n * self.dim), self._centres)

    def _at_sample(self) -> Array:
        """The copula at each row's maximal ranks."""
        ranks, steps = self._ranks, self._ranks.scaled(self._centres.dtype, "max")
        if self.n > _LARGEST_SHARED_TABLE:
            return self._at(ranks.by_row(steps))
        # These tables depend on the ties alone, so the replicates of a batch share them.
        factors = [
            take(take(self._by_place(j, steps[j]), place).T, place)
            for j, place in enumerate(ranks.place)
        ]
        return jnp.mean(functools.reduce(jnp.multiply, factors), axis=1)

    def _rule(self) -> Rule:
        """A rule that integrates a product of three beta cdfs or densities to rounding error.

        The product is a polynomial of degree 3n, but its Legendre coefficients fall like
        exp(-k^2 / 6n), so that 8 sqrt(n) nodes suffice.
        """
        if self.n > _MOST_ROWS_TO_INTEGRATE:
            raise ValueError(
                f"integrals of the beta copula take at most {_MOST_ROWS_TO_INTEGRATE:,} rows, not "
                f"{self.n:,}; use the empirical copula, which at this size is nearly the same"
            )
        size = min(math.ceil(1.5 * self.n) + 1, math.ceil(8 * self.n**0.5))
        return gauss_legendre(size, self._centres.dtype)

    def _on_nodes(self, function: OrderStatistics = order_statistic_cdfs) -> Array:
        """The cdf or the density of two columns at every pair of the nodes of ``_rule``."""
        nodes = self._rule().nodes
        first, second = (
            take(self._by_place(j, nodes, function), self._ranks.place[j]) for j in (0, 1)
        )
        return matmul(first.T, second) / self.n

    def _integral(self, values: Array, against_itself: bool) -> Array:
        """The integral of values on the nodes, by dC or by du dv."""
        weights = self._rule().weights
        if against_itself:
            values *= self._on_nodes(order_statistic_pdfs)
        return jnp.sum(jnp.outer(weights, weights) * values)


def draw_ranks(key: Array, ranks: Ranks, drawn: Rows) -> Array:
    """The ranks, from 1, of rows ``drawn`` at random. A tied value takes any rank of its tie."""
    for_rows, for_ties = jax.random.split(key)
    rows = jax.random.randint(for_rows, (drawn.capacity,), 0, ranks.n, jnp.int32)
    below, upto = (take(ranks.by_row(end).T, rows).T for end in (ranks.below, ranks.upto))
    inside = (drawn.uniform(for_ties, ranks.dim) * (upto - below).astype(float)).astype(jnp.int32)
    return jnp.minimum(below + 1 + inside, upto)


def draw_betas(key: Array, rank: Array, n: Count, drawn: Rows, dtype: DTypeLike) -> Array:
    """A draw from Beta(r, n + 1 - r) for each rank r."""
    left, right = gamma_draws(key, jnp.stack([rank, n + 1 - rank]).astype(dtype), drawn)
    return inside_unit_interval(left / (left + right))


@method_program()
def _pdf(copula: BetaCopula, u: Array) -> Array:
    points = u.astype(copula._centres.dtype).reshape(-1, copula.dim).T
    outside = jnp.any((points < 0) | (points > 1), axis=0)
    return jnp.where(outside, 0, copula._at(points, order_statistic_pdfs)).reshape(u.shape[:-1])


@method_program()
def _logpdf(copula: BetaCopula, u: Array) -> Array:
    return jnp.log(_pdf(copula, u))


@method_program(2)
def _sample(copula: BetaCopula, key: Array, size: int) -> Array:
    for_ranks, for_betas = jax.random.split(key)
    rank = draw_ranks(for_ranks, copula._ranks, Rows(size))
    return flag_missing(
        draw_betas(for_betas, rank, copula.n, Rows(size), copula._centres.dtype).T, copula._centres
    )


def _tau(pair: BetaCopula) -> Array:
    return 4 * pair._integral(pair._on_nodes(), against_itself=True) - 1


def _rho(pair: BetaCopula) -> Array:
    means = pair._ranks.pseudo_obs(pair._centres.dtype)
    return 12 * jnp.mean(jnp.prod(means - 0.5, axis=0))
