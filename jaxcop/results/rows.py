"""What every result says of the rows that it rests on."""

import dataclasses
from typing import Any

from jaxcop.results.storage import Result
from jaxcop.results.text import describe_rows


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OfRows(Result):
    """A subclass adds ``n_censored`` and ``effective_n``, where its constructor has them."""

    n_missing: int = 0
    n_clusters: int | None = None
    n_omitted: int = 0
    covariates: tuple[str, ...] = ()

    def _row_notes(self: Any) -> list[str]:
        return describe_rows(
            self.n_censored,
            self.effective_n,
            self.n_missing,
            self.n_clusters,
            self.n_omitted,
            self.covariates,
        )
