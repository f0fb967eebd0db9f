"""How far a family is from the copula of the data."""

import math
from typing import Literal

import numpy as np
from scipy.special import ndtri

from jaxcop.core.checks import check_choice, check_share
from jaxcop.core.notices import warn
from jaxcop.core.options import KernelName, NanPolicy
from jaxcop.core.tracing import cast
from jaxcop.execution.platforms import in_float64
from jaxcop.families.model import Family, Fixed, as_model
from jaxcop.fitting.methods.l2 import L2
from jaxcop.fitting.methods.registry import FitChoice, as_fit_method, settled_fit
from jaxcop.fitting.run import fit_data
from jaxcop.model_choice.distance import misfit
from jaxcop.model_choice.distance_result import DistanceResult
from jaxcop.nonparametric.convolution import Weight
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.lags import MULTIPLIERS
from jaxcop.samples.sample import DataLike


@Support("model_distance", ties="within the bandwidth", own_family=True)
def model_distance(
    data: DataLike,
    family: Family,
    *,
    fit_method: FitChoice = "auto",
    confidence_level: float = 0.95,
    bandwidth: float | None = None,
    kernel: KernelName = "biweight",
    weight: Weight | Literal["inverse_density"] | None = None,
    trim: float = 0.025,
    fixed: Fixed = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> DistanceResult:
    """Estimate the squared L2 distance of a family from the true copula, with an interval.

    The target is b = int (K_h * (c_0 - c))^2 w, where c_0 is the true density and c that of the
    family's member to which the fit converges. It is the squared distance M^2 after smoothing,
    which is smaller than M^2 and tends to it as h falls.

    Args:
        fit_method: ``"auto"``, ``"mpl"``, ``"censored"``, ``"itau"``, ``"irho"``, or ``"l2"`` for
            the member that is nearest.
        bandwidth: h. None is 0.7 n^(-1 / (d + 4)) for the biweight. Fix it to compare data sets.
        weight: w: a JAX function of points (..., d); None for 1; or ``"inverse_density"``, one over
            the fitted density, which makes it a chi-square distance.

    Returns:
        A ``DistanceResult``, whose method ``test`` compares the distance with a tolerance.

    Warns:
        JaxcopWarning: if ties are wide relative to the bandwidth.

    References:
        Buecher and Dette, Theorem 4.2 and Remark 4.3.

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Clayton(2.0).sample(jax.random.key(0), 2000)
        >>> result = jc.model_distance(data, "frank")
        >>> result.low > 0.01, result.test(0.01).pvalue < 0.05
        (True, True)
    """
    relative = isinstance(weight, str)
    if relative:
        check_choice("weight", weight, ["inverse_density"])
    smoothing = L2(bandwidth, kernel, None if isinstance(weight, str) else weight, trim)
    checked, model = data_of(data), as_model(family, fixed)
    method = as_fit_method("fit_method", smoothing if fit_method == "l2" else fit_method, model)
    level = check_share("confidence_level", confidence_level, 0.95)
    model = model.in_dim(checked.ranks.dim)
    width = smoothing.grid(checked.ranks.n, checked.ranks.dim, float).bandwidth
    if checked.ties.largest > width * checked.ranks.n / 2:
        warn(
            "the data have ties that are wide relative to the bandwidth, which inflates the "
            "distance; pass a larger bandwidth, or test the family with gof_test"
        )
    with in_float64():
        fit = fit_data(checked, model, method)
        chosen_lags = None if fit.lags is None else np.int32(fit.lags)
        if fit_method in ("auto", "censored"):
            method = settled_fit(method, [checked.ranks], option="fit_method")
        fitted = model.starting_at(cast(fit.copula, np.float64))
        terms = misfit(fitted, method, smoothing, relative, checked.ranks, chosen_lags)
    statistic, noise, error = map(float, terms)
    if not math.isfinite(statistic + noise + error):
        raise FloatingPointError(
            f"the distance of {fit.copula} is not finite; try another fit_method or weight"
        )
    # The variance grows in proportion to J_n. The interval holds the distances that a two-sided
    # test accepts, each with the variance that it implies.
    critical = float(ndtri((1 + level) / 2))
    critical *= MULTIPLIERS.stretch(critical, fit.lags or 0, fit.n)
    shift = (critical * error) ** 2 / (2 * statistic)
    centre, half_length = statistic - noise + shift, math.sqrt(shift * (2 * statistic + shift))
    return DistanceResult(
        estimate=max(statistic - noise, 0.0),
        low=max(centre - half_length, 0.0),
        high=max(centre + half_length, 0.0),
        standard_error=error,
        statistic=statistic,
        variance_term=noise,
        fit=fit,
        confidence_level=level,
        bandwidth=width,
        kernel=kernel,
        trim=float(trim),
        weight="uniform" if weight is None else "inverse_density" if relative else "custom",
    )
