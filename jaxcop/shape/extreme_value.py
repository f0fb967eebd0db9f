"""The test of max-stability, C(u^(1/r))^r = C(u) (Kojadinovic, Segers and Yan 2011)."""

from collections.abc import Sequence
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.pytree import static
from jaxcop.families.model import as_model
from jaxcop.fitting.auto import Facts, choose
from jaxcop.fitting.estimate import fit_sample
from jaxcop.fitting.methods.registry import FIT_METHODS
from jaxcop.fitting.observations import Observations
from jaxcop.nonparametric.empirical import empirical_partials
from jaxcop.nonparametric.norms import mean_square
from jaxcop.ranks.ranking import Ranks, break_ties
from jaxcop.resampling.job import Job
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.process import Process
from jaxcop.resampling.schemes import Parametric
from jaxcop.shape.base import ShapeTest
from jaxcop.shape.comparison_points import ComparisonPoints

_POWERS = (3, 4, 5)
# Dividing counts by n plus this lessens the bias in a small sample, as the paper found.
_OFFSET = 0.75


def _corners(ranks: Ranks, dtype: DTypeLike) -> Array:
    """The counts below U_i and below each of its roots, one after another, for untied ranks."""
    u, counts = (
        ranks.scaled(dtype),
        jnp.round(ranks.cumulative_weight(ranks.upto, dtype)).astype(jnp.int32),
    )
    by_place = [counts, *(ranks.rank_at(u ** (1 / r)) for r in _POWERS)]
    return jnp.concatenate([ranks.rows.masked(ranks.by_row(x)) for x in by_place], axis=1)


def _cdfs(ranks: Ranks, corners: Array, dtype: DTypeLike) -> Array:
    shares = ComparisonPoints(corners, False).cdf(ranks, dtype)
    return shares.reshape(4, -1) * (ranks.n / (ranks.n + _OFFSET))


def _statistic(ranks: Ranks, dtype: DTypeLike) -> Array:
    at_rows, *at_roots = _cdfs(ranks, _corners(ranks, dtype), dtype)
    differences = jnp.stack([cdf**r - at_rows for cdf, r in zip(at_roots, _POWERS, strict=True)])
    return jnp.sum(ranks.relative_weights(dtype)[None] * differences**2)


class _MaxStabilityProcess(Process):
    """The linearisation of C_n(u^(1/r))^r - C_n(u) in the empirical copula process."""

    process: Process
    slopes: Array
    factors: Array

    def __call__(self, multipliers: Array) -> Array:
        values = self.process(multipliers).reshape(4, -1, multipliers.shape[1])
        linear = self.factors[:, None] * (self.slopes[..., None] * values[1:] - values[:1])
        return linear.reshape(-1, multipliers.shape[1])


class _ParametricBootstrap(Job):
    """Each sample gets the data's ties, which are then broken at random as the data's were."""

    scheme: Parametric
    has_ties: bool = static()
    dtype: DTypeLike = static()

    def replicate(self, key: Array) -> Array:
        for_draws, for_ties = jax.random.split(key)
        ranks = self.scheme(for_draws)
        untied = break_ties(for_ties, ranks) if self.has_ties else ranks.untied()
        return _statistic(untied, self.dtype)

    @property
    def values_each(self) -> int:
        return self.scheme.like.place.size


class ExtremeValueTest(ShapeTest):
    """The hypothesis that the copula is an extreme-value one."""

    heeds_ties: bool = static(default=False)
    fit_method: str = static(default="itau")

    null_in_words = "extreme-value dependence"
    # The steps of tied margins would swamp the statistic.
    breaks_ties = True

    def settled(self, samples: Sequence[Ranks]) -> Self:
        facts, method = Facts(samples[0]), self.plan.method
        if facts.are_seen and facts.ties.are_heavy and method == "multiplier":
            raise ValueError(
                "the data have heavy ties, which only the parametric bootstrap allows for, and "
                "that needs independent rows of equal weight; leave out method, time_series, "
                "clusters and weights"
            )
        test = self.with_plan(method=choose("extreme value", [facts])) if method == "auto" else self
        if not facts.are_seen:
            return test._replace(heeds_ties=True)
        fit_method = "censored" if facts.ties.are_wide else "itau"
        return test._replace(heeds_ties=facts.ties.are_noticeable, fit_method=fit_method)

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        (ranks,) = samples
        broken = break_ties(key, ranks)
        observed = _statistic(broken, dtype)
        if self.plan.method == "parametric":
            model = as_model("gumbel").in_dim(ranks.dim).astype(dtype)
            fit = fit_sample(model, FIT_METHODS[self.fit_method], Observations.of(ranks, model))
            scheme = Parametric(ranks, fit.copula)
            return Calibration(observed, _ParametricBootstrap(scheme, self.heeds_ties, dtype))

        corners, lags = _corners(broken, dtype), self.plan.lag_rule.choose(ranks)
        partials = empirical_partials(broken, corners.astype(dtype) / (ranks.n + 1), lags)
        powers = jnp.array(_POWERS, dtype)[:, None]
        process = _MaxStabilityProcess(
            process=ComparisonPoints(corners, False).process(broken, partials),
            slopes=powers * _cdfs(broken, corners, dtype)[1:] ** (powers - 1),
            factors=ranks.rows.balanced(jnp.sqrt(len(_POWERS) * ranks.relative_weights(dtype))),
        )
        multipliers = self.plan.multipliers(ranks.rows, lags, dtype)
        job = Perturb([process], multipliers, mean_square, corners.shape[1])
        return Calibration(observed, job, lags)
