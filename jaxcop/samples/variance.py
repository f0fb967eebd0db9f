"""Design-based variances: cluster-robust, or long-run for a time series."""

from typing import Any, NamedTuple

import numpy as np

from jaxcop.execution.programs import program
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.lags import MULTIPLIERS, covariance_of_means, standard_error_of_mean

_covariance = program()(covariance_of_means)


class Variance(NamedTuple):
    """An estimator of the variance of means, for the sampling units of padded ranks and lags.

    An estimate has the variance of the mean of its influence function, of shape (m, n).
    """

    ranks: Ranks
    lags: Any

    @property
    def n_lags(self) -> int | None:
        return None if self.lags is None else int(self.lags)

    def padded(self, influence: np.ndarray) -> Any:
        return np.pad(influence, [(0, 0), (0, self.ranks.capacity - influence.shape[1])])

    def standard_errors(self, influence: np.ndarray) -> np.ndarray:
        return np.asarray(
            standard_error_of_mean(self.padded(influence), self.lags, self.ranks.rows)
        )

    def covariance(self, influence: np.ndarray) -> np.ndarray:
        return np.asarray(_covariance(self.padded(influence), self.lags, self.ranks.rows))

    @property
    def rows_per_degree(self) -> float:
        """How many rows the lag window spends on each degree of freedom."""
        return max(MULTIPLIERS.energy * (self.n_lags or 0), 1)

    @property
    def degrees(self) -> float:
        """The degrees of freedom of the covariance."""
        rows = self.ranks.rows
        if rows.cluster_degrees is not None:
            return float(rows.cluster_degrees)
        return rows.drawn.n / self.rows_per_degree
