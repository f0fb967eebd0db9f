"""The smoothed empirical copula: a kernel estimate of the joint cdf, with its own margins."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core import loops
from jaxcop.core.checks import as_points, check_integer, check_key
from jaxcop.core.options import KernelName
from jaxcop.core.pytree import static
from jaxcop.core.tracing import cast, library_for
from jaxcop.core.types import ArrayLike
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.methods import method_program
from jaxcop.nonparametric.kernels import Kernel, as_kernel
from jaxcop.nonparametric.product import ProductEstimator, by_pairs, checked_bandwidth
from jaxcop.numerics.cube import gini_of
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.solvers import find_root
from jaxcop.ranks.ranking import as_varying_columns, precision_of


class SmoothedCopula(ProductEstimator):
    """The smoothed copula of Fermanian and Scaillet: that of a kernel estimate of the joint cdf.

    C(u) = H(F_1^-1(u_1), ..., F_d^-1(u_d)) for the kernel estimate H of the data's cdf.

    H(x) = mean_i prod_j K((x_j - X_ij) / h_j), and the F_j are its margins. It smooths the data,
    not their ranks, so every method is differentiable in ``x`` and the bandwidth, and depends on
    the margins: take logarithms of skewed data first.

    Args:
        x: observations of shape (n, d).
        bandwidth: h in the data's units, for all columns or for each. None is each column's
            standard deviation times n^(-1/5), over the kernel's standard deviation.

    Raises:
        ValueError: if concrete data hold NaN, an infinity or a constant column.

    References:
        Fermanian and Scaillet (2003), equation (10).

    Examples:
        >>> import jax, jaxcop as jc
        >>> x = jax.scipy.special.ndtri(jc.Gaussian(0.5).sample(jax.random.key(0), 20_000))
        >>> print(f"{jc.SmoothedCopula(x).cdf([0.5, 0.5]):.2f}")
        0.33
    """

    bandwidth: Array
    _origin: Array
    _order: Array
    _kernel: Kernel = static()

    def __init__(
        self, x: ArrayLike, bandwidth: ArrayLike | None = None, *, kernel: KernelName = "gaussian"
    ) -> None:
        kernel_function, columns = as_kernel(kernel), as_varying_columns(x)
        dtype, (dim, n) = precision_of(columns), columns.shape
        xp = library_for(columns)
        if xp is np and (is_infinite := xp.isinf(columns)).any():
            row, column = np.argwhere(is_infinite.T)[0]
            raise ValueError(
                f"row {row}, column {column} is infinite; this estimator needs finite data"
            )
        # Centring on a middle value, before any cast, keeps the digits that an offset or an
        # outlier would take.
        order = xp.argsort(columns, axis=1).astype(np.int32)
        origin = 1.0 * xp.take_along_axis(columns, order[:, n // 2, None], axis=1)
        centred = xp.asarray(columns - origin, dtype)
        if bandwidth is None:
            spread = xp.std(centred, axis=1, ddof=1, dtype=float)
            bandwidth = spread * (n**-0.2 / kernel_function.variance**0.5)
        widths = cast(checked_bandwidth(bandwidth, dim), dtype)
        widths = library_for(widths).broadcast_to(widths, dim)
        arrays = {
            "_centres": centred / widths[:, None],
            "bandwidth": widths,
            "_origin": xp.asarray(origin[:, 0], dtype),
            "_order": order,
        }
        vars(self).update(jax.device_put(arrays), _kernel=kernel_function)

    def __repr__(self) -> str:
        return f"SmoothedCopula(n={self.n}, dim={self.dim}, bandwidth={self.bandwidth})"

    def marginal_cdf(self, x: ArrayLike) -> Array:
        """F_j(x_j) in each column, for values of shape (..., dim) in the data's units.

        Args:
            x: values of shape (..., dim).
        """
        return _at_points(self, _marginal_cdf, as_points(x, self.dim))

    def marginal_quantile(self, u: ArrayLike) -> Array:
        """The inverse of ``marginal_cdf``. After ``sample`` it gives draws like the data."""
        return _at_points(self, _marginal_quantile, as_points(u, self.dim))

    def logpdf(self, u: ArrayLike) -> Array:
        """The log density at points of shape (..., dim)."""
        return _at_points(self, _logpdf, as_points(u, self.dim))

    def pdf(self, u: ArrayLike) -> Array:
        """The density: that of H over those of its margins."""
        return jnp.exp(self.logpdf(u))

    def rosenblatt(self, u: ArrayLike) -> Array:
        """The Rosenblatt transform: each coordinate's conditional cdf given the earlier ones."""
        return _at_points(self, _rosenblatt, as_points(u, self.dim))

    def inverse_rosenblatt(self, w: ArrayLike) -> Array:
        """The inverse of ``rosenblatt``, which turns independent uniforms into draws."""
        return _at_points(self, _inverse_rosenblatt, as_points(w, self.dim))

    def sample(self, key: Array, n: int) -> Array:
        """``n`` draws by conditional inversion, so that they too are differentiable in the data."""
        return _sample(self, check_key(key), check_integer("n", n, 0))

    def kendall_tau(self) -> Array:
        """Kendall's tau of this copula, in O(n^2) time: a number for two columns, else a matrix."""
        return by_pairs(self, _tau)

    def spearman_rho(self) -> Array:
        """Spearman's rho, like ``kendall_tau``."""
        return by_pairs(self, _rho)

    def gini_gamma(self) -> Array:
        """Gini's gamma, 4 int C(u, u) + C(u, 1 - u) du - 2."""
        return by_pairs(self, _gamma)

    def blomqvist_beta(self) -> Array:
        """Blomqvist's beta, 4 C(1/2, 1/2) - 1."""
        return by_pairs(self, _beta)

    def _pair(self, columns: Array) -> "SmoothedCopula":
        return jax.tree.map(lambda leaf: leaf[columns], self)

    def _map(self, function: Callable[[Array], Array], items: Array) -> Array:
        """``function`` of each item, where each takes a pass over the rows."""
        return map_in_blocks(jax.checkpoint(function), items, self.n)

    def _offsets(self, j: int | Array, u: Array, shares: Array | None = None) -> Array:
        """How many bandwidths the quantile of column j lies above each row.

        ``shares`` are the rows' weights, for a conditional quantile.
        """
        eps = jnp.finfo(u.dtype).eps
        u = jnp.where(u < eps, eps, jnp.where(u > 1 - eps, 1 - eps, u))
        if shares is None:
            rank = jnp.ceil(self.n * u).astype(jnp.int32) - 1
        else:
            rank = jnp.sum(jnp.cumsum(shares[self._order[j]]) < u)
        # However far apart the data lie, the root is within a radius of this observation.
        offsets = self._centres[j, self._order[j, jnp.clip(rank, 0, self.n - 1)]] - self._centres[j]
        reach = jnp.asarray(self._kernel.radius, u.dtype)

        def residual(shift: Array) -> Array:
            return jnp.average(self._kernel.cdf(shift + offsets), weights=shares) - u

        return offsets + find_root(residual, jnp.zeros_like(u), (-reach, reach))[0]

    def _all_offsets(self, u: Array) -> Array:
        return jax.vmap(self._offsets)(jnp.arange(self.dim), u)

    def _locate(self, j: int, u: Array) -> Array:
        """The margin's quantile, in bandwidths from the origin, which is itself a row."""
        return self._map(lambda u: self._offsets(j, u)[self._order[j, self.n // 2]], u)

    def _weights(self, j: int, located: Array, centres: Array) -> Array:
        return self._kernel.cdf(located - centres)


@method_program(1)
def _at_points(
    copula: SmoothedCopula, function: Callable[[SmoothedCopula, Array], Array], u: Array
) -> Array:
    points = u.astype(copula._centres.dtype).reshape(-1, copula.dim)
    values = copula._map(functools.partial(function, copula), points)
    return values.reshape(u.shape[:-1] + values.shape[1:])


@method_program(2)
def _sample(copula: SmoothedCopula, key: Array, size: int) -> Array:
    draws = Rows(size * copula.dim).open_uniform(key, 1, copula._centres.dtype)
    return copula.inverse_rosenblatt(draws.reshape(size, copula.dim))


def _marginal_cdf(copula: SmoothedCopula, x: Array) -> Array:
    scaled = (x - copula._origin) / copula.bandwidth
    return jnp.mean(copula._kernel.cdf(scaled[:, None] - copula._centres), axis=1)


def _marginal_quantile(copula: SmoothedCopula, u: Array) -> Array:
    middle = copula._all_offsets(u)[jnp.arange(copula.dim), copula._order[:, copula.n // 2]]
    return copula._origin + copula.bandwidth * middle


def _logpdf(copula: SmoothedCopula, u: Array) -> Array:
    # For each column, the posterior probability of each row's kernel, given the column's value
    log_shares = jax.nn.log_softmax(copula._kernel.logpdf(copula._all_offsets(u)), axis=1)
    value = jax.nn.logsumexp(jnp.sum(log_shares, axis=0)) + (copula.dim - 1) * np.log(copula.n)
    return jnp.where(jnp.any((u < 0) | (u > 1)), -jnp.inf, value.astype(u.dtype))


def _rosenblatt(copula: SmoothedCopula, u: Array) -> Array:
    offsets = copula._all_offsets(u)
    shares = jax.nn.softmax(jnp.cumsum(copula._kernel.logpdf(offsets[:-1]), axis=0), axis=1)
    return jnp.concatenate([u[:1], jnp.sum(shares * copula._kernel.cdf(offsets[1:]), axis=1)])


def _inverse_rosenblatt(copula: SmoothedCopula, w: Array) -> Array:
    def step(log_shares: Array, j: int | Array) -> tuple[Array, Array]:
        offsets = copula._offsets(j, w[j], jax.nn.softmax(log_shares))
        return log_shares + copula._kernel.logpdf(offsets), jnp.mean(copula._kernel.cdf(offsets))

    return loops.scan(step, jnp.zeros_like(copula._centres[0]), jnp.arange(copula.dim))[1]


def _signs(pair: SmoothedCopula, row: Array) -> Array:
    """In each column, the mean sign of a draw from ``row``'s kernel minus one from each row's."""
    return pair._kernel.mean_sign(row[:, None] - pair._centres)


def _tau(pair: SmoothedCopula) -> Array:
    return jnp.mean(
        pair._map(lambda row: jnp.mean(jnp.multiply(*_signs(pair, row))), pair._centres.T)
    )


def _rho(pair: SmoothedCopula) -> Array:
    grades = pair._map(lambda row: jnp.mean(_signs(pair, row), axis=1), pair._centres.T)
    return 3 * jnp.mean(grades[:, 0] * grades[:, 1])


def _gamma(pair: SmoothedCopula) -> Array:
    return gini_of(pair._at, pair._centres.dtype)


def _beta(pair: SmoothedCopula) -> Array:
    return 4 * pair._at(jnp.full((2, 1), 0.5, pair._centres.dtype))[0] - 1
