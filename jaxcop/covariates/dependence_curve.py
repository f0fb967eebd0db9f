"""A nonparametric dependence curve along a covariate, or along time."""

from jaxcop.core.checks import check_share, refuse_unused
from jaxcop.core.options import MultiplierDistribution, NanPolicy
from jaxcop.covariates.curve_result import DependenceCurve
from jaxcop.covariates.curve_run import run_curve
from jaxcop.covariates.leverage import check_informative
from jaxcop.families.model import Family, Fixed
from jaxcop.intervals.pure import as_target
from jaxcop.intervals.run import check_enough_resamples
from jaxcop.intervals.targets import ParameterTarget
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.covariates import ROW_NUMBER, AdjustMargins, Covariates
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.residual_ranks import makes_groups
from jaxcop.samples.sample import DataLike


@Support(
    "dependence_curve",
    ties="wide ones along categories",
    weights=True,
    censored="along categories, for a family",
    missing="along categories",
    clusters=True,
    time_series="by multipliers",
    along=ROW_NUMBER,
    own_family=True,
    most_columns=2,
)
def dependence_curve(
    data: DataLike,
    along: Covariates = None,
    target: Family = "kendall_tau",
    *,
    adjust_margins: AdjustMargins = "auto",
    bandwidth: float | None = None,
    confidence_level: float = 0.95,
    fixed: Fixed = None,
    n_resamples: int = 999,
    rng: Rng = None,
    multipliers: MultiplierDistribution | None = None,
    weights: Weights = None,
    censored: Censored = None,
    clusters: Clusters = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
) -> DependenceCurve:
    """Estimate conditional dependence along a covariate, with a simultaneous confidence band.

    At each point the rows have the weights max(1 - (d / bandwidth)^2, 0), where d is the share of
    the rows that lie between them and the point, and the estimate is local linear. Categories make
    groups, and so does a number with up to eight values in at least 30 rows each. The result then
    has each group's estimate, and their differences; for a family also on the scale of its tau.

    Args:
        along: one covariate: the name of a column, or a vector of numbers, dates or categories.
            None is the row's number.
        target: ``"kendall_tau"``, ``"spearman_rho"``, or a family, for its first parameter.
            Censored values need a family.
        adjust_margins: whether the columns are first adjusted for ``along``, as for the covariates
            of a ``Sample``, which always apply. ``"auto"`` adjusts them, except along the row's
            number with ``time_series=True``, which declares that they have no trend.
        bandwidth: between 0 and 1. None chooses it from the data. Changes shorter than the
            bandwidth are smoothed out, and the band is that of the smoothed curve.

    Returns:
        A ``DependenceCurve``, with ``at``, ``estimate``, ``low`` and ``high``.

    Raises:
        ValueError: if columns with wide ties, censored or missing values are adjusted for a numeric
            covariate.

    References:
        Gijbels, Veraverbeke and Omelka (2011).

    Examples:
        >>> import jax, numpy as np, jaxcop as jc
        >>> before = jc.Gumbel(1.1).sample(jax.random.key(0), 250)
        >>> after = jc.Gumbel(4.0).sample(jax.random.key(1), 250)
        >>> curve = jc.dependence_curve(np.concatenate([before, after]), rng=0)
        >>> bool(curve.high[8] < curve.low[-8])
        True
    """
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    if len(checked.along) != 1:
        raise ValueError(
            f"a dependence curve takes one covariate, not {len(checked.along)}; to adjust the "
            "columns for the others too, give them as the covariates of a Sample"
        )
    check_informative(checked)
    (covariate,), chosen = checked.along, as_target(target, "auto", fixed)
    if not (chosen.takes_weights or (isinstance(chosen, ParameterTarget) and chosen.model.free)):
        raise ValueError(
            "target must be 'kendall_tau', 'spearman_rho' or a family with a parameter"
        )
    if bandwidth is not None:
        refuse_unused("groups", bandwidth=makes_groups(covariate))
        bandwidth = check_share("bandwidth", bandwidth, 0.2)
    level = check_share("confidence_level", confidence_level, 0.95)
    check_enough_resamples(schedule.total, level)
    plan = Plan.checked("multiplier", schedule, checked.design.lag_rule, multipliers)
    seed = as_seed(rng, schedule.devices)
    return run_curve(checked, covariate, chosen, bandwidth, level, plan, seed, progress)
