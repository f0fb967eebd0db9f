"""A call of each procedure and picture that takes data, and the numbers that it gives."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.collections import PathCollection
from scipy import stats

import jaxcop as jc
from tests.support import draws_from

FEW = {"n_resamples": 99, "rng": 0}
FAMILY = "clayton"
EXPORTS = {name: getattr(jc, name) for name in jc.__all__}
EXPORTS |= {f"plot.{name}": getattr(jc.plot, name) for name in jc.plot.__all__}


@functools.cache
def table(n=120, dim=2, seed=0):
    """Standard normal margins, joined by Clayton's copula."""
    values = stats.norm.ppf(draws_from(jc.Clayton(2.0, dim=dim), n, seed))
    return pd.DataFrame(values, columns=list("xyzw"[:dim]))


def parameters_of(name):
    return inspect.signature(EXPORTS[name]).parameters.keys()


def leaves(stored, wanted=None, key=None):
    """The numbers in a stored result, or those under the wanted keys."""
    if isinstance(stored, dict):
        return [
            x
            for name, each in stored.items()
            for x in leaves(each, wanted, key if key in (wanted or ()) else name)
        ]
    if isinstance(stored, list):
        return [x for each in stored for x in leaves(each, wanted, key)]
    return [stored] if isinstance(stored, float) and key in (wanted or [key]) else []


def numbers(result):
    """All that a result holds, or that a picture draws."""
    if hasattr(result, "to_dict"):
        return np.array(leaves(result.to_dict()))
    drawn = []
    for ax in result.figure.axes:
        drawn += [line.get_xydata() for line in ax.lines]
        for each in ax.collections:
            is_scatter = isinstance(each, PathCollection)
            drawn += [each.get_offsets(), each.get_sizes()] if is_scatter else vertices(each)
    return np.concatenate([np.ravel(each) for each in drawn])


def vertices(collection):
    return [path.vertices for path in collection.get_paths()]


def noise(result):
    """The variance that a result allows for: squared errors, or the size of null statistics."""
    errors = np.square(leaves(result.to_dict(), ["standard_error"]))
    replicates = leaves(result.to_dict(), ["null_distribution"])
    is_root = getattr(result, "statistic_name", "") == "ks"
    return np.mean(np.power(replicates, 1 + is_root) if replicates else errors)


def estimates(result):
    """What does not depend on draws from a family."""
    if not hasattr(result, "to_dict"):
        return np.concatenate([line.get_xydata().ravel() for line in result.lines] or [[0]])
    return np.array(leaves(result.to_dict(), ["estimate", "loglik", "statistic", "misfit"]))


def height_of_dots(picture):
    """The mean of v, by ink, among the exact values with u in the third quarter."""
    dots = picture.figure.axes[0].collections[0]
    (u, v), sizes = np.transpose(dots.get_offsets()), dots.get_sizes()
    return np.average(v, weights=sizes * (np.abs(u - 0.625) < 0.125))


def band_area(ax):
    x, y = vertices(ax.collections[0])[0].T
    return (np.sum(x * np.roll(y, 1) - y * np.roll(x, 1)) / 2) ** 2


def last_pair(data):
    names = list(data.columns)
    return {"pair": names[-2:]} if len(names) > 2 else {}


def joint_of(data, family, **options):
    return jc.Joint(jc.fit(data, family, **options), data, **options)


def joint_interval(data, family, **options):
    def survival(joint):
        medians = dict.fromkeys(joint.columns, 0.0)
        return joint.survival(medians | ({"x": "c"} if joint._sources.levels[0] else {}))

    return joint_of(data, family, **options).confidence_interval(survival, **FEW)


def risk(data, family, **options):
    short = {"x": -1, list(data.columns)[-1]: -1}
    draws = {"n_resamples": 1000, "rng": 0} if last_pair(data) else {}
    return jc.value_at_risk(data, short, family, 0.6, **draws, **options)


def curve(data, family):
    whole = data if isinstance(data, jc.Sample) else data.dropna()
    return jc.plot.return_periods(joint_of(whole, family), [3], data=data)


def runs_of_four(data):
    return np.arange(data._table.n if isinstance(data, jc.Sample) else len(data)) // 4


def varying(data, family, **options):
    if last_pair(data):
        return jc.fit_varying(data, jc.VineSearch([family]), **options)
    # Groups, since a number would get other splines in each of the samples that are compared
    return jc.fit_varying(data, family, runs_of_four(data) % 2, **options)


def by_group(data, family, **options):
    return jc.dependence_curve(data, runs_of_four(data) % 2, family, **FEW | options)


def against_itself(data, family, **options):
    return jc.equality_test(data, data, **FEW | options)


def on_data(function, *arguments, **fixed):
    return lambda data, family, **options: function(data, *arguments, **fixed | options)


def on_family(function, **fixed):
    return lambda data, family, **options: function(data, family, **fixed | options)


def of_pair(picture):
    return lambda data, family, **options: picture(data, family, **last_pair(data), **options)


class Procedure(NamedTuple):
    """``call(data, family)``. ``value`` is what it estimates, if it takes weights or censoring.

    Where that says nothing of the usual call, it is taken of the ``telling`` one.
    """

    call: Callable
    value: Callable | None = None
    noise: Callable = noise
    telling: Callable | None = None


def estimate(result):
    return result.estimate


def fitted_tau(result):
    return result.fit.copula.kendall_tau()


def distance(result):
    return result.statistic / result.n


def against_independence(data):
    other = np.random.default_rng(0).random((2000, 2))
    return jc.equality_test(data, other, **FEW)


def with_y_negated(sample):
    rows = jc.Sample(sample)._data
    return jc.Sample(rows.values.T * [1, -1], weights=rows.ranks.weights)


def under_the_truth(picture):
    return lambda data: picture(data, jc.Clayton(2.0))


def gaps_of_scores(result):
    return max(row.standard_error for row in result) ** 2


PROCEDURES = {
    "fit": Procedure(on_family(jc.fit), lambda result: result.copula.kendall_tau()),
    "gof_test": Procedure(on_family(jc.gof_test, **FEW), fitted_tau),
    "compare": Procedure(
        lambda data, family, **said: jc.compare(data, [family], **FEW | said),
        lambda result: fitted_tau(result.best),
    ),
    "compare_pairs": Procedure(
        lambda data, family, **said: jc.compare_pairs(data, [family], **FEW | said),
        lambda result: fitted_tau(result[0].best),
    ),
    "cross_validate": Procedure(
        lambda data, family, **said: jc.cross_validate(data, [family, "gaussian"], **said),
        lambda result: result.best.score / result.n,
        gaps_of_scores,
        lambda data: jc.cross_validate(data, [FAMILY], 2, rng=0),
    ),
    "model_distance": Procedure(on_family(jc.model_distance)),
    "diagnostics": Procedure(on_family(jc.diagnostics)),
    "confidence_interval": Procedure(
        on_family(jc.confidence_interval, **FEW),
        lambda result: result.estimate / (result.estimate + 2),
    ),
    "copula_interval": Procedure(
        lambda data, family, **said: jc.copula_interval(
            data, [0.4] * len(data.columns), **FEW | said
        ),
        estimate,
        telling=lambda data: jc.copula_interval(data, [0.5, 0.5], **FEW),
    ),
    "tail_dependence": Procedure(
        lambda data, family, **said: jc.tail_dependence(data, family=family, **FEW | said),
        lambda result: result.lower.estimate,
    ),
    "extreme_value_test": Procedure(on_data(jc.extreme_value_test, **FEW), distance),
    "symmetry_test": Procedure(
        on_data(jc.symmetry_test, **FEW),
        distance,
        telling=lambda data: jc.symmetry_test(data, "radial", method="multiplier", **FEW),
    ),
    "independence_test": Procedure(on_data(jc.independence_test, **FEW), distance),
    "pqd_test": Procedure(
        on_data(jc.pqd_test, **FEW),
        lambda result: result.statistic / result.n**0.5,
        telling=lambda data: jc.pqd_test(with_y_negated(data), **FEW),
    ),
    "equality_test": Procedure(
        against_itself,
        lambda result: result.statistic * (1 / 2000 + 1 / (result.n - 2000)),
        telling=against_independence,
    ),
    "change_point_test": Procedure(on_data(jc.change_point_test, **FEW)),
    "serial_independence_test": Procedure(on_data(jc.serial_independence_test, 2, **FEW)),
    "fit_varying": Procedure(varying, lambda result: result.copula.kendall_tau()),
    "dependence_curve": Procedure(by_group, lambda result: np.mean(1 / (2 + result.estimate))),
    "Joint": Procedure(joint_interval, estimate),
    "value_at_risk": Procedure(risk, estimate),
    "plot.pseudo_obs": Procedure(
        lambda data, family: jc.plot.pseudo_obs(data, **last_pair(data)), height_of_dots
    ),
    "plot.scatter_matrix": Procedure(on_data(jc.plot.scatter_matrix), height_of_dots),
    "plot.fit": Procedure(of_pair(jc.plot.fit), height_of_dots),
    "plot.misfit": Procedure(
        of_pair(jc.plot.misfit),
        lambda ax: ax.collections[0].zmax - ax.collections[0].zmin,
        telling=under_the_truth(jc.plot.misfit),
    ),
    "plot.pqd": Procedure(on_data(jc.plot.pqd)),
    "plot.ltd": Procedure(on_data(jc.plot.ltd)),
    "plot.tail_dependence": Procedure(
        of_pair(jc.plot.tail_dependence),
        lambda ax: np.mean(ax.lines[0].get_ydata()[15:30]),
        band_area,
        under_the_truth(jc.plot.tail_dependence),
    ),
    "plot.pickands": Procedure(of_pair(jc.plot.pickands)),
    "plot.kendall_function": Procedure(of_pair(jc.plot.kendall_function)),
    "plot.return_periods": Procedure(curve, lambda ax: ax.lines[0].get_xydata()[:, 0].max()),
}

VINE = jc.VineSearch([FAMILY])
VINE_CALLS = {
    'fit(data, "vine")': on_family(jc.fit),
    'confidence_interval(data, "vine")': on_family(jc.confidence_interval, **FEW),
    'gof_test(data, "vine")': on_family(jc.gof_test, **FEW),
    'cross_validate(data, ["vine"])': lambda data, vine: jc.cross_validate(data, [vine, "frank"]),
    'fit_varying(data, "vine")': on_family(jc.fit_varying),
}


def run(name, data, family=FAMILY, **options):
    """The samples are awkward on purpose, so warnings are no faults here."""
    with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        return (VINE_CALLS.get(name) or PROCEDURES[name].call)(data, family, **options)


def value_of(name, data):
    procedure = PROCEDURES[name]
    with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        return procedure.value(procedure.telling(data) if procedure.telling else run(name, data))
