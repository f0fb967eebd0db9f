"""Runs declustering: ``storm_gap`` rows without an exceedance end a storm."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxcop.core.checks import check_integer
from jaxcop.core.notices import JaxcopWarning, warn
from jaxcop.core.options import PeriodKind
from jaxcop.samples.data import Data

_FEWEST_EXCEEDANCES, _FEW_STORMS = 30, 0.75
_MOST_STEPS, _NARROWEST_BRACKET, _LARGEST_QUIET_MISS = 24, 1e-3, 0.1


def extremal_index(
    data: Data | None, is_series: bool, u_bar: np.ndarray, kind: PeriodKind, storm_gap: int | None
) -> np.ndarray:
    """The runs estimate of storms per exceedance, for events given as 1 - u, of shape (..., d).

    Without ``storm_gap`` it is 1, with a warning if a series clusters. An event with fewer than 30
    exceedances is taken to cluster like the 30 rows that come nearest to exceeding it.
    """
    if storm_gap is None and not (is_series and data is not None):
        if is_series:
            warn(
                "this joint was stored from a time series, whose exceedances may be clustered, "
                "and the return period counts each row; to decluster them with storm_gap, build "
                "it from the data again"
            )
        return np.ones(u_bar.shape[:-1])
    if data is None:
        raise ValueError(
            "declustering needs the data, which this joint lacks, as a stored one does; pass data "
            "to Joint, in time order"
        )
    gap = 1 if storm_gap is None else check_integer("storm_gap", storm_gap)
    observed = np.nan_to_num(1 - data.pseudo_obs.T, nan=1)

    def of_event(event: np.ndarray) -> float:
        scores = (np.max if kind == "or" else np.min)(event / observed, axis=1)
        if not scores.any():  # beyond a margin's end point, where no row is nearer than another
            return 1.0
        count = min(max(int(np.sum(scores > 1)), _FEWEST_EXCEEDANCES), len(scores))
        times = np.sort(data.design.positions[np.argsort(-scores, kind="stable")[:count]])
        index = (1 + np.sum(np.diff(times) > gap)) / count
        # Frequent exceedances are often adjacent even if the rows are independent.
        if storm_gap is None and index < _FEW_STORMS * (1 - count / len(scores)):
            warn(
                f"exceedances come in clusters, of {1 / index:.1f} rows on average, and this "
                "return period counts each row; for runs declustering pass storm_gap, the number "
                "of rows below the threshold that end an event"
            )
        return 1.0 if storm_gap is None else index

    return np.apply_along_axis(of_event, -1, u_bar) if u_bar.size else np.ones(u_bar.shape[:-1])


def probability_for_storms(
    storm_rate: float, start: float, index_at: Callable[[Any], np.ndarray]
) -> np.ndarray:
    """Solve p * index_at(p) = storm_rate, element by element, by a bracketed fixed-point search.

    The runs estimate has steps. If the rate falls inside one, this is the nearer of its two sides.
    """
    probability = nearest = np.asarray(start)
    low, high, least_miss = np.asarray(storm_rate * (1 - 1e-6)), np.asarray(1.0), np.asarray(np.inf)
    for _ in range(_MOST_STEPS):
        with warnings.catch_warnings(action="ignore", category=JaxcopWarning):
            ratio = storm_rate / (probability * index_at(probability))
        miss = np.abs(ratio - 1)
        nearest = np.where(miss < least_miss, probability, nearest)
        least_miss = np.minimum(miss, least_miss)
        low, high = np.where(ratio > 1, probability, low), np.where(ratio > 1, high, probability)
        if np.all((least_miss < 1e-9) | (high < low * (1 + _NARROWEST_BRACKET))):
            break
        step = probability * ratio
        is_inside = (low * (1 + 1e-9) < step) & (step < high * (1 - 1e-9))
        probability = np.where(is_inside, step, (low * high) ** 0.5)
    if (miss := least_miss.max()) > _LARGEST_QUIET_MISS:
        warn(
            f"the return period is off by up to {miss:.0%}, since the data hold too few "
            "declustered events of this size; take a shorter storm_gap"
        )
    return nearest
