"""The comparisons of every pair of columns."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxcop.core.options import Adjustment
from jaxcop.model_choice.compare_result import NULL_OF_EACH_FAMILY, Comparison
from jaxcop.resampling.pvalues import adjusted
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import MOST_ROWS_SHOWN, format_pvalue, table


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PairComparison(Result, kind="pairs"):
    """The result of ``compare_pairs``: a ``Comparison`` for each pair, as in ``result["a", "b"]``.

    Attributes:
        comparisons: those of the pairs, in the order of ``pairs``.
        families: the names, in the order of the columns of ``pvalues`` and ``adjusted``.
        adjust: how each family's p-values are adjusted for the number of pairs.

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Clayton(2.0, dim=3).sample(jax.random.key(0), 200)
        >>> jc.compare_pairs(data, ["clayton", "gumbel"], fit_method="itau", rng=0).pairs
        ((0, 1), (0, 2), (1, 2))
    """

    comparisons: tuple[Comparison, ...]
    families: tuple[str, ...]
    adjust: Adjustment

    @property
    def pairs(self) -> tuple[tuple[str | int, ...], ...]:
        """The two columns of each comparison."""
        return tuple(comparison.best.fit.columns for comparison in self)

    @property
    def pvalues(self) -> np.ndarray:
        """The unadjusted p-values, with a row for each pair and a column for each family."""
        by_name = ({result.family: result.pvalue for result in pair} for pair in self)
        return np.array([[pvalues[family] for family in self.families] for pvalues in by_name])

    @property
    def adjusted(self) -> np.ndarray:
        """The p-values, with each family's adjusted for multiple testing."""
        return np.stack([adjusted(column, self.adjust) for column in self.pvalues.T], axis=1)

    def __len__(self) -> int:
        return len(self.comparisons)

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self.comparisons)

    def __getitem__(self, key: int | tuple[str | int, str | int]) -> Comparison:
        if not isinstance(key, tuple):
            return self.comparisons[key]
        if key not in self.pairs:
            raise KeyError(f"no pair {key!r}; name two columns in their order, as {self.pairs[0]}")
        return self.comparisons[self.pairs.index(key)]

    def _records(self) -> list[Record]:
        return [
            {"first": pair[0], "second": pair[1]}
            | record
            | {"adjusted": float(row[self.families.index(record["family"])])}
            for pair, comparison, row in zip(self.pairs, self, self.adjusted, strict=True)
            for record in comparison._records()
        ]

    def __str__(self) -> str:
        rows = [
            (
                *map(str, pair),
                comparison._selected(dict(zip(self.families, pvalues, strict=True))).family,
                *(format_pvalue(p, 0) for p in pvalues),
            )
            for pair, comparison, pvalues in zip(self.pairs, self, self.adjusted, strict=True)
        ]
        first, shown = self.comparisons[0].best, rows[:MOST_ROWS_SHOWN]
        lines = [
            f"{len(rows)} pairs of columns, {first.fit.n} rows; p-values adjusted by "
            f"{self.adjust} over the pairs, seed {first.seed}",
            NULL_OF_EACH_FAMILY,
            table(("pair", "", "model", *self.families), shown, "<<<" + ">" * len(self.families)),
        ]
        if len(shown) < len(rows):
            lines.append(f"and {len(rows) - len(shown)} more")
        lines.append(
            "A pair's model has the smallest AIC of the families not rejected at 5%, or of all if "
            "all are."
        )
        remarks = dict.fromkeys(remark for pair in self for remark in pair.best._remarks)
        return "\n".join(lines + [f"Note: {remark}" for remark in remarks])
