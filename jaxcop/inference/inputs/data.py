"""The checked sample that every procedure reads. ``Sample`` is its public form."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxcop.core.columns import Column, Label
from jaxcop.core.tables import FEWEST_ROWS
from jaxcop.inference.inputs.seeds import key_of
from jaxcop.ranks.ranking import Ranks, break_ties, check_varying, rank_blocks
from jaxcop.ranks.summaries import Ties, doubled_ranks
from jaxcop.resampling.driver import split_key
from jaxcop.resampling.lags import LagRule

# Any odd number with well-mixed bits serves. This is 2^64 over the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Data(NamedTuple):
    """The rows in use: their columns, their ranks with any weights and censoring, and their order.

    ``positions`` are the numbers of these rows among those given, and so their places in time.
    """

    columns: list[Column]
    ranks: Ranks
    positions: np.ndarray
    lag_rule: LagRule

    @classmethod
    def of(
        cls,
        columns: list[Column],
        positions: np.ndarray,
        lag_rule: LagRule,
        weights: Any = None,
        censored: Any = None,
    ) -> "Data":
        """Rank complete columns, each in its own precision."""
        if len(positions) < FEWEST_ROWS:
            raise ValueError(
                f"too few rows: the data have {len(positions)} complete ones, and at least "
                f"{FEWEST_ROWS} are needed"
            )
        lag_rule.check_rows(len(positions))
        vectors, labels = [each.values for each in columns], [each.label for each in columns]
        check_varying(vectors, labels)
        if censored is None or not censored.any():
            censored = None
        elif (is_unseen := censored.all(axis=1)).any():
            raise ValueError(
                f"every value of column {labels[np.argmax(is_unseen)]!r} is censored, so its "
                "distribution is unknown; censored marks the values that are only lower bounds"
            )
        else:
            vectors = list(map(_with_censored_last, vectors, censored))
        ranks = rank_blocks([vector[None] for vector in vectors])
        weights = None if weights is None else weights / weights.max()
        return cls(columns, ranks._replace(weights=weights, censored=censored), positions, lag_rule)

    @property
    def labels(self) -> list[Label]:
        return [column.label for column in self.columns]

    @property
    def values(self) -> np.ndarray:
        """Floats of shape (d, n)."""
        return np.stack([column.as_floats() for column in self.columns])

    @property
    def pseudo_obs(self) -> np.ndarray:
        """The average ranks over n + 1, of shape (d, n)."""
        return (doubled_ranks(self.ranks) + 1) / (2 * self.ranks.n + 2)

    @property
    def ties(self) -> Ties:
        return Ties(self.ranks)

    @property
    def marks_in_numbers(self) -> dict[str, Any]:
        """The fields by which a result tells of censoring and weights."""
        weights, censored = self.ranks.weights, self.ranks.censored
        effective_n = None if weights is None else float(weights.sum() ** 2 / (weights**2).sum())
        return {
            "n_censored": 0 if censored is None else int(censored.sum()),
            "effective_n": effective_n,
        }

    def select(self, columns: Sequence[int]) -> "Data":
        """The same rows, with some of the columns."""
        ranks = self.ranks.map(lambda part: part[np.array(columns)])
        if ranks.censored is not None and not ranks.censored.any():
            ranks = ranks._replace(censored=None)
        return self._replace(columns=[self.columns[j] for j in columns], ranks=ranks)

    def marked(self, weights: Any, censored: Any) -> "Data":
        """The same rows, with these weights and flags in place of their own."""
        if weights is self.ranks.weights and censored is self.ranks.censored:
            return self
        return Data.of(self.columns, self.positions, self.lag_rule, weights, censored)

    def with_ties_broken(self, seed: int) -> "Data":
        """The data as a test with this seed sees them."""
        if not self.ties.are_possible:
            return self
        for_ties, _ = split_key(key_of(seed))
        broken = jax.device_get(break_ties(for_ties, self.ranks.padded()))
        own = broken.map(lambda part: part[:, : self.ranks.n])
        return self._replace(ranks=own._replace(filled=None, weights=self.ranks.weights))

    def fingerprint(self, in_order: bool) -> float:
        """The weighted mean of a hash of each row's ranks, and ``in_order`` of its number too.

        It is the same for any increasing change of a column, and any scale of the weights.
        """
        ranks, hashes = self.ranks, np.zeros(self.ranks.n, np.uint64)
        flags = 0 if ranks.censored is None else np.asarray(ranks.censored)
        for vector in [*(2 * doubled_ranks(ranks) + flags), np.arange(ranks.n) * in_order]:
            hashes = (hashes + vector.astype(np.uint64)) * _MIXER
            hashes ^= hashes >> np.uint64(29)
        return float(np.average(hashes / 2.0**64, weights=ranks.weights))


def _with_censored_last(values: np.ndarray, is_censored: np.ndarray) -> np.ndarray:
    """Whole numbers in the column's order, in which a lower bound follows an equal exact value."""
    return 2 * np.unique(values, return_inverse=True)[1] + is_censored
