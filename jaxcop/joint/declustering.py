"""How the exceedances of a series cluster in storms."""

import numpy as np

from jaxcop.core.checks import check_integer
from jaxcop.core.notices import warn
from jaxcop.core.options import PeriodKind
from jaxcop.samples.data import Data

_FEWEST_EXCEEDANCES, _FEW_STORMS = 30, 0.75


def storms_per_exceedance(
    data: Data | None, is_series: bool, rest: np.ndarray, kind: PeriodKind, storm_gap: int | None
) -> np.ndarray:
    """For events (..., d), as each column's chance of being above; 1 unless there is a gap.

    An event that the data seldom exceed is taken to cluster as the 30 rows nearest to it do.
    """
    if storm_gap is None and not (is_series and data is not None):
        return np.ones(rest.shape[:-1])
    if data is None:
        raise ValueError("storms are counted in the data; pass data, in time order")
    gap = 1 if storm_gap is None else check_integer("storm_gap", storm_gap)
    own = np.nan_to_num(1 - data.pseudo_obs.T, nan=1)

    def share(event: np.ndarray) -> float:
        scores = (np.max if kind == "or" else np.min)(event / own, axis=1)
        count = min(max(int(np.sum(scores > 1)), _FEWEST_EXCEEDANCES), len(scores))
        times = np.sort(data.design.positions[np.argsort(-scores, kind="stable")[:count]])
        found = (1 + np.sum(np.diff(times) > gap)) / count
        # Independent rows that often exceed an event also lie side by side.
        if storm_gap is None and found < _FEW_STORMS * (1 - count / len(scores)):
            warn(
                f"exceedances come in storms, of {1 / found:.1f} rows on average, and this period "
                "counts each row; pass storm_gap, the calm rows that end a storm, to count storms"
            )
        return 1.0 if storm_gap is None else found

    return np.apply_along_axis(share, -1, rest) if rest.size else np.ones(rest.shape[:-1])
