"""Intervals and bands for the copula itself, from raw data."""

import dataclasses
from typing import Any

import numpy as np

from jaxcop.core.checks import as_points, check_choice, check_integer, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import (
    IntervalEstimator,
    IntervalKind,
    IntervalMethod,
    MultiplierDistribution,
    NanPolicy,
)
from jaxcop.core.types import ArrayLike
from jaxcop.execution.platforms import in_float64
from jaxcop.intervals.copula_target import CopulaTarget
from jaxcop.intervals.options import checked_interval
from jaxcop.intervals.result import IntervalResult
from jaxcop.intervals.run import run_interval
from jaxcop.nonparametric.smoothed import SmoothedCopula
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import DEFAULT_RESAMPLES, Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.data import Data
from jaxcop.samples.options import Clusters, Weights
from jaxcop.samples.sample import DataLike


@Support(
    "copula_interval", ties="outside large ones", weights="for the empirical copula", clusters=True
)
def copula_interval(
    data: DataLike,
    at: ArrayLike,
    estimator: IntervalEstimator = "empirical",
    derivative: int | None = None,
    simultaneous: bool = False,
    *,
    method: IntervalMethod = "auto",
    interval: IntervalKind = "percentile",
    confidence_level: float = 0.95,
    bandwidth: ArrayLike | None = None,
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Rng = None,
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
    weights: Weights = None,
    clusters: Clusters = None,
) -> IntervalResult:
    """Pointwise confidence intervals, or a band, for the copula or a partial derivative.

    ``"asymptotic"`` takes the variance of 1(U <= u) - sum_j dC/du_j 1(U_j <= u_j), and multipliers
    give those terms random weights.

    Args:
        at: points of the unit cube, of shape (..., d).
        estimator: ``"empirical"``, ``"beta"``, a method of ``KernelCopula``, or ``"smoothed"``.
        derivative: j for dC/du_j, counted from 0; None for the copula.
        simultaneous: whether the level holds for all points at once. The band is then the estimate
            plus and minus the same multiple of each standard error.
        bandwidth: for ``"smoothed"``. None is each column's scale times n^(-1/3), which keeps the
            bias small beside the standard error.
        method: ``"multiplier"``, ``"asymptotic"``, ``"bootstrap"``, ``"block"`` or ``"beta"``.
            ``"smoothed"`` and derivatives have only the first two. ``"auto"`` takes multipliers,
            but for those and for a time series ``"asymptotic"`` unless draws are needed.

    Returns:
        An ``IntervalResult``, with one value for each point.

    Warns:
        JaxcopWarning: if a point lies inside a large tie, where the data do not identify the
            copula.

    References:
        Kiriliouk, Segers and Tsukahara, sections 2 and 3; Fermanian and Scaillet (2003), equation
        (16) and Theorem 4.

    Examples:
        >>> import jaxcop as jc
        >>> result = jc.copula_interval(jc.load_engel(), [0.5, 0.5], method="asymptotic")
        >>> print(f"{result.low:.2f} {result.high:.2f}")
        0.41 0.46
    """
    check_choice("estimator", estimator, IntervalEstimator)
    refuse_unused('method="asymptotic"', rng=method == "asymptotic" and rng is not None)
    refuse_unused(
        f"estimator={estimator!r}", bandwidth=bandwidth is not None and estimator != "smoothed"
    )
    schedule = Schedule.checked(n_resamples, batch, devices)
    checked = data_of(data)
    dim = checked.ranks.dim
    points = np.array(as_points(at, dim), float)
    flat: Any = points.reshape(-1, dim).T
    if not flat.size or flat.min() < 0 or flat.max() > 1:
        raise ValueError("at must hold one or more points of the unit cube, such as [0.5, 0.5]")
    if derivative is not None:
        derivative = check_integer("derivative", derivative, 0, dim - 1)
        if np.isin(flat[derivative], (0, 1)).any():
            raise ValueError(
                "the derivative in u_j has no interval where u_j is 0 or 1; move the points inside"
            )
    _warn_of_ties(checked, flat)
    with in_float64():
        smoothed = _smoothed(checked, bandwidth) if estimator == "smoothed" else None
    target = CopulaTarget(flat, smoothed, estimator, derivative, points.shape[:-1])
    procedure = checked_interval(
        target,
        confidence_level,
        checked.design.lag_rule,
        schedule,
        method,
        interval,
        multipliers,
        simultaneous=simultaneous,
        ranks=checked.ranks,
    )
    return dataclasses.replace(run_interval(procedure, checked, rng, progress), at=points)


def _smoothed(data: Data, bandwidth: ArrayLike | None) -> SmoothedCopula:
    for column in data.columns:
        column.require_numbers('estimator="smoothed"')
    if bandwidth is None:
        # The quartiles keep outliers from widening the kernel.
        sd = np.std(data.values, axis=1, ddof=1)
        robust = np.subtract(*np.quantile(data.values, [0.75, 0.25], axis=1)) / 1.349
        bandwidth = np.where(robust > 0, np.minimum(robust, sd), sd) * data.ranks.n ** (-1 / 3)
    return SmoothedCopula(data.values.T, bandwidth)


def _warn_of_ties(data: Data, points: np.ndarray) -> None:
    below, upto = data.ties.around(points)
    if (is_inside := (upto - below > data.ranks.n**0.5) & (points > 0) & (points < 1)).any():
        column, point = np.argwhere(is_inside)[0]
        warn(
            f"{points[column, point]:g} lies in a large tie of column {data.labels[column]!r}, "
            "where the data do not identify the copula; the interval there may miss it"
        )
