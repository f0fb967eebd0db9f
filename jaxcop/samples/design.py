"""The sampling design: weights, censoring, missing values, clusters and serial order."""

from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.notices import warn
from jaxcop.core.options import MultiplierDistribution
from jaxcop.execution.host import in_numpy
from jaxcop.numerics.rows import Rows, Units, capacity_for
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import effective_size
from jaxcop.resampling.lags import INDEPENDENT_ROWS, LagRule
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.schedule import Schedule
from jaxcop.samples.features import FEATURES, STRATA, Feature, describe_design, refusal
from jaxcop.samples.variance import Variance

# With a smaller effective sample size the weights leave no variance to estimate.
_LEAST_EFFECTIVE_SIZE = 2
# With fewer degrees of freedom, a variance is too noisy for intervals and tests to hold.
_FEWEST_DEGREES_OF_CLUSTERS, _FEWEST_DEGREES_OF_WEIGHTS = 14, 7


def _satterthwaite_degrees(weights: np.ndarray) -> float:
    """The degrees of freedom of the estimated variance of a weighted mean."""
    return max(effective_size(weights**2) - 1, 1.0)


# The parts of a design that say how its rows depend on each other, as they are if none do
INDEPENDENCE: dict[str, Any] = {"lag_rule": INDEPENDENT_ROWS, "clusters": None}


class SamplingDesign(NamedTuple):
    """All that is known of how n rows were sampled. Procedures ask it, and not its parts.

    ``positions`` are the numbers of the rows among the ``n_given``, and so their places in time.
    ``censored`` and ``missing`` have the shape (d, n). A part that the sample lacks is None.
    """

    positions: np.ndarray
    n_given: int
    lag_rule: LagRule = INDEPENDENT_ROWS
    weights: Any = None
    censored: Any = None
    missing: Any = None
    clusters: Any = None
    # The names of the covariates that the columns were adjusted for
    covariates: tuple[str, ...] = ()
    # The number of each row's group, if the groups keep margins of their own
    strata: Any = None

    def checked(self) -> "SamplingDesign":
        """The design in a standard form, with scaled weights and renumbered clusters."""
        weights, censored, clusters = self.weights, self.censored, self.clusters
        if weights is not None:
            weights = _scaled(weights)
        if censored is not None and self.missing is not None:
            censored = censored & ~self.missing
        if clusters is not None:
            clusters = _numbered(clusters, self.lag_rule)
        self.lag_rule.check_rows(self.span)
        return self._replace(
            weights=weights,
            censored=_if_any(censored),
            missing=_if_any(self.missing),
            clusters=clusters,
        )

    @property
    def in_effect(self) -> "SamplingDesign":
        """The design without equal weights or clusters of one row, which results only record."""
        are_equal = self.weights is None or not np.ptp(self.weights)
        are_single = self.clusters is None or np.bincount(self.clusters).max() == 1
        return self._replace(
            weights=None if are_equal else self.weights,
            clusters=None if are_single else self.clusters,
        )

    def of_rows(self, rows: np.ndarray) -> "SamplingDesign":
        """The design of some of the rows. Every array has them on its last axis."""
        return SamplingDesign._make(x[..., rows] if isinstance(x, np.ndarray) else x for x in self)

    def of_columns(self, columns: np.ndarray) -> "SamplingDesign":
        censored, missing = (
            None if flags is None else _if_any(flags[columns])
            for flags in (self.censored, self.missing)
        )
        return self._replace(censored=censored, missing=missing)

    # Describing itself

    @property
    def n(self) -> int:
        return len(self.positions)

    @property
    def span(self) -> int:
        """The number of rows, and for a time series also of the omitted rows between them."""
        if not self.lag_rule.time_series:
            return self.n
        return int(self.positions[-1] - self.positions[0]) + 1

    @property
    def fields(self) -> dict[str, Any]:
        """The fields by which a result records the design."""
        return {
            "n_censored": 0 if self.censored is None else int(self.censored.sum()),
            "effective_n": None if self.weights is None else effective_size(self.weights),
            "n_missing": 0 if self.missing is None else int(self.missing.sum()),
            "n_clusters": None if self.clusters is None else self.n_units,
            "n_omitted": self.n_given - self.n,
            "covariates": self.covariates,
        }

    @property
    def features(self) -> list[Feature]:
        design = self.in_effect
        return [x for x in (*FEATURES, STRATA) if getattr(design, x.name) is not None]

    @property
    def has_dependent_rows(self) -> bool:
        return self.lag_rule.time_series or self.in_effect.clusters is not None

    @property
    def has_weights_or_censoring(self) -> bool:
        return self.in_effect.weights is not None or self.censored is not None

    def describe(self) -> list[str]:
        lines, (time_series, lags) = describe_design(self.fields), self.lag_rule
        if time_series:
            lines.append("a time series" + ("" if lags is None else f", over {lags} lags"))
        return lines

    # Resampling itself

    @property
    def unit_of_row(self) -> np.ndarray:
        """The number of each row's sampling unit: its cluster, or else the row itself."""
        return np.arange(self.n) if self.clusters is None else self.clusters

    @property
    def n_units(self) -> int:
        return int(self.unit_of_row.max()) + 1

    @property
    def lower_bounds(self) -> Any:
        """The values (d, n) that are only bounded below, or None.

        Formulas take a missing value as one that is known to exceed minus infinity.
        """
        flags = [mask for mask in (self.censored, self.missing) if mask is not None]
        return np.any(flags, axis=0) if flags else None

    def attached_to(self, ranks: Ranks) -> Ranks:
        """The ranks with the arrays by which compiled code weights and resamples their rows."""
        design = self.in_effect
        strata = (
            None if self.strata is None else np.equal.outer(np.unique(self.strata), self.strata)
        )
        return ranks._replace(
            weights=design.weights,
            censored=design.lower_bounds,
            units=design._units(),
            strata=strata,
        )

    def _units(self) -> Units | None:
        """The resampling units, which are clusters or times; None if they are the rows."""
        if self.clusters is not None:
            degrees = np.float64(self.degrees_of(self.row_weights))
            # The capacity is that of the rows, so another number of clusters compiles nothing.
            return Units(self.clusters, Rows(capacity_for(self.n), self.n_units), degrees)
        if self.span > self.n:
            times: Any = (self.positions - self.positions[0]).astype(np.int32)
            return Units(times, Rows(capacity_for(self.span), self.span))
        return None

    def plan_of_test(
        self, method: str, schedule: Schedule, multipliers: MultiplierDistribution | None
    ) -> Plan:
        """Only multipliers carry the features of a design into the replicates of a test."""
        if self.features and method == "auto":
            method = "multiplier"
        if self.features and method != "multiplier":
            raise refusal(f"method={method!r}", self.features[0].words, 'use "multiplier"')
        return Plan.of_test(method, schedule, self.lag_rule, multipliers)

    def folds(self, count: int, seed: int | None) -> np.ndarray:
        """The fold of each row, keeping units whole. Without a seed, folds are consecutive."""
        fold_of_unit = np.arange(self.n_units) * count // self.n_units
        if seed is not None:
            fold_of_unit = np.random.default_rng(seed).permutation(fold_of_unit)
        return fold_of_unit[self.unit_of_row]

    # Giving a variance

    @property
    def row_weights(self) -> np.ndarray:
        return np.ones(self.n) if self.weights is None else self.weights

    @property
    def effective_size(self) -> float:
        """The effective sample size, if a cluster counts for no more than one row."""
        return effective_size(np.bincount(self.unit_of_row, self.row_weights))

    @property
    def cautious_size(self) -> float:
        """The effective sample size for diagnostic checks, which a time series divides by 4."""
        return self.effective_size / (4 if self.lag_rule.time_series else 1)

    def effect_on_slope(self, covariate: np.ndarray) -> float:
        """A cautious design effect for a regression on this covariate.

        Clusters add to it only as far as their rows share the covariate (Moulton 1986).
        """
        if self.in_effect.clusters is None:
            return self.n / self.cautious_size
        weights = self.row_weights / self.row_weights.mean()
        centred = covariate - np.average(covariate, weights=weights)
        by_cluster = np.bincount(self.clusters, weights * centred)
        return max(float(by_cluster @ by_cluster / max(weights @ centred**2, 1e-300)), 1.0)

    def degrees_of(self, weights: np.ndarray) -> float:
        """The degrees of freedom of the variance of a mean of the rows with these weights."""
        return _satterthwaite_degrees(np.bincount(self.unit_of_row, weights))

    def variance(
        self, ranks: Ranks, influence: np.ndarray | None, for_coverage: bool = False
    ) -> Variance:
        """The estimator of variance, with lags chosen from ``influence`` (m, n) or the ranks."""
        variance = Variance(ranks.padded(), None)
        terms = None if influence is None else variance.padded(influence)
        lags = self.lag_rule.choose(variance.ranks, influence=terms, for_coverage=for_coverage)
        return variance._replace(lags=in_numpy(lags))

    def has_few_rows(self, fewest: int) -> bool:
        """Whether the effective sample size is small. Clusters have a warning of their own."""
        return self.in_effect.clusters is None and self.effective_size < fewest

    def warn_if_few_units(self) -> None:
        """Warn if a few clusters, or a few heavy rows, decide the variance."""
        degrees = self.degrees_of(self.row_weights)
        if self.in_effect.clusters is not None and degrees < _FEWEST_DEGREES_OF_CLUSTERS:
            warn(
                f"the effective number of clusters is only {degrees + 1:.0f} (of {self.n_units}), "
                "so intervals and p-values are unreliable; collect more clusters, or pass smaller "
                "ones if those are independent too"
            )
        elif self.weights is not None and _satterthwaite_degrees(self.weights) < min(
            _FEWEST_DEGREES_OF_WEIGHTS, self.n / 4
        ):
            warn(
                "a few rows have most of the weight, and the effective sample size is "
                f"{self.effective_size:.0f}, so the coverage of intervals is too low and p-values "
                "are unreliable; trim the largest weights"
            )


def _if_any(flags: Any) -> Any:
    return flags if flags is not None and flags.any() else None


def _scaled(weights: np.ndarray) -> np.ndarray:
    weights = weights / weights.max()
    if (size := effective_size(weights)) < _LEAST_EFFECTIVE_SIZE:
        raise ValueError(
            "one row has nearly all of the weight, and the effective sample size is only "
            f"{size:.2g}; check the weights, or trim the largest"
        )
    return weights


def _numbered(clusters: np.ndarray, lag_rule: LagRule) -> np.ndarray:
    """Clusters are numbered by their first rows, so that their labels change no draw."""
    if lag_rule.time_series:
        raise ValueError(
            "clusters are independent of each other, so they cannot be combined with a time "
            "series; for series of several sites or persons pass clusters alone, which allows for "
            "any dependence within each"
        )
    _, first_rows, label_of_row = np.unique(clusters, return_index=True, return_inverse=True)
    if len(first_rows) < 2:
        raise ValueError(
            "all rows are in one cluster, so no standard error can be estimated; clusters must "
            "label groups of rows that are independent of each other"
        )
    return np.argsort(np.argsort(first_rows)).astype(np.int32)[label_of_row]
