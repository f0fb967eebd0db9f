"""Tests of exchangeability and radial symmetry (Kiriliouk, Segers and Tsukahara, section 4.4)."""

import functools
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import check_choice
from jaxcop.core.notices import warn
from jaxcop.core.options import (
    MultiplierDistribution,
    NormName,
    SymmetryEstimator,
    SymmetryKind,
    SymmetryMethod,
)
from jaxcop.core.pytree import static
from jaxcop.execution.batching import map_in_blocks
from jaxcop.fitting.auto import Facts, choose
from jaxcop.nonparametric.beta import BetaCopula
from jaxcop.nonparametric.norms import NORMS
from jaxcop.ranks.ranking import Ranks, break_ties
from jaxcop.ranks.sorting import take_by_column
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.lags import LagRule, are_dependent
from jaxcop.resampling.perturb import Perturb
from jaxcop.resampling.pipeline import Calibration
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.process import difference
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.schemes import (
    BetaBootstrap,
    Bootstrap,
    Randomisation,
    RankStatistic,
    Redraw,
    Regrouped,
)
from jaxcop.resampling.symmetries import images, symmetric_pattern
from jaxcop.shape.base import ShapeTest, overlap, warn_if_levels_are_too_coarse
from jaxcop.shape.comparison_points import ComparisonPoints


class Asymmetry(RankStatistic):
    """The distance of the estimated copula from its images under the symmetry."""

    kind: SymmetryKind = static()
    statistic: NormName = static()
    estimator: SymmetryEstimator = static()
    dtype: DTypeLike = static()

    def __call__(self, ranks: Ranks) -> Array:
        if self.estimator == "beta":
            return self._of_beta_copula(ranks)
        is_exact = self.statistic == "ise" and ranks.weights is None
        distance = self._integral if is_exact else self._at_corners
        distances = [distance(ranks, image) for image in images(self.kind, ranks)]
        return functools.reduce(jnp.add, distances)

    def _at_corners(self, ranks: Ranks, image: Ranks) -> Array:
        domain, reduce, _ = NORMS[self.statistic]
        corners = ComparisonPoints.of(ranks, domain)
        moved = corners._replace(bounds=image.count_upto_rank(corners.bounds))
        excess = corners.balanced(corners.cdf(ranks, self.dtype) - moved.cdf(image, self.dtype))
        return reduce(ranks.n**0.5 * excess)

    def _integral(self, ranks: Ranks, image: Ranks) -> Array:
        """The exact integral of the squared difference, as a sum over pairs of rows."""
        x, y = (1 - r.by_row(r.upto).astype(self.dtype) / r.n for r in (ranks, image))

        def with_row(pair: tuple[Array, Array]) -> Array:
            x_i, y_i = pair
            return jnp.sum(overlap(x_i, x) - overlap(x_i, y) + overlap(y_i, y) - overlap(y_i, x))

        total = jnp.sum(map_in_blocks(with_row, (x.T, y.T), ranks.n))
        return jnp.maximum(total, 0) / ranks.n

    def _of_beta_copula(self, ranks: Ranks) -> Array:
        copula = BetaCopula._of(ranks, self.dtype)
        cdf, nodes = copula._on_nodes(), copula._rule().nodes
        image = cdf.T if self.kind == "exchange" else nodes[:, None] + nodes - 1 + cdf[::-1, ::-1]
        return ranks.n * copula._integral((cdf - image) ** 2, self.statistic == "cvm")


def _has_a_tail_in_one_tie(ranks: Ranks) -> bool:
    """Whether it passes the median by more than a balanced binary column does by chance."""
    n, below, upto = ranks.n, np.asarray(ranks.below), np.asarray(ranks.upto)
    return bool(2 * max(upto[:, 0].max(), n - below[:, n - 1].min()) > n + 2 * n**0.5)


class SymmetryTest(ShapeTest):
    """The hypothesis that the copula has a symmetry."""

    kind: SymmetryKind = static()
    estimator: SymmetryEstimator = static()

    breaks_ties = True

    @classmethod
    def checked(
        cls, plan: Plan, statistic: NormName, kind: SymmetryKind, estimator: SymmetryEstimator
    ) -> "SymmetryTest":
        check_choice("kind", kind, SymmetryKind)
        check_choice("statistic", statistic, NormName)
        check_choice("estimator", estimator, SymmetryEstimator)
        if estimator == "beta" and (plan.method == "multiplier" or statistic == "ks"):
            raise ValueError(
                'multipliers, which a time series, clusters and weights need, and statistic="ks" '
                'apply to the empirical estimator only; pass estimator="empirical"'
            )
        return cls(plan, statistic, kind, estimator)

    @property
    def null_in_words(self) -> str:
        return "exchangeability" if self.kind == "exchange" else "radial symmetry"

    @property
    def estimator_name(self) -> str:
        return self.estimator

    @property
    def takes_padding(self) -> bool:
        is_integral = self.statistic == "ise" or self.estimator == "beta"
        return super().takes_padding and not is_integral

    def settled(self, samples: Sequence[Ranks]) -> "SymmetryTest":
        facts = Facts(samples[0])
        if self.kind == "radial" and facts.are_seen and _has_a_tail_in_one_tie(facts.ranks):
            warn(
                "over half of a column is tied at one end, so the data do not show that tail, and "
                "the test rejects radial symmetry even if it holds; compare families instead"
            )
        elif self.kind == "radial" and facts.can_be_mirrored:  # other ties make it conservative
            warn_if_levels_are_too_coarse(samples, self.null_in_words, "compare families instead")
        if self.plan.method == "auto":
            without = ["multiplier"] if self.estimator == "beta" else []
            return self.with_plan(method=choose(self.kind, [facts], without))
        is_mirrored = self.kind == "radial" and self.plan.method == "randomisation"
        if is_mirrored and facts.are_seen and not facts.can_be_mirrored:
            warn(
                "one column has far heavier ties than another, and randomisation then rejects "
                "radial symmetry too often; leave method out"
            )
        return self

    def prepare(self, key: Array, samples: Sequence[Ranks], dtype: DTypeLike) -> Calibration:
        (ranks,) = samples
        if self.estimator == "beta" and ranks.dim != 2:
            raise ValueError(
                f'estimator="beta" tests two columns, not {ranks.dim}; pass estimator="empirical"'
            )
        # Ties that differ between a sample and its image would look like an asymmetry.
        broken = break_ties(key, ranks)
        below, upto = symmetric_pattern(self.kind, ranks)
        grouped = broken._replace(below=below, upto=upto)
        asymmetry = Asymmetry(self.kind, self.statistic, self.estimator, dtype)
        observed = asymmetry(grouped)
        if self.plan.method != "multiplier":
            schemes = {
                "randomisation": Randomisation(grouped, broken, self.kind),
                "beta": BetaBootstrap(grouped, broken, self.kind),
                "bootstrap": Regrouped(grouped, Bootstrap(broken, None, self.kind)),
            }
            return Calibration(observed, Redraw(schemes[self.plan.method], asymmetry))
        domain, reduce, _ = self.norm
        corners, lags = ComparisonPoints.of(grouped, domain), self.plan.lag_rule.choose(ranks)
        inset = None
        if self.kind == "radial":
            # The ties of a sample and of its image end at slightly different ranks. The statistic
            # sees the copula's slope inside a tie, so the replicates must use that slope too.
            sizes = take_by_column(grouped.upto - grouped.below, jnp.maximum(corners.points - 1, 0))
            inset = (sizes - 1) // 2
        mirrored = images(self.kind, grouped)
        own, *of_images = (corners.partials(x, dtype, lags, inset) for x in (grouped, *mirrored))
        # Under the null the two estimate the same derivatives. With dependent rows the noise in
        # their difference would multiply a margin's long-run variance, so they are pooled.
        is_pooled = are_dependent(ranks.rows, lags)
        processes = [
            difference(
                corners.process(grouped, (own + other) / 2 if is_pooled else own),
                corners.process(image, (own + other) / 2 if is_pooled else other),
            )
            for image, other in zip(mirrored, of_images, strict=True)
        ]
        multipliers = self.plan.multipliers(ranks.rows, lags, dtype)
        job = Perturb(processes, multipliers, reduce, corners.points.shape[1])
        return Calibration(observed, job, lags)


def symmetry(
    kind: SymmetryKind = "exchange",
    statistic: NormName = "cvm",
    estimator: SymmetryEstimator = "empirical",
    method: SymmetryMethod = "auto",
    *,
    n_resamples: int = 999,
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    batch: int | None = None,
    devices: Devices = None,
) -> SymmetryTest:
    """The pure form of ``symmetry_test``: ``statistic, replicates = test(key, u)``.

    The default statistic is sum_i (C_n(U_i, V_i) - C_n(V_i, U_i))^2. It works under ``jit`` and
    ``vmap``. There it cannot see the ties, so for radial symmetry ``"auto"`` avoids randomisation;
    ask for that if the ties are even.

    Returns:
        The test, a pytree that can be called.

    Raises:
        ValueError: if an option is unknown, or does not go with another.

    References:
        Kiriliouk, Segers and Tsukahara, section 4.4; Beare and Seo (2020).

    Examples:
        >>> import jax, jaxcop as jc
        >>> u = jc.Khoudraji(jc.Gumbel(6.0), (0.5, 0)).sample(jax.random.key(0), 300)
        >>> test = jc.symmetry(method="multiplier", n_resamples=199)
        >>> statistic, replicates = test(jax.random.key(1), u)
        >>> bool(statistic > replicates.max())
        True
    """
    check_choice("method", method, SymmetryMethod)
    schedule = Schedule.checked(n_resamples, batch, devices)
    plan = Plan.of_test(method, schedule, LagRule.checked(time_series, lags), multipliers)
    return SymmetryTest.checked(plan, statistic, kind, estimator)
