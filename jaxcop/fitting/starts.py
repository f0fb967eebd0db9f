"""Searching from several starts, for families whose criterion has several optima."""

import itertools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxcop.core.tracing import namespace_of
from jaxcop.core.types import Function, PyTree
from jaxcop.families.model import Model

# On a parameter's unconstrained scale: negative, weak, strong and very strong dependence
_LEVELS = (-0.8, 0.4, 1.2, 3.2)
_MOST_LISTED, _MOST_SCREENED, _FURTHER_STARTS = 8, 64, 2


def _candidates(model: Model) -> np.ndarray:
    generator = np.random.default_rng(0)
    if model.size > _MOST_LISTED:
        design = generator.choice(_LEVELS, (_MOST_SCREENED, model.size))
    else:
        every = list(itertools.product(_LEVELS, repeat=model.size))
        design = generator.permutation(every)[:_MOST_SCREENED]
    low, high = (end[None] for end in model.box())
    inset = np.minimum((high - low) / 20, 0.1)
    return np.clip(np.asarray(design, low.dtype), low + inset, high - inset)


def best_search(
    search: Callable[[Array], tuple[Array, Array]], merit: Function, model: Model, start: Array
) -> tuple[Array, Array]:
    """The best result of ``search`` from ``start`` and from the best points of a coarse grid."""
    if model.size < 2 or model.is_warm or not model.start._traits.rival_optima:
        return search(start)

    xp = namespace_of(start)

    def mapped(function: Callable[[Any], PyTree], points: Any) -> PyTree:
        if xp is np:
            return jax.tree.map(lambda *leaves: np.stack(leaves), *map(function, points))
        return jax.lax.map(function, points)

    def ranking(points: Any) -> Any:
        values = mapped(merit, points if xp is np else jax.lax.stop_gradient(points))
        return xp.argsort(xp.where(xp.isnan(values), np.inf, -values), axis=0, stable=True)

    # On the host there may be a batch of problems, each with starts of its own.
    candidates = xp.asarray(_candidates(model))
    repeated = xp.broadcast_to(candidates, (*start.shape[:-1], *candidates.shape))
    order = ranking(xp.moveaxis(repeated, -2, 0))
    starts = xp.concatenate([start[None], candidates[order[:_FURTHER_STARTS]]])
    ends, converged = mapped(search, starts)
    best = ranking(ends)[:1]
    optimum = xp.take_along_axis(ends, best[..., None], 0)[0]
    return optimum, xp.take_along_axis(converged, best, 0)[0]
