"""The log-likelihood of rows that a fit has not seen (Groenneberg and Hjort 2014)."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import cast
from jaxcop.core.types import AnyArray
from jaxcop.execution.batching import divide_up
from jaxcop.execution.host import for_each, on_host
from jaxcop.execution.threads import in_parallel
from jaxcop.families.derived.rotated import with_angle_as_data
from jaxcop.families.model import Model
from jaxcop.fitting.estimate import fit_sample, solution_for
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.observations import Observations
from jaxcop.ranks.dominance.sums import running_total
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column
from jaxcop.ranks.steps import Steps, steps_of
from jaxcop.ranks.summaries import first_equal_rows

_VALUES_IN_BATCH = 2**17


class HeldOut(NamedTuple):
    """Each row's log-likelihood when it is held out, and the folds whose fit did not converge.

    ``rank_effects`` has each row's effect on the others' log-likelihoods, through the margins.
    """

    logliks: np.ndarray
    rank_effects: np.ndarray
    n_not_converged: int


@for_each()
def _margins_without(ranks: Ranks, held: Array) -> tuple[Array, Steps]:
    """The weights and the steps if the ``held`` rows have no weight, and take no rank from others.

    A held row itself stands half a rank above the rows that it exceeds.
    """
    is_kept = ranks.rows.masked(jnp.ones(ranks.capacity))
    is_kept = is_kept.at[held].set(0, mode="drop")
    counts = jax.vmap(running_total)(ranks.by_place(jnp.broadcast_to(is_kept, ranks.place.shape)))
    below, upto = (take_by_column(counts, end) for end in (ranks.below, ranks.upto))
    size, is_interval = jnp.sum(is_kept), upto - below > 1
    kept = ranks.reweighted(is_kept)
    if ranks.has_weights_or_censoring:
        _, low, high, _ = steps_of(kept, size.dtype)
        if ranks.strata is not None:
            size = ranks.by_place(jnp.maximum(ranks.strata @ is_kept @ ranks.strata, 1)[None])
        below, upto = size * low, size * high
    if ranks.censored is not None:
        is_interval |= ranks.by_place(ranks.censored)
    middle = ranks.rows.masked((below + upto + 1) / (2 * size + 2), 0.5)
    assert kept.weights is not None
    return kept.weights, Steps(middle, below / size, upto / size, is_interval)


def _fit_without(model: Model, method: FitMethod, ranks: Ranks, held: Any) -> tuple[Any, Any]:
    """Whether the fit to the other rows converges, and the held rows' log-likelihoods under it."""
    margins = _margins_without(ranks, held, is_batch=ranks.are_on_host)
    if ranks.are_on_host:  # kernels need no spare rows
        in_use = operator.itemgetter((..., slice(ranks.n)))
        ranks, margins = ranks.map(in_use), jax.tree.map(in_use, margins)
    sample = Observations.reweighted(ranks, model, *margins)
    z, converged, _ = solution_for(model, method, sample)
    return converged, method.row_logliks(model, z, sample, held.clip(max=ranks.capacity - 1))


# The program for a model whose fit cannot take a batch on the host
_fit_without_each = for_each(1, searches=True)(_fit_without)


def _table_of(fold_of_row: np.ndarray, capacity: int) -> np.ndarray:
    """The rows of each fold, padded with ``capacity`` so that similar sizes share a program."""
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
    """Fit all rows, and from that start refit without each fold, in batches."""
    model = cast(model.starting_at(with_angle_as_data(model.start)), np.float64)
    table = _table_of(fold_of_row, ranks.capacity)
    size = min(max(_VALUES_IN_BATCH // ranks.place.size, 1), len(table))
    # Leaving out either of two equal rows gives the same fit and score, so one stands for both.
    n, is_one_out = len(fold_of_row), table.shape[1] == 1
    stand_in = (
        first_equal_rows(ranks)[:n]
        if is_one_out and not ranks.has_weights_or_censoring
        else np.arange(n)
    )
    repeats = np.bincount(stand_in, minlength=n)[table[:, 0]]
    table, repeats = table[repeats > 0], repeats[repeats > 0]
    with np.errstate(all="ignore"):
        whole = fit_sample(model, method, Observations.of(ranks, model)).copula
        warm = model.starting_at(whole)._replace(is_warm=True)
        rank_effects = method.effect_on_loglik(warm, Observations.of(ranks, warm))[:n]

    def of_batch(first: int) -> tuple[AnyArray, AnyArray]:
        folds = table[first : first + size]
        with on_host(size):
            if method.takes_batches(warm):
                converged, logliks = _fit_without(warm, method, ranks, folds)
            else:
                converged, logliks = _fit_without_each(warm, method, ranks, folds, is_batch=True)
        advance(int(repeats[first : first + size].sum()))
        return logliks, converged

    batches = in_parallel(of_batch, range(0, len(table), size))
    logliks, converged = map(np.concatenate, zip(*batches, strict=True))
    by_row, is_row = np.empty(n), table < ranks.capacity
    by_row[table[is_row]] = logliks[is_row]
    rank_effects = np.where(np.isfinite(rank_effects), rank_effects, 0)
    return HeldOut(by_row[stand_in], rank_effects, int(repeats[~converged].sum()))
