"""The log-likelihood of rows that a fit has not seen (Groenneberg and Hjort 2014)."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.batching import divide_up
from jaxcop.core.programs import Effort, program
from jaxcop.core.threads import in_parallel
from jaxcop.core.tracing import cast
from jaxcop.core.types import AnyArray
from jaxcop.families.derived.rotated import with_angle_as_data
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import Estimate, fit_sample
from jaxcop.fitting.method import FitMethod
from jaxcop.fitting.observations import Observations, Points
from jaxcop.ranks.dominance.sums import running_total
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column
from jaxcop.ranks.steps import Steps, steps_of
from jaxcop.ranks.summaries import first_equal_rows

_VALUES_IN_BATCH, _MANY_ROWS = 2**14, 1024


class HeldOut(NamedTuple):
    """Each row's log-likelihood when it is held out, and the folds whose fit did not converge.

    ``on_ranks`` is a row's effect on the others' log-likelihoods, through the margins.
    """

    logliks: np.ndarray
    on_ranks: np.ndarray
    n_not_converged: int


def _ranked_without(held: Array, ranks: Ranks, model: Model) -> Observations:
    """The sample in which the ``held`` rows have no weight, and take no rank from the others.

    A held row itself stands half a rank above the rows that it exceeds.
    """
    is_kept = ranks.rows.masked(jnp.ones(ranks.capacity, model.start._dtype))
    is_kept = is_kept.at[held].set(0, mode="drop")
    counts = jax.vmap(running_total)(ranks.by_place(jnp.broadcast_to(is_kept, ranks.place.shape)))
    below, upto = (take_by_column(counts, part) for part in (ranks.below, ranks.upto))
    size, is_interval = jnp.sum(is_kept), upto - below > 1
    kept = ranks.reweighted(is_kept)
    if ranks.are_marked:
        _, low, high, _ = steps_of(kept, size.dtype)
        below, upto = size * low, size * high
    if ranks.censored is not None:
        is_interval |= ranks.by_place(ranks.censored)
    middle = ranks.rows.masked((below + upto + 1) / (2 * size + 2), 0.5)
    steps = Steps(middle, below / size, upto / size, is_interval)
    points = Points.of(ranks.by_row(middle), model, quickly=True)
    return Observations(kept, points, steps)


@program(1, runs_once=False)
def _fit_folds(
    model: Model, method: FitMethod, ranks: Ranks, folds: Array
) -> tuple[Estimate, Array]:
    def of_fold(held: Array) -> tuple[Estimate, Array]:
        sample = _ranked_without(held, ranks, model)
        fit, rows = fit_sample(model, method, sample), jnp.minimum(held, ranks.capacity - 1)
        return fit, method.row_logliks(model.starting_at(fit.copula), sample, rows)

    return jax.vmap(of_fold)(folds)


@program(1)
def _effect_on_ranks(fitted: Model, method: FitMethod, ranks: Ranks) -> Array:
    """The terms of Chen and Fan (2005), as the derivative in the weights of the margins alone."""
    weights = ranks.relative_weights(fitted.start._dtype)

    def loglik(of_margins: Array) -> Array:
        sample = Observations.of(ranks._replace(weights=of_margins), fitted)
        return method.loglik(fitted, sample._replace(ranks=ranks._replace(weights=weights)))

    effects = weights * jax.grad(loglik)(weights)
    return jnp.where(jnp.isfinite(effects), effects, 0)


def _table_of(fold_of_row: np.ndarray, capacity: int) -> np.ndarray:
    """The rows of each fold. Its shape depends on the size class alone; the rest is no row."""
    sizes = np.bincount(fold_of_row)
    width = 1 if sizes.max() == 1 else divide_up(capacity, len(sizes))
    if width < sizes.max():  # clusters make folds of unequal size
        width = 2 ** int(sizes.max() - 1).bit_length()
    table = np.full((len(sizes), width), capacity, np.int32)
    table[np.arange(width) < sizes[:, None]] = np.argsort(fold_of_row, kind="stable")
    return table


def held_out_logliks(
    model: Model,
    method: FitMethod,
    ranks: Ranks,
    fold_of_row: np.ndarray,
    advance: Callable[[int], object],
) -> HeldOut:
    """Fit all the concrete ranks, and from there each fold's other rows, in batches."""
    model = cast(model.starting_at(with_angle_as_data(model.start)), np.float64)
    table = _table_of(fold_of_row, ranks.capacity)
    size = min(max(_VALUES_IN_BATCH // ranks.place.size, 1), len(table))
    nothing = np.full((size, table.shape[1]), ranks.capacity, np.int32)
    # Leaving out either of two equal rows gives the same fit and score, so one stands for both.
    n, is_one_out = len(fold_of_row), table.shape[1] == 1
    stand_in = first_equal_rows(ranks)[:n] if is_one_out and not ranks.are_marked else np.arange(n)
    repeats = np.bincount(stand_in, minlength=n)[table[:, 0]]
    table, repeats = table[repeats > 0], repeats[repeats > 0]
    # Only Hessians in three coordinates, for very many folds, repay the longer compilation.
    is_heavy = model.size > 2 and not model.is_large and is_one_out
    effort: Effort = "usual" if is_heavy and ranks.capacity >= _MANY_ROWS else "little"

    def run(model: Model, folds: AnyArray) -> tuple[Estimate, np.ndarray]:
        compiled = _fit_folds.compile(model, method, ranks, folds, effort=effort)
        return jax.device_get(compiled(model, ranks, folds))

    # A family with one optimum fits all rows by the same program, which saves compiling another.
    has_rivals = model.start._traits.rival_optima
    whole = run(model, nothing[:1] if has_rivals else nothing)[0].copula
    warm = model.starting_at(jax.tree.map(lambda leaf: np.asarray(leaf[0]), whole))
    warm = warm._replace(is_warm=has_rivals, any_dim=model.any_dim)

    def of_batch(first: int) -> tuple[AnyArray, AnyArray]:
        folds = table[first : first + size]
        fit, logliks = run(warm, np.concatenate([folds, nothing])[:size])
        advance(int(repeats[first : first + size].sum()))
        return logliks[: len(folds)], fit.converged[: len(folds)]

    found = in_parallel(of_batch, range(0, len(table), size))
    logliks, converged = map(np.concatenate, zip(*found, strict=True))
    by_row, is_row = np.empty(n), table < ranks.capacity
    by_row[table[is_row]] = logliks[is_row]
    on_ranks = np.asarray(_effect_on_ranks(warm, method, ranks))[:n]
    return HeldOut(by_row[stand_in], on_ranks, int(repeats[~converged].sum()))
