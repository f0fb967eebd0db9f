"""Multipliers: random weights of mean 0 and variance 1, one for each row."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxcop.core.checks import check_choice
from jaxcop.core.internals import computed_once
from jaxcop.core.options import MultiplierDistribution, MultiplierKind
from jaxcop.core.pytree import Pytree, static
from jaxcop.execution.functions import (
    Versioned,
    checked_call,
    evaluated_now,
    name_of_function,
    versioned,
)
from jaxcop.numerics.rows import Rows
from jaxcop.ranks.sorting import take
from jaxcop.resampling.lags import for_few_clusters, moving_average

# Single precision is ample, and faster.
_DRAWS: dict[MultiplierKind, Callable[[Array, int], Array]] = {
    "normal": lambda key, n: jax.random.normal(key, (n,), jnp.float32),
    "rademacher": lambda key, n: jax.random.rademacher(key, (n,), jnp.float32),
    "exponential": lambda key, n: jax.random.exponential(key, (n,), jnp.float32) - 1,
}


_PROBED = 8191


def _draw(distribution: MultiplierDistribution, key: Array, n: int) -> Array:
    if isinstance(distribution, str):
        return _DRAWS[distribution](key, n)
    draws = checked_call("distribution of multipliers", distribution, key, n, shapes=[(n,)])
    return draws.astype(float)


def probe_of(distribution: MultiplierDistribution) -> Any:
    """Many draws with a fixed key."""
    return evaluated_now(lambda: _draw(distribution, jax.random.key(0), _PROBED))


def _checked_distribution(distribution: Callable[[Array, int], Array]) -> Versioned:
    draws = probe_of(distribution)
    if draws is not None and not (abs(draws.mean()) < 0.1 and abs(draws.var() - 1) < 0.25):
        raise ValueError(
            f"multipliers must have mean 0 and variance 1, but {_PROBED:,} draws of "
            f"{name_of_function(distribution)} have {draws.mean():.2f} and {draws.var():.2f}; "
            "centre and scale them"
        )
    return versioned(distribution, lambda: _draw(distribution, jax.random.key(0), _PROBED))


def check_multipliers(
    multipliers: MultiplierDistribution | None, method: str, default: MultiplierKind = "normal"
) -> MultiplierDistribution:
    """The distribution for the option ``multipliers``, which only the multiplier method takes."""
    if multipliers is None:
        return default
    if method != "multiplier":
        raise ValueError(
            f'multipliers does not apply to method={method!r}; pass method="multiplier", or leave '
            "it out"
        )
    if callable(multipliers):
        return _checked_distribution(multipliers)
    return check_choice("multipliers", multipliers, MultiplierKind)


def for_each_row(draws: Array, rows: Rows, lags: Array | None) -> Array:
    """The linear map from independent draws, one for each unit, to the rows' multipliers."""
    if lags is not None:
        draws = moving_average(draws, lags, rows.drawn.n)
    if rows.units is None:
        return draws
    return take(draws * jnp.asarray(for_few_clusters(rows), draws.dtype), rows.units.of_row)


class Multipliers(Pytree):
    """Independent multipliers, or with ``lags`` a moving average of them. A cluster shares one."""

    lags: Array | None
    rows: Rows
    kind: MultiplierDistribution = static()
    dtype: DTypeLike = static()

    def __call__(self, keys: Array) -> Array:
        """An array of shape (capacity, draws). The values in the spare rows must not be used."""
        return for_each_row(self._independent(keys).astype(self.dtype), self.rows, self.lags)

    def _independent(self, keys: Array) -> Array:
        units = self.rows.drawn

        def draw() -> Array:
            return jax.vmap(lambda key: _draw(self.kind, key, units.capacity))(keys)

        if units.filled is None:
            return draw().T
        # Padding adds steps that read the draws.
        return computed_once(draw, units.filled > 0).T
