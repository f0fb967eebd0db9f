"""Cross-validation of families by their held-out log-likelihood."""

import math
from collections.abc import Iterable

import numpy as np

from jaxcop.core.checks import check_integer, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import NanPolicy
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.progress import progress_bar
from jaxcop.execution.threads import in_parallel
from jaxcop.families.model import Family
from jaxcop.fitting.held_out import HeldOut
from jaxcop.fitting.methods.registry import Automatic, settled_fit
from jaxcop.model_choice.candidates import listed_families, wider_families
from jaxcop.model_choice.cross_validation_result import CrossValidation, Score
from jaxcop.models.choice import as_dependence_model
from jaxcop.models.vine import unsupported_by_vines
from jaxcop.procedures.support import Support, data_of
from jaxcop.ranks.summaries import mean_rho
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.data import Data
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.samples.short_series import warn_if_too_short
from jaxcop.vines.search import VineSearch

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
    """Select a copula family by cross-validation: rank families by held-out log-likelihood.

    For each fold the other m rows are ranked again and fitted. A held-out row then scores log c at
    (the number of those rows below it + 1/2) / (m + 1). Unlike the AIC, the sum allows for the
    ranking, and is valid even if every family is misspecified. With wide ties a tie is an interval,
    in the fits and the scores. A row of zero density scores -log n, so that it alone does not rule
    a family out. The standard error of a difference is that of a sum of the rows' differences, each
    with its effect on the others' ranks. A row scores by its weight, scaled to a mean of 1.

    Args:
        families: names, classes or copulas. None takes those of ``compare``, and also ``"t"`` with
            its df free, BB1, Khoudraji's Gumbel, and a mixture of Clayton and Gumbel; above
            two columns also ``"vine"``, which is chosen anew in each of at most 10 folds.
        folds: their number. None leaves one row out at a time, but takes 10 folds above 2,048 rows
            and for a time series, whose folds are blocks of rows. A cluster is left out whole.
        rng: the seed that assigns the rows to folds.

    Returns:
        A ``CrossValidation``, best family first.

    Warns:
        JaxcopWarning: if a held-out row has zero density, a fit does not converge, or there are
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
    ranks, design = checked.ranks, checked.design
    n, is_series = design.n, design.lag_rule.time_series
    refuse_unused("the folds of a time series", rng=is_series and rng is not None)
    if families is None:
        families = wider_families(ranks.dim, mean_rho(ranks))
        if ranks.dim > 2 and not unsupported_by_vines(checked):
            families = [*families, "vine"]
    models = [as_dependence_model(family) for family in listed_families(families)]

    if folds is None:
        folds = min(_FOLDS, design.n_units) if is_series or n > _MOST_LEFT_OUT else design.n_units
    folds = check_integer("folds", folds, 2, design.n_units)
    total_fits = sum(model.planned_fits(checked, folds) for model in models)
    if n < _FEWEST_ROWS:
        warn(
            f"fits to fewer than {_FEWEST_ROWS} rows vary so much that one held-out row can "
            "decide the scores; collect more data before you choose a family"
        )

    seed = as_seed(rng) if folds < design.n_units and not is_series else None
    fold_of_row = design.folds(folds, seed)
    with in_float64(), progress_bar(total_fits, "fits", progress) as advance:
        held_out = in_parallel(lambda model: model.held_out(checked, fold_of_row, advance), models)
        rows, chosen_lags = _scores([model.name for model in models], held_out, checked)
    warn_if_too_short(checked, chosen_lags)
    for row in rows:
        _warn_of_flags(row, folds)
    method, columns = settled_fit(Automatic(), [ranks]), tuple(checked.labels)
    return CrossValidation(rows, folds, method.name, chosen_lags, seed, n, columns, **design.fields)


def _scores(
    names: list[str], held_out: list[HeldOut], data: Data
) -> tuple[tuple[Score, ...], int | None]:
    """The rows of the table, and the lags that their standard errors allow for."""
    n, logliks = data.design.n, np.stack([model.logliks for model in held_out])
    is_outside = ~np.isfinite(logliks)
    logliks[is_outside] = -math.log(n)
    weights = data.design.row_weights / data.design.row_weights.mean()
    scores = logliks @ weights
    rank_effects = [model.rank_effects for model in held_out]
    terms = weights * (logliks - scores[:, None] / n) + rank_effects
    differences = terms[scores.argmax()] - terms
    errors, lags = differences.std(axis=1) * n**0.5, None
    if data.design.has_dependent_rows:  # the general estimator has to compile a program
        variance = data.design.variance(data.ranks, differences)
        errors, lags = n * variance.standard_errors(differences), variance.n_lags
    rows = [
        Score(
            name,
            float(scores[k]),
            float(scores.max() - scores[k]),
            float(errors[k]),
            int(is_outside[k].sum()),
            held_out[k].n_not_converged,
        )
        for k, name in enumerate(names)
    ]
    return tuple(sorted(rows, key=lambda row: row.difference)), lags


def _warn_of_flags(row: Score, folds: int) -> None:
    if row.n_outside:
        warn(
            f"{row.n_outside} held-out rows lie outside the support of the {row.family} copula, "
            "where its density is zero; each scores -log n in place of minus infinity, so do not "
            "use that family where such rows matter"
        )
    if row.n_not_converged > 0.01 * folds:
        warn(
            f"{row.n_not_converged} of {folds} fits of the {row.family} copula did not converge, "
            "so its score is unreliable; pass a copula with other values as the start"
        )
