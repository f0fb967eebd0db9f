"""Simulated data sets, each put to several tests or intervals, as a job for the driver."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.pytree import Pytree, static
from jaxcop.execution.functions import Versioned, version_of
from jaxcop.families.base import Copula
from jaxcop.goodness_of_fit.procedure import GofTest
from jaxcop.ranks.ranking import flag_missing, rank_columns
from jaxcop.resampling.job import Job
from jaxcop.resampling.pipeline import run_tests
from jaxcop.resampling.pvalues import pvalue

Sampler = Copula | Callable[[Array, int], Array]
PureTest = Callable[[Array, Array], tuple[Array, Array]]

# A built-in test runs at least this many replicates of each data set at once.
_REPLICATES_AT_ONCE = 32


class Coverage(NamedTuple):
    """An interval for ``power_study``, with the value that it should cover.

    Args:
        interval: a JAX function ``low, high = interval(key, u)`` of the pseudo-observations.
        truth: a number, a dict of numbers by the copulas' labels, or a function of the copula.

    Examples:
        >>> import jaxcop as jc
        >>> def rough(key, u):
        ...     tau = jc.kendall_tau(u)[0, 1]
        ...     return tau - 0.5, tau + 0.5
        >>> intervals = {"rough": jc.Coverage(rough, jc.Copula.kendall_tau)}
        >>> table = jc.power_study({"Frank": jc.Frank(3.0)}, intervals, n=100, n_datasets=50, rng=0)
        >>> table["Frank", 100, "rough"].coverage
        1.0
    """

    interval: Callable[[Array, Array], tuple[Array, Array]]
    truth: float | Mapping[Any, float] | Callable[[Any], Any]


class UserSampler(Pytree):
    """A user's sampler, with a method ``sample`` like a copula's."""

    function: Callable[[Array, int], Array] = static()

    def sample(self, key: Array, n: int) -> Array:
        return jnp.asarray(self.function(key, n))

    def as_of_now(self, n: int) -> "UserSampler":
        version = version_of(lambda key: self.sample(key, n), jax.random.key(0))
        return UserSampler(Versioned(self.function, version))


class UserProcedure(Pytree):
    """A user's test or interval."""

    function: PureTest = static()
    is_interval: bool = static()

    def __call__(self, key: Array, u: Array) -> tuple[Array, Array]:
        pair = self.function(key, u)
        shapes = [jnp.shape(value) for value in pair] if isinstance(pair, tuple | list) else None
        if self.is_interval and shapes != [(), ()]:
            raise TypeError(
                f"an interval must return two numbers, low and high, but {self.function!r} does not"
            )
        is_test = shapes is not None and list(map(len, shapes)) == [0, 1] and shapes[1] != (0,)
        if not (self.is_interval or is_test):
            raise TypeError(
                "a test must return its statistic and a vector of replicates, but "
                f"{self.function!r} does not; wrap an interval in Coverage"
            )
        return jnp.asarray(pair[0], u.dtype), jnp.asarray(pair[1], u.dtype)

    def as_of_now(self, u: jax.ShapeDtypeStruct) -> "UserProcedure":
        version = version_of(self, jax.random.key(0), u)
        return self._replace(function=Versioned(self.function, version))


Procedure = GofTest | UserProcedure


def is_interval(procedure: Procedure) -> bool:
    return isinstance(procedure, UserProcedure) and procedure.is_interval


class Trial(Job):
    """Draw a data set from ``samplers[chosen]`` and apply every procedure to it.

    The choice is made at run time, so the procedures compile once for all the samplers. Each
    yields two numbers: a test its statistic and p-value, or at warp speed its statistic and one
    replicate; an interval its ends.
    """

    samplers: list[Copula | UserSampler]
    chosen: Array | np.int32
    procedures: list[Procedure]
    n: int = static()
    warp_speed: bool = static()
    samples_at_once: int = static()
    dim: int = static()
    # Whether a data set with ties gives NaN, so that all others can share one tie pattern
    expects_no_ties: bool = static(default=False)

    def in_float32(self) -> "Trial | None":
        """The data and their fits stay in float64. Warp speed has too few replicates to gain."""
        if self.warp_speed or not any(isinstance(each, GofTest) for each in self.procedures):
            return None
        return self._replace(
            procedures=[x.rounding if isinstance(x, GofTest) else x for x in self.procedures],
            expects_no_ties=all(isinstance(each, Copula) for each in self.samplers),
        )

    def __call__(self, keys: Array) -> Array:
        for_data, for_procedures = jax.vmap(jax.random.split, out_axes=1)(keys)

        def draw_with(sampler: Copula | UserSampler) -> Callable[[Array], Array]:
            return jax.vmap(lambda key: sampler.sample(key, self.n).astype(float))

        datasets = jax.lax.switch(self.chosen, list(map(draw_with, self.samplers)), for_data)
        return jax.vmap(lambda key, x: self._apply(key, x, len(keys)))(for_procedures, datasets)

    def _apply(self, key: Array, x: Array, datasets_at_once: int) -> Array:
        ranks = rank_columns(x.T)
        u = ranks.pseudo_obs(x.dtype).T
        if self.expects_no_ties:
            x = jnp.where(jnp.any(ranks.upto - ranks.below > 1), jnp.nan, x)
            ranks = ranks.untied()
        gof_tests = [each for each in self.procedures if isinstance(each, GofTest)]
        outcomes = run_tests(gof_tests, key, [ranks], x.dtype, copies=datasets_at_once)
        pairs: dict[Procedure, tuple[Array, Array]] = {
            test: (outcome.statistic, outcome.replicates)
            for test, outcome in zip(gof_tests, outcomes, strict=True)
        }
        pairs |= {each: each(key, u) for each in self.procedures if each not in pairs}
        records = [self._record(procedure, *pairs[procedure]) for procedure in self.procedures]
        return flag_missing(jnp.stack(records), x)

    def _record(self, procedure: Procedure, first: Array, second: Array) -> Array:
        if not is_interval(procedure):
            summary = second[0] if self.warp_speed else pvalue(first, second)
            second = flag_missing(jnp.asarray(summary, first.dtype), second)
        return jnp.stack([first, second])

    @property
    def values_each(self) -> int:
        return self.samples_at_once * self.n * self.dim


def replicates_at_once(procedure: Procedure, u: jax.ShapeDtypeStruct) -> int:
    """How many samples a procedure works through at once, for one data set."""
    if isinstance(procedure, GofTest):
        schedule = procedure.plan.schedule
        return min(schedule.total, schedule.batch or _REPLICATES_AT_ONCE)
    replicates = jax.eval_shape(procedure.__call__, jax.random.key(0), u)[1]
    # An interval does not show how many resamples it draws, so assume that it has some.
    return 4 * _REPLICATES_AT_ONCE if procedure.is_interval else replicates.size
