"""What the tests that fit no family share."""

import functools
from collections.abc import Sequence
from typing import ClassVar, Self

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.notices import warn
from jaxcop.core.options import NormName
from jaxcop.core.pytree import static
from jaxcop.execution.platforms import on_callers_device
from jaxcop.execution.programs import program
from jaxcop.fitting.auto import Facts
from jaxcop.nonparametric.norms import NORMS, ProcessNorm
from jaxcop.ranks.bias import fills_few_cells
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.pipeline import Calibration, RankTest


def overlap(first: Array, second: Array) -> Array:
    """The volume of the box above two points, from 1 - U with the columns on the first axis."""
    return functools.reduce(jnp.multiply, map(jnp.minimum, first, second))


def warn_if_levels_are_too_coarse(samples: Sequence[Ranks], null: str, remedy: str) -> None:
    """For a test that compares two empirical copulas, whose ties end at slightly different ranks.

    At a kink that mismatch adds a difference which no replicate repeats.
    """
    if any(Facts(ranks).are_seen and fills_few_cells(ranks) for ranks in samples):
        warn(
            "the columns have too few levels for dependence this strong, so the test rejects "
            f"{null} too often; {remedy}"
        )


class ShapeTest(RankTest):
    """A test whose statistic is the norm ``statistic`` of a difference of copulas."""

    statistic: NormName = static()

    # Whether the observed statistic takes long enough to repay optimisation, or an accelerator
    is_slow_to_prepare: ClassVar[bool] = False
    # Whether it has no power if the empirical copula at most rows counts only the row itself
    needs_comparable_rows: ClassVar[bool] = True

    @property
    def null_in_words(self) -> str:
        raise NotImplementedError

    @property
    def statistic_name(self) -> str:
        return self.statistic

    @property
    def norm(self) -> ProcessNorm:
        return NORMS[self.statistic]

    @property
    def takes_padding(self) -> bool:
        return True

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        """The observed statistic, and the job that makes replicates. ``key`` breaks any ties."""
        raise NotImplementedError

    @classmethod
    def calibrate(
        cls,
        tests: list[Self],
        key: Array,
        samples: Sequence[Ranks],
        dtype: DTypeLike,
        in_full: bool,
    ) -> list[Calibration]:
        unscheduled = [test._replace(plan=test.plan.unscheduled) for test in tests]
        if not cls.is_slow_to_prepare:
            return [_prepare(test, key, list(samples), dtype) for test in unscheduled]
        with on_callers_device():
            return [_prepare_with_effort(test, key, list(samples), dtype) for test in unscheduled]


@program(3)
def _prepare(test: ShapeTest, key: Array, samples: list[Ranks], dtype: DTypeLike) -> Calibration:
    return test.prepare(key, samples, dtype)


@program(3, runs_once=False)
def _prepare_with_effort(
    test: ShapeTest, key: Array, samples: list[Ranks], dtype: DTypeLike
) -> Calibration:
    return test.prepare(key, samples, dtype)
