"""The checked sample that every procedure reads. ``Sample`` is its public form."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxcop.core.columns import Column, Label
from jaxcop.core.tables import FEWEST_ROWS
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.programs import program
from jaxcop.ranks.ranking import Ranks, break_ties, check_varying, rank_blocks
from jaxcop.ranks.steps import steps_of
from jaxcop.ranks.summaries import Ties, doubled_ranks
from jaxcop.resampling.driver import split_key
from jaxcop.resampling.seeds import key_of
from jaxcop.samples.design import SamplingDesign
from jaxcop.samples.residual_ranks import Adjusted

# Any odd number with well-mixed bits serves. This is 2^64 over the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_steps_of = program(1)(steps_of)


class Data(NamedTuple):
    """The rows in use: their columns, their sampling design, and ranks that carry that design.

    If the columns were ``adjusted`` for covariates, they are the residuals.
    """

    columns: list[Column]
    ranks: Ranks
    design: SamplingDesign
    adjusted: Adjusted | None = None
    # The covariates of the option ``along``
    along: tuple[Column, ...] = ()
    # Whether ``Sample.at`` has predicted the values at one point of their covariates
    is_at_a_point: bool = False

    @classmethod
    def of(cls, columns: list[Column], design: SamplingDesign) -> "Data":
        """Check the columns and the design, and rank each column in its own precision."""
        if design.n < FEWEST_ROWS:
            raise ValueError(
                f"too few rows: the data have {design.n} complete ones, and at least "
                f"{FEWEST_ROWS} are needed"
            )
        design = design._replace(missing=np.stack([column.missing for column in columns]))
        is_bound = design.lower_bounds
        for column, flags in zip(columns, is_bound, strict=True):
            _check_column(column, flags)
        vectors = [column.values for column in columns]
        if is_bound.any():
            vectors = list(map(_with_censored_last, columns, is_bound))
        design = design.checked()
        ranks = rank_blocks([vector[None] for vector in vectors])
        return cls(columns, design.attached_to(ranks), design)

    def with_design(self, **changes: Any) -> "Data":
        """The same rows, with some parts of their design replaced."""
        design = self.design._replace(**changes).checked()
        ranks = self.ranks
        if not np.array_equal(design.censored, self.design.censored):
            ranks = Data.of(self.columns, design).ranks
        return self._replace(ranks=design.attached_to(ranks), design=design)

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
        if not (ranks := self.ranks).has_weights_or_censoring:
            return (doubled_ranks(ranks) + 1) / (2 * ranks.n + 2)
        with in_float64():
            steps = jax.device_get(_steps_of(ranks.padded(), np.float64))
        place = np.asarray(ranks.place)
        middle, low = (np.take_along_axis(cdf, place, 1) for cdf in steps[:2])
        if ranks.censored is not None:
            middle = np.where(ranks.censored, (ranks.n * low + 0.5) / (ranks.n + 1), middle)
        return np.where([column.missing for column in self.columns], np.nan, middle)

    @property
    def n_groups(self) -> int:
        """The number of groups within which the columns were ranked."""
        return 1 if self.adjusted is None else len(self.adjusted.groups)

    @property
    def ties(self) -> Ties:
        return Ties(self.ranks)

    def select(self, columns: Sequence[int], keeps_flags: bool = False) -> "Data":
        """Some of the columns. ``keeps_flags`` keeps the censoring flags even if none is set."""
        index = np.array(columns)
        ranks, design = self.ranks.map(lambda array: array[index]), self.design.of_columns(index)
        if not keeps_flags:
            ranks = ranks._replace(censored=design.lower_bounds)
        return self._replace(columns=[self.columns[j] for j in columns], ranks=ranks, design=design)

    def with_ties_broken(self, seed: int) -> "Data":
        """The data with their ties broken at random, as a test with this seed breaks them."""
        if not self.ties.are_possible:
            return self
        for_ties, _ = split_key(key_of(seed))
        broken = jax.device_get(break_ties(for_ties, self.ranks.padded()))
        ranks = broken.map(lambda array: array[:, : self.ranks.n])
        return self._replace(
            ranks=self.ranks._replace(place=ranks.place, below=ranks.below, upto=ranks.upto)
        )

    def fingerprint(self, in_order: bool) -> float:
        """The weighted mean of a hash of each row's ranks, and ``in_order`` of its number too.

        It is the same for any increasing change of a column, and any scale of the weights.
        """
        ranks, hashes = self.ranks, np.zeros(self.ranks.n, np.uint64)
        flags = 0 if ranks.censored is None else np.asarray(ranks.censored)
        times = self.design.positions - self.design.positions[0]
        for vector in [*(2 * doubled_ranks(ranks) + flags), times * in_order]:
            hashes = (hashes + vector.astype(np.uint64)) * _MIXER
            hashes ^= hashes >> np.uint64(29)
        return float(np.average(hashes / 2.0**64, weights=ranks.weights))


def _check_column(column: Column, is_bound: np.ndarray) -> None:
    if column.missing.all():
        raise ValueError(f"every value of column {column.label!r} is missing; leave it out")
    check_varying([column.values[~column.missing]], [column.label])
    if is_bound.all():
        raise ValueError(
            f"every value of column {column.label!r} is censored, so its distribution is unknown; "
            "censored must be True only for the values that are lower bounds"
        )


def _with_censored_last(column: Column, is_censored: np.ndarray) -> np.ndarray:
    """Whole numbers in the column's order, in which a lower bound follows an equal exact value."""
    order = 2 * np.unique(column.values, return_inverse=True)[1] + is_censored
    return np.where(column.missing, -1, order)
