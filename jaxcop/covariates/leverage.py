"""What varying dependence rests on: empty or constant categories, isolated rows, few clusters."""

import itertools
import math

import numpy as np

from jaxcop.core.columns import Column
from jaxcop.core.notices import warn
from jaxcop.core.words import in_words
from jaxcop.samples.adjustment import adjusted_for
from jaxcop.samples.data import Data
from jaxcop.samples.design import SamplingDesign
from jaxcop.samples.residual_ranks import makes_groups
from jaxcop.samples.variance import Variance

# At each end of a covariate, no more than this share of the rows can count as isolated.
_MOST_ISOLATED = 0.02
# As for the clusters of a whole sample
_FEWEST_DEGREES = 14
_FEWEST_OUTSIDE_TIES = 10


def without_empty_levels(covariate: Column) -> Column:
    if covariate.levels is None:
        return covariate
    present, codes = np.unique(covariate.values, return_inverse=True)
    if empty := [repr(level) for k, level in enumerate(covariate.levels) if k not in present]:
        warn(
            f"the fit has no term for {in_words(empty)} of {covariate.label}, since no row in use "
            "has that category; incomplete rows and those of zero weight are left out"
        )
    return covariate._replace(values=codes, levels=tuple(covariate.levels[k] for k in present))


def check_informative(data: Data) -> None:
    """Refuse a category in which a column is all one interval, such as a month without rain."""
    if data.ranks.censored is None and not data.ties.are_wide:
        return
    design, ties = data.design, np.nan_to_num(data.values, nan=-np.inf)
    strata = np.zeros(design.n) if design.strata is None else design.strata
    is_exact = np.ones(ties.shape, bool) if design.lower_bounds is None else ~design.lower_bounds
    for covariate in filter(makes_groups, data.along):
        for value, j in itertools.product(np.unique(covariate.values), range(len(ties))):
            rows = covariate.values == value
            if len(set(ties[j, rows])) <= len(set(strata[rows])) or not is_exact[j, rows].any():
                name = _name_of(covariate, value)
                raise ValueError(
                    f"in {name!r} of {covariate.label}, column {data.labels[j]!r} is constant or "
                    "all censored, so it says nothing of the dependence there; merge categories"
                )
        _warn_of_sparse_categories(covariate, data.values)


def _name_of(covariate: Column, value: np.generic) -> object:
    return covariate.levels[int(value)] if covariate.levels else value.item()


def _warn_of_sparse_categories(covariate: Column, columns: np.ndarray) -> None:
    """The variance of a category's scores comes from its rows that are nonzero in both columns."""

    def is_sparse(rows: np.ndarray) -> bool:
        are_outside = []
        for column in columns[:, rows]:
            _, tie, sizes = np.unique(column, return_inverse=True, return_counts=True)
            are_outside.append(2 * sizes[tie] < len(column))
        return bool(np.all(are_outside, axis=0).sum() < min(_FEWEST_OUTSIDE_TIES, len(column) / 2))

    values = [x for x in np.unique(covariate.values) if is_sparse(covariate.values == x)]
    if names := [repr(_name_of(covariate, value)) for value in values]:
        warn(
            f"in {in_words(names)} of {covariate.label}, fewer than {_FEWEST_OUTSIDE_TIES} rows "
            "lie outside the large ties in both columns, so the standard errors there and the "
            "p-value are unreliable; merge categories"
        )


def _is_isolated(covariate: Column) -> np.ndarray:
    """The few rows, at either end, that lie beyond a gap wider than the range of the others.

    The line may put their dependence so near to perfect that the errors of their ranks decide it.
    """
    values = covariate.as_floats()
    is_isolated, few = np.zeros(len(values), bool), math.ceil(_MOST_ISOLATED * len(values))
    for x in () if makes_groups(covariate) else (values, -values):
        ordered = np.sort(x)
        inner, outer, other_end = ordered[-few - 1 : -1], ordered[-few:], ordered[few]
        is_gap = (outer - inner > inner - other_end) & (inner > other_end)
        is_isolated |= x >= outer[is_gap].min(initial=np.inf)
    return is_isolated


def without_isolated_rows(data: Data) -> Data:
    rows = np.flatnonzero(~np.any([_is_isolated(x) for x in data.along], axis=0))
    if len(rows) == data.design.n:
        return data
    raw = (data.adjusted.raw, data.adjusted.covariates) if data.adjusted else (data.columns, [])
    columns, covariates, along = ([x.of_rows(rows) for x in some] for some in (*raw, data.along))
    kept = Data.of(columns, data.design._replace(strata=None).of_rows(rows))
    return (adjusted_for(kept, covariates) if covariates else kept)._replace(along=tuple(along))


def warn_of_thin_slopes(
    names: list[str], matrix: np.ndarray, design: SamplingDesign, variance: Variance
) -> None:
    """Warn of the slopes, in a design matrix, whose variance few independent units decide."""
    if variance.degrees < _FEWEST_DEGREES:
        return  # so are all, and the sample has its own warning
    root = design.row_weights**0.5
    shares = np.abs(np.linalg.pinv(root[:, None] * matrix) * root)
    # In a series, the rows within the reach of the lags count as one unit.
    units = design.unit_of_row // round(variance.rows_per_degree)
    in_units, thin = design._replace(clusters=units), []
    for name, column, share in zip(names[1:], matrix.T[1:], shares[1:], strict=True):
        # Among single rows, the long tail of a number gives few degrees, but does little harm.
        is_at_risk = design.n_units < design.n or len(np.unique(column)) == 2
        if is_at_risk and in_units.degrees_of(share) < _FEWEST_DEGREES:
            thin.append(name)
    if thin:
        warn(
            f"the estimate of {in_words(thin)} depends on too few clusters or independent rows, "
            "so its standard error is too small and the p-value is unreliable; merge rare "
            "categories, or collect more data"
        )
