"""Bootstrap intervals for any function of a ``Joint``, by refitting its copula and margins."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.notices import JaxcopWarning, warn
from jaxcop.core.pytree import static
from jaxcop.core.types import AnyArray
from jaxcop.execution.programs import program
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.fitting.result import FitResult
from jaxcop.intervals import bounds
from jaxcop.intervals.interval import Interval, Resampled
from jaxcop.intervals.options import checked_interval
from jaxcop.intervals.result import IntervalResult
from jaxcop.intervals.run import run_interval
from jaxcop.intervals.targets import Target
from jaxcop.joint.refit import refit_of
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.steps import marginal_cdfs
from jaxcop.resampling.driver import Advance, batches
from jaxcop.resampling.job import Job
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.schemes import times_drawn
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.data import Data
from jaxcop.samples.design import INDEPENDENCE

# How far the refit of the data may lie from the fit, in standard errors. Another start or
# optimiser moves a fit by far less.
_LARGEST_DRIFT = 0.1


class Answer(Target):
    """A NumPy function of a batch of resamples, and its value at the fit.

    It takes their copulas as a stack, their rows' weights, and their marginal cdfs.
    """

    function: Callable[[Copula, np.ndarray, np.ndarray], Iterable[np.ndarray]] = static()
    estimate: Any
    label: str = static()
    names: tuple[str, ...] = static(default=())

    has_known_range = False
    is_skewed = True

    @property
    def name(self) -> str:
        return self.label

    def arrange(self, values: AnyArray, dim: int, diagonal: float = 1) -> AnyArray:
        return values.reshape(values.shape[:-1] + self.estimate.shape)


class _Margins(Job):
    """The weights and marginal cdfs of the resample that the copula's refit draws from a key."""

    ranks: Ranks
    lags: Array | None

    def replicate(self, key: Array) -> tuple[Array, Array]:
        drawn = self.ranks.reweighted(times_drawn(key, self.ranks.rows, self.lags).astype(float))
        return jnp.asarray(drawn.weights), marginal_cdfs(drawn, float)

    @property
    def values_each(self) -> int:
        return self.ranks.place.size


@program()
def _values_of(model: Model, copula: Copula) -> Array:
    return model.values_of(copula)


@program()
def _stack_of(model: Model, values: Array) -> Copula:
    return jax.vmap(model.with_values)(values)


class _OfAnswer(Interval):
    """The bootstrap of a fit's parameters, with each refit replaced by the answer that it gives."""

    answer: Answer
    fit: FitResult = static()
    margin_ranks: Ranks

    def resampled(self, key: Array, ranks: Ranks, dtype: DTypeLike, advance: Advance) -> Resampled:
        target: Any
        target, value, lags, refits, error = super().resampled(key, ranks, dtype, None)
        assert refits is not None
        drift = np.abs(np.subtract(value.estimate, _values_of(target.model, self.fit.copula)))
        if self.fit.converged and np.any(drift > _LARGEST_DRIFT * error + 1e-6):
            raise ValueError(
                f"fitting these data by {self.fit.method!r} does not give {self.fit.copula}; pass "
                "the data that were fitted, or fit them again"
            )
        margin_ranks = self.margin_ranks if ranks.filled is None else self.margin_ranks.padded()
        margins = batches(_Margins(margin_ranks, lags), key, self.plan.schedule)
        replicates: list[np.ndarray] = []
        for weights, cdfs in margins:
            values = refits.estimate[len(replicates) : len(replicates) + len(weights)]
            copulas = jax.device_get(_stack_of(target.model, values))
            with warnings.catch_warnings(action="ignore", category=JaxcopWarning):
                for replicate in self.answer.function(copulas, weights, cdfs):
                    replicates.append(replicate)
                    if advance is not None:
                        advance(1)
        answers: Any = np.array(replicates)
        if np.isnan(answers).all(axis=0).any():
            raise ValueError(
                f"{self.answer.name} has no value in any resample; ask for one inside the data's "
                "range"
            )
        at_fit = value._replace(
            estimate=self.answer.estimate.ravel(), at_boundary=self.fit.at_boundary
        )
        return Resampled(
            self.answer, at_fit, lags, refits._replace(estimate=answers), bounds.spread(answers)
        )


def bootstrap_answer(
    answer: Answer,
    fit: FitResult,
    data: Data,
    level: float,
    schedule: Schedule,
    rng: Rng,
    progress: bool | None,
) -> IntervalResult:
    parameters, as_fitted = refit_of(fit, data)
    plain = checked_interval(parameters, level, as_fitted.design.lag_rule, schedule)
    data = data.with_design(**{name: getattr(as_fitted.design, name) for name in INDEPENDENCE})
    interval = _OfAnswer(**vars(plain), answer=answer, fit=fit, margin_ranks=data.ranks)
    result = run_interval(interval, as_fitted, rng, progress)
    if np.isinf(result.low).any() or np.isinf(result.high).any():
        warn(
            f"the interval of {answer.name} is unbounded: in many resamples it is infinite, or "
            "lies beyond the range of an empirical margin"
        )
    return dataclasses.replace(result, names=answer.names, **data.design.fields)
