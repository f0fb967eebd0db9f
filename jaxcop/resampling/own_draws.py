"""A user's function that draws samples."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.options import Draw
from jaxcop.core.types import AnyArray
from jaxcop.execution.functions import (
    Versioned,
    checked_call,
    evaluated_now,
    name_of_function,
    traceable,
    versioned,
)

_ROLE = "resampling function"


def draw_like(draw: Draw, key: Array, x: Array) -> Array:
    """A new sample in the shape of ``x``."""
    return checked_call(_ROLE, draw, key, x, shapes=[x.shape])


def checked_draw(draw: Draw, x: AnyArray) -> Versioned:
    """The function, identified by what it now computes. Refuses one whose first draw has NaN."""

    def first() -> Array:
        return draw(jax.random.key(0), jnp.asarray(x))

    with traceable(_ROLE, draw):
        sample = evaluated_now(first)
        if any(np.isnan(leaf).any() for leaf in jax.tree.leaves(sample)):
            raise FloatingPointError(
                f"the {_ROLE} {name_of_function(draw)} returns NaN; try it on the data"
            )
        shape = jax.ShapeDtypeStruct(x.shape, jax.dtypes.canonicalize_dtype(x.dtype))
        return versioned(draw, lambda x: draw(jax.random.key(0), x), shape)
