"""Runs declustering: ``storm_gap`` rows without an exceedance end a storm."""

import numpy as np

from jaxcop.core.checks import check_integer
from jaxcop.core.notices import warn
from jaxcop.core.options import PeriodKind
from jaxcop.samples.data import Data

_FEWEST_EXCEEDANCES, _FEW_STORMS = 30, 0.75


def extremal_index(
    data: Data | None, is_series: bool, u_bar: np.ndarray, kind: PeriodKind, storm_gap: int | None
) -> np.ndarray:
    """The runs estimate of storms per exceedance, for events given as 1 - u, of shape (..., d).

    Without ``storm_gap`` it is 1, with a warning if a series clusters. An event with fewer than 30
    exceedances is taken to cluster like the 30 rows that come nearest to exceeding it.
    """
    if storm_gap is None and not (is_series and data is not None):
        return np.ones(u_bar.shape[:-1])
    if data is None:
        raise ValueError("storms are counted in the data; pass data, in time order")
    gap = 1 if storm_gap is None else check_integer("storm_gap", storm_gap)
    observed = np.nan_to_num(1 - data.pseudo_obs.T, nan=1)

    def of_event(event: np.ndarray) -> float:
        scores = (np.max if kind == "or" else np.min)(event / observed, axis=1)
        count = min(max(int(np.sum(scores > 1)), _FEWEST_EXCEEDANCES), len(scores))
        times = np.sort(data.design.positions[np.argsort(-scores, kind="stable")[:count]])
        index = (1 + np.sum(np.diff(times) > gap)) / count
        # Frequent exceedances are often adjacent even if the rows are independent.
        if storm_gap is None and index < _FEW_STORMS * (1 - count / len(scores)):
            warn(
                f"exceedances come in storms, of {1 / index:.1f} rows on average, and this period "
                "counts each row; pass storm_gap, the calm rows that end a storm, to count storms"
            )
        return 1.0 if storm_gap is None else index

    return np.apply_along_axis(of_event, -1, u_bar) if u_bar.size else np.ones(u_bar.shape[:-1])
