"""A copula with margins: probabilities, return periods, draws and risk in the data's units."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from jaxcop.core.checks import (
    as_points,
    brief,
    check_choice,
    check_flag,
    check_integer,
    position_of,
)
from jaxcop.core.keywords import naming_its_options
from jaxcop.core.notices import warn
from jaxcop.core.options import PeriodKind
from jaxcop.core.tracing import library_for
from jaxcop.core.types import ArrayLike, TableLike
from jaxcop.execution.memory_check import check_memory
from jaxcop.families.base import Copula
from jaxcop.intervals.result import IntervalResult
from jaxcop.joint import answers, frames
from jaxcop.joint.base import Given, JointBase, Period, Within, numbers_of, rate_of
from jaxcop.joint.bootstrap import Answer, bootstrap_answer
from jaxcop.joint.conditioning import Condition, bounds_of
from jaxcop.joint.curves import Surface
from jaxcop.joint.events import DENSEST, DesignEvent, LevelCurve
from jaxcop.joint.margins.records import MarginRecord, margin_of, record_of
from jaxcop.joint.risk.losses import Loss, LossByColumn, warn_of_tails
from jaxcop.joint.risk.measures import Risk, checked_levels
from jaxcop.joint.risk.result import RiskResult, risk_result
from jaxcop.joint.risk.simulation import simulated_risk
from jaxcop.joint.transformations import concrete_only, differentiable, values_if_known
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng, as_seed, key_of
from jaxcop.results.rows import OfRows

_LARGEST_QUIET_ERROR = 0.01
_BYTES_A_VALUE = 64
_MOST_DRAWS = 2**24


def _name_of(function: Callable[..., Any], default: str) -> str:
    return getattr(function, "__name__", default).replace("<lambda>", default)


class Joint(JointBase):
    """The joint distribution F(x) = C(F_1(x_1), ..., F_d(x_d)) of Sklar's theorem.

    It joins a ``copula`` C to margins F_j, for ``columns`` known by name or number. Its methods
    compute in float64, and take and return values in the data's units. An empirical margin has the
    cdf rank / (n + 1), and cannot extrapolate. It uses the weights and the censoring of the fit,
    and keeps ordered categories as they are. Above two columns some probabilities are approximate:
    ``with_error`` gives their error, and an error of more than 1% gets a warning.

    ``cdf``, ``survival`` and ``return_period`` work under ``grad``, ``vmap`` and ``jit`` in the
    copula's parameters, and then compute in the caller's precision. The other methods refuse.

    Args:
        copula: the result of ``fit`` or ``gof_test``, a copula, or an estimate such as
            ``BetaCopula(data)``.
        margins: a table or a ``Sample``, for its empirical margins. Or a list, or a dict by name,
            with for each column a name to fit: ``"gev"``, ``"pareto-tail"``, ``"pareto-tails"``, a
            ``ParetoTail`` or a family of SciPy's, such as ``"gamma"``; or None for the empirical
            one, a distribution as it is, or a function that fits one to the column's values.
        data: the table, if ``margins`` is not one. Each margin is checked against it.

    Raises:
        ValueError: if the margins do not match the copula's columns.

    Warns:
        JaxcopWarning: if the columns look like prices or dates, the data did not identify the fit,
            or a margin does not fit them.

    References:
        Salvadori, De Michele and Durante (2011), for the return periods and the design event.

    Examples:
        >>> import jaxcop as jc
        >>> from scipy import stats
        >>> joint = jc.Joint(jc.Gumbel(2.0), {"peak": stats.gumbel_r(), "volume": stats.expon()})
        >>> print(f"{joint.return_period({'peak': 4.6, 'volume': 4.6}):.0f}")
        169
    """

    def _points(self, x: TableLike) -> np.ndarray:
        points = frames.read_points(x, self.columns, self._sources.levels)
        return np.asarray(as_points(points, len(self.columns)))

    def _reported(self, value: Any, error: Any, x: TableLike, name: str, with_error: bool) -> Any:
        """The values in the form of the points, with their errors or a warning of large ones."""
        if check_flag("with_error", with_error):
            return frames.like_points(value, x, name), frames.like_points(error, x, "error")
        known, bound = values_if_known(value, error)
        if (is_inexact := (bound > _LARGEST_QUIET_ERROR * known) | np.isinf(bound)).any():
            warn(
                f"the {name} {known[is_inexact][0]:.3g} is approximate, with an error of about "
                f"{bound[is_inexact][0]:.2g}; with_error=True gives each value's error"
            )
        return frames.like_points(value, x, name)

    @differentiable
    def cdf(self, x: TableLike, *, with_error: bool = False) -> Any:
        """The probability that every column is at most its value.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name. A pandas frame gives
                a Series. An infinity leaves a column free.
        """
        value, error = self._compute(answers.probability, self._points(x), "cdf")
        return self._reported(value, error, x, "cdf", with_error)

    @differentiable
    def survival(self, x: TableLike, *, with_error: bool = False) -> Any:
        """The probability that every column exceeds its value.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name. A pandas frame gives
                a Series. Minus infinity leaves a column free.
        """
        value, error = self._compute(answers.probability, self._points(x), "and")
        return self._reported(value, error, x, "survival", with_error)

    @differentiable
    def return_period(
        self,
        x: TableLike,
        kind: PeriodKind = "and",
        *,
        events_per_year: float | None = None,
        with_error: bool = False,
        storm_gap: int | None = None,
    ) -> Any:
        """The joint return period: the mean waiting time for an event worse than ``x``.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name.
            kind: which events are worse. ``"and"``: every column exceeds its value. ``"or"``: some
                column does. ``"kendall"``: the joint cdf is larger than at ``x``.
        """
        check_choice("kind", kind, PeriodKind)
        rate: Any
        rate, points = rate_of(events_per_year), self._points(x)
        probability, error = self._compute(answers.probability, points, kind)
        if storm_gap is not None or not self._is_resample:
            rate = rate * self._extremal_index(self._exceedance(points), kind, storm_gap)
        known, bound = values_if_known(probability, error)
        if np.any((known <= 0) & (bound == 0)):
            warn("the model gives such an event probability zero, so its return period is infinite")
        xp, is_never = library_for(probability), probability <= 0
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            period = xp.where(is_never, np.inf, 1 / (rate * xp.where(is_never, 1, probability)))
            period_error = xp.where(error > 0, error * rate * period**2, 0)
        return self._reported(period, period_error, x, "return period", with_error)

    @concrete_only
    def level_curve(
        self,
        period: float,
        kind: PeriodKind = "and",
        *,
        events_per_year: float | None = None,
        storm_gap: int | None = None,
    ) -> LevelCurve:
        """The pairs of values that have this return period, and the design event among them.

        Args:
            period: in rows, or with ``events_per_year`` in years.
            kind: ``"and"``, ``"or"`` or ``"kendall"``; ``return_period`` defines them.
        """
        asked = Period.checked(period, events_per_year, storm_gap)
        probability = self._probability_of(kind, asked)
        if self.copula.dim != 2:
            raise ValueError(
                f"a curve needs two columns, not {self.copula.dim}; use design_event, or a pair"
            )

        def surface(p: Any) -> Surface:
            return Surface(self._stack, p, kind)

        by_ray: Any = probability
        if storm_gap is not None:
            by_ray = self._for_storms(lambda p: surface(p).on_curve().x, probability, kind, asked)
        points, event, how_chosen = surface(by_ray).curve(), None, DENSEST
        if hasattr(self.copula, "logpdf"):
            event, how_chosen = self._design_event(probability, kind, asked)
        return LevelCurve(
            points,
            event,
            chosen=how_chosen,
            period_kind=kind,
            columns=self.columns,
            **asked._asdict(),
        )

    @concrete_only
    def design_event(
        self,
        period: float,
        kind: PeriodKind = "and",
        *,
        events_per_year: float | None = None,
        storm_gap: int | None = None,
    ) -> DesignEvent:
        """The design event: the most likely event that has this return period, by column.

        A column whose density is highest at its lower end, as that of rain is, has to lie above the
        median of its other values. If the density only rises toward that bound, the event is the
        one in which all columns are equally rare. The result says which it is.

        Args:
            period: in rows, or with ``events_per_year`` in years.
            kind: ``"and"``, ``"or"`` or ``"kendall"``; ``return_period`` defines them.
        """
        asked = Period.checked(period, events_per_year, storm_gap)
        point, how_chosen = self._design_event(self._probability_of(kind, asked), kind, asked)
        return DesignEvent(
            point, how_chosen, period_kind=kind, columns=self.columns, **asked._asdict()
        )

    @naming_its_options
    @concrete_only
    def sample(
        self, n: int, given: Given | None = None, rng: Rng = None, *, within: Within | None = None
    ) -> Any:
        """Simulate ``n`` rows: a frame if the columns have names, else an array of shape (n, d).

        The frame is of the data's kind or of pandas; without pandas it is a dict of columns. An
        empirical margin gives observed values only.

        Args:
            given: one value for each of some columns, by name or number. The others are drawn given
                those. A tied value, such as a zero, stands for its whole tie.
        """
        n, seed = check_integer("n", n), as_seed(rng)
        check_memory(_BYTES_A_VALUE * n * len(self.columns), f"{n:,} draws", "draw them in parts")
        values, ranges = self._one_condition(given, within)
        if values or ranges:
            condition = Condition.of(self._stack.dependence, self._margins, values, ranges)
            u, u_bar = condition.draws(n, np.random.default_rng(seed))
        else:
            u = self._stack.dependence.sample(key_of(seed), n).T
            u_bar = 1 - u
        columns = [margin.quantile(u[j], u_bar[j]) for j, margin in enumerate(self._margins)]
        for j, margin in enumerate(self._margins):
            censored_mass = getattr(margin, "censored_mass", 0)
            if j not in values and (share := np.mean(u_bar[j] < censored_mass)):
                warn(
                    f"{share:.2%} of the draws of column {margin.label!r} lie beyond its largest "
                    "value, which is censored, and are set to that value; give it the margin "
                    "'pareto-tail'"
                )
        return self._as_table(np.clip(columns, *bounds_of(values, ranges, len(u))[:, :, None]))

    @concrete_only
    def conditional_quantile(
        self,
        q: ArrayLike,
        column: str | int,
        given: Given | None = None,
        *,
        within: Within | None = None,
    ) -> Any:
        """The quantile ``q`` of one column, conditional on values or ranges of other columns.

        Args:
            q: one or more probabilities between 0 and 1.
            column: its name or number.
            given: the values of some other columns, by name or number. Arrays are broadcast with
                ``q``. A tied value, such as a zero, stands for its whole tie.
        """
        j, arrays = position_of(column, self.columns, "column"), self._given_values(given)
        if j in arrays:
            raise ValueError(f"column {column!r} is also given; leave it out of given")
        if not ((ranges := self._ranges(within, arrays)) or arrays):
            raise ValueError("pass given or within; with neither, use margins[column].ppf")
        levels, *columns = np.broadcast_arrays(np.asarray(q, float), *arrays.values())
        if not np.all((levels > 0) & (levels < 1)):
            raise ValueError(f"q must lie strictly between 0 and 1, such as 0.95, not {q!r}")
        x = np.empty(levels.shape)
        for at in np.ndindex(x.shape):
            values = {k: float(array[at]) for k, array in zip(arrays, columns, strict=True)}
            (x[at],) = self._compute(answers.quantile, float(levels[at]), j, values, ranges)
        quantiles = np.asarray(frames.decode(x, self._sources.levels[j]))
        return quantiles if quantiles.ndim else quantiles.item()

    @naming_its_options
    @concrete_only
    def risk(
        self,
        level: float | Sequence[float] = 0.995,
        loss: Loss | None = None,
        within: Within | None = None,
        *,
        given: Given | None = None,
        n_resamples: int = 2**18,
        rng: Rng = 0,
    ) -> RiskResult:
        """The value at risk of a loss, its expected shortfall, and each column's contribution.

        The value at risk is the quantile ``level`` of the loss, and the shortfall is the mean of
        the worst 1 - ``level`` of the losses. A column's contribution is its own mean loss in those
        outcomes. The draws are quasi-random, and importance sampling puts half of them far into a
        tail. Beyond a probability of 1e-12 the loss is extrapolated as a Pareto tail, and a shape
        of 1 or more makes the shortfall infinite.

        Args:
            level: the probability that the loss is at most the value at risk, or a list of them.
            loss: a function from draws, as ``sample`` gives them, to each one's loss; None is the
                columns' sum. Losses are positive. It may return each column's loss, in the shape
                of the draws. Otherwise only a layer of a weighted sum, or a loss that scales with
                the columns, has an allocation.
            given: one value for each of some columns, by name or number, as in a stress scenario.
                The others are drawn given those. A tied value stands for its whole tie.
            n_resamples: the number of draws, which is rounded up to a power of two.
            rng: the seed. By default it is fixed, so that an answer repeats.
        """
        condition = self._one_condition(given, within)
        seed, levels = as_seed(rng), checked_levels(level, 0.995)
        draws = check_integer("n_resamples", n_resamples, 256, _MOST_DRAWS)
        if not (loss is None or callable(loss)):
            raise TypeError(f"loss must be a function of the draws, or None, not {brief(loss)}")
        if loss is None and any(self._sources.levels):
            raise ValueError("a sum needs numbers, but a column holds categories; pass a loss")
        has_categories = any(self._sources.levels)
        column_losses = None if loss is None else LossByColumn(loss, has_categories, self._as_table)
        risk = Risk(*self._compute(simulated_risk, levels, column_losses, *condition, draws, seed))
        warn_of_tails(risk, self.columns)
        return risk_result(
            risk,
            level,
            seed=seed,
            model=repr(self.copula),
            loss=None if loss is None else _name_of(loss, "a custom loss"),
            condition=self._in_words(*condition),
            weights=-np.ones(len(self.columns)),
            columns=self.columns,
            **self._rows,
        )

    @naming_its_options
    @concrete_only
    def confidence_interval(
        self,
        answer: Callable[["Joint"], Any],
        *,
        confidence_level: float = 0.95,
        n_resamples: int = 999,
        rng: Rng = None,
        batch: int | None = None,
        devices: Devices = None,
        progress: bool | None = None,
    ) -> IntervalResult:
        """A bootstrap confidence interval for any quantity of a joint built from a fit and data.

        Each resample of the rows is fitted with the fit's own method, options, ties and lags. Its
        margins are fitted again too, except that a given distribution counts as known. Other data
        than those that were fitted are an error. It is the percentile interval, with each end
        extended to that of BCa where that lies further out, since estimates in a tail are skewed.

        Args:
            answer: a function from a ``Joint`` to one or more numbers, such as
                ``lambda joint: joint.return_period([30, 500])``, to a design event, or to a risk,
                which gives all its figures. What it asks of the joint is computed for many
                resamples at once.
        """
        schedule, (fit, data) = Schedule.checked(n_resamples, batch, devices), self._fit_and_data()
        if not callable(answer):
            raise TypeError("answer must be a function, as in lambda joint: joint.return_period(x)")
        recording, name = self._with(_calls=[]), _name_of(answer, "the answer")
        if isinstance(value := answer(recording), RiskResult):
            name += f" given {value.condition}" * bool(value.condition)
            value = value._figures()
        if self._sources.are_partly_known:
            name += ", with the given margins taken as known"
        estimate = numbers_of(value)
        names = tuple(map(str, value)) if isinstance(value, Mapping) and estimate.ndim == 1 else ()
        of_resamples = functools.partial(recording._of_resamples, answer, estimate.size)
        target = Answer(of_resamples, estimate, name, names)
        return bootstrap_answer(target, fit, data, confidence_level, schedule, rng, progress)

    @concrete_only
    def to_dict(self) -> dict[str, Any]:
        """The copula and the margins, as valid JSON from which ``from_dict`` builds this joint.

        Empirical margins and Pareto tails store the column's sorted values. The rows and the fit
        are not stored, so the loaded joint gives every answer but intervals and declustered return
        periods.

        Raises:
            ValueError: if the copula is a nonparametric estimate, or a margin is your own code.

        Examples:
            >>> import json, jaxcop as jc
            >>> joint = jc.Joint(jc.Gumbel(4.0), ["lognorm", None], data=jc.load_engel())
            >>> loaded = jc.from_dict(json.loads(json.dumps(joint.to_dict())))
            >>> loaded.survival([1500, 1000]) == joint.survival([1500, 1000])
            True
        """
        if not isinstance(self.copula, Copula):
            raise ValueError(
                f"a {type(self.copula).__name__} cannot be stored; store the data that it "
                "estimates from, or use a fitted family"
            )
        self._sources.refuse_functions()
        margins = tuple(map(record_of, self._margins))
        return _StoredJoint(
            self.copula, self.columns, margins, self._library, self._is_series, **self._rows
        ).to_dict()


@dataclasses.dataclass(frozen=True, eq=False)
class _StoredJoint(OfRows, kind="joint"):
    """The record of a ``Joint``. Each builds the other, so they share a module."""

    copula: Copula
    columns: tuple[str | int, ...]
    margins: tuple[MarginRecord, ...]
    frames: Literal["pandas", "polars"]
    time_series: bool
    n: int
    n_censored: int = 0
    effective_n: float | None = None

    def _loaded(self) -> Joint:
        if not len(set(self.columns)) == len(self.margins) == self.copula.dim:
            raise ValueError(f"'columns' and 'margins' must each have {self.copula.dim} entries")
        margins = map(margin_of, self.columns, self.margins)
        joint = Joint(self.copula, dict(zip(self.columns, margins, strict=True)))
        rows = self._record_of("n", "n_censored", "effective_n", *inspect.get_annotations(OfRows))
        return joint._with(_library=self.frames, _is_series=self.time_series, _rows=rows)
