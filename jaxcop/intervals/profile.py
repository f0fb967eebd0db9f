"""Intervals from the profile likelihood, for values that the data bound on one side at most."""

import functools

import numpy as np

from jaxcop.core.tracing import cast
from jaxcop.families.model import Model
from jaxcop.fitting.auto import Facts, choose
from jaxcop.fitting.estimate import solution_for
from jaxcop.fitting.methods.base import FitMethod
from jaxcop.fitting.methods.registry import FIT_METHODS
from jaxcop.fitting.observations import Observations
from jaxcop.numerics.bisection import bisect
from jaxcop.numerics.pairs import all_pairs
from jaxcop.ranks.ranking import Ranks


@np.errstate(all="ignore")
def _profile(model: Model, method: FitMethod, name: str, ranks: Ranks, z: np.ndarray) -> float:
    """The highest log-likelihood with one parameter held at the coordinate ``z``."""
    others = tuple(other for other in model.free if other != name)
    held = Model(Model(model.start, (name,)).at(z[None]), others, is_warm=True)
    sample = Observations.of(ranks, held)
    return method.loglik(held, solution_for(held, method, sample).z, sample)


def _ends(model: Model, name: str, ranks: Ranks, drop: float) -> list[float]:
    method, alone = FIT_METHODS[choose("fit", [Facts(ranks)])], Model(model.start, (name,))
    if method.reads_intervals:  # in the sum over pairs, each column counts several times
        drop *= ranks.dim - 1
    padded = ranks.padded()

    @functools.cache
    def loglik(z: float) -> float:
        value = float(_profile(model, method, name, padded, np.asarray(z)))
        return -np.inf if np.isnan(value) else value

    lowest, highest = (float(end[0]) for end in alone.box())
    best = max(float(alone.coordinates()[0]), lowest, highest, key=loglik)

    def excess(z: np.ndarray) -> np.ndarray:
        return np.array(loglik(best) - drop - loglik(float(z)))

    ends = [
        end if excess(np.array(end)) < 0 else bisect(excess, best, end) for end in (lowest, highest)
    ]
    return [float(alone.transforms[name].from_line(np.asarray(z))) for z in ends]


def profile_interval(fitted: Model, ranks: Ranks, value: int, drop: float) -> list[float]:
    """The range of one free value in which the profile is within ``drop`` of its maximum.

    An entry of a matrix is profiled in the copula of its own two columns.
    """
    parameters = fitted.for_each_value(range(len(fitted.free)))
    name = fitted.free[parameters[value]]
    if fitted.transforms[name].size > 1:
        columns = all_pairs(ranks.dim)[value - np.argmax(parameters == parameters[value])]
        fitted, ranks = fitted.starting_at(fitted.start._select(columns)), ranks.select(columns)
    return _ends(cast(fitted, np.float64), name, ranks, drop)
