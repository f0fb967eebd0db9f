"""Link functions, which take the range of a parameter to the whole real line."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.tracing import library_for
from jaxcop.families.model import Model

# A bound beyond this counts as infinite.
_FAR = 50
_NEAREST = 1e-5


class LinkFunction(NamedTuple):
    """The identity, a logarithm, or for a range with two ends arctanh."""

    low: float
    high: float

    @classmethod
    def of(cls, model: Model, name: str) -> "LinkFunction":
        """If a family's support moves with a negative parameter, the range starts at 0."""
        transform = model.transforms[name]
        low, high = (round(float(end), 3) for end in (transform.lowest, transform.highest))
        if model.start._traits.moving_support:
            low = max(low, 0.0)
        return cls(low if low > -_FAR else -math.inf, high if high < _FAR else math.inf)

    def inverse(self, predictor: Any) -> Any:
        xp, (low, high) = library_for(predictor), self
        if math.isfinite(high - low):
            return (low + high + (high - low) * xp.tanh(predictor)) / 2
        if math.isfinite(low):
            return low + xp.exp(predictor)
        return high - xp.exp(-predictor) if math.isfinite(high) else predictor

    def __call__(self, value: Any) -> Any:
        low, high = self
        value = np.clip(value, low + _NEAREST, high - _NEAREST)
        if math.isfinite(high - low):
            return np.arctanh((2 * value - low - high) / (high - low))
        if math.isfinite(low):
            return np.log(value - low)
        return -np.log(high - value) if math.isfinite(high) else value

    def in_words(self, name: str) -> str:
        low, high = self
        if math.isfinite(high - low):
            scaled = f"({name} - {(low + high) / 2:g}) / {(high - low) / 2:g}"
            return f"arctanh({name if self == (-1, 1) else scaled})"
        if math.isfinite(low):
            return f"log({name} {'+-'[low > 0]} {abs(low):g})" if low else f"log({name})"
        return f"-log({high:g} - {name})" if math.isfinite(high) else name
