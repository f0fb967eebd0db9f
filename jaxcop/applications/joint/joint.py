"""A copula joined to margins: answers in the data's units."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jaxcop.applications.joint import conditioning, frames, sources
from jaxcop.applications.joint.bootstrap import Answer, bootstrap_answer
from jaxcop.applications.joint.curves import LevelCurve, trace_curve
from jaxcop.applications.joint.dependence import Chance, Dependence, FamilyDependence
from jaxcop.core.checks import (
    as_points,
    brief,
    check_choice,
    check_flag,
    check_integer,
    check_positive,
    position_of,
    refuse_unused,
)
from jaxcop.core.keywords import naming_its_options
from jaxcop.core.labels import has_names
from jaxcop.core.notices import warn
from jaxcop.core.options import NanPolicy, PeriodKind
from jaxcop.core.platforms import in_float64
from jaxcop.core.tracing import cast
from jaxcop.core.types import ArrayLike, Distribution, TableLike
from jaxcop.families.base import Copula
from jaxcop.inference.inputs.marks import Censored, Weights
from jaxcop.inference.inputs.sample import DataLike
from jaxcop.inference.inputs.seeds import Rng, as_seed, key_of
from jaxcop.inference.results.fit import FitResult
from jaxcop.inference.results.interval import IntervalResult
from jaxcop.inference.results.tests import GofResult, copula_of, fit_of
from jaxcop.inference.runs.fit import warn_if_undetermined
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.driver import Schedule

Given = Mapping[str | int, ArrayLike]
_LARGEST_QUIET_ERROR = 0.01


class Joint:
    """The distribution F(x) = C(F_1(x_1), ..., F_d(x_d)), of a copula C and margins F_j.

    It keeps its ``copula``, and its ``columns`` by name or number. Its methods compute in float64,
    and take and give values in the data's units. An empirical margin gives a value the probability
    rank / (n + 1), and cannot extrapolate. It has the weights and the censoring of the fit, and
    takes and gives ordered categories as they are. Above two columns some probabilities are
    approximate: ``with_error`` gives their error, and one of more than 1% gets a warning.

    Args:
        copula: the result of ``fit`` or ``gof_test``, a copula, or an estimate such as
            ``BetaCopula(data)``.
        margins: a table or a ``Sample``, for its empirical margins. Or a list, or a dict by name,
            with for each column a SciPy distribution, None for the empirical one, or a function
            that fits a distribution to the column's values.
        data: the table, if ``margins`` is not one. None, a function and intervals need it.

    Raises:
        ValueError: if the margins do not match the copula's columns.

    Warns:
        JaxcopWarning: if the columns look like prices or dates, or the data did not determine the
            fit.

    References:
        Salvadori, De Michele and Durante (2011), for the return periods and the design event.

    Examples:
        >>> import jaxcop as jc
        >>> from scipy import stats
        >>> joint = jc.Joint(jc.Gumbel(2.0), {"peak": stats.gumbel_r(), "volume": stats.expon()})
        >>> print(f"{joint.return_period({'peak': 4.6, 'volume': 4.6}):.0f}")
        169
    """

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
        self._take(copula_of(copula))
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
            self._margins = self._sources.margins()

    def _take(self, copula: Any) -> None:
        if isinstance(copula, type) or not (hasattr(copula, "cdf") and hasattr(copula, "dim")):
            raise TypeError(
                f"copula must be a copula with its parameters, or a fit, not {brief(copula)}"
            )
        is_family = isinstance(copula, Copula)
        self.copula = cast(copula, np.float64) if is_family else copula
        self._dependence = (FamilyDependence if is_family else Dependence)(self.copula)

    def __repr__(self) -> str:
        return f"Joint({self.copula!r}, columns={list(self.columns)})"

    def _probabilities(self, x: TableLike) -> tuple[np.ndarray, np.ndarray]:
        """Each column's chance of being at most, and of being above, its value."""
        points = frames.read_points(x, self.columns, self._sources.levels)
        columns = np.moveaxis(np.asarray(as_points(points, len(self.columns))), -1, 0)
        pairs = [
            (each.cdf(at), each.sf(at)) for each, at in zip(self._margins, columns, strict=True)
        ]
        u, rest = np.moveaxis(np.array(pairs), 0, -1)
        return u, rest

    def _answer(self, found: Chance, x: TableLike, name: str, with_error: bool) -> Any:
        value, error = np.broadcast_arrays(*found)
        if check_flag("with_error", with_error):
            return frames.like_points(value, x, name), frames.like_points(error, x, "error")
        if (is_rough := (error > _LARGEST_QUIET_ERROR * value) | np.isinf(error)).any():
            warn(
                f"the {name} {value[is_rough][0]:.3g} is approximate, with an error of about "
                f"{error[is_rough][0]:.2g}; with_error=True gives each value's error"
            )
        return frames.like_points(value, x, name)

    @in_float64()
    def cdf(self, x: TableLike, *, with_error: bool = False) -> Any:
        """The chance that every column is at most its value.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name. A pandas frame gives
                a Series. An infinity leaves a column free.
        """
        return self._answer(
            self._dependence.all_below(self._probabilities(x)[0]), x, "cdf", with_error
        )

    @in_float64()
    def survival(self, x: TableLike, *, with_error: bool = False) -> Any:
        """The chance that every column exceeds its value.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name. A pandas frame gives
                a Series. Minus infinity leaves a column free.
        """
        found = self._dependence.all_above(self._probabilities(x)[1])
        return self._answer(found, x, "survival", with_error)

    @in_float64()
    def return_period(
        self,
        x: TableLike,
        kind: PeriodKind = "and",
        *,
        events_per_year: float | None = None,
        with_error: bool = False,
    ) -> Any:
        """The mean wait for an event worse than ``x``: one over its chance.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name.
            kind: which events are worse. ``"and"``: every column exceeds its value. ``"or"``: some
                column does. ``"kendall"``: the joint cdf is larger than at ``x``.
        """
        check_choice("kind", kind, PeriodKind)
        rate, (u, rest) = _rate(events_per_year), self._probabilities(x)
        if kind == "kendall":
            chance, error = self._dependence.above_level_of(u)
        else:
            chance, error = (
                self._dependence.all_above(rest)
                if kind == "and"
                else self._dependence.any_above(u, rest)
            )
        if np.any((chance <= 0) & (error == 0)):
            warn("the model gives such an event no chance, so its return period is infinite")
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            period = 1 / (rate * np.maximum(chance, 0))
            found = Chance(period, np.where(np.greater(error, 0), error * rate * period**2, 0))
        return self._answer(found, x, "return period", with_error)

    @in_float64()
    def level_curve(
        self, period: float, kind: PeriodKind = "and", *, events_per_year: float | None = None
    ) -> LevelCurve:
        """The pairs of values that have this return period, and the most likely of them.

        Args:
            period: in rows, or with ``events_per_year`` in years.
            kind: ``"and"``, ``"or"`` or ``"kendall"``; ``return_period`` defines them.
        """
        check_choice("kind", kind, PeriodKind)
        chance = 1 / (check_positive("period", period) * _rate(events_per_year))
        if self.copula.dim != 2:
            raise ValueError(
                f"a curve needs two columns, not {self.copula.dim}; fit the pair alone"
            )
        if any(self._sources.levels):
            raise ValueError("a curve needs numbers, but a column holds categories; convert them")
        if not 1e-12 <= chance < 1:
            raise ValueError(
                f"period must span more than 1 and at most 1e12 events, not {1 / chance:g}"
            )
        points, most_likely = trace_curve(self._dependence, self._margins, chance, kind)
        rate = None if events_per_year is None else float(events_per_year)
        return LevelCurve(points, most_likely, float(period), kind, rate, self.columns)

    def _positions(self, given: Given) -> dict[int, np.ndarray]:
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

    @naming_its_options
    @in_float64()
    def sample(self, n: int, given: Given | None = None, rng: Rng = None) -> Any:
        """``n`` draws: a frame if the columns have names, and else an array of shape (n, d).

        The frame is of the data's kind or of pandas; without pandas it is a dict of columns. An
        empirical margin gives observed values only.

        Args:
            given: one value for each of some columns, by name or number. The others are drawn given
                those. A tied value, such as a zero, stands for its whole tie.
        """
        n, seed = check_integer("n", n), as_seed(rng)
        known = {} if given is None or len(given) == 0 else self._positions(given)
        if any(x.ndim for x in known.values()):
            raise ValueError("given must have one number for each column; call sample for each")
        wanted = tuple(j for j in range(self.copula.dim) if j not in known)
        if known:
            cells = {j: self._margins[j].cell(float(x)) for j, x in known.items()}
            draws = conditioning.draws_given(
                self._dependence, cells, wanted, n, np.random.default_rng(seed)
            )
        else:
            draws = self._dependence.sample(key_of(seed), n).T
        columns = np.empty((self.copula.dim, n))
        for j, x in known.items():
            columns[j] = x
        for j, u in zip(wanted, draws, strict=True):
            columns[j] = self._margins[j].quantile(u, 1 - u)
        return frames.as_table(columns, self.columns, self._sources.levels, self._library)

    @in_float64()
    def conditional_quantile(self, q: ArrayLike, column: str | int, given: Given) -> Any:
        """The value that a column stays at or below with the chance ``q``, given other columns.

        Args:
            q: one or more chances between 0 and 1.
            column: its name or number.
            given: the values of some other columns, by name or number. Arrays are broadcast with
                ``q``. A tied value, such as a zero, stands for its whole tie.
        """
        j, known = position_of(column, self.columns, "column"), self._positions(given)
        if j in known:
            raise ValueError(f"column {column!r} is also given; leave it out of given")
        chances, *values = np.broadcast_arrays(np.asarray(q, float), *known.values())
        if not np.all((chances > 0) & (chances < 1)):
            raise ValueError(f"q must lie strictly between 0 and 1, such as 0.95, not {q!r}")
        u, margin = np.empty(chances.shape), self._margins[j]
        for at in np.ndindex(u.shape):
            cells = {
                k: self._margins[k].cell(float(x[at])) for k, x in zip(known, values, strict=True)
            }
            u[at] = conditioning.quantile_given(self._dependence, cells, j, float(chances[at]))
        if not margin.is_known(u).all():
            warn(
                f"the quantile lies beyond the values of column {margin.label!r}, and an empirical "
                "margin cannot extrapolate, so this is its last value; pass a distribution for it"
            )
        found = np.asarray(frames.as_values(margin.quantile(u, 1 - u), self._sources.levels[j]))
        return found if found.ndim else found.item()

    @naming_its_options
    @in_float64()
    def confidence_interval(
        self,
        answer: Callable[["Joint"], ArrayLike],
        *,
        confidence_level: float = 0.95,
        n_resamples: int = 999,
        rng: Rng = None,
        batch: int | None = None,
        devices: Devices = None,
        progress: bool | None = None,
    ) -> IntervalResult:
        """A bootstrap interval for any answer, if the joint is built from a fit and its data.

        Each resample of the rows is fitted with the fit's own method, options, ties and lags. Its
        margins are found again too, except that a given distribution counts as known. Other data
        than those that were fitted are an error.

        Args:
            answer: a function from a ``Joint`` to one or more numbers, such as
                ``lambda joint: joint.return_period([30, 500])``.
        """
        schedule, data = Schedule.checked(n_resamples, batch, devices), self._sources.data
        if self._fit is None or data is None or not self._fit.standard_error:
            raise ValueError("an interval needs Joint(fit(data, family), data), or the option data")
        if not callable(answer):
            raise TypeError("answer must be a function, as in lambda joint: joint.return_period(x)")
        name = getattr(answer, "__name__", "<lambda>").replace("<lambda>", "the answer")
        if self._sources.are_partly_known:
            name += ", with the given margins taken as known"

        def of_resample(copula: Copula, shares: np.ndarray) -> ArrayLike:
            joint = copy.copy(self)
            joint._take(copula)
            joint._margins = self._sources.margins(shares)
            return answer(joint)

        target = Answer(of_resample, np.asarray(answer(self), float), name)
        return bootstrap_answer(target, self._fit, data, confidence_level, schedule, rng, progress)


def _rate(events_per_year: float | None) -> float:
    return 1.0 if events_per_year is None else check_positive("events_per_year", events_per_year)
