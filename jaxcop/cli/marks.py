"""The columns that ``--weights``, ``--censored``, ``--clusters`` and the covariates name."""

from typing import Any, NamedTuple

import numpy as np

from jaxcop.cli.cells import as_flag, as_numbers, is_missing
from jaxcop.cli.dates import as_dates
from jaxcop.cli.layout import Layout
from jaxcop.cli.messages import plain


class MarkColumns(NamedTuple):
    """Positions in a file. ``censored`` has pairs of a column, if it was named, and its flags."""

    weights: int | None
    censored: list[tuple[int | None, int]]
    clusters: int | None
    covariates: list[int]

    @classmethod
    def of(
        cls,
        layout: Layout,
        weights: str | None,
        censored: list[str],
        clusters: str | None,
        covariates: list[str],
    ) -> "MarkColumns":
        def pair(text: str) -> tuple[int | None, int]:
            if text in layout.names or "=" not in text:
                return None, layout.find(text)
            column, _, flags = text.partition("=")
            return layout.find(column.strip()), layout.find(flags.strip())

        of_weights, of_clusters = (x if x is None else layout.find(x) for x in (weights, clusters))
        return cls(
            of_weights, list(map(pair, censored)), of_clusters, list(map(layout.find, covariates))
        )

    @property
    def positions(self) -> list[int]:
        flags = [position for _, position in self.censored]
        listed = self.weights, self.clusters, *flags, *self.covariates
        return [each for each in listed if each is not None]

    def read_clusters(self, layout: Layout, allow_missing: bool) -> list[str | None] | None:
        """Labels are text, and only an empty cell lacks one: NA may be Namibia."""
        if self.clusters is None:
            return None
        labels = [cell.strip() or None for cell in layout.columns[self.clusters]]
        if None in labels and not allow_missing:
            where = layout.where(labels.index(None), layout.names[self.clusters])
            raise ValueError(f"{where} names no cluster; --nan-policy omit leaves out such rows")
        return labels

    def read_covariates(self, layout: Layout, decimal: str | None) -> dict[str, np.ndarray]:
        """Each as dates, as numbers, or else as categories."""
        found = {}
        for j in self.covariates:
            cells = ["" if is_missing(cell) else cell for cell in layout.columns[j]]
            values: Any = as_dates(cells)
            if values is not None:
                values = np.array(values, "datetime64[s]")
            elif layout.is_numeric[j]:
                tried = [as_numbers(cells, mark) for mark in decimal or ".,"]
                if (values := next((x for x in tried if not isinstance(x, int)), None)) is None:
                    where = layout.where(max(map(int, tried)), layout.names[j])
                    raise ValueError(f"{where} holds no number; write one, or NA")
            else:
                values = np.array([plain(cell) or None for cell in cells], object)
            found[layout.names[j]] = values
        return found

    def read_censored(
        self, layout: Layout, chosen: list[int], allow_missing: bool, notes: list[str]
    ) -> dict[str, np.ndarray]:
        """The flags of each censored column. Flags that name no column belong to the first."""
        found = {}
        for column, flags in self.censored:
            name = layout.names[chosen[0] if column is None else column]
            if name in found or column not in (None, *chosen):
                raise ValueError(
                    f"--censored must give each column in use at most once, which {name!r} is not; "
                    "write COLUMN=FLAGS for each"
                )
            found[name] = _read_flags(layout, flags, allow_missing)
            notes.append(f"{name} is only a lower bound where {layout.names[flags]} is 1 or true")
        return found


def _read_flags(layout: Layout, position: int, allow_missing: bool) -> np.ndarray:
    cells = layout.columns[position]
    values = {cell: as_flag(cell) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None or (is_missing(cell) and not allow_missing):
            raise ValueError(
                f"{layout.where(cells.index(cell), layout.names[position])} holds {cell!r:.40}; "
                "write 1 or true where the value is censored, and else 0 or false"
            )
    return np.array([values[cell] for cell in cells])
