"""The options that every test and interval has for its replicates."""

from typing import NamedTuple

from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.options import Draw, MultiplierDistribution
from jaxcop.execution.functions import name_of_function
from jaxcop.numerics.rows import Rows
from jaxcop.resampling.lags import BLOCKS, MULTIPLIERS, LagRule, Window
from jaxcop.resampling.multiplier import Multipliers, check_multipliers
from jaxcop.resampling.precision import MAY_ROUND
from jaxcop.resampling.schedule import Schedule


class Plan(NamedTuple):
    """By which method replicates are made, how many, and whether the rows are a time series."""

    method: str
    schedule: Schedule
    lag_rule: LagRule
    multiplier_kind: MultiplierDistribution
    # The user's way to draw samples, if the method is "own"
    draw: Draw | None = None

    @classmethod
    def checked(
        cls,
        method: str,
        schedule: Schedule,
        lag_rule: LagRule,
        multipliers: MultiplierDistribution | None,
    ) -> "Plan":
        return cls(method, schedule, lag_rule, check_multipliers(multipliers, method))

    @classmethod
    def of_test(
        cls,
        method: str,
        schedule: Schedule,
        lag_rule: LagRule,
        multipliers: MultiplierDistribution | None,
    ) -> "Plan":
        """Only multipliers, and their limit distribution, carry serial dependence into a test."""
        if lag_rule.time_series and method == "auto":
            method = "multiplier"
        if lag_rule.time_series and method not in ("multiplier", "asymptotic"):
            raise ValueError(
                f'method={method!r} needs independent rows; for a time series use "multiplier"'
            )
        return cls.checked(method, schedule, lag_rule, multipliers)

    @property
    def unscheduled(self) -> "Plan":
        """The plan as a program's argument: another number of replicates compiles nothing."""
        return self._replace(schedule=Schedule(0))

    @property
    def rounding(self) -> "Plan":
        """The plan of a high-level call, whose replicates may be made in float32."""
        return self._replace(schedule=self.schedule._replace(may_round=MAY_ROUND.get()))

    @property
    def window(self) -> Window:
        return BLOCKS if self.method == "block" else MULTIPLIERS

    @property
    def multipliers_used(self) -> str | None:
        law = self.multiplier_kind
        if self.method != "multiplier":
            return None
        return law if isinstance(law, str) else name_of_function(law)

    @property
    def method_name(self) -> str:
        return self.method if self.draw is None else name_of_function(self.draw)

    def multipliers(self, rows: Rows, lags: Array | None, dtype: DTypeLike) -> Multipliers:
        return Multipliers(lags, rows, self.multiplier_kind, dtype)
