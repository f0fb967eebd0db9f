"""The score test that a parameter does not vary, for a family or for the edges of a vine."""

import numpy as np
from scipy.special import fdtrc

from jaxcop.samples.variance import Variance


def score_test(means: np.ndarray, influence: np.ndarray, variance: Variance) -> tuple[float, float]:
    """Hotelling's T^2 and its p-value, for means that are zero under the null hypothesis."""
    count, degrees = len(means), variance.degrees
    if degrees <= count:
        raise ValueError(
            f"{count} slopes cannot be tested with only {degrees:.0f} effective degrees of "
            "freedom; give fewer covariates or categories"
        )
    statistic = float(means @ np.linalg.pinv(variance.covariance(influence)) @ means)
    residual_df = degrees - count + 1
    return statistic, float(fdtrc(count, residual_df, statistic * residual_df / (count * degrees)))
