"""The checked sample that every procedure reads. ``Sample`` is its public form."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxcop.core.columns import Column, Label
from jaxcop.core.options import MultiplierLaw
from jaxcop.core.tables import FEWEST_ROWS
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.programs import program
from jaxcop.ranks.ranking import Ranks, break_ties, check_varying, rank_blocks
from jaxcop.ranks.steps import steps_of
from jaxcop.ranks.summaries import Ties, doubled_ranks
from jaxcop.resampling.driver import Schedule, split_key
from jaxcop.resampling.lags import LagRule
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.seeds import key_of
from jaxcop.samples.adjusted import Freed
from jaxcop.samples.units import cluster_units, time_units, worth

# Any odd number with well-mixed bits serves. This is 2^64 over the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


_FEATURES = {
    "weights": ("effective_n", "weights"),
    "censored": ("n_censored", "censored values"),
    "missing": ("n_missing", 'missing values (nan_policy="keep")'),
    "clusters": ("n_clusters", "clusters"),
}
_steps_of = program(1)(steps_of)
# Weights that are worth fewer rows leave no spread to measure.
_LEAST_WORTH = 2


class Data(NamedTuple):
    """The rows in use: their columns, their ranks with all marks, and their order.

    ``positions`` are the numbers of these rows among the ``n_given``, and so their places in time.
    If the columns are ``freed`` of covariates, they are what is left.
    """

    columns: list[Column]
    ranks: Ranks
    positions: np.ndarray
    lag_rule: LagRule
    n_given: int
    freed: Freed | None = None
    # The covariates along which a procedure is to look
    along: tuple[Label, ...] = ()
    # Whether the values have been moved to one value of their covariates
    is_at_a_point: bool = False

    @classmethod
    def of(
        cls,
        columns: list[Column],
        positions: np.ndarray,
        lag_rule: LagRule,
        weights: Any = None,
        censored: Any = None,
        clusters: Any = None,
        *,
        n_given: int,
    ) -> "Data":
        """Rank the columns, each in its own precision."""
        if len(positions) < FEWEST_ROWS:
            raise ValueError(
                f"too few rows: the data have {len(positions)} complete ones, and at least "
                f"{FEWEST_ROWS} are needed"
            )
        missing = np.stack([each.missing for each in columns])
        flags: Any = missing if censored is None else missing | censored
        _check_columns(columns, flags)
        vectors = [each.values for each in columns]
        if flags.any():
            vectors = list(map(_with_censored_last, columns, flags))
        ranks = rank_blocks([vector[None] for vector in vectors])
        ranks = ranks._replace(weights=_scaled(weights), censored=flags if flags.any() else None)
        return cls(columns, ranks, positions, lag_rule, n_given).dependent(lag_rule, clusters)

    def dependent(self, lag_rule: LagRule, clusters: Any) -> "Data":
        """The same rows, as a series or in these clusters."""
        if clusters is not None and lag_rule.time_series:
            raise ValueError(
                "clusters are independent of each other, so they are no time series; for series of "
                "several sites or persons pass clusters alone, which allows for any dependence "
                "within each"
            )
        units = time_units(self.positions) if lag_rule.time_series else None
        if clusters is not None:
            units = cluster_units(clusters, self.ranks.weights)
        changed = self._replace(ranks=self.ranks._replace(units=units), lag_rule=lag_rule)
        lag_rule.check_rows(changed.span)
        return changed

    @property
    def span(self) -> int:
        """The length of a series, with its gaps."""
        return self.ranks.rows.drawn.n if self.lag_rule.time_series else self.ranks.n

    @property
    def clusters(self) -> Any:
        """The number of each row's cluster, or None."""
        units = self.ranks.units
        return None if units is None or units.degrees is None else units.of_row

    @property
    def labels(self) -> list[Label]:
        return [column.label for column in self.columns]

    @property
    def values(self) -> np.ndarray:
        """Floats of shape (d, n)."""
        return np.stack([column.as_floats() for column in self.columns])

    @property
    def pseudo_obs(self) -> np.ndarray:
        """The average ranks over n + 1, of shape (d, n), on the sample's own margins.

        A censored value stands at its lower bound, and a missing one is NaN.
        """
        if not (ranks := self.ranks).are_marked:
            return (doubled_ranks(ranks) + 1) / (2 * ranks.n + 2)
        with in_float64():
            steps = jax.device_get(_steps_of(ranks.padded(), np.float64))
        place = np.asarray(ranks.place)
        middle, low = (np.take_along_axis(part, place, 1) for part in steps[:2])
        if ranks.censored is not None:
            middle = np.where(ranks.censored, (ranks.n * low + 0.5) / (ranks.n + 1), middle)
        return np.where([each.missing for each in self.columns], np.nan, middle)

    @property
    def ties(self) -> Ties:
        return Ties(self.ranks)

    @property
    def row_facts(self) -> dict[str, Any]:
        """The fields by which a result tells of its rows."""
        weights, censored = self.ranks.weights, self.ranks.censored
        n_missing = sum(int(each.missing.sum()) for each in self.columns)
        return {
            "n_censored": 0 if censored is None else int(censored.sum()) - n_missing,
            "effective_n": None if weights is None else worth(np.asarray(weights)),
            "n_missing": n_missing,
            "n_clusters": None if self.clusters is None else self.ranks.rows.drawn.n,
            "n_omitted": self.n_given - self.ranks.n,
            "covariates": tuple(str(x.label) for x in self.freed.covariates) if self.freed else (),
        }

    @property
    def features(self) -> dict[str, str]:
        """What the rows have that not every method allows for, by its name in ``Support``."""
        facts = self.row_facts
        return {name: words for name, (field, words) in _FEATURES.items() if facts[field]}

    @property
    def independent_rows(self) -> float:
        """How many rows of equal weight the sample is worth, if a cluster is no more than one."""
        weights = np.ones(self.ranks.n) if self.ranks.weights is None else self.ranks.weights
        by_unit = weights if self.clusters is None else np.bincount(self.clusters, weights)
        return worth(np.asarray(by_unit))

    @property
    def rough_worth(self) -> float:
        """The same for a check that is not to cry wolf, to which four rows of a series are one."""
        return self.independent_rows / (4 if self.lag_rule.time_series else 1)

    def plan_of_test(
        self, method: str, schedule: Schedule, multipliers: MultiplierLaw | None
    ) -> Plan:
        feature = next(iter(self.features.values()), None)
        return Plan.of_test(method, schedule, self.lag_rule, multipliers, feature)

    def select(self, columns: Sequence[int], keeps_flags: bool = False) -> "Data":
        """The same rows, with some of the columns."""
        ranks = self.ranks.map(lambda part: part[np.array(columns)])
        if ranks.censored is not None and not (keeps_flags or ranks.censored.any()):
            ranks = ranks._replace(censored=None)
        return self._replace(columns=[self.columns[j] for j in columns], ranks=ranks)

    def marked(self, weights: Any, censored: Any) -> "Data":
        """The same rows, with these weights and flags in place of their own."""
        if weights is self.ranks.weights and censored is self.ranks.censored:
            return self
        marks = weights, censored, self.clusters
        marked = Data.of(self.columns, self.positions, self.lag_rule, *marks, n_given=self.n_given)
        if self.freed is None:
            return marked
        relative = np.ones(self.ranks.n) if weights is None else weights / weights.mean()
        return marked._replace(freed=self.freed._replace(weights=relative), along=self.along)

    def with_ties_broken(self, seed: int) -> "Data":
        """The data as a test with this seed sees them."""
        if not self.ties.are_possible:
            return self
        for_ties, _ = split_key(key_of(seed))
        broken = jax.device_get(break_ties(for_ties, self.ranks.padded()))
        own = broken.map(lambda part: part[:, : self.ranks.n])
        return self._replace(
            ranks=self.ranks._replace(place=own.place, below=own.below, upto=own.upto)
        )

    def fingerprint(self, in_order: bool) -> float:
        """The weighted mean of a hash of each row's ranks, and ``in_order`` of its number too.

        It is the same for any increasing change of a column, and any scale of the weights.
        """
        ranks, hashes = self.ranks, np.zeros(self.ranks.n, np.uint64)
        flags = 0 if ranks.censored is None else np.asarray(ranks.censored)
        times = self.positions - self.positions[0]
        for vector in [*(2 * doubled_ranks(ranks) + flags), times * in_order]:
            hashes = (hashes + vector.astype(np.uint64)) * _MIXER
            hashes ^= hashes >> np.uint64(29)
        return float(np.average(hashes / 2.0**64, weights=ranks.weights))


def _check_columns(columns: list[Column], censored: np.ndarray) -> None:
    for column, flags in zip(columns, censored, strict=True):
        if column.missing.all():
            raise ValueError(f"every value of column {column.label!r} is missing; leave it out")
        check_varying([column.values[~column.missing]], [column.label])
        if flags.all():
            raise ValueError(
                f"every value of column {column.label!r} is censored, so its distribution is "
                "unknown; censored marks the values that are only lower bounds"
            )


def _scaled(weights: Any) -> Any:
    if weights is None:
        return None
    if (rows := worth(weights := weights / weights.max())) < _LEAST_WORTH:
        raise ValueError(
            f"one row has nearly all of the weights, which are worth only {rows:.2g} rows of equal "
            "weight; check them, or trim the largest"
        )
    return weights


def _with_censored_last(column: Column, is_censored: np.ndarray) -> np.ndarray:
    """Whole numbers in the column's order, in which a lower bound follows an equal exact value."""
    order = 2 * np.unique(column.values, return_inverse=True)[1] + is_censored
    return np.where(column.missing, -1, order)
