"""The surfaces that ``diagnostics`` returns."""

import dataclasses

import numpy as np

from jaxcop.fitting.result import FitResult
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import table


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Result, kind="diagnostics"):
    """The diagnostic surfaces that ``diagnostics`` returns.

    Entry [i, k] of a surface is at u = grid[i], v = grid[k].

    Attributes:
        grid: the points of each axis.
        cdf: the estimate C.
        pqd: C - u v, which is never negative under positive quadrant dependence.
        ltd: C / u - dC/du and C / v - dC/dv. The first is never negative if the second column is
            left-tail decreasing in the first, and conversely.
        comonotone: min(u, v) - C.
        misfit, fit: C minus the fitted copula, and its ``FitResult``; None without a family.
        estimator, n, columns: the estimator, the rows used, and the columns' names or numbers.

    Examples:
        >>> import jaxcop as jc
        >>> jc.diagnostics(jc.load_engel()).ltd.shape
        (2, 49, 49)
    """

    grid: np.ndarray
    cdf: np.ndarray
    pqd: np.ndarray
    ltd: np.ndarray
    comonotone: np.ndarray
    misfit: np.ndarray | None
    fit: FitResult | None
    estimator: str
    n: int
    columns: tuple[str | int, ...]

    def _records(self) -> list[Record]:
        u, v = np.meshgrid(self.grid, self.grid, indexing="ij")
        surfaces = {"u": u, "v": v, "ltd_u": self.ltd[0], "ltd_v": self.ltd[1]}
        surfaces |= self._record_of("cdf", "pqd", "comonotone", "misfit")
        flat = {name: z.ravel().tolist() for name, z in surfaces.items() if z is not None}
        return [dict(zip(flat, row, strict=True)) for row in zip(*flat.values(), strict=True)]

    def __str__(self) -> str:
        surfaces = {
            "C - u v": self.pqd,
            "C / u - dC/du": self.ltd[0],
            "C / v - dC/dv": self.ltd[1],
            "min(u, v) - C": self.comonotone,
        }
        if self.fit is not None and self.misfit is not None:
            surfaces[f"C - {self.fit.copula}"] = self.misfit
        rows = [(name, f"{z.min():.4f}", f"{z.max():.4f}") for name, z in surfaces.items()]
        heading = f"The {self.estimator} estimate C from {self.n} rows, at {self.cdf.size} points"
        return f"{heading}\n{table(('surface', 'lowest', 'highest'), rows, '<>>')}"
