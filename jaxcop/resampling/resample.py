"""Replicates of any JAX function of the data."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import brief, check_choice, check_key, refuse_unused
from jaxcop.core.options import Draw, MultiplierDistribution, ResampleMethod, SymmetryKind
from jaxcop.core.pytree import static
from jaxcop.core.tables import as_observed
from jaxcop.core.tracing import is_traced, is_tracing
from jaxcop.core.types import ArrayLike, PyTree
from jaxcop.execution.functions import Versioned, version_of
from jaxcop.execution.platforms import usual_settings
from jaxcop.families.base import Copula
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.ranking import Ranks, as_columns, flag_missing, precision_of, rank_columns
from jaxcop.ranks.summaries import Ties
from jaxcop.ranks.ties import with_pattern
from jaxcop.resampling.devices import Devices, keeps_work_on_its_device
from jaxcop.resampling.driver import run, run_traced
from jaxcop.resampling.job import Job
from jaxcop.resampling.lags import BLOCKS, MULTIPLIERS, LagRule
from jaxcop.resampling.multiplier import Multipliers, check_multipliers
from jaxcop.resampling.own_draws import checked_draw
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.schemes import BetaBootstrap, Bootstrap, draw_rows


class Apply(Job):
    """Hand a user's function one resample of ``x``."""

    x: Array
    ranks: Ranks
    copula: Copula | None
    lags: Array | None
    statistic: Callable[..., PyTree] = static()
    method: ResampleMethod | Draw = static()
    multiplier_kind: MultiplierDistribution = static()
    symmetry: SymmetryKind | None = static()
    may_have_ties: bool = static()

    def replicate(self, key: Array) -> PyTree:
        n, dtype = len(self.x), precision_of(self.x)
        if callable(self.method):
            return self.statistic(self.method(key, self.x))
        if self.method == "multiplier":
            weights = (
                1 + Multipliers(self.lags, Rows(n), self.multiplier_kind, dtype)(key[None])[:, 0]
            )
            total = jnp.sum(weights)  # Rademacher weights can all be zero
            return self.statistic(self.x, jnp.where(total == 0, 1, n * weights / total))
        if self.method in ("bootstrap", "block") and self.symmetry is None:
            return self.statistic(jnp.asarray(self.x)[draw_rows(key, Rows(n), self.lags)])
        points = flag_missing(self._points(key, dtype), self.x)
        return self.statistic(points.T.reshape(self.x.shape))

    @property
    def arguments(self) -> list[jax.ShapeDtypeStruct]:
        """The types of what the statistic is handed."""
        floats = precision_of(self.x)
        if callable(self.method):
            return [jax.eval_shape(functools.partial(self.method), jax.random.key(0), self.x)]
        if self.method == "multiplier":
            return [
                jax.ShapeDtypeStruct(self.x.shape, self.x.dtype),
                jax.ShapeDtypeStruct(self.x.shape[:1], floats),
            ]
        draws_rows = self.method in ("bootstrap", "block") and self.symmetry is None
        return [jax.ShapeDtypeStruct(self.x.shape, self.x.dtype if draws_rows else floats)]

    def _points(self, key: Array, dtype: DTypeLike) -> Array:
        if self.method == "bootstrap":
            ranks = Bootstrap(self.ranks, symmetry=self.symmetry)(key)
            return ranks.pseudo_obs(dtype)
        if self.copula is None:
            draws = BetaBootstrap(self.ranks, self.ranks, self.symmetry).points(key, dtype)
        else:
            draws = self.copula.sample(key, self.ranks.n).T.astype(dtype)
        return with_pattern(draws, self.ranks) if self.may_have_ties else draws

    @property
    def values_each(self) -> int:
        return self.x.size


_run_as_one_program = jax.jit(run_traced, static_argnums=2)


@usual_settings()
def resample(
    key: Array,
    x: ArrayLike,
    statistic: Callable[..., PyTree],
    method: ResampleMethod | Draw = "bootstrap",
    n_resamples: int = 999,
    copula: Copula | None = None,
    *,
    symmetry: SymmetryKind | None = None,
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    batch: int | None = None,
    devices: Devices = None,
) -> PyTree:
    """Bootstrap replicates of ``statistic``, stacked on a first axis of each array it returns.

    It works under ``jit``, ``vmap`` and ``grad``, and replicate b depends only on the key and b.

    Args:
        x: observations of shape (n, d), or (n,).
        statistic: a JAX function that returns an array or a pytree of them.
        method: ``"bootstrap"`` hands it rows of ``x`` drawn with replacement, and ``"block"``
            circular blocks of ``lags + 1`` rows. ``"beta"`` and ``"parametric"`` hand it n points
            of the unit cube, with the ties of ``x``, from ``BetaCopula(x)`` or from ``copula``.
            ``"multiplier"`` calls ``statistic(x, weights)``, with weights of mean and variance 1.
            A JAX function ``draw(key, x)`` makes each sample in your own way.
        copula: for ``"parametric"``.
        symmetry: ``"exchange"`` or ``"radial"`` symmetrises ``"beta"`` or ``"bootstrap"``; the
            latter then hands over pseudo-observations.
        multipliers: the weights' distribution: ``"exponential"`` (the default), ``"rademacher"``,
            which is 0 or 2, ``"normal"``, or 1 plus your ``draw(key, n)`` of mean 0 and variance 1.
        time_series: whether the multipliers are serially dependent. Some are then negative.
        lags: how far the dependence of blocks or multipliers reaches; None chooses from the data.

    Returns:
        What ``statistic`` returns, with a first axis of length ``n_resamples`` on each array.

    Raises:
        ValueError: if ``x`` holds NaN, or an option does not go with the method.

    References:
        Kiriliouk, Segers and Tsukahara, sections 2 and 3.

    Examples:
        >>> import jax, jaxcop as jc
        >>> x = jc.Gaussian(0.5).sample(jax.random.key(0), 400)
        >>> rhos = jc.resample(jax.random.key(1), x, lambda x: jc.spearman_rho(x)[0, 1])
        >>> print(rhos.shape, f"{rhos.std():.2f}")
        (999,) 0.04
    """
    check_key(key)
    name = "own" if callable(method) else check_choice("method", method, ResampleMethod)
    if not callable(statistic):
        raise TypeError(f"statistic must be a JAX function of the data, not {statistic!r}")
    schedule, x = Schedule.checked(n_resamples, batch, devices), as_observed(x, in_units=True)
    columns = as_columns(x[:, None] if x.ndim == 1 else x, fewest_rows=2)
    lag_rule = LagRule.checked(True if method == "block" else time_series, lags)
    _check_options(name, copula, symmetry, lag_rule, len(columns))
    ranks = rank_columns(columns)
    job = Apply(
        x=jnp.asarray(x),
        ranks=ranks,
        copula=copula,
        lags=lag_rule.choose(ranks, BLOCKS if method == "block" else MULTIPLIERS),
        statistic=statistic,
        method=checked_draw(method, x) if callable(method) else method,
        multiplier_kind=check_multipliers(multipliers, name, "exponential"),
        symmetry=symmetry,
        may_have_ties=Ties(ranks).are_possible,
    )
    # Whatever is traced may be differentiated, and equal functions can differ in their derivatives.
    version = object() if is_tracing(job, key) else version_of(statistic, *job.arguments)
    job = job._replace(statistic=Versioned(statistic, version))
    one = jax.make_jaxpr(Apply.replicate)(job, key)
    if is_traced(one.consts):  # the statistic closes over traced values, though no argument is
        replicates = run_traced(job, key, schedule)
    elif keeps_work_on_its_device(x, schedule.devices):
        replicates = _run_as_one_program(job, key, schedule)
    else:
        replicates = run(job, key, schedule)
    return jax.tree.map(jnp.asarray, replicates)


def _check_options(
    method: str,
    copula: Copula | None,
    symmetry: SymmetryKind | None,
    lag_rule: LagRule,
    dim: int,
) -> None:
    refuse_unused(
        f"method={method!r}",
        copula=copula is not None and method != "parametric",
        symmetry=symmetry is not None and method not in ("bootstrap", "beta"),
        time_series=lag_rule.time_series and method not in ("block", "multiplier"),
    )
    if symmetry is not None:
        check_choice("symmetry", symmetry, SymmetryKind)
        if dim < 2:
            raise ValueError("a symmetry needs at least two columns; pass x of shape (n, d)")
    if method == "parametric" and not (isinstance(copula, Copula) and copula.dim == dim):
        raise ValueError(
            f'method="parametric" needs a copula of {dim} dimensions to draw from, such as '
            f"copula=fit(x, 'gumbel').copula, not {brief(copula)}"
        )
