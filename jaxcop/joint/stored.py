"""The record in which a ``Joint`` is stored, and from which ``from_dict`` builds it again."""

import dataclasses
import inspect
from typing import Any, Literal

from jaxcop.families.base import Copula
from jaxcop.joint.margins.records import MarginRecord, margin_of
from jaxcop.results.rows import OfRows


@dataclasses.dataclass(frozen=True, eq=False)
class StoredJoint(OfRows, kind="joint"):
    copula: Copula
    columns: tuple[str | int, ...]
    margins: tuple[MarginRecord, ...]
    frames: Literal["pandas", "polars"]
    time_series: bool
    n: int
    n_censored: int = 0
    effective_n: float | None = None

    def _loaded(self) -> Any:
        from jaxcop.joint.joint import Joint  # which imports this module

        if not len(set(self.columns)) == len(self.margins) == self.copula.dim:
            raise ValueError(f"'columns' and 'margins' must each have {self.copula.dim} entries")
        margins = map(margin_of, self.columns, self.margins)
        joint = Joint(self.copula, dict(zip(self.columns, margins, strict=True)))
        rows = self._record_of("n", "n_censored", "effective_n", *inspect.get_annotations(OfRows))
        return joint._with(_library=self.frames, _is_series=self.time_series, _rows=rows)
