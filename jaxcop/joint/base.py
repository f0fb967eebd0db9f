"""What ``Joint`` holds, how it reads its arguments, and how it stands for a resample."""

import copy
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import jax
import numpy as np

from jaxcop.core.checks import brief, check_choice, check_positive, position_of, refuse_unused
from jaxcop.core.labels import has_names
from jaxcop.core.options import NanPolicy, PeriodKind
from jaxcop.core.tracing import cast
from jaxcop.core.types import ArrayLike, Distribution
from jaxcop.execution.platforms import in_float64
from jaxcop.families.base import Copula
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.fitting.result import FitResult
from jaxcop.fitting.run import warn_if_undetermined
from jaxcop.goodness_of_fit.result import GofResult, copula_of, fit_of
from jaxcop.joint import frames, sources
from jaxcop.joint.batches import Batch, Formula
from jaxcop.joint.conditioning import Ranges
from jaxcop.joint.declustering import storms_per_exceedance
from jaxcop.joint.dependence import Dependence, FamilyDependence
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.stack import Stack, StackedDependence
from jaxcop.samples.options import Censored, Weights
from jaxcop.samples.sample import DataLike

Given = Mapping[str | int, ArrayLike]
Within = Mapping[str | int, tuple[Any, Any]]


def rate_of(events_per_year: float | None) -> float:
    return 1.0 if events_per_year is None else check_positive("events_per_year", events_per_year)


def as_numbers(answer: Any) -> np.ndarray:
    """What a user's function has returned: numbers, a dict of them, or a result that has one."""
    values = (
        list(answer.values())
        if isinstance(answer, Mapping)
        else getattr(answer, "estimate", answer)
    )
    return np.asarray(values, float)


class JointBase:
    # The questions that have been asked, while an interval's function is tried on the fit
    _asked: list[tuple[Formula, tuple[Any, ...]]] | None = None
    # For a resample, its batch and its place there
    _member: tuple[Batch, int] | None = None
    _is_resample = False

    def __init__(
        self,
        copula: FitResult | GofResult | Distribution,
        margins: Any,
        *,
        data: DataLike | None = None,
        censored: Censored = None,
        weights: Weights = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        self._fit = fit_of(copula)
        self.copula = _checked_copula(copula_of(copula))
        warn_if_undetermined(self._fit)
        dim, labels = self.copula.dim, None if self._fit is None else self._fit.columns
        if sources.is_table(margins):
            refuse_unused("margins that are a table", data=data is not None)
            data, margins = margins, [None] * dim

        checked, library = None, "pandas"
        if data is None:
            refuse_unused(
                "margins without data", censored=censored is not None, weights=weights is not None
            )
        else:
            said = {"weights": weights, "censored": censored, "nan_policy": nan_policy}
            checked, library = sources.read_sample(data, self._fit, said)
            if checked.ranks.dim != dim:
                raise ValueError(
                    f"the copula has {dim} columns, but the data have {checked.ranks.dim}; pass a "
                    f"table of shape (n, {dim})"
                )
            if labels is None or has_names(checked.labels):
                labels = tuple(checked.labels)
        if isinstance(margins, Mapping):
            margins = sources.in_order_of(margins, labels)
            labels, margins = tuple(margins), list(margins.values())
        if len(margins) != dim:
            raise ValueError(f"the copula has {dim} columns, but there are {len(margins)} margins")
        self._library = "polars" if library == "polars" else "pandas"
        self.columns = labels or tuple(range(dim))
        self._sources = sources.Sources(tuple(margins), self.columns, checked)
        with in_float64():
            self._margins = self._fitted_margins = self._sources.margins()

    def __repr__(self) -> str:
        return f"Joint({self.copula!r}, columns={list(self.columns)})"

    @property
    def margins(self) -> dict[str | int, Margin]:
        """Each column's, with ``cdf``, ``sf``, ``ppf`` and ``params``. It prints its check."""
        return dict(zip(self.columns, self._margins, strict=True))

    @functools.cached_property
    def _stack(self) -> Stack:
        kind = FamilyDependence if isinstance(self.copula, Copula) else Dependence
        return Stack(kind(self.copula), [self._margins], self._is_resample)

    def _ask(self, formula: Formula, *arguments: Any) -> list[Any]:
        """A formula's arrays for this distribution."""
        if self._asked is not None:
            self._asked.append((formula, arguments))
        if self._member and (found := self._member[0].answer(self._member[1], formula, arguments)):
            return found
        return [each[0] for each in formula(self._stack, *arguments)]

    def _with(self, **changes: Any) -> Self:
        joint = copy.copy(self)
        vars(joint).pop("_stack", None)
        vars(joint).update(changes)
        return joint

    def _of_resamples(
        self, answer: Callable[[Any], Any], size: int, copulas: Copula, *margins: np.ndarray
    ) -> Iterator[np.ndarray]:
        """The answer of each resample in a batch; NaN where it has none."""
        found, (leaves, structure) = self._sources.refits(*margins), jax.tree.flatten(copulas)
        usable = [self._margins if None in each else each for each in found]
        batch = Batch(Stack(StackedDependence(copulas), usable, True), self._asked or [])
        for k, own in enumerate(found):
            joint = self._with(
                copula=jax.tree.unflatten(structure, [leaf[k, ...] for leaf in leaves]),
                _margins=list(own),
                _member=None if isinstance(copulas, Vine) else (batch, k),
                _asked=None,
                _is_resample=True,
            )
            try:
                yield np.full(size, np.nan) if None in own else as_numbers(answer(joint)).ravel()
            except sources.NO_ANSWER:
                yield np.full(size, np.nan)

    def _positions(self, given: Given | None) -> dict[int, np.ndarray]:
        if given is None or (hasattr(given, "items") and len(given) == 0):
            return {}
        if not hasattr(given, "items"):
            raise TypeError(
                f"given must be a dict such as {{{self.columns[0]!r}: 28.5}}, not {brief(given)}"
            )
        at = {position_of(name, self.columns, "given"): x for name, x in given.items()}
        levels = self._sources.levels
        found = {j: frames.as_numbers(x, self.columns[j], levels[j]) for j, x in at.items()}
        is_finite = all(np.isfinite(x).all() for x in found.values())
        if not (is_finite and 0 < len(given) == len(found) < self.copula.dim):
            raise ValueError(
                "given must hold finite values of some columns, each once, but not of all"
            )
        return found

    def _ranges(self, within: Within | None, known: Mapping[int, Any]) -> Ranges:
        ranges: dict[int, tuple[float, float]] = {}
        example = f"within must be a dict such as {{{self.columns[0]!r}: (10, None)}}"
        if not isinstance(within, Mapping | None):
            raise TypeError(f"{example}, not {brief(within)}")
        for name, ends in (within or {}).items():
            j = position_of(name, self.columns, "within")
            if not (isinstance(ends, tuple | list) and len(ends) == 2) or j in {*known, *ranges}:
                raise ValueError(f"{example}, with two ends for each column that is not given")
            low, high = (
                open_end
                if end is None
                else float(frames.as_numbers(end, name, self._sources.levels[j]))
                for end, open_end in zip(ends, (-np.inf, np.inf), strict=True)
            )
            if not low <= high:
                raise ValueError(f"the range of column {name!r} is empty; give its lower end first")
            ranges[j] = low, high
        return ranges

    def _storms(self, rest: np.ndarray, kind: PeriodKind, storm_gap: int | None) -> np.ndarray:
        """Storms for each row that exceeds the events. A resample takes the data's share."""
        data, fit = self._sources.data, self._fit
        is_series = bool(data and data.design.lag_rule.time_series) or bool(
            fit and fit.lags is not None
        )
        return storms_per_exceedance(
            data, is_series and not self._is_resample, rest, kind, storm_gap
        )

    def _chance_of(
        self, period: float, kind: PeriodKind, events_per_year: float | None, storm_gap: int | None
    ) -> float:
        """That of a row's exceeding an event of this period."""
        check_choice("kind", kind, PeriodKind)
        chance = 1 / (check_positive("period", period) * rate_of(events_per_year))
        chance /= float(self._storms(np.full(len(self.columns), chance), kind, storm_gap))
        if any(self._sources.levels):
            raise ValueError("an event needs numbers, but a column holds categories; convert them")
        if not 1e-12 <= chance < 1:
            raise ValueError(
                f"period must span more than 1 and at most 1e12 events, not {1 / chance:g}"
            )
        return chance


def _checked_copula(copula: Any) -> Any:
    if isinstance(copula, type) or not (hasattr(copula, "cdf") and hasattr(copula, "dim")):
        raise TypeError(
            f"copula must be a copula with its parameters, or a fit, not {brief(copula)}"
        )
    return cast(copula, np.float64) if isinstance(copula, Copula) else copula
