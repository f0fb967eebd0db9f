"""A table together with its sampling design."""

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
from jaxcop.core.words import of_columns
from jaxcop.resampling.lags import LagRule
from jaxcop.samples.adjustment import adjusted_for, tied_refusal
from jaxcop.samples.covariates import (
    Covariates,
    Point,
    adjusts_for_along,
    ranges_of,
    read_covariates,
    read_point,
)
from jaxcop.samples.data import Data
from jaxcop.samples.design import SamplingDesign
from jaxcop.samples.options import (
    DESIGN_KEYWORDS,
    ROW_READERS,
    Censored,
    Clusters,
    Weights,
    columns_named_by,
    read_censored,
    readers_for,
    without_defaults,
)


class Sample:
    """Observations with their sampling design. Pass it wherever a function takes ``data``.

    Every procedure allows for each part of the design, or refuses it by name. The keywords of the
    same names in ``fit`` and the others are shorthand for a sample, so pass each only once.
    A sample copies its data, and has their number of rows in use ``n`` and their ``columns``.

    Args:
        covariates: what each column is adjusted for before it is ranked: names of columns, a vector
            or a table. Each category has its own margins, with their ties, censoring and missing
            values. For numbers or dates, the ranks are those of the residuals (x - m) / s, for a
            location m and a scale s that are smooth in them. Dates may also have yearly, weekly
            and daily cycles.

    Raises:
        ValueError: if weights, censoring, clusters or covariates do not match the rows, one row has
            nearly all the weight, a time series has clusters, or columns that have numeric
            covariates have censored or missing values.

    Warns:
        JaxcopWarning: if a column still depends on a covariate, the groups are many and small, or
            the trend of a time series cannot be told from its autocorrelation.

    Examples:
        >>> import numpy as np, jaxcop as jc
        >>> table = jc.load_engel()
        >>> table["households"] = np.where(table["income"] > 1000, 1, 3)
        >>> sample = jc.Sample(table, weights="households")
        >>> sample
        Sample of 235 rows of income and foodexp
        sampling weights, effective sample size 201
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
        values = weights, censored, clusters, covariates, time_series, lags, nan_policy
        options = without_defaults(dict(zip(DESIGN_KEYWORDS, values, strict=True)))
        if isinstance(data, Sample):
            vars(self).update(vars(data._with_options(options)))
        else:
            self._read(data, options)

    def _read(self, table: TableLike, options: dict[str, Any]) -> "Sample":
        self._table: Table = read_table(table, readers_for(options))
        self._options: dict[str, Any] = {}
        self._covariates: list[Column] = []
        self._add_options(without_defaults(options))
        return self

    def _with_options(self, options: dict[str, Any]) -> "Sample":
        """A copy of the sample, with these options added to its design."""
        if repeated := sorted(options.keys() & self._options.keys()):
            raise ValueError(
                f"{repeated[0]} is given both in the Sample and as a keyword; leave the keyword out"
            )
        sample = copy.copy(self)
        if options := without_defaults(options):
            sample._add_options(options)
        return sample

    def _add_options(self, options: dict[str, Any]) -> None:
        """Read the options, take the columns that they name out of the table, and rank the rest."""
        table, options = self._table, dict(options)
        names = columns_named_by(options)
        is_measured = np.array([label not in names for label in table.labels])
        if not is_measured.any():
            raise ValueError(
                "every column holds weights, flags or covariates; pass the measurements too"
            )
        self._table = table._replace(columns=list(itertools.compress(table.columns, is_measured)))
        for name, read in ROW_READERS.items():
            if name in options:
                options[name] = read(options[name], table)
        if "censored" in options:
            options["censored"] = read_censored(options["censored"], table, self._table.labels)
        elif "censored" in self._options:
            options["censored"] = self._options["censored"][is_measured]
        if "covariates" in options:
            self._add_covariates(
                read_covariates(options.pop("covariates"), "covariates", table, self._covariates)
            )
        along, adjust_margins = options.pop("along", None), options.pop("adjust_margins", "auto")
        self._options = self._options | options
        options = DESIGN_KEYWORDS | self._options
        columns = [] if along is None else read_covariates(along, "along", table, self._covariates)
        if adjusts_for_along(adjust_margins, along, options["time_series"]):
            self._add_covariates(columns)
        self._data = _rows_in_use(self._table, self._covariates, columns, options)

    def _add_covariates(self, columns: list[Column]) -> None:
        self._covariates = list({x.label: x for x in [*self._covariates, *columns]}.values())

    def _paired_with(self, other: "Sample") -> "Sample":
        """The sample with its rows in the order of the other's pandas index."""
        if (order := order_by_index(self._table.index, other._table.index)) is None:
            return self
        moved, columns = copy.copy(self), [column.of_rows(order) for column in self._table.columns]
        moved._table = self._table._replace(columns=columns, index=other._table.index)
        moved._options = {
            name: value[..., order] if np.ndim(value) else value
            for name, value in self._options.items()
        }
        moved._covariates = [column.of_rows(order) for column in self._covariates]
        moved._add_options({})
        return moved

    def _of_columns(self, labels: Sequence[Label]) -> "Sample":
        fewer, kept = copy.copy(self), list(map(self.columns.index, labels))
        fewer._table = self._table._replace(columns=[self._table.columns[j] for j in kept])
        if "censored" in self._options:
            fewer._options = self._options | {"censored": self._options["censored"][kept]}
        fewer._data = self._data.select(kept)
        return fewer

    @property
    def n(self) -> int:
        """The number of rows in use."""
        return self._data.design.n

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
        if (adjusted := self._data.adjusted) is None or adjusted.tied:
            raise ValueError(
                tied_refusal(adjusted, "at") or "this sample has no covariates; give some"
            )
        known, names = adjusted.covariates, self._data.design.covariates
        point = read_point(covariates, names, [x.levels for x in known], ranges_of(known))
        rows, values = adjusted.at(point)
        table = (
            dict(zip(self.columns, values, strict=True)) if has_names(self.columns) else values.T
        )
        design = self._data.design.of_rows(rows)
        censored = None if design.censored is None else design.censored.T
        by_row = {name: getattr(design, name) for name in ROW_READERS}
        nan_policy: NanPolicy = "raise" if design.missing is None else "keep"
        by_row |= {"time_series": design.lag_rule.time_series, "lags": design.lag_rule.lags}
        moved = Sample(table, censored=censored, nan_policy=nan_policy, **by_row)
        moved._data = moved._data._replace(is_at_a_point=True)
        return moved

    def __repr__(self) -> str:
        heading = f"Sample of {self.n} rows{of_columns(self.columns)}"
        return "\n".join([heading, *self._data.design.describe()])

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            "this takes an array, and would lose a Sample's sampling design; pass the table "
            "itself, or the Sample to a function that takes data, such as confidence_interval"
        )


DataLike = TableLike | Sample


def _rows_in_use(
    table: Table, covariates: list[Column], along: list[Column], options: dict[str, Any]
) -> Data:
    """Rows of weight zero are left out, and on request those that are incomplete or empty."""
    nan_policy = check_choice("nan_policy", options["nan_policy"], NanPolicy)
    lag_rule = LagRule.checked(options["time_series"], options["lags"])
    columns, censored, weights = table.columns, options["censored"], options["weights"]
    by_row = {name: options[name] for name in ROW_READERS if options[name] is not None}

    if nan_policy == "keep":
        if censored is not None:  # a value whose censoring is unknown counts as missing
            columns = [
                column._replace(missing=column.missing | np.isnan(flags))
                for column, flags in zip(columns, censored, strict=True)
            ]
        sources = [("", np.all([column.missing for column in columns], axis=0))]
    else:
        sources = [(f"column {column.label!r}", column.missing) for column in columns]
        if censored is not None:
            sources.append(("censored", np.isnan(censored).any(axis=0)))
    sources += [(name, np.isnan(values)) for name, values in by_row.items()]
    sources += [
        (f"the covariate {column.label!r}", column.missing) for column in covariates + along
    ]
    has_weight = np.ones(table.n, bool) if weights is None else weights != 0
    missing = np.stack([is_missing & has_weight for _, is_missing in sources], axis=1)
    if missing.any() and nan_policy == "raise":
        row, source = np.argwhere(missing)[0]
        raise ValueError(
            f"row {row} of {sources[source][0]} is missing (NaN), counting rows from 0; pass "
            'nan_policy="omit" to leave out the incomplete rows, or "keep" to use their observed '
            "values"
        )

    rows = np.flatnonzero(has_weight & ~missing.any(axis=1))
    columns, covariates, along = (
        [column.of_rows(rows) for column in some] for some in (columns, covariates, along)
    )
    for label, values, is_missing, *_ in [*columns, *covariates, *along]:
        if (is_infinite := np.isinf(values) & ~is_missing).any():
            raise ValueError(
                f"row {rows[np.argmax(is_infinite)]} of column {label!r} is infinite, counting "
                "rows from 0; correct it or leave the row out"
            )
    is_censored = None if censored is None else censored == 1
    design = SamplingDesign(np.arange(table.n), table.n, lag_rule, censored=is_censored, **by_row)
    data = Data.of(columns, design.of_rows(rows))
    for covariate in covariates + along:
        if np.ptp(covariate.as_floats()) == 0:
            raise ValueError(f"the covariate {covariate.label!r} is constant; leave it out")
    return (adjusted_for(data, covariates) if covariates else data)._replace(along=tuple(along))
