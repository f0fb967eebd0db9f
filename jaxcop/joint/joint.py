"""A copula joined to margins: answers in the data's units."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.checks import as_points, check_choice, check_flag, check_integer, position_of
from jaxcop.core.keywords import naming_its_options
from jaxcop.core.notices import warn
from jaxcop.core.options import PeriodKind
from jaxcop.core.types import ArrayLike, TableLike
from jaxcop.execution.cost import check_memory
from jaxcop.execution.platforms import in_float64
from jaxcop.intervals.result import IntervalResult
from jaxcop.joint import answers, frames
from jaxcop.joint.base import Given, JointBase, Within, as_numbers, rate_of
from jaxcop.joint.bootstrap import Answer, bootstrap_answer
from jaxcop.joint.conditioning import Condition
from jaxcop.joint.curves import Surface
from jaxcop.joint.events import DENSEST, DesignEvent, LevelCurve
from jaxcop.joint.risk.losses import Loss, risk_of
from jaxcop.joint.risk.result import RiskResult
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.driver import Schedule
from jaxcop.resampling.seeds import Rng, as_seed, key_of

_LARGEST_QUIET_ERROR = 0.01
_BYTES_A_VALUE = 64


class Joint(JointBase):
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
            with for each column a name to fit: ``"gev"``, ``"pareto-tail"``, ``"pareto-tails"``, a
            ``ParetoTail`` or a family of SciPy's, such as ``"gamma"``; or None for the empirical
            one, a distribution as it is, or a function that fits one to the column's values.
        data: the table, if ``margins`` is not one. Each margin is checked against it.

    Raises:
        ValueError: if the margins do not match the copula's columns.

    Warns:
        JaxcopWarning: if the columns look like prices or dates, the data did not determine the fit,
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

    def _answer(self, found: Sequence[Any], x: TableLike, name: str, with_error: bool) -> Any:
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
        return self._answer(self._ask(answers.chance, self._points(x), "cdf"), x, "cdf", with_error)

    @in_float64()
    def survival(self, x: TableLike, *, with_error: bool = False) -> Any:
        """The chance that every column exceeds its value.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name. A pandas frame gives
                a Series. Minus infinity leaves a column free.
        """
        found = self._ask(answers.chance, self._points(x), "and")
        return self._answer(found, x, "survival", with_error)

    @in_float64()
    def return_period(
        self,
        x: TableLike,
        kind: PeriodKind = "and",
        *,
        events_per_year: float | None = None,
        with_error: bool = False,
        storm_gap: int | None = None,
    ) -> Any:
        """The mean wait for an event worse than ``x``: one over its chance.

        Args:
            x: points of shape (..., d), or a frame or a dict by column name.
            kind: which events are worse. ``"and"``: every column exceeds its value. ``"or"``: some
                column does. ``"kendall"``: the joint cdf is larger than at ``x``.
        """
        check_choice("kind", kind, PeriodKind)
        rate: Any
        rate, points = rate_of(events_per_year), self._points(x)
        chance, error = self._ask(answers.chance, points, kind)
        if storm_gap is not None or not self._is_resample:
            rests = [each.sf(at) for each, at in zip(self._fitted_margins, points.T, strict=True)]
            rate = rate * self._storms(np.array(rests).T, kind, storm_gap)
        if np.any((chance <= 0) & (error == 0)):
            warn("the model gives such an event no chance, so its return period is infinite")
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            period = 1 / (rate * np.maximum(chance, 0))
            found = period, np.where(np.greater(error, 0), error * rate * period**2, 0)
        return self._answer(found, x, "return period", with_error)

    @in_float64()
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
        chance = self._chance_of(period, kind, events_per_year, storm_gap)
        if self.copula.dim != 2:
            raise ValueError(
                f"a curve needs two columns, not {self.copula.dim}; use design_event, or a pair"
            )
        points = Surface(self._stack, chance, kind).curve()
        event: list[Any] = [None, DENSEST]
        if hasattr(self.copula, "logpdf"):
            event = self._ask(answers.design_event, chance, kind, self._fitted_margins)
        rate = None if events_per_year is None else float(events_per_year)
        return LevelCurve(points, event[0], float(period), kind, rate, self.columns, event[1])

    @in_float64()
    def design_event(
        self,
        period: float,
        kind: PeriodKind = "and",
        *,
        events_per_year: float | None = None,
        storm_gap: int | None = None,
    ) -> DesignEvent:
        """The most likely event that has this return period, by column.

        A column whose density is highest at its lower end, as that of rain is, has to lie above the
        median of its other values. If the density only rises toward that bound, the event is the
        one in which all columns are equally rare. The result says which it is.

        Args:
            period: in rows, or with ``events_per_year`` in years.
            kind: ``"and"``, ``"or"`` or ``"kendall"``; ``return_period`` defines them.
        """
        chance = self._chance_of(period, kind, events_per_year, storm_gap)
        point, how = self._ask(answers.design_event, chance, kind, self._fitted_margins)
        rate = None if events_per_year is None else float(events_per_year)
        return DesignEvent(point, how, float(period), kind, rate, self.columns)

    @naming_its_options
    @in_float64()
    def sample(
        self, n: int, given: Given | None = None, rng: Rng = None, *, within: Within | None = None
    ) -> Any:
        """``n`` draws: a frame if the columns have names, and else an array of shape (n, d).

        The frame is of the data's kind or of pandas; without pandas it is a dict of columns. An
        empirical margin gives observed values only.

        Args:
            given: one value for each of some columns, by name or number. The others are drawn given
                those. A tied value, such as a zero, stands for its whole tie.
        """
        n, seed, known = check_integer("n", n), as_seed(rng), self._positions(given)
        check_memory(_BYTES_A_VALUE * n * len(self.columns), f"{n:,} draws", "draw them in parts")
        if any(x.ndim for x in known.values()):
            raise ValueError("given must have one number for each column; call sample for each")
        values, ranges = {j: float(x) for j, x in known.items()}, self._ranges(within, known)
        if values or ranges:
            condition = Condition.of(self._stack.dependence, self._margins, values, ranges)
            u, rest = condition.draws(n, np.random.default_rng(seed))
        else:
            u = self._stack.dependence.sample(key_of(seed), n).T
            rest = 1 - u
        columns = np.array(
            [each.quantile(*own) for each, *own in zip(self._margins, u, rest, strict=True)]
        )
        bounds = answers.bounds_of({**ranges, **{j: (x, x) for j, x in values.items()}}, len(u))
        for j, margin in enumerate(self._margins):
            if j not in values and (share := np.mean(rest[j] < getattr(margin, "unseen", 0))):
                warn(
                    f"{share:.2%} of the draws of column {margin.label!r} lie beyond its largest "
                    "value, which is censored, and stand there; give it the margin 'pareto-tail'"
                )
        columns = np.clip(columns, *bounds[:, :, None])
        return frames.as_table(columns, self.columns, self._sources.levels, self._library)

    @in_float64()
    def conditional_quantile(
        self,
        q: ArrayLike,
        column: str | int,
        given: Given | None = None,
        *,
        within: Within | None = None,
    ) -> Any:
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
        if not ((ranges := self._ranges(within, known)) or known):
            raise ValueError("pass given or within; with neither, use margins[column].ppf")
        chances, *values = np.broadcast_arrays(np.asarray(q, float), *known.values())
        if not np.all((chances > 0) & (chances < 1)):
            raise ValueError(f"q must lie strictly between 0 and 1, such as 0.95, not {q!r}")
        x = np.empty(chances.shape)
        for at in np.ndindex(x.shape):
            own = {k: float(each[at]) for k, each in zip(known, values, strict=True)}
            (x[at],) = self._ask(answers.quantile, float(chances[at]), j, own, ranges)
        found = np.asarray(frames.as_values(x, self._sources.levels[j]))
        return found if found.ndim else found.item()

    @naming_its_options
    @in_float64()
    def risk(
        self,
        level: float | Sequence[float] = 0.995,
        loss: Loss | None = None,
        within: Within | None = None,
        *,
        n_resamples: int = 2**18,
        rng: Rng = 0,
    ) -> RiskResult:
        """The value at risk of a loss, its expected shortfall, and each column's part of that.

        The first is the loss' quantile, and the second its mean in the worst share 1 - ``level``. A
        column's part is the mean there of its own part of the loss. The draws are quasi-random,
        and half of them are sent far into a tail. A tail's shape of 1 or more makes the shortfall
        infinite.

        Args:
            level: the chance that the loss is no larger, or a list of them.
            loss: a function from draws, as ``sample`` gives them, to each one's loss; None is the
                columns' sum. Losses are positive. It may return each column's part, in the shape
                of the draws; else the loss is shared in proportion to the columns' sizes.
            n_resamples: the number of draws, which is rounded up to a power of two.
            rng: the seed. By default it is fixed, so that an answer repeats.
        """
        return risk_of(self, level, loss, self._ranges(within, {}), n_resamples, as_seed(rng))

    @naming_its_options
    @in_float64()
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
        """A bootstrap interval for any answer, if the joint is built from a fit and its data.

        Each resample of the rows is fitted with the fit's own method, options, ties and lags. Its
        margins are found again too, except that a given distribution counts as known. Other data
        than those that were fitted are an error.

        Args:
            answer: a function from a ``Joint`` to one or more numbers, such as
                ``lambda joint: joint.return_period([30, 500])``, or to a design event. What it asks
                of the joint is found for many resamples at once.
        """
        schedule, data = Schedule.checked(n_resamples, batch, devices), self._sources.data
        if self._fit is None or data is None or not self._fit.standard_error:
            raise ValueError("an interval needs Joint(fit(data, family), data), or the option data")
        if not callable(answer):
            raise TypeError("answer must be a function, as in lambda joint: joint.return_period(x)")
        name = getattr(answer, "__name__", "<lambda>").replace("<lambda>", "the answer")
        if self._sources.are_partly_known:
            name += ", with the given margins taken as known"

        asking = self._with(_asked=[])
        estimate = as_numbers(found := answer(asking))
        names = tuple(map(str, found)) if isinstance(found, Mapping) and estimate.ndim == 1 else ()
        of_resamples = functools.partial(asking._of_resamples, answer, estimate.size)
        target = Answer(of_resamples, estimate, name, names)
        return bootstrap_answer(target, self._fit, data, confidence_level, schedule, rng, progress)
