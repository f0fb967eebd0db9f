"""When multipliers can be trusted, which is how ``method="auto"`` chooses.

The parametric bootstrap holds its level on any data, and is fast enough below a thousand rows.
Multipliers are faster, but rest on large-sample theory for continuous margins.
"""

import math

from jaxcop.inference.data import Data
from jaxcop.statistics.hypothesis import Hypothesis

_FEWEST_ROWS = 1000
_LIGHT_TIES = 0.02
_HEAVY_TIES = 1.0


def has_heavy_ties(data: Data) -> bool:
    """Whether breaking the ties at random changes the copula enough for a test to notice."""
    return data.tie_weight > _HEAVY_TIES


def choose_method(data: Data, hypothesis: Hypothesis) -> str:
    if hypothesis.is_smoothed:
        return "parametric"
    n, rho = data.ranks.n, data.spearman_rho
    # The differences over n^(-1/2) have to resolve the ridge that strong dependence makes.
    resolved = n * (1 - abs(rho)) >= 80
    # Gumbel's range ends at independence, and Clayton's support starts to move there.
    regular = hypothesis.model.start._regular_at_independence or rho * math.sqrt(n) > 3
    trusted = n >= _FEWEST_ROWS and data.tie_weight <= _LIGHT_TIES and resolved and regular
    return "multiplier" if trusted else "parametric"
