"""What each procedure declares that it can allow for, and the one way in which it gets its data."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from jaxcop.core.columns import Label
from jaxcop.core.keywords import naming_its_options
from jaxcop.execution.cost import watched
from jaxcop.execution.platforms import refuse_a_fork
from jaxcop.procedures.screening import (
    check_distinct,
    warn_if_few_units,
    warn_if_serially_dependent,
    warn_of_codes,
    warn_of_dates_and_prices,
)
from jaxcop.results.text import in_words
from jaxcop.samples.adjustment import tied_refusal
from jaxcop.samples.data import Data
from jaxcop.samples.sample import UNSAID, DataLike, Sample

Parameters = ParamSpec("Parameters")
Answer = TypeVar("Answer")

# The answer says nothing of its error, and does not depend on the order of the rows.
SAME_IN_ANY_ORDER = "no effect"

# By the name of each function, class and picture that takes data
SUPPORT: dict[str, "Support"] = {}


@dataclasses.dataclass(frozen=True)
class Support:
    """A procedure's declaration, which is also its decorator.

    False refuses a feature, True allows for it, and a text says when or how. Every procedure ranks
    ordered categories in their order, and can leave out incomplete rows.
    """

    name: str
    _: dataclasses.KW_ONLY
    ties: bool | str = True
    weights: bool | str = False
    censored: bool | str = False
    # Whether it uses incomplete rows, under nan_policy="keep"
    missing: bool | str = False
    clusters: bool | str = False
    time_series: bool | str = True
    covariates: bool | str = True
    # Whether it takes columns with wide ties together with covariates
    tied_residuals: bool = False
    # What ``along=None`` stands for, if it has that option
    along: object = None
    own_family: bool = False
    fewest_columns: int = 2
    most_columns: int | None = None
    # Whether it computes with the values, and so refuses categories that are no rising numbers
    needs_numbers: bool = False
    # Whether it refuses two columns that have the same ranks
    needs_distinct: bool = True
    # Whether it leaves out incomplete rows without being asked
    omits: bool = False
    # Its keywords that are named like those of a sample, but mean something else
    own_keywords: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        SUPPORT[self.name] = self

    def read(self, data: DataLike, said: dict[str, Any]) -> Sample:
        """The sample that the data and these keywords describe, if the procedure can take it."""
        refuse_a_fork()
        if isinstance(data, Sample):
            sample = data._told(said)
        else:
            said = {"nan_policy": "omit"} | said if self.omits else said
            sample = Sample.__new__(Sample)._read(data, said)
        checked = sample._data
        warn_of_codes(checked)
        self._check(checked)
        looks_like_prices = warn_of_dates_and_prices(checked, self.fewest_columns > 1)
        is_described = checked.lag_rule.time_series or checked.clusters is not None
        if self.time_series is True and not (is_described or looks_like_prices):
            warn_if_serially_dependent(checked.ranks)
        if self.clusters is True:
            warn_if_few_units(checked)
        return sample

    def _check(self, data: Data) -> None:
        dim = data.ranks.dim
        if dim < self.fewest_columns:
            raise ValueError(
                f"data must have at least {self.fewest_columns} columns, for shape (n, d), but "
                f'have {dim}; pass all columns as one table, as in {{"x": x, "y": y}}'
            )
        if dim > (most := self.most_columns or dim):
            raise ValueError(
                f"{self.name} takes at most {most} columns, but the data have {dim}; select some"
            )
        for feature, words in data.features.items():
            if not getattr(self, feature):
                able = [name for name, each in SUPPORT.items() if getattr(each, feature)]
                alike = sorted(name for name in able if ("." in name) == ("." in self.name))
                raise ValueError(f"{self.name} cannot allow for {words}; {in_words(alike)} can")
        if data.freed and not self.covariates:
            raise ValueError(
                f"{self.name} cannot allow for covariates, since it needs the data's units; pass "
                "sample.at(value), which has the rows as they would be there"
            )
        if not self.tied_residuals and (refusal := tied_refusal(data.freed, self.name)):
            raise ValueError(refusal)
        for column in data.columns if self.needs_numbers else ():
            column.require_numbers(self.name)
        if self.needs_distinct:
            check_distinct(data)

    def __call__(self, function: Callable[Parameters, Answer]) -> Callable[Parameters, Answer]:
        """The function, whose data arrive as a ``Sample`` that has taken up their keywords."""
        signature = inspect.signature(function)
        tables = [name for name in signature.parameters if name.startswith("data")]
        of_rows = [name for name in UNSAID if name not in self.own_keywords]

        @functools.wraps(function)
        def on_samples(*arguments: Parameters.args, **options: Parameters.kwargs) -> Answer:
            try:
                call = signature.bind(*arguments, **options)
            except TypeError:
                return function(*arguments, **options)  # for Python's own message
            given = call.arguments
            said = {name: given[name] for name in of_rows if name in given}
            said["along"] = self.along if given.get("along") is None else given["along"]
            with watched(self.name, is_silent=given.get("progress") is False):
                for name in tables:
                    given[name] = self.read(given[name], said | _implied(given, given[name]))
                return function(*call.args, **call.kwargs)

        return naming_its_options(on_samples)


def _implied(options: dict[str, Any], data: DataLike) -> dict[str, Any]:
    """Blocks are for a time series, so asking for them says that the rows are one."""
    is_known = isinstance(data, Sample) and data._data.lag_rule.time_series
    asks_for_blocks = isinstance(method := options.get("method"), str) and method == "block"
    return {"time_series": True} if asks_for_blocks and not is_known else {}


def data_of(sample: DataLike, paired_with: DataLike | None = None) -> Data:
    """What a declared procedure has been handed, with its rows matched to those of another."""
    assert isinstance(sample, Sample)
    return (sample._paired_with(paired_with) if isinstance(paired_with, Sample) else sample)._data


def row_label(sample: DataLike, row: int) -> Label | None:
    assert isinstance(sample, Sample)
    return sample._table.row_label(row)
