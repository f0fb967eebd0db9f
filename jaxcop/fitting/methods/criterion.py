"""The fit that minimises a user's loss."""

import dataclasses
from collections.abc import Callable, Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.fingerprint import fingerprint, probe_points
from jaxcop.core.notices import warn
from jaxcop.core.tracing import holds_nan
from jaxcop.core.types import Optimizer
from jaxcop.execution.batching import map_in_blocks
from jaxcop.execution.functions import (
    Versioned,
    checked_call,
    evaluated_now,
    name_of_function,
    versioned,
)
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.programs import program
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.methods.base import FitMethod, Solution
from jaxcop.fitting.observations import Observations
from jaxcop.fitting.starts import best_search
from jaxcop.numerics.descent import minimise, version_of_optimizer
from jaxcop.numerics.solvers import solve_linear
from jaxcop.ranks.influence import rank_corrected

Loss = Callable[[Copula, Array], Array]

_MANY_FOR_A_JACKKNIFE = 20_000


@dataclasses.dataclass(frozen=True)
class Criterion:
    """A custom fit method (M-estimator): the copula that minimises ``loss(copula, u)``.

    Pass it wherever ``"mpl"`` goes. Standard errors are H^-1 Var(s + W) H^-1 / n, with the Hessian
    H, the rows' scores s and their effects W through the ranks, all by autodiff. If the loss is not
    a sum or mean over the rows, s + W comes from the jackknife: its gradient with each row left out
    and the others ranked anew. That takes O(n^2) time, and does not allow weights.

    Args:
        loss: a JAX function of a copula and pseudo-observations of shape (n, d), smooth in the
            copula's parameters. It returns one number, or a term for each row.
        optimizer: an optax optimiser; None is L-BFGS.

    Raises:
        TypeError: if ``loss`` is not a function or, when it is used, returns another shape.

    References:
        Tsukahara (2005), Semiparametric estimation in copula models.

    Examples:
        >>> import jaxcop as jc
        >>> likelihood = jc.Criterion(lambda copula, u: -copula.logpdf(u).sum())
        >>> result = jc.fit(jc.load_engel(), "gumbel", likelihood)
        >>> print(f"{result.params['theta']:.2f} +- {result.standard_error['theta']:.2f}")
        4.18 +- 0.27
    """

    loss: Loss
    optimizer: Optimizer | None = None

    def __post_init__(self) -> None:
        if not callable(self.loss):
            raise TypeError(f"loss must be a JAX function loss(copula, u), not {self.loss!r}")


def _total(loss: Loss, copula: Copula, u: Array) -> Array:
    """The loss of points (n, d)."""
    return jnp.mean(checked_call("loss", loss, copula, u, shapes=[(), (len(u),)]).astype(u.dtype))


def _terms(loss: Loss, copula: Copula, u: Array) -> Array:
    """The loss of each row alone."""
    return jax.vmap(lambda row: _total(loss, copula, row[None]))(u)


@program(1)
def _whole_and_terms(model: Model, loss: Loss, u: Array) -> tuple[Array, Array]:
    copula = model.astype(u.dtype).probe()
    return _total(loss, copula, u), _terms(loss, copula, u)


def _is_by_row(loss: Loss, n: int, model: Model) -> bool:
    """Whether the loss of a test sample is the sum or the mean of its rows' separate losses."""
    u = probe_points(n, model.start.dim)
    try:
        losses = evaluated_now(_whole_and_terms, model, loss, u)
    except (TypeError, ValueError, IndexError):  # the loss needs more than one row
        return False
    if losses is None:
        return False
    whole, terms = losses
    return bool(np.isclose(whole, [terms.sum(), terms.mean()], 1e-5, 0).any())


@dataclasses.dataclass(frozen=True)
class CriterionFit(FitMethod):
    loss: Versioned
    optimizer: Optimizer | None = dataclasses.field(compare=False)
    optimizer_version: Hashable
    is_by_row: bool = False

    name = "criterion"
    takes_padding = False

    @classmethod
    def of(cls, criterion: Criterion) -> "CriterionFit":
        optimizer = criterion.optimizer
        version = None if optimizer is None else version_of_optimizer(optimizer)
        return cls(Versioned(criterion.loss, object()), optimizer, version)

    @property
    def settings(self) -> dict[str, Any]:
        return {"loss": self.loss.function, "optimizer": self.optimizer}

    def as_of_now(self, model: Model, n: int) -> "CriterionFit":
        if not model.free:
            return self

        def with_slopes(model: Model, u: Array) -> Any:
            def total(z: Array, u: Array) -> Array:
                return _total(self.loss, model.at(z), u)

            return jax.value_and_grad(total, (0, 1))(model.astype(u.dtype).coordinates(), u)

        u = jax.ShapeDtypeStruct((n, model.start.dim), np.float64)
        loss = versioned(self.loss, with_slopes, model, u)
        with in_float64():
            is_by_row = _is_by_row(loss, n, model)
        return dataclasses.replace(self, loss=loss, is_by_row=is_by_row)

    def _objective(self, model: Model, sample: Observations) -> Callable[[Array], Array]:
        u, weights = sample.points.u.T, sample.weights
        if self.is_by_row:
            return lambda z: jnp.average(_terms(self.loss, model.at(z), u), weights=weights)
        if weights is not None:
            raise ValueError(
                f"weights need a loss that is a sum or a mean over the rows, and "
                f"{name_of_function(self.loss)} is not; leave them out"
            )
        return lambda z: _total(self.loss, model.at(z), u)

    def solve(self, model: Model, sample: Observations) -> Solution:
        loss, start = self._objective(model, sample), model.coordinates()
        # The search expects a curvature near 1, and a loss may have any scale.
        ones = jnp.ones_like(start)
        slopes = jax.jvp(jax.grad(loss), (model.nearby_coordinates(),), (ones,))
        size = jax.lax.stop_gradient(jnp.max(jnp.abs(jnp.stack(slopes))))
        size = jnp.where(jnp.isfinite(size) & (size > 0), size, 1)

        def search(start: Array) -> tuple[Array, Array]:
            return minimise(lambda z: loss(z) / size, start, model.box(), ones, self.optimizer)

        z, converged = best_search(search, lambda z: -loss(z), model, start)
        return Solution(jnp.where(jnp.isnan(loss(z)), jnp.nan, z), converged)

    def check_fit(self, copula: Copula) -> None:
        if any(map(holds_nan, jax.tree.leaves(copula))):
            raise FloatingPointError(
                f"the loss {name_of_function(self.loss)} is NaN where the search starts; try it on "
                "the pseudo-observations, or pass a copula with other values as the family"
            )

    def influence(self, model: Model, sample: Observations) -> Array:
        z, u = model.coordinates(), sample.points.u
        hessian = jax.jacfwd(jax.grad(self._objective(model, sample)))(z)
        if not self.is_by_row:
            return solve_linear(-hessian, self._by_jackknife(model, u))

        def scores(u: Array) -> Array:
            return jax.jacfwd(lambda z: _terms(self.loss, model.at(z), u.T))(z).T

        return solve_linear(-hessian, rank_corrected(scores, sample.ranks, u)[1])

    def _by_jackknife(self, model: Model, u: Array) -> Array:
        """Each row's influence on the gradient."""
        n, z = u.shape[1], model.coordinates()
        if n > _MANY_FOR_A_JACKKNIFE:
            warn(
                f"the loss {name_of_function(self.loss)} is not a sum over the rows, so its "
                f"standard errors take {n:,} gradients of it; estimate gives the fit alone"
            )

        def without(row: Array) -> Array:
            rest = jnp.delete(u, row, axis=1, assume_unique_indices=True)
            ranked = ((n + 1) * rest - (1 + jnp.sign(rest - u[:, row][:, None])) / 2) / n
            return jax.grad(lambda z: _total(self.loss, model.at(z), ranked.T))(z)

        gradients = map_in_blocks(without, jnp.arange(n), 16 * u.size, evenly=True).T
        return (n - 1) * (jnp.mean(gradients, axis=1, keepdims=True) - gradients)

    def describe(self, model: Model, probe: np.ndarray) -> dict[str, Any]:
        answer = _total(self.loss, model.probe(), jnp.asarray(probe))
        return super().describe(model, probe) | {"loss": fingerprint(answer)}
