"""The fields by which a result records its sampling design."""

import dataclasses

from jaxcop.results.storage import Result
from jaxcop.samples.features import describe_design


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OfRows(Result):
    """A subclass adds ``n_censored`` and ``effective_n``, at their place in its constructor."""

    n_missing: int = 0
    n_clusters: int | None = None
    n_omitted: int = 0
    covariates: tuple[str, ...] = ()

    def _row_notes(self) -> list[str]:
        return describe_design(vars(self))
