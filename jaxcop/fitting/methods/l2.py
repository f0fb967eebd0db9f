"""The minimum L2 distance fit (Buecher and Dette, section 3)."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import check_flag
from jaxcop.core.fingerprint import fingerprint
from jaxcop.core.types import Optimizer
from jaxcop.execution.batching import map_in_blocks
from jaxcop.families.model import Model
from jaxcop.fitting.methods.base import FitMethod, Solution
from jaxcop.fitting.observations import Observations
from jaxcop.fitting.starts import best_search
from jaxcop.nonparametric.convolution import Grid, Smoothing
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.descent import minimise, version_of_optimizer
from jaxcop.numerics.solvers import derivatives, solve_linear
from jaxcop.ranks.influence import rank_corrected


@dataclasses.dataclass(frozen=True)
class L2(Smoothing):
    """The L2 distance between densities, with options, as a fit method or a test statistic.

    Pass it in place of the name ``"l2"``. The distance is J_n = int (c_n - K_h * c)^2 w, between
    ``KernelDensity`` and a copula's density smoothed alike.

    Args:
        smooth_model: for a fit. False compares c_n with c itself, as equation (3.13) does, and is
            badly biased toward independence.
        optimizer: for a fit, an optax optimiser; None is L-BFGS.
        studentise: for a statistic. True tests T_n of section 5, and False J_n itself. None takes
            T_n for the asymptotic test and J_n for the bootstrap, where it has more power.

    Raises:
        ValueError: if ``bandwidth`` is not positive, or ``trim`` not between 0 and 0.5.

    References:
        Buecher and Dette, equation (2.6) and sections 3 to 5.

    Examples:
        >>> import jax, jaxcop as jc
        >>> u = jc.pseudo_obs(jc.Clayton(2.0).sample(jax.random.key(0), 2000))
        >>> print(f"{jc.estimate(u, 'clayton', jc.L2(smooth_model=False)).copula.theta:.0f}")
        1
    """

    _: dataclasses.KW_ONLY
    smooth_model: bool = True
    optimizer: Optimizer | None = dataclasses.field(default=None, compare=False)
    studentise: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("smooth_model", self.smooth_model)
        if self.studentise is not None:
            check_flag("studentise", self.studentise)
        if self.optimizer is not None:
            vars(self)["_version"] = self._version, version_of_optimizer(self.optimizer)

    def smoothing_alone(self) -> "L2":
        """The same, without the options that belong to a fit or to a statistic."""
        return L2(self.bandwidth, self.kernel, self.weight, self.trim)


@dataclasses.dataclass(frozen=True)
class MinimumDistance(FitMethod):
    options: L2 = L2()

    name = "l2"
    takes_padding = False  # its grid depends on the number of rows

    @property
    def settings(self) -> dict[str, Any]:
        names = "bandwidth", "kernel", "weight", "trim", "smooth_model", "optimizer"
        return {name: getattr(self.options, name) for name in names}

    def _grid(self, sample: Observations) -> Grid:
        return self.options.grid(sample.ranks.n, sample.ranks.dim, sample.points.u.dtype)

    def _fitted(self, grid: Grid, model: Model, z: Array) -> Array:
        return (grid.smoothed if self.options.smooth_model else grid.density)(model.at(z))

    def _loss(self, grid: Grid, model: Model, sample: Observations) -> Callable[[Array], Array]:
        estimate, mass = grid.estimate(sample.points.u, sample.weights), grid.mass()
        return lambda z: jnp.sum(mass * (estimate - self._fitted(grid, model, z)) ** 2) / 2

    def _slopes(self, grid: Grid, model: Model) -> Array:
        slopes = jax.jacfwd(lambda z: self._fitted(grid, model, z))(model.coordinates())
        return jnp.moveaxis(slopes, -1, 0)

    def solve(self, model: Model, sample: Observations) -> Solution:
        grid = self._grid(sample)
        squares = (grid.mass()[None] * self._slopes(grid, model) ** 2).reshape(
            len(model.coordinates()), -1
        )
        # A parameter can have next to no effect at the start, as the t's df has near independence.
        scale = jax.lax.stop_gradient(jnp.sqrt(jnp.clip(jnp.sum(squares, axis=1), 1e-4, 1e4)))
        loss = self._loss(grid, model, sample)

        def search(start: Array) -> tuple[Array, Array]:
            return minimise(loss, start, model.box(), scale, self.options.optimizer)

        return Solution(*best_search(search, lambda z: -loss(z), model, model.coordinates()))

    def influence(self, model: Model, sample: Observations) -> Array:
        # Theorem 3.3: the terms D_n of (3.22), at the bandwidth in use
        grid = self._grid(sample)
        hessian = derivatives(self._loss(grid, model, sample), model.coordinates())[2]
        fields = grid.mass() * self._slopes(grid, model)
        _, terms = rank_corrected(
            lambda u: grid.pull_back(fields, u), sample.ranks, sample.points.u
        )
        return solve_linear(hessian, terms - jnp.mean(terms, axis=1, keepdims=True))

    def describe(self, model: Model, probe: np.ndarray) -> dict[str, Any]:
        return super().describe(model, probe) | {"l2 fit": describe_l2(self.options, probe)}


def describe_l2(options: L2, probe: np.ndarray) -> dict[str, Any]:
    plain = {name: getattr(options, name) for name in ("bandwidth", "kernel", "trim", "studentise")}
    return plain | {"weight": fingerprint(options.grid(len(probe), probe.shape[1], float).mass())}


def map_misfit_terms(
    function: Callable[[Array], Array],
    grid: Grid,
    fitted: Model,
    sample: Observations,
    of_fit: Array,
) -> Array:
    """At each node, ``function`` of the rows' influences on the estimate less the smoothed fit.

    A row acts through its kernel, through the ranks, and through the fit, by ``of_fit``.
    """
    slopes = jax.jacfwd(lambda z: grid.smoothed(fitted.at(z)).ravel())(fitted.coordinates())

    def at_node(node: tuple[Array, Array]) -> Array:
        point, slope = node

        def bumps(u: Array) -> Array:
            return functools.reduce(jnp.multiply, grid.bump(point[:, None] - u))[None]

        terms = rank_corrected(bumps, sample.ranks, sample.points.u)[1][0]
        return function(terms - matmul(slope, of_fit))

    return map_in_blocks(at_node, (grid.points.T, slopes), 4 * sample.ranks.n, evenly=True)
