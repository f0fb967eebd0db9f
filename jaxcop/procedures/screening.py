"""Screening data for common mistakes: dates, prices, missing-value codes, duplicates, series."""

import math
import re

import numpy as np

from jaxcop.core.notices import advice, warn
from jaxcop.numerics.pairs import all_pairs
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import doubled_ranks
from jaxcop.resampling.persistence import leading_terms, persistence_of
from jaxcop.samples.data import Data

_FEWEST_ROWS = 50
# Independent rows reach this score about once in a thousand samples.
_CRITICAL_SCORE = 4.0
# From this factor on the variance, a 95% interval covers less than 91%.
_HARMFUL_INFLATION = 1.35

_NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 8888, 7777, 1e20, 1e30]
# The usual codes for a missing value, with the limits of 16-bit integers and netCDF's fill value
_CODES = np.array(
    [*_NINES, *np.negative(_NINES), -9, -888, 32767, -32767, -32768, 65535, 9.96921e36], np.float32
)

# For each kind of name, the range of its whole numbers
_CALENDAR = {
    "year|yr|jahr|ann[eé]e": (1000, 2200),
    "quarter|qtr": (1, 4),
    "month|mon|mo|monat|mois": (0, 12),
    "week|wk": (0, 53),
    "weekday|dow": (0, 7),
    "day|dy|doy|tag|jour": (0, 366),
    "hour|hr": (0, 24),
    "minute": (0, 59),
}


def is_calendar(name: str | int, values: np.ndarray) -> bool:
    """Whether a column has the name and the values of a year, a month or the like."""
    for names, (lowest, highest) in _CALENDAR.items():
        if re.fullmatch(rf"((water|calendar|obs)[ _]?)?({names})", str(name), re.IGNORECASE):
            return bool(np.all((values % 1 == 0) & (values >= lowest) & (values <= highest)))
    return False


def _is_sorted(columns: np.ndarray) -> np.ndarray:
    steps = np.diff(columns, axis=1)
    rises, falls = np.sum(steps > 0, axis=1), np.sum(steps < 0, axis=1)
    return np.maximum(rises, falls) >= 0.9 * (rises + falls)


def _are_prices(values: np.ndarray) -> bool:
    """Whether every column is positive and wanders like a random walk."""
    n = values.shape[1]
    if n < _FEWEST_ROWS or np.any(values <= 0):
        return False
    logs = np.log(values)
    # One minus the lag-1 autocorrelation, which for a random walk is of order 1 / n
    variances = np.maximum(2 * np.var(logs, axis=1), 1e-300)
    von_neumann = np.mean(np.diff(logs, axis=1) ** 2, axis=1) / variances
    return bool(np.all(von_neumann < min(20 / n, 0.05)) and not _is_sorted(values).any())


def warn_of_dates_and_prices(data: Data, with_prices: bool) -> bool:
    """Warn of columns that look like dates or prices, and return whether they look like prices."""
    values = np.array([column.values for column in data.columns], float)
    values = values[:, ~np.any([column.missing for column in data.columns], axis=0)]
    for label, column in zip(data.labels, values, strict=True):
        if len(column) and is_calendar(label, column):
            warn(
                f"column {label!r} looks like a part of the date, but is used as a measurement; "
                "leave it out, or rename it if that is meant"
            )
    if are_prices := with_prices and _are_prices(values):
        warn(
            "the columns look like random walks, as prices do, so their dependence is spurious; "
            + advice(
                "use their returns, such as the differences of their logarithms", "pass --returns"
            )
        )
    return are_prices


def _codes_in(values: np.ndarray) -> dict[float, int]:
    """The usual codes that lie far outside the other values, and how often each occurs."""
    if not values.size or max(-values.min(), values.max()) < 9:
        return {}
    is_code = np.isin(values.astype(np.float32), _CODES)
    if not is_code.any() or is_code.all() or not np.ptp(rest := values[~is_code]):
        return {}
    codes, counts = np.unique(values[is_code], return_counts=True)
    distances = np.maximum(codes - rest.max(), rest.min() - codes)
    # A single value has to lie further out, since heavy tails also produce lone outliers.
    is_far = distances > np.ptp(rest) / np.minimum(counts, 2)
    return dict(zip(codes[is_far].tolist(), counts[is_far].tolist(), strict=True))


def _negative_codes_in(values: np.ndarray) -> dict[float, int]:
    """A column's only negative value and its count, if that is not just the end of its range.

    The lower end of rounded values is rarer than the smallest positive one, and a short scale
    such as -1, 0, 1 has few values.
    """
    negative = values[values < 0]
    if len(negative) < 5 or np.ptp(negative):
        return {}
    counts = np.unique(values[values > 0], return_counts=True)[1]
    is_code = len(counts) >= 10 and len(negative) > counts[0]
    return {float(negative[0]): len(negative)} if is_code else {}


def _how_to_omit(code: float) -> str:
    python = f'replace {code:g} by NaN and pass nan_policy="omit"'
    return advice(python, f"pass --missing={code:g}")


def warn_of_codes(data: Data) -> None:
    columns = [*data.adjusted.raw, *data.adjusted.covariates] if data.adjusted else data.columns
    columns = [*columns, *(x for x in data.along if x.label not in data.design.covariates)]
    censored = data.design.lower_bounds
    for j, column in enumerate(columns):
        is_plain = censored is None or j >= len(censored)
        is_exact = ~column.missing if is_plain else ~censored[j]  # a limit may be 9999
        if column.levels:
            continue
        values = column.values[is_exact].astype(float)
        far_codes = _codes_in(values)
        for code, count in far_codes.items():
            warn(
                f"column {column.label!r} has {code:g} in {count} of its rows, far from its other "
                f"values, and that is a usual code for a missing value; if it is one, "
                + _how_to_omit(code)
            )
        for code, count in _negative_codes_in(values[~np.isin(values, list(far_codes))]).items():
            warn(
                f"column {column.label!r} has {code:g} in {count} of its rows and no other "
                "negative value, so that may be a code, which is ranked below zero; if it stands "
                "for a trace amount, write a small positive number instead, and if it stands for "
                "a missing value, " + _how_to_omit(code)
            )


def check_distinct(data: Data) -> None:
    """Refuse columns that are monotone functions of each other: no family has that dependence."""
    seen: dict[bytes, str | int] = {}
    for label, column in zip(data.labels, doubled_ranks(data.ranks), strict=True):
        patterns = {"the same": column, "exactly reversed": 2 * data.ranks.n - column}
        for relation, pattern in patterns.items():
            if pattern.tobytes() in seen and data.ranks.dim > data.ranks.n:
                raise ValueError(
                    f"the data have more columns than rows, {data.ranks.dim:,} and {data.ranks.n}, "
                    "and some columns have the same ranks; if each column is an observation, "
                    "transpose the table"
                )
            if pattern.tobytes() in seen:
                raise ValueError(
                    f"columns {seen[pattern.tobytes()]!r} and {label!r} have {relation} ranks: one "
                    "determines the other, so there is no dependence to estimate; choose "
                    "other columns"
                )
        seen[column.tobytes()] = label


def lack_of_overlap(data: Data, in_all_pairs: bool = False) -> str | None:
    """Words for a pair of columns that share at most one row, if any pair, or every pair, does."""
    if data.design.missing is None:
        return None
    is_present, pairs = 1.0 - data.design.missing, all_pairs(data.ranks.dim)
    shared = (is_present @ is_present.T)[tuple(pairs.T)]
    if (shared.max() if in_all_pairs else shared.min()) > 1:
        return None
    first, second = (data.labels[j] for j in pairs[shared.argmin()])
    rows = "only one row has" if shared.min() else "no row has"
    return f"columns {first!r} and {second!r} do not overlap: {rows} a value in both"


def check_overlap(data: Data, needs_each_pair: bool) -> None:
    """A family with one parameter for all pairs needs only one pair that overlaps."""
    if cause := lack_of_overlap(data, in_all_pairs=not needs_each_pair):
        raise ValueError(
            f"{cause}, so the data say nothing of their dependence; check how the rows were "
            "joined, or choose other columns"
        )


def warn_if_serially_dependent(
    ranks: Ranks, split: int | None = None, terms: np.ndarray | None = None
) -> None:
    """Warn if the autocorrelation is strong enough to invalidate a method for independent rows.

    A change of level at the row ``split`` does not count. ``terms`` (m, n) replace the usual ones.
    """
    if ranks.n < _FEWEST_ROWS:
        return
    series = leading_terms(ranks, degrees=(1,)) if terms is None else terms
    persistence = persistence_of(series, ranks.rows, split)
    is_significant = persistence.score > math.sqrt(_CRITICAL_SCORE**2 + 2 * math.log(len(series)))
    inflation = np.max(np.where(is_significant, persistence.inflation, 1))
    if inflation > _HARMFUL_INFLATION and not _is_ordered_by_a_column(doubled_ranks(ranks)):
        warn(
            "the rows are serially dependent, so methods for independent rows reject too often, "
            f"and give intervals that should be about {inflation**0.5:.1f} times as wide. If the "
            "rows are in time order, pass time_series=True. If they come in groups, as by person "
            "or site, pass "
            + advice("clusters= with the label of each row's group", "--clusters COLUMN")
        )


def _is_ordered_by_a_column(ranks_by_row: np.ndarray) -> bool:
    trends = np.corrcoef(np.arange(ranks_by_row.shape[1]), ranks_by_row)[0, 1:]
    return bool(np.any(_is_sorted(ranks_by_row) | (np.abs(trends) > 0.99)))
