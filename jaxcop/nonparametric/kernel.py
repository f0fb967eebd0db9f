"""Kernel estimators of the copula, on ranks."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import check_choice
from jaxcop.core.options import KernelName, SmootherName
from jaxcop.core.pytree import static
from jaxcop.core.tracing import is_traced
from jaxcop.core.types import ArrayLike, PyTree
from jaxcop.execution.methods import method_program
from jaxcop.nonparametric.bandwidths import check_shrink
from jaxcop.nonparametric.kernels import as_kernel
from jaxcop.nonparametric.product import ProductEstimator, checked_bandwidth
from jaxcop.nonparametric.smoothed import SmoothedCopula
from jaxcop.nonparametric.smoothers import SMOOTHERS, Smoother
from jaxcop.ranks.measures import pairwise, tau_b
from jaxcop.ranks.ranking import Ranks, as_varying_columns, flag_missing, precision_of, rank_columns


class KernelCopula(ProductEstimator):
    """A kernel estimate of the copula, with boundary correction.

    C(u) = mean_i prod_j K((u_j - U_ij) / h), corrected at the boundary by one of five methods.

    U are the average ranks over n + 1 and K is the kernel's cdf. The estimate is differentiable in
    the points and the bandwidth. It need not be a copula itself: the local linear forms can dip
    below 0 near a corner.

    Args:
        method: ``"ll"`` (local linear) or ``"mr"`` (mirror reflection); ``"lls"`` or ``"mrs"``, the
            same with h times min(u, 1 - u)^shrink, which removes the bias at the corners; or
            ``"transform"``, which smooths normal scores.
        bandwidth: h, for all columns or for each. None takes ``frank_bandwidth``, or for
            ``"transform"`` ``normal_bandwidth``, at the sample's Kendall's tau.
        shrink: the exponent for ``"lls"`` and ``"mrs"``; None is 0.5.
        margin_bandwidth: b in the data's units, for all columns or for each. The margins are then
            smoothed first, U_ij = mean_k K((X_ij - X_kj) / b) (equation 6), in O(n^2) time. The
            estimate becomes differentiable in ``x``. Keep b small; None takes the ranks.

    Raises:
        ValueError: if concrete data hold NaN or a constant column, or have the wrong shape.

    References:
        Omelka, Gijbels and Veraverbeke (2009), section 2.

    Examples:
        >>> import jax, jaxcop as jc
        >>> x = jc.Gaussian(0.5).sample(jax.random.key(0), 20_000)
        >>> print(f"{jc.KernelCopula(x).cdf([0.5, 0.5]):.2f}")
        0.33
    """

    bandwidth: Array
    method: SmootherName = static()
    _smoother: Smoother = static()

    def __init__(
        self,
        x: ArrayLike,
        method: SmootherName = "lls",
        bandwidth: ArrayLike | None = None,
        *,
        kernel: KernelName = "epanechnikov",
        shrink: float | None = None,
        margin_bandwidth: ArrayLike | None = None,
    ) -> None:
        smoother = _smoother_for(method, kernel, shrink)
        columns = as_varying_columns(x)
        if bandwidth is not None:
            bandwidth = checked_bandwidth(bandwidth, len(columns))
        centres, bandwidth = _fit(rank_columns(columns), bandwidth, smoother, precision_of(columns))
        if margin_bandwidth is not None:
            margins = SmoothedCopula(columns.T, margin_bandwidth, kernel=kernel)
            centres = smoother.centres(margins.marginal_cdf(columns.T).T)
        vars(self).update(
            _centres=flag_missing(centres, columns),
            bandwidth=bandwidth,
            method=method,
            _smoother=smoother,
        )

    @classmethod
    def _with_defaults(cls, ranks: Ranks, method: SmootherName, dtype: DTypeLike) -> "KernelCopula":
        smoother = _smoother_for(method, "epanechnikov", None)
        centres, bandwidth = _fit(ranks, None, smoother, dtype)
        return object.__new__(cls)._replace(
            _centres=centres, bandwidth=bandwidth, method=method, _smoother=smoother
        )

    def __repr__(self) -> str:
        shown = self.bandwidth if is_traced(self.bandwidth) else np.asarray(self.bandwidth).round(4)
        return (
            f"KernelCopula(n={self.n}, dim={self.dim}, method={self.method!r}, bandwidth={shown!s})"
        )

    def _locate(self, j: int, u: Array) -> PyTree:
        return self._smoother.locate(u, jnp.broadcast_to(self.bandwidth, self.dim)[j])

    def _weights(self, j: int, located: PyTree, centres: Array) -> Array:
        return self._smoother.weights(located, centres)


def _smoother_for(method: SmootherName, kernel: KernelName, shrink: float | None) -> Smoother:
    kind, default_shrink = SMOOTHERS[check_choice("method", method, SMOOTHERS)]
    if shrink is not None and not default_shrink:
        raise ValueError(
            f"the method {method!r} does not shrink its bandwidth; use 'lls' or 'mrs', or "
            "leave shrink out"
        )
    return kind(as_kernel(kernel), default_shrink if shrink is None else check_shrink(shrink))


@method_program(2, 3)
def _fit(
    ranks: Ranks, bandwidth: Array | None, smoother: Smoother, dtype: DTypeLike
) -> tuple[Array, Array]:
    if bandwidth is None and ranks.dim == 2:
        bandwidth = smoother.default_bandwidth(tau_b(ranks, dtype), ranks.n)
    elif bandwidth is None:  # the reference rules are bivariate, so take a typical pair
        taus = pairwise(tau_b, ranks, dtype)[np.triu_indices(ranks.dim, 1)]
        bandwidth = smoother.default_bandwidth(jnp.mean(jnp.abs(taus)), ranks.n)
    return ranks.by_row(smoother.centres(ranks.scaled(dtype))), jnp.asarray(bandwidth, dtype)
