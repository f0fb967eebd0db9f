"""A table together with all that is known of its rows."""

import copy
import itertools
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from jaxcop.core.checks import check_choice
from jaxcop.core.columns import Column, Label
from jaxcop.core.keywords import naming_its_options
from jaxcop.core.labels import has_names, order_by_index
from jaxcop.core.options import NanPolicy
from jaxcop.core.tables import Table, read_table
from jaxcop.core.types import TableLike
from jaxcop.resampling.lags import LagRule
from jaxcop.results.text import describe_rows, of_columns
from jaxcop.samples.adjustment import freed_of, tied_refusal
from jaxcop.samples.covariates import (
    Covariates,
    Point,
    ranges_of,
    read_covariates,
    read_point,
)
from jaxcop.samples.data import Data
from jaxcop.samples.options import (
    Censored,
    Clusters,
    Weights,
    columns_named_by,
    read_censored,
    read_clusters,
    read_weights,
    readers_for,
)

# The keywords that describe the rows, with the values that say nothing
UNSAID: dict[str, Any] = {
    "weights": None,
    "censored": None,
    "clusters": None,
    "covariates": None,
    "time_series": False,
    "lags": None,
    "nan_policy": "raise",
}


class Sample:
    """Observations, and what is known of their rows. Pass it wherever a function takes ``data``.

    Every procedure then allows for each of these facts, or refuses it by name. The keywords of the
    same names in ``fit`` and the others are shorthand for a sample, so say each thing only once.
    A sample copies its data, and has their number of rows in use ``n`` and their ``columns``.

    Args:
        covariates: what each column is freed of before it is ranked: names of columns, a vector or
            a table. Rows are ranked within categories. For numbers or dates, the ranks are those of
            (x - m) / s, for a location m and a scale s that are smooth in them.

    Raises:
        ValueError: if weights, flags, clusters or covariates do not match the rows, one row has
            nearly all the weight, clusters are also said to be a time series, or columns that have
            covariates are censored.

    Warns:
        JaxcopWarning: if a column still depends on a covariate, or the groups are many and small.

    Examples:
        >>> import numpy as np, jaxcop as jc
        >>> table = jc.load_engel()
        >>> table["households"] = np.where(table["income"] > 1000, 1, 3)
        >>> sample = jc.Sample(table, weights="households")
        >>> sample
        Sample of 235 rows of income and foodexp
        sampling weights, worth about 201 rows of equal weight
        >>> print(f"{jc.fit(sample, 'gumbel').params['theta']:.1f}")
        3.7
    """

    @naming_its_options
    def __init__(
        self,
        data: "DataLike",
        *,
        weights: Weights = None,
        censored: Censored = None,
        clusters: Clusters = None,
        covariates: Covariates = None,
        time_series: bool = False,
        lags: int | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        given = weights, censored, clusters, covariates, time_series, lags, nan_policy
        options = zip(UNSAID, given, strict=True)
        said = {name: value for name, value in options if not says_nothing(name, value)}
        if isinstance(data, Sample):
            vars(self).update(vars(data._told(said)))
        else:
            self._read(data, said)

    def _read(self, table: TableLike, said: dict[str, Any]) -> "Sample":
        self._table: Table = read_table(table, readers_for(said))
        self._said: dict[str, Any] = {}
        self._covariates: list[Column] = []
        self._take({name: each for name, each in said.items() if not says_nothing(name, each)})
        return self

    def _told(self, said: dict[str, Any]) -> "Sample":
        """The sample with more known of it."""
        if twice := sorted(said.keys() & self._said.keys()):
            raise ValueError(
                f"{twice[0]} is given both in the Sample and as a keyword; leave the keyword out"
            )
        told = copy.copy(self)
        if said := {name: each for name, each in said.items() if not says_nothing(name, each)}:
            told._take(said)
        return told

    def _take(self, said: dict[str, Any]) -> None:
        whole, said = self._table, dict(said)
        names = columns_named_by(said)
        is_measured = np.array([label not in names for label in whole.labels])
        if not is_measured.any():
            raise ValueError(
                "every column holds weights, flags or covariates; pass the measurements too"
            )
        self._table = whole._replace(columns=list(itertools.compress(whole.columns, is_measured)))
        if "weights" in said:
            said["weights"] = read_weights(said["weights"], whole)
        if "clusters" in said:
            said["clusters"] = read_clusters(said["clusters"], whole)
        if "censored" in said:
            said["censored"] = read_censored(said["censored"], whole, self._table.labels)
        elif "censored" in self._said:
            said["censored"] = self._said["censored"][is_measured]
        along: list[Column] = []
        for name in (each for each in ("covariates", "along") if each in said):
            found = read_covariates(said.pop(name), name, whole, self._covariates)
            self._covariates = list({x.label: x for x in [*self._covariates, *found]}.values())
            along = found if name == "along" else []
        self._said = self._said | said
        facts: dict[str, Any] = UNSAID | self._said | {"covariates": self._covariates}
        data = _rows_in_use(self._table, **facts)
        self._data = data._replace(along=tuple(each.label for each in along))

    def _paired_with(self, other: "Sample") -> "Sample":
        """The sample with its rows in the order of the other's pandas index."""
        if (order := order_by_index(self._table.index, other._table.index)) is None:
            return self
        moved, columns = copy.copy(self), [each.of_rows(order) for each in self._table.columns]
        moved._table = self._table._replace(columns=columns, index=other._table.index)
        moved._said = {k: x[..., order] if np.ndim(x) else x for k, x in self._said.items()}
        moved._covariates = [each.of_rows(order) for each in self._covariates]
        moved._take({})
        return moved

    def _of_columns(self, labels: Sequence[Label]) -> "Sample":
        fewer, kept = copy.copy(self), list(map(self.columns.index, labels))
        fewer._table = self._table._replace(columns=[self._table.columns[j] for j in kept])
        fewer._said = {k: x[kept] if k == "censored" else x for k, x in self._said.items()}
        fewer._data = self._data.select(kept)
        return fewer

    @property
    def n(self) -> int:
        """The number of rows in use."""
        return len(self._data.positions)

    @property
    def columns(self) -> tuple[Label, ...]:
        """The names or numbers of the measurements."""
        return tuple(self._table.labels)

    def at(self, covariates: Point) -> "Sample":
        """The rows as they would be at one value of the covariates, as ``Joint`` needs them.

        They are the rows of that group, with their residuals and the location and scale there.

        Args:
            covariates: a value, or for several covariates a list or a dict by name.
        """
        if (freed := self._data.freed) is None or freed.tied:
            raise ValueError(
                tied_refusal(freed, "at") or "this sample has no covariates; give some"
            )
        known, names = freed.covariates, self._data.row_facts["covariates"]
        point = read_point(covariates, names, [each.levels for each in known], ranges_of(known))
        rows, values = freed.at(point)
        table = (
            dict(zip(self.columns, values, strict=True)) if has_names(self.columns) else values.T
        )
        marks = {"weights": self._data.ranks.weights, "clusters": self._data.clusters}
        moved = Sample(table, **{k: x[rows] for k, x in marks.items() if x is not None})
        moved._data = moved._data._replace(is_at_a_point=True)
        return moved

    def __repr__(self) -> str:
        time_series, lags = self._data.lag_rule
        lines = [f"Sample of {self.n} rows{of_columns(self.columns)}"]
        lines += describe_rows(**self._data.row_facts)
        if time_series:
            lines.append("a time series" + ("" if lags is None else f", over {lags} lags"))
        return "\n".join(lines)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            "this takes an array, and would lose what a Sample knows of its rows; pass the table "
            "itself, or the Sample to a function that takes data, such as confidence_interval"
        )


DataLike = TableLike | Sample


def says_nothing(name: str, value: object) -> bool:
    nothing = UNSAID.get(name)
    return value is nothing or (isinstance(value, str | np.bool_) and value == nothing)


def _rows_in_use(
    table: Table,
    weights: np.ndarray | None,
    censored: np.ndarray | None,
    clusters: np.ndarray | None,
    covariates: list[Column],
    time_series: bool,
    lags: int | None,
    nan_policy: NanPolicy,
) -> Data:
    """Rows of weight zero are left out, and on request those that are incomplete or empty."""
    check_choice("nan_policy", nan_policy, NanPolicy)
    lag_rule = LagRule.checked(time_series, lags)
    columns = table.columns
    if nan_policy == "keep" and censored is not None:  # a value without its flag says nothing
        unknown = np.isnan(censored)
        columns = [
            x._replace(missing=x.missing | no) for x, no in zip(columns, unknown, strict=True)
        ]
    gaps = [(f"column {each.label!r}", each.missing) for each in columns]
    if nan_policy == "keep":
        gaps = [("", np.all([each.missing for each in columns], axis=0))]
    elif censored is not None:
        gaps.append(("censored", np.isnan(censored).any(axis=0)))
    of_rows = {"weights": weights, "clusters": clusters}
    gaps += [(name, np.isnan(each)) for name, each in of_rows.items() if each is not None]
    gaps += [(f"the covariate {each.label!r}", each.missing) for each in covariates]
    counts = np.ones(table.n, bool) if weights is None else weights != 0
    missing = np.stack([is_missing & counts for _, is_missing in gaps], axis=1)
    if missing.any() and nan_policy == "raise":
        row, column = np.argwhere(missing)[0]
        raise ValueError(
            f"row {row} of {gaps[column][0]} is missing (NaN), counting rows from 0; pass "
            'nan_policy="omit" to leave out the incomplete rows, or "keep" to use what they hold'
        )
    rows = np.flatnonzero(counts & ~missing.any(axis=1))
    columns = [each.of_rows(rows) for each in columns]
    covariates = [each.of_rows(rows) for each in covariates]
    for label, values, is_missing, _ in [*columns, *covariates]:
        if (is_infinite := np.isinf(values) & ~is_missing).any():
            raise ValueError(
                f"row {rows[np.argmax(is_infinite)]} of column {label!r} is infinite, counting "
                "rows from 0; correct it or leave the row out"
            )
    weights, clusters = (None if each is None else each[rows] for each in of_rows.values())
    flags = None if censored is None else censored[:, rows] == 1
    data = Data.of(columns, rows, lag_rule, weights, flags, clusters, n_given=table.n)
    return freed_of(data, covariates) if covariates else data
