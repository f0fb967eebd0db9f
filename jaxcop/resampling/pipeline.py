"""The one pipeline of all tests, of fit and of shape, pure or high-level.

A test chooses its method from the data (``settled``), then computes its statistic and the job that
simulates it under the null hypothesis (``calibrate``). The driver runs that job.
"""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import check_key
from jaxcop.core.pytree import Pytree, static
from jaxcop.core.tracing import as_array, library_for
from jaxcop.core.types import AnyArray, ArrayLike, PyTree
from jaxcop.execution.platforms import usual_settings
from jaxcop.numerics.surrogate import with_slope_of
from jaxcop.ranks.motion import are_pseudo_obs
from jaxcop.ranks.ranking import Ranks, as_varying_columns, flag_missing, precision_of, rank_columns
from jaxcop.resampling.devices import keeps_work_on_its_device
from jaxcop.resampling.driver import Advance, run_each, split_key
from jaxcop.resampling.job import Job
from jaxcop.resampling.plan import Plan

Test = TypeVar("Test", bound="RankTest")


class Calibration(NamedTuple):
    """The components of a statistic on the data, and the job that simulates their null values.

    A job that refits also returns two flags: at the boundary, and not converged. Where tests share
    a job, each has its own ``columns`` of the replicates. ``details`` are for a result to show.
    """

    observed: AnyArray
    job: Job
    lags: Array | None = None
    details: PyTree = None
    columns: Sequence[int] | None = None


class Outcome(NamedTuple):
    """``values`` has the statistic and then its replicates, and ``parts`` the same of its parts."""

    values: AnyArray
    parts: AnyArray
    lags: Array | None
    details: PyTree
    n_at_boundary: AnyArray | int = 0
    n_not_converged: AnyArray | int = 0

    @property
    def statistic(self) -> Any:
        return self.values[0]

    @property
    def replicates(self) -> Any:
        return self.values[1:]


@functools.partial(jax.jit, static_argnums=3)
def _as_one_program(procedure: Any, key: Array, ranks: Any, dtype: DTypeLike) -> Any:
    return procedure.compute(key, ranks, dtype)


def compute_near(columns: AnyArray, procedure: Any, key: Array, ranks: Any) -> Any:
    """Run a pure test or interval. On placed data it is one program, on their device."""
    if keeps_work_on_its_device(columns, procedure.plan.schedule.devices):
        return _as_one_program(procedure, key, ranks, precision_of(columns))
    return procedure.compute(key, ranks, precision_of(columns))


class RankTest(Pytree):
    """A pure test: ``statistic, replicates = test(key, u)``.

    The high-level functions call ``settled`` and ``run_tests`` too, on the ranks of checked data.
    """

    plan: Plan = static()

    @usual_settings()
    def __call__(self, key: Array, u: ArrayLike) -> tuple[Array, Array]:
        check_key(key)
        columns = self.as_columns(u)
        ranks = rank_columns(columns)
        test = self.settled([ranks])
        outcome = compute_near(columns, test, key, [ranks])
        statistic = jnp.asarray(outcome.statistic)
        if test.moves_with_ranks and columns.dtype == statistic.dtype:
            statistic = with_slope_of(_in_motion, statistic, columns, (test, ranks))
        return flag_missing(statistic, columns), jnp.asarray(outcome.replicates)

    def as_columns(self, u: ArrayLike) -> AnyArray:
        return as_varying_columns(u)

    @property
    def moves_with_ranks(self) -> bool:
        """Whether the statistic has a derivative in pseudo-observations, by ``in_motion``."""
        return False

    def in_motion(self, u: Array, ranks: Ranks) -> Array:
        raise NotImplementedError

    @property
    def statistic_name(self) -> str:
        raise NotImplementedError

    @property
    def estimator_name(self) -> str:
        return "empirical"

    @property
    def breaks_ties(self) -> bool:
        """Whether the test puts tied rows in a random order."""
        raise NotImplementedError

    @property
    def batch_key(self) -> Any:
        """Tests with one key are calibrated together."""
        return type(self), self.plan, self.breaks_ties

    @property
    def takes_padding(self) -> bool:
        """Whether the settled test gives the same for padded samples."""
        return False

    def settled(self, samples: Sequence[Ranks]) -> Self:
        """The test for these data, with a method in place of ``"auto"``."""
        return self

    @classmethod
    def calibrate(
        cls,
        tests: list[Self],
        key: Array,
        samples: Sequence[Ranks],
        dtype: DTypeLike,
        in_full: bool,
    ) -> list[Calibration]:
        """The calibrations of tests that share a plan. ``key`` breaks ties, if they need that."""
        raise NotImplementedError

    def merged(self, parts: AnyArray) -> AnyArray:
        """The statistic from its parts, with a row for the data and for each replicate."""
        return parts[:, 0]

    def compute(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Outcome:
        return run_tests([self], key, samples, dtype)[0]

    @property
    def rounding(self) -> Self:
        return self._replace(plan=self.plan.rounding)

    def with_plan(self, **changes: Any) -> Self:
        return self._replace(plan=self.plan._replace(**changes))


def _in_motion(columns: Array, held: tuple[RankTest, Ranks]) -> Array:
    """The statistic has a derivative only in pseudo-observations; in other data it is flat."""
    test, ranks = held
    is_ranked = are_pseudo_obs(columns, ranks)
    return test.in_motion(jnp.where(is_ranked, columns, ranks.pseudo_obs(columns.dtype)), ranks)


def grouped(tests: Sequence[Test], key: Callable[[Test], Any]) -> list[list[Test]]:
    groups: dict[Hashable, list[Test]] = {}
    for test in tests:
        groups.setdefault(key(test), []).append(test)
    return list(groups.values())


def run_tests(
    tests: Sequence[RankTest],
    key: Array,
    samples: Sequence[Ranks],
    dtype: DTypeLike,
    *,
    in_full: bool = False,
    copies: int = 1,
    advance: Advance = None,
) -> list[Outcome]:
    """What each settled test gives alone, with the work that they have in common done once.

    Each takes one sample, or compares several. ``in_full`` adds what only a result shows.
    ``copies`` of this call run at once under ``vmap``, and share the memory budget.
    """
    for_ties, for_replicates = split_key(key)
    outcomes = {}
    for alike in grouped(tests, lambda test: test.batch_key):
        calibrations = alike[0].calibrate(alike, for_ties, samples, dtype, in_full)
        jobs = list(dict.fromkeys(calibration.job for calibration in calibrations))
        schedule, drawn = alike[0].plan.schedule._replace(copies=copies), {}
        if schedule.total:
            replicates = run_each(
                jobs, for_replicates, schedule, _times(advance, len(alike) // len(jobs))
            )
            drawn = dict(zip(jobs, replicates, strict=True))
        for test, calibration in zip(alike, calibrations, strict=True):
            outcomes[test] = _outcome(test, calibration, drawn.get(calibration.job))
    return [outcomes[test] for test in tests]


def _times(advance: Advance, factor: int) -> Advance:
    return advance and (lambda count: advance(factor * count))


def _outcome(test: RankTest, calibration: Calibration, drawn: PyTree) -> Outcome:
    observed, _, lags, details, columns = calibration
    parts, flags = as_array(observed).reshape(1, -1), []
    if drawn is not None:
        replicates, *flags = drawn if isinstance(drawn, tuple) else [drawn]
        table = replicates.reshape(len(replicates), -1)
        selected = table if columns is None else table[:, np.array(columns)]
        parts = library_for(parts, selected).concatenate([parts, selected])
    return Outcome(test.merged(parts), parts, lags, details, *(flag.sum() for flag in flags))
