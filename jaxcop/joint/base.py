"""The private half of ``Joint``: its state, its arguments, and its copies for resamples."""

import copy
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxcop.core.checks import (
    brief,
    check_choice,
    check_integer,
    check_positive,
    position_of,
    refuse_unused,
)
from jaxcop.core.labels import has_names, in_order_of_index, index_of
from jaxcop.core.options import NanPolicy, PeriodKind
from jaxcop.core.tracing import cast, is_traced, is_tracing
from jaxcop.core.types import ArrayLike, Distribution
from jaxcop.execution.platforms import in_float64
from jaxcop.families.base import Copula
from jaxcop.families.evaluation import can_be_stacked
from jaxcop.fitting.result import FitResult
from jaxcop.fitting.run import warn_if_undetermined
from jaxcop.goodness_of_fit.result import GofResult, copula_of, fit_of
from jaxcop.joint import answers, frames, sources
from jaxcop.joint.batches import Batch, Call, Formula
from jaxcop.joint.conditioning import Ranges, bounds_of
from jaxcop.joint.declustering import extremal_index, probability_for_storms
from jaxcop.joint.dependence import Dependence
from jaxcop.joint.margins.base import Margin
from jaxcop.joint.risk.result import RiskResult
from jaxcop.joint.stack import Stack
from jaxcop.joint.transformations import refusing_tracers
from jaxcop.samples.data import Data
from jaxcop.samples.options import Censored, Weights
from jaxcop.samples.sample import DataLike

Given = Mapping[str | int, ArrayLike]
Within = Mapping[str | int, tuple[Any, Any]]


def rate_of(events_per_year: float | None) -> float:
    return 1.0 if events_per_year is None else check_positive("events_per_year", events_per_year)


class Period(NamedTuple):
    """A return period, and how it is counted. These are fields of the results too."""

    period: float
    events_per_year: float | None
    storm_gap: int | None

    @classmethod
    def checked(cls, period: float, events_per_year: float | None, gap: int | None) -> "Period":
        return cls(
            float(check_positive("period", period)),
            None if events_per_year is None else float(rate_of(events_per_year)),
            None if gap is None else check_integer("storm_gap", gap),
        )

    @property
    def rows(self) -> float:
        return self.period * rate_of(self.events_per_year)


def numbers_of(answer: Any) -> np.ndarray:
    """What a user's function returned: numbers, a dict of them, or a result with an estimate."""
    if isinstance(answer, Mapping):
        return np.asarray(list(answer.values()), float)
    return np.asarray(getattr(answer, "estimate", answer), float)


class JointBase:
    # The formulas that an interval's function calls on the fit, recorded to be batched
    _calls: list[Call] | None = None
    # For a resample, its batch and its index in that batch
    _member: tuple[Batch, int] | None = None
    _is_resample = False

    @refusing_tracers("the margins of a Joint are SciPy's or NumPy's, and cannot be traced")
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
            refuse_unused("margins that are given as a table", data=data is not None)
            data, margins = margins, [None] * dim

        checked, library = None, "pandas"
        if data is None:
            refuse_unused(
                "margins without data", censored=censored is not None, weights=weights is not None
            )
        elif is_tracing():
            raise TypeError(
                "margins cannot be fitted inside jit; build a joint from the data outside, and "
                "inside use Joint(copula, joint.margins)"
            )
        else:
            options = {"weights": weights, "censored": censored, "nan_policy": nan_policy}
            checked, library = sources.read_sample(data, self._fit, options)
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
        self._library: Any = "polars" if library == "polars" else "pandas"
        self.columns = labels or tuple(range(dim))
        self._sources = sources.Sources(tuple(margins), self.columns, checked)
        # What the results record of the rows. A stored joint keeps this, but not the rows.
        self._rows = {"n": 0} if checked is None else {"n": checked.ranks.n} | checked.design.fields
        self._is_series = checked is not None and (
            checked.design.lag_rule.time_series or getattr(self._fit, "lags", None) is not None
        )
        # The probabilities of design events that count storms, which resamples take from the fit
        self._of_storms: dict[tuple[PeriodKind, Period], float] = {}
        with in_float64():
            self._margins = self._fitted_margins = self._sources.margins()

    def __repr__(self) -> str:
        return f"Joint({self.copula!r}, columns={list(self.columns)})"

    @property
    def margins(self) -> dict[str | int, Margin]:
        """The marginal distributions by column, with ``cdf``, ``sf``, ``ppf`` and ``params``.

        Each prints how well it fits the data.
        """
        return dict(zip(self.columns, self._margins, strict=True))

    @functools.cached_property
    def _stack(self) -> Stack:
        return Stack(Dependence(self.copula), [self._margins], self._is_resample)

    def _compute(self, formula: Formula, *arguments: Any) -> list[Any]:
        """A formula's arrays for this distribution. A resample takes them from its batch."""
        if self._calls is not None:
            self._calls.append((formula, arguments))
        if self._member is not None:
            batch, index = self._member
            if arrays := batch.answer(index, formula, arguments):
                return arrays
        return [array[0] for array in formula(self._stack, *arguments)]

    def _with(self, **changes: Any) -> Self:
        joint = copy.copy(self)
        vars(joint).pop("_stack", None)
        vars(joint).update(changes)
        return joint

    def _fit_and_data(self) -> tuple[FitResult, Data]:
        if self._fit is None or self._sources.data is None:
            raise ValueError(
                "an interval needs Joint(fit(data, family), data), or the option data; a stored "
                "joint keeps neither its fit nor its rows"
            )
        return self._fit, self._sources.data

    def _of_resamples(
        self, answer: Callable[[Any], Any], size: int, copulas: Copula, *rows: np.ndarray
    ) -> Iterator[np.ndarray]:
        """The answer for each resample in a batch; NaN where it has none."""
        refitted, no_answer = self._sources.refits(*rows), np.full(size, np.nan)
        leaves, structure = jax.tree.flatten(copulas)
        # The original margins fill the place of a resample whose own could not be fitted.
        usable = [self._margins if None in margins else margins for margins in refitted]
        batch = Batch(Stack(Dependence(copulas, is_stack=True), usable, True), self._calls or [])
        for k, margins in enumerate(refitted):
            joint = self._with(
                copula=jax.tree.unflatten(structure, [leaf[k, ...] for leaf in leaves]),
                _margins=list(margins),
                _member=(batch, k) if can_be_stacked(copulas) else None,
                _calls=None,
                _is_resample=True,
            )
            try:
                value = no_answer if None in margins else answer(joint)
                if isinstance(value, RiskResult):  # only some resamples may have an allocation
                    value = [*value._figures().values(), *no_answer][:size]
                yield numbers_of(value).ravel()
            except sources.NO_ANSWER:
                yield no_answer

    def _as_table(self, columns: np.ndarray) -> Any:
        return frames.as_table(columns, self.columns, self._sources.levels, self._library)

    def _given_values(self, given: Given | None) -> dict[int, np.ndarray]:
        if given is None or (hasattr(given, "items") and len(given) == 0):
            return {}
        if not hasattr(given, "items"):
            raise TypeError(
                f"given must be a dict such as {{{self.columns[0]!r}: 28.5}}, not {brief(given)}"
            )
        at = {position_of(name, self.columns, "given"): x for name, x in given.items()}
        at, levels = in_order_of_index(at, index_of(at)), self._sources.levels
        values = {j: frames.encode(x, self.columns[j], levels[j]) for j, x in at.items()}
        is_finite = all(np.isfinite(x).all() for x in values.values())
        if not (is_finite and 0 < len(given) == len(values) < self.copula.dim):
            raise ValueError(
                "given must hold finite values of some columns, each once, but not of all"
            )
        return values

    def _ranges(self, within: Within | None, given: Mapping[int, Any]) -> Ranges:
        ranges: dict[int, tuple[float, float]] = {}
        example = f"within must be a dict such as {{{self.columns[0]!r}: (10, None)}}"
        if not isinstance(within, Mapping | None):
            raise TypeError(f"{example}, not {brief(within)}")
        for name, ends in (within or {}).items():
            j = position_of(name, self.columns, "within")
            if not (isinstance(ends, tuple | list) and len(ends) == 2) or j in {*given, *ranges}:
                raise ValueError(f"{example}, with two ends for each column that is not given")
            levels = self._sources.levels[j]
            low = -np.inf if ends[0] is None else float(frames.encode(ends[0], name, levels))
            high = np.inf if ends[1] is None else float(frames.encode(ends[1], name, levels))
            if not low <= high:
                raise ValueError(f"the range of column {name!r} is empty; give its lower end first")
            ranges[j] = low, high
        return ranges

    def _one_condition(
        self, given: Given | None, within: Within | None
    ) -> tuple[dict[int, float], Ranges]:
        arrays = self._given_values(given)
        if any(x.ndim for x in arrays.values()):
            raise ValueError("given must have one number for each column; make a call for each")
        return {j: float(x) for j, x in arrays.items()}, self._ranges(within, arrays)

    def _in_words(self, values: Mapping[int, float], ranges: Ranges) -> str | None:
        bounds = bounds_of(values, ranges, len(self.columns))

        def of_column(j: int) -> str:
            levels = self._sources.levels[j]
            low, high = (
                None if np.isinf(end) else f"{end:.15g}" if levels is None else levels[int(end)]
                for end in bounds[:, j]
            )
            name = self.columns[j] if has_names(self.columns) else f"column {self.columns[j]}"
            if j in values:
                return f"{name} = {low}"
            if high is None:
                return "" if low is None else f"{name} >= {low}"
            return f"{name} <= {high}" if low is None else f"{low} <= {name} <= {high}"

        return " and ".join(filter(None, map(of_column, sorted({*values, *ranges})))) or None

    def _exceedance(self, x: np.ndarray) -> np.ndarray:
        """1 - u for points (..., d), under the margins of the original data."""
        return np.stack([margin.sf(x[..., j]) for j, margin in enumerate(self._fitted_margins)], -1)

    def _extremal_index(self, u_bar: np.ndarray, kind: PeriodKind, gap: int | None) -> np.ndarray:
        """The number of storms per exceedance. A resample takes that of the original data."""
        is_series = self._is_series and not self._is_resample
        return extremal_index(self._sources.data, is_series, u_bar, kind, gap)

    def _probability_of(self, kind: PeriodKind, asked: Period) -> float:
        """The probability that a row exceeds an event of this return period.

        With ``storm_gap`` that depends on the event, and this is only a first guess.
        """
        check_choice("kind", kind, PeriodKind)
        probability = 1 / asked.rows
        u_bar = np.full(len(self.columns), probability)
        probability /= float(self._extremal_index(u_bar, kind, asked.storm_gap))
        if any(self._sources.levels):
            raise ValueError("an event needs numbers, but a column holds categories; convert them")
        if not 1e-12 <= probability < 1:
            raise ValueError(
                f"period must span more than 1 and at most 1e12 events, not {1 / probability:g}"
            )
        return probability

    def _for_storms(
        self, events_of: Callable[[Any], np.ndarray], start: float, kind: PeriodKind, asked: Period
    ) -> np.ndarray:
        """The probability whose ``events_of`` have the period, each by its own extremal index."""

        def index_at(probability: Any) -> np.ndarray:
            u_bar = self._exceedance(events_of(probability))
            return self._extremal_index(u_bar, kind, asked.storm_gap)

        return probability_for_storms(1 / asked.rows, start, index_at)

    def _design_event(self, probability: float, kind: PeriodKind, asked: Period) -> list[Any]:
        """The point and how it was chosen, from the probability of ``_probability_of``."""

        def event_of(p: Any) -> np.ndarray:
            return answers.design_event(self._stack, float(p), kind, self._fitted_margins)[0][0]

        if (kind, asked) in self._of_storms:
            probability = self._of_storms[kind, asked]
        elif asked.storm_gap is not None:
            probability = float(self._for_storms(event_of, probability, kind, asked))
            if not self._is_resample:
                self._of_storms[kind, asked] = probability
        return self._compute(answers.design_event, probability, kind, self._fitted_margins)


def _checked_copula(copula: Any) -> Any:
    if isinstance(copula, type) or not (hasattr(copula, "cdf") and hasattr(copula, "dim")):
        raise TypeError(
            f"copula must be a copula with its parameters, or a fit, not {brief(copula)}"
        )
    is_concrete = isinstance(copula, Copula) and not is_traced(copula)
    return cast(copula, np.float64) if is_concrete else copula
