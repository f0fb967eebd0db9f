"""Which family predicts best."""

import math
from collections.abc import Iterable

import numpy as np

from jaxcop.core.checks import check_integer, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import NanPolicy
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.progress import progress_bar
from jaxcop.execution.threads import in_parallel
from jaxcop.families.model import Family, as_model
from jaxcop.fitting.held_out import HeldOut, held_out_logliks
from jaxcop.fitting.methods.registry import Automatic, settled_fit
from jaxcop.fitting.run import check_enough_rows
from jaxcop.model_choice.candidates import listed_families, wider_families
from jaxcop.model_choice.cross_validation_result import CrossValidation, Score
from jaxcop.procedures.screening import warn_if_too_short
from jaxcop.procedures.support import Support, data_of
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import mean_rho
from jaxcop.resampling.lags import LagRule, standard_error_of_mean
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.vines.model import held_out_of_vine, refusal_of
from jaxcop.vines.search import VineSearch, as_vine_model

# Leaving one out takes time in proportion to n^2.
_MOST_LEFT_OUT, _FOLDS = 2048, 10
_FEWEST_ROWS = 20


@Support(
    "cross_validate", weights=True, censored=True, missing=True, clusters=True, own_family=True
)
def cross_validate(
    data: DataLike,
    families: Iterable[Family | VineSearch] | None = None,
    folds: int | None = None,
    *,
    rng: Rng = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
    weights: Weights = None,
    censored: Censored = None,
    clusters: Clusters = None,
) -> CrossValidation:
    """Rank families by the log-likelihood of rows that their fit has not seen.

    For each fold the other m rows are ranked again and fitted. A held-out row then scores log c at
    (the number of those rows below it + 1/2) / (m + 1). Unlike the AIC, the sum allows for the
    ranking, and holds if every family is wrong. With wide ties a tie is an interval, in the fits
    and the scores. A row without density scores -log n, so that it alone does not rule a family
    out. The standard error of a difference is that of a sum of the rows' differences, each
    with its effect on the others' ranks. A row scores by its weight, scaled to a mean of 1.

    Args:
        families: names, classes or copulas. None takes those of ``compare``, and also ``"t"`` with
            its df free, BB1, Khoudraji's Gumbel, and a mixture of Clayton and Gumbel; above
            two columns also ``"vine"``, which is chosen anew in each of at most 10 folds.
        folds: their number. None leaves one row out at a time, but takes 10 folds above 2,048 rows
            and for a time series, whose folds are stretches of rows. A cluster is left out whole.
        rng: the seed that deals the rows into folds.

    Returns:
        A ``CrossValidation``, best family first.

    Warns:
        JaxcopWarning: if a held-out row has no density, a fit does not converge, or there are
            fewer than 20 rows.

    References:
        Groenneberg and Hjort (2014); Chen and Fan (2005).

    Examples:
        >>> import jaxcop as jc
        >>> table = jc.cross_validate(jc.load_engel(), ["gumbel", "gaussian"])
        >>> table.best.family, table["gumbel"].difference > 0
        ('gaussian', True)
    """
    checked = data_of(data)
    ranks, n, lag_rule = checked.ranks, checked.ranks.n, checked.lag_rule
    refuse_unused("the folds of a time series", rng=lag_rule.time_series and rng is not None)
    if families is None:
        has_vine = ranks.dim > 2 and not refusal_of(checked)
        families = [*wider_families(ranks.dim, mean_rho(ranks)), *["vine"] * has_vine]
    listed = listed_families(families)
    vine = next(filter(None, map(as_vine_model, listed)), None)
    if vine and (words := refusal_of(checked)):
        raise ValueError(f"a vine cannot be scored on data with {words}; leave it out of families")
    models = [as_model(each).in_dim(ranks.dim) for each in listed if not as_vine_model(each)]
    for model in models:
        check_enough_rows(model, checked)
    method = settled_fit(Automatic(), [ranks], option="fit_method")

    if n < _FEWEST_ROWS:
        warn(
            f"fits to fewer than {_FEWEST_ROWS} rows swing so far that one held-out row can decide "
            "the scores; gather more rows before you choose a family"
        )

    units = n if checked.clusters is None else ranks.rows.drawn.n
    if folds is None:
        folds = min(_FOLDS, units) if lag_rule.time_series or n > _MOST_LEFT_OUT else units
    folds = check_integer("folds", folds, 2, units)
    fold_of_unit = np.arange(units) * folds // units
    seed = as_seed(rng) if folds < units and not lag_rule.time_series else None
    if seed is not None:
        fold_of_unit = np.random.default_rng(seed).permutation(fold_of_unit)
    fold_of_row = fold_of_unit if checked.clusters is None else fold_of_unit[checked.clusters]

    padded = ranks.padded()
    with (
        in_float64(),
        progress_bar(
            folds * len(models) + bool(vine) * min(folds, _FOLDS), "fits", progress
        ) as advance,
    ):
        found = in_parallel(
            lambda model: held_out_logliks(model, method, padded, fold_of_row, advance), models
        )
        names = [model.name for model in models]
        if vine:
            # A series keeps its stretches whole.
            merged = fold_of_row * _FOLDS // folds if lag_rule.time_series else fold_of_row % _FOLDS
            found.append(held_out_of_vine(checked, vine, merged, advance))
            names.append("vine")
        rows, chosen = _scores(names, found, ranks, lag_rule)
    warn_if_too_short(lag_rule, chosen, checked.span)
    for row in rows:
        _warn_of_flags(row, folds)
    return CrossValidation(
        rows, folds, method.name, chosen, seed, n, tuple(checked.labels), **checked.row_facts
    )


def _scores(
    names: list[str], found: list[HeldOut], ranks: Ranks, lag_rule: LagRule
) -> tuple[tuple[Score, ...], int | None]:
    """The rows of the table, and the lags that their standard errors allow for."""
    logliks = np.stack([each.logliks for each in found])
    is_outside = ~np.isfinite(logliks)
    logliks[is_outside] = -math.log(ranks.n)
    weights = np.ones(ranks.n) if ranks.weights is None else ranks.weights / ranks.weights.mean()
    scores = logliks @ weights
    terms = weights * (logliks - scores[:, None] / ranks.n) + [each.on_ranks for each in found]
    gaps = terms[scores.argmax()] - terms

    errors, lags = gaps.std(axis=1) * ranks.n**0.5, lag_rule.choose(ranks, influence=gaps)
    if lags is not None or ranks.units is not None:
        errors = ranks.n * np.asarray(standard_error_of_mean(gaps, lags, ranks.rows))
    rows = [
        Score(
            name,
            float(score),
            float(scores.max() - score),
            float(error),
            int(outside),
            each.n_not_converged,
        )
        for name, score, error, outside, each in zip(
            names, scores, errors, is_outside.sum(axis=1), found, strict=True
        )
    ]
    return tuple(sorted(rows, key=lambda row: row.difference)), None if lags is None else int(lags)


def _warn_of_flags(row: Score, folds: int) -> None:
    if row.n_outside:
        warn(
            f"{row.n_outside} held-out rows lie outside the support of the {row.family} copula, "
            "which takes them to be impossible; each scores -log n in place of minus infinity, so "
            "do not use that family where such rows matter"
        )
    if row.n_not_converged > 0.01 * folds:
        warn(
            f"{row.n_not_converged} of {folds} fits of the {row.family} copula did not converge, "
            "so its score is rough; pass a copula with other values as the start"
        )
