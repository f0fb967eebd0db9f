"""The coordinates in which solvers move each parameter."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array


class Chart(NamedTuple):
    """An increasing map from a parameter to a line, and the range in which fits search.

    A good chart has independence at zero and makes arctanh(tau) nearly linear, so that Newton's
    method needs few steps at any strength of dependence.
    """

    to_line: Callable[[Array], Array]
    from_line: Callable[[Array], Array]
    lowest: float
    highest: float

    def box(self, dtype: Any) -> tuple[Array, Array]:
        """The ends of the range, on the line."""
        return self.to_line(jnp.asarray(self.lowest, dtype)), self.to_line(
            jnp.asarray(self.highest, dtype)
        )
