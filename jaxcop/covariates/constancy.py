"""The score test that a parameter does not vary, for a family or for the edges of a vine."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array
from scipy.special import fdtrc

from jaxcop.execution.programs import program
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.lags import MULTIPLIERS, covariance_of_means

_covariance = program()(covariance_of_means)


class Dependent(NamedTuple):
    """Padded ranks, for their clusters or times, with the lags that a variance allows for."""

    ranks: Ranks
    lags: Array | None

    def padded(self, terms: np.ndarray) -> Any:
        return np.pad(terms, [(0, 0), (0, self.ranks.capacity - terms.shape[1])])

    def covariance(self, influence: np.ndarray) -> np.ndarray:
        return np.asarray(_covariance(self.padded(influence), self.lags, self.ranks.rows))

    @property
    def degrees(self) -> float:
        """The degrees of freedom of that covariance."""
        rows = self.ranks.rows
        if rows.cluster_degrees is not None:
            return float(rows.cluster_degrees)
        return rows.drawn.n / max(MULTIPLIERS.energy * int(self.lags or 0), 1)


def score_test(means: np.ndarray, influence: np.ndarray, rows: Dependent) -> tuple[float, float]:
    """Hotelling's statistic and its p-value, for means that are zero under the null hypothesis."""
    count, degrees = len(means), rows.degrees
    if degrees <= count:
        raise ValueError(
            f"{count} slopes cannot be tested on rows that are worth {degrees:.0f} independent "
            "ones; give fewer covariates or categories"
        )
    statistic = float(means @ np.linalg.pinv(rows.covariance(influence)) @ means)
    left = degrees - count + 1
    return statistic, float(fdtrc(count, left, statistic * left / (count * degrees)))
