"""Building the margins of a ``Joint`` from its arguments, and refitting them to resamples."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.checks import brief
from jaxcop.core.columns import library_of, read_column
from jaxcop.core.labels import has_names
from jaxcop.execution.programs import program
from jaxcop.fitting.result import FitResult
from jaxcop.joint.frames import Levels, names_of
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.margins.checking import checked, warn_of_limits
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.margins.fitted import FamilyFit
from jaxcop.joint.margins.given import GivenMargin
from jaxcop.joint.margins.likelihood import Values
from jaxcop.joint.margins.pareto import ParetoFit, ParetoTail
from jaxcop.joint.refit import lacks_design_of, warn_if_covariates_are_lost, with_design_of
from jaxcop.procedures.support import Support
from jaxcop.ranks.steps import marginal_cdfs
from jaxcop.ranks.summaries import effective_size
from jaxcop.samples.data import Data
from jaxcop.samples.options import columns_named_by, without_defaults
from jaxcop.samples.sample import DataLike, Sample
from jaxcop.samples.short_series import effective_length

# What a fit or an answer may raise on one resample. SciPy's FitError is a RuntimeError.
NO_ANSWER = ValueError, RuntimeError, ArithmeticError
_TAILS: dict[Any, ParetoTail] = {
    "pareto-tail": ParetoTail(),
    "pareto-tails": ParetoTail(lower=True),
}
_marginal_cdfs = program(1)(marginal_cdfs)
_SUPPORT = Support(
    "Joint",
    weights=True,
    censored=True,
    missing=True,
    clusters="in its intervals",
    time_series="in its intervals",
    covariates=False,
    own_family=True,
    needs_distinct=False,
)


def _is_distribution(entry: object) -> bool:
    return hasattr(entry, "cdf")


def _is_named(entry: object) -> bool:
    return isinstance(entry, str | ParetoTail)


def _needs_data(entry: object) -> bool:
    return entry is None or _is_named(entry) or (callable(entry) and not _is_distribution(entry))


def is_table(margins: Any) -> bool:
    if not isinstance(margins, Mapping | list | tuple):
        return True
    entries = margins.values() if isinstance(margins, Mapping) else margins
    return not any(_is_distribution(entry) or _needs_data(entry) for entry in entries)


def _wanted(names: Sequence[Any], labels: Sequence[str | int] | None) -> list[Any]:
    """The columns to take: ``labels`` if both lists hold names, and otherwise all ``names``."""
    if labels is None or not (has_names(labels) and has_names(names)):
        return list(names)
    if missing := [label for label in labels if label not in names]:
        raise ValueError(f"the columns are {list(labels)}, but {missing[0]!r} is not among {names}")
    return list(labels)


def in_order_of(table: Any, labels: Sequence[str | int] | None, also: Sequence[str] = ()) -> Any:
    """The columns ``labels`` of a table or a dict, in that order, if both have names."""
    names = names_of(table)
    if (wanted := _wanted(names, labels)) == names:
        return table
    return {label: table[label] for label in [*wanted, *also] if label in names}


def read_sample(data: DataLike, fit: FitResult | None, options: dict[str, Any]) -> tuple[Data, str]:
    """The fit's columns, with its weights and censoring, and the library that holds them."""
    labels = None if fit is None else fit.columns
    library = data._table.library if isinstance(data, Sample) else library_of(data)
    if not isinstance(data, Sample):
        data = in_order_of(data, labels, columns_named_by(options))
    whole = _SUPPORT.read(data, without_defaults(options))._data
    if (wanted := _wanted(whole.labels, labels)) != whole.labels:
        whole = whole.select(list(map(whole.labels.index, wanted)))
    if lacks_design_of(fit, as_fitted := with_design_of(fit, whole)):
        raise ValueError(
            "the fit allowed for censored values or weights, and the margins must too; pass the "
            "same censored and weights to Joint"
        )
    warn_if_covariates_are_lost(fit, as_fitted)
    return as_fitted, library


def _efficiency_in_a_tail(data: Data) -> float:
    """Roughly how many independent rows each row is worth to the fit of a tail."""
    if data.design.lag_rule.time_series:
        return effective_length(data) / data.ranks.n
    # Halfway, in logarithms, between independent rows and clusters that count as one row
    return (effective_size(np.bincount(data.design.unit_of_row)) / data.ranks.n) ** 0.5


def empirical_margins(data: Data) -> list[EmpiricalMargin]:
    """Each column's empirical distribution: plain, weighted, or that of Kaplan and Meier."""
    cdfs = np.tile(np.arange(data.ranks.n + 1) / data.ranks.n, (data.ranks.dim, 1))
    if data.ranks.has_weights_or_censoring:
        cdfs = np.asarray(_marginal_cdfs(data.ranks, np.float64))
    margins = []
    for column, steps in zip(data.columns, cdfs, strict=True):
        values = np.sort(column.as_floats()[~column.missing])
        steps = steps[data.ranks.n - len(values) :]
        margins.append(EmpiricalMargin(column.label, values, steps, column.levels))
    return margins


@dataclasses.dataclass(frozen=True)
class Sources:
    """Where the margins come from.

    A column's entry is a distribution, a name or a function that fits one, None for the empirical
    margin of the data, or without data an array of values.
    """

    entries: tuple[Any, ...]
    labels: tuple[str | int, ...]
    data: Data | None

    def __post_init__(self) -> None:
        for j, (label, entry) in enumerate(zip(self.labels, self.entries, strict=True)):
            needs_data = _needs_data(entry)
            if needs_data and self.data is None:
                raise ValueError(f"the margin of column {label!r} comes from the data; pass data")
            if needs_data and entry is not None and self.data is not None:
                self.data.columns[j].require_numbers("a margin that is fitted")
                if callable(entry) and self.data.design.has_weights_or_censoring:
                    raise ValueError(
                        f"a function that fits column {label!r} would not see censoring or "
                        "weights; pass the name of a family, such as 'gamma'"
                    )
            if not (
                needs_data or _is_distribution(entry) or (np.ndim(entry) == 1 and self.data is None)
            ):
                raise TypeError(
                    f"the margin of column {label!r} must be a name, a SciPy distribution, a "
                    f"function that fits one, or None for that of the data, not {brief(entry)}"
                )

    @functools.cached_property
    def empirical(self) -> list[EmpiricalMargin]:
        return [] if self.data is None else empirical_margins(self.data)

    @property
    def levels(self) -> Levels:
        """The categories of each empirical margin. Any other margin takes numbers."""
        margins = [self.empirical[j] if x is None else x for j, x in enumerate(self.entries)]
        return [x.levels if isinstance(x, EmpiricalMargin) else None for x in margins]

    @property
    def are_partly_known(self) -> bool:
        """Whether some margin stays as it is in every resample."""
        return any(map(_is_distribution, self.entries))

    def refuse_functions(self) -> None:
        for label, entry in zip(self.labels, self.entries, strict=True):
            if callable(entry) and not _is_distribution(entry):
                raise ValueError(
                    f"the margin of column {label!r} is your function "
                    f"{getattr(entry, '__name__', brief(entry))}, and code cannot be stored; pass "
                    "a name such as 'gamma', or the SciPy distribution that it returns"
                )

    def _sorted_by(self, j: int, by_row: np.ndarray) -> np.ndarray:
        """Sort the last axis by the values of column j, and drop the rows that lack one."""
        assert self.data is not None
        order = np.argsort(self.data.ranks.place[j])
        return by_row[..., order[len(order) - len(self.empirical[j].values) :]]

    @functools.cached_property
    def _fits(self) -> dict[int, FamilyFit | ParetoFit]:
        fits: dict[int, FamilyFit | ParetoFit] = {}
        for j, entry in enumerate(self.entries):
            if self.data is None or not _is_named(entry):
                continue
            ranks = self.data.ranks
            body = dataclasses.replace(self.empirical[j], label=self.labels[j])
            censored = np.zeros(ranks.n, bool) if ranks.censored is None else ranks.censored[j]
            weights = np.ones(ranks.n) if ranks.weights is None else ranks.weights
            values = Values(
                body.values, *(self._sorted_by(j, np.asarray(x)) for x in (censored, weights))
            )
            entry = _TAILS.get(entry, entry)
            fits[j] = (
                ParetoFit(body, values, entry, _efficiency_in_a_tail(self.data))
                if isinstance(entry, ParetoTail)
                else FamilyFit(body.label, values, entry)
            )
            warn_of_limits(fits[j].margin, values)
        return fits

    def margins(self) -> list[Margin]:
        """The margins for the original data, each checked against its column."""
        if self.data is None:
            return list(map(_without_data, self.labels, self.entries))
        effective_n, margins = self.data.design.cautious_size, []
        for j, (entry, empirical) in enumerate(zip(self.entries, self.empirical, strict=True)):
            margin = self._fits[j].margin if j in self._fits else self._margin(j, empirical.steps)
            is_checked = entry is not None and self.data.columns[j].levels is None
            margins.append(checked(margin, empirical, effective_n) if is_checked else margin)
        return margins

    def _margin(self, j: int, steps: np.ndarray) -> Margin:
        entry, label, values = self.entries[j], self.labels[j], self.empirical[j].values
        if entry is None:
            return dataclasses.replace(self.empirical[j], label=label, steps=steps)
        if _is_distribution(entry):
            return _without_data(label, entry)
        counts = np.round(len(values) * np.diff(steps)).astype(int)
        return GivenMargin(label, entry(np.repeat(values, counts)))

    def _margin_if_any(self, j: int, steps: np.ndarray) -> Margin | None:
        try:
            return self._margin(j, steps)
        except NO_ANSWER:
            return None

    def refits(self, weights: np.ndarray, cdfs: np.ndarray) -> list[tuple[Any, ...]]:
        """Each resample's margins, from its row weights and its marginal cdfs (b, d, n + 1).

        None stands where a user's function has failed.
        """
        assert self.data is not None
        n, columns = self.data.ranks.n, []
        for j, entry in enumerate(self.entries):
            steps = cdfs[:, j, n - len(self.empirical[j].values) : n + 1]
            margins: list[Any]
            if j in self._fits:
                margins = self._fits[j].refits(self._sorted_by(j, weights[:, :n]), steps)
            elif _is_distribution(entry):
                margins = [self._margin(j, steps[0])] * len(steps)
            else:
                margins = [self._margin_if_any(j, row) for row in steps]
            columns.append(margins)
        return list(zip(*columns, strict=True))


def _without_data(label: str | int, entry: Any) -> Margin:
    if isinstance(entry, Margin):  # that of another joint, or a stored one
        return dataclasses.replace(entry, label=label)
    if _is_distribution(entry):
        return GivenMargin(label, entry)
    column = read_column(entry, label)
    column.require_numbers("a margin without data")
    values = column.as_floats()
    if len(values) < 2 or not np.isfinite(values).all():
        raise ValueError(f"the margin of column {label!r} must have finite values only")
    return EmpiricalMargin(label, np.sort(values), np.arange(len(values) + 1) / len(values))
