"""Lower and upper tail dependence, from raw data."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from jaxcop.core.checks import check_choice, check_share, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import NanPolicy, TailEstimator
from jaxcop.families.model import Family, Fixed, as_model
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.intervals.options import checked_interval
from jaxcop.intervals.pure import parameter_target
from jaxcop.intervals.result import IntervalResult
from jaxcop.intervals.run import run_interval
from jaxcop.intervals.tail_result import TailResult
from jaxcop.intervals.tails import FittedTails, ObservedTails, joint_extremes
from jaxcop.intervals.targets import Target
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.data import Data
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.samples.short_series import effective_length
from jaxcop.samples.strata import pooled

# The least effective number of rows in a tail of a series
_FEWEST_EPISODES = 3
_FEWEST_EXTREMES = 5
_TAILS = "lower", "upper"


@Support(
    "tail_dependence",
    ties="with a family, or off the threshold",
    weights=True,
    missing=True,
    clusters=True,
    censored="with a family",
    own_family=True,
)
def tail_dependence(
    data: DataLike,
    threshold: float | None = None,
    *,
    family: Family | None = None,
    estimator: TailEstimator = "count",
    confidence_level: float = 0.95,
    fit_method: FitChoice = "auto",
    fixed: Fixed = None,
    censored: Censored = None,
    weights: Weights = None,
    n_resamples: int = 999,
    rng: Rng = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
    clusters: Clusters = None,
) -> TailResult:
    """Tail dependence: the probability that one column is extreme given that another is.

    The lower value is C_n(p, p) / p: of the share p of rows that are lowest in one column, the
    part that is also lowest in the other. The upper value is the same for the highest rows. This
    estimates the curve C(p, p) / p, not its limit at p = 0: a Gaussian copula's limit is 0, but its
    curve is not. The interval of ``"count"`` inverts a score test. The other intervals, and all
    standard errors, come from the bootstrap.

    Args:
        threshold: p, up to 0.5. None is n^(-1/2), or with a ``family`` the limit.
        family: a family to fit. The values are then those of the fit, and only a family takes
            ``fit_method``, ``fixed`` and ``censored``.
        estimator: ``"count"`` is the above. ``"integral"`` integrates C_n - u v over the corner
            instead, and is 0 under independence and 1 under perfect dependence.

    Returns:
        A ``TailResult``, whose ``lower`` and ``upper`` are intervals.

    Warns:
        JaxcopWarning: if the threshold cuts a wide tie, or ``"integral"`` has fewer than five
            rows in a corner.

    References:
        Schmidt and Stadtmueller (2006) for the count; Schmid and Schmidt (2007) for the integral.

    Examples:
        >>> import jaxcop as jc
        >>> tails = jc.tail_dependence(jc.load_engel(), 0.1, rng=0)
        >>> print(f"{tails.lower.estimate:.2f} {tails.upper.estimate:.2f}")
        0.77 0.72
    """
    check_choice("estimator", estimator, TailEstimator)
    if threshold is not None and check_share("threshold", threshold, 0.05) > 0.5:
        raise ValueError(
            f"threshold is the probability of each tail, at most 0.5, not {threshold}; for the "
            f"top {1 - threshold:.0%} pass {1 - threshold:.3g}"
        )
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    if family is None and threshold is None:
        threshold = checked.ranks.n**-0.5
    thresholds: Any = None if threshold is None else np.array([threshold], float)
    target: Target
    if family is None:
        refuse_unused(
            "empirical tail dependence", fit_method=fit_method != "auto", fixed=fixed is not None
        )
        target, checked = ObservedTails(thresholds, estimator), pooled(checked, "tail_dependence")
    else:
        refuse_unused("a family's tail dependence", estimator=estimator != "count")
        target = FittedTails(thresholds, parameter_target(as_model(family, fixed), fit_method))

    procedure = checked_interval(target, confidence_level, checked.design.lag_rule, schedule)
    both = run_interval(procedure, checked, rng, progress)
    if family is None and threshold is not None:
        _warn_of_thin_tails(checked, threshold, estimator)
    return TailResult(
        lower=_one_tail(both, 0),
        upper=_one_tail(both, 1),
        threshold=None if threshold is None else float(threshold),
        family=None if family is None else as_model(family, fixed).name,
    )


def _one_tail(both: IntervalResult, side: int) -> IntervalResult:
    fields: dict[str, Any] = {"replicates": both.replicates[:, side, 0]}
    for name in ("estimate", "low", "high", "standard_error"):
        values = getattr(both, name)[side, 0]
        fields[name] = values if values.ndim else float(values)
    return dataclasses.replace(both, target=f"{_TAILS[side]} {both.target}", **fields)


def _warn_of_thin_tails(data: Data, threshold: float, estimator: TailEstimator) -> None:
    u, n = data.pseudo_obs, data.ranks.n
    if data.design.lag_rule.time_series and effective_length(data) * threshold < _FEWEST_EPISODES:
        warn(
            "the extremes of this series fall in so few clusters that the interval is too narrow; "
            "put a larger share of the rows in each tail with threshold, or pass a family"
        )
    weights = data.design.row_weights / data.design.row_weights.mean()
    pairs = list(itertools.combinations(range(len(u)), 2))
    counts = np.array([np.sum(joint_extremes(u[list(pair)], threshold), axis=1) for pair in pairs])
    for tail, depth, count in zip(_TAILS, (u, 1 - u), counts.T, strict=True):
        shares = (depth <= threshold) @ weights / (~np.isnan(depth) @ weights)
        offsets = n * np.abs(shares - threshold)
        if offsets.max() > max(2 * weights.max(), n * threshold / 5):
            label = data.labels[offsets.argmax()]
            warn(
                f"the {tail} threshold cuts a wide tie of column {label!r}, "
                "which biases that value; move it to the end of the tie, or pass a family"
            )
        # A count's score interval holds however few the extremes are.
        elif estimator == "integral" and count.min() < _FEWEST_EXTREMES:
            first, second = (data.labels[j] for j in pairs[count.argmin()])
            warn(
                f"only {count.min()} rows are in the {tail} tail of both {first!r} and {second!r}, "
                'too few joint extremes for the bootstrap; raise the threshold, or use "count"'
            )
