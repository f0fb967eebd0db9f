"""Intervals for answers in the data's units, which rest on fitted margins."""

import functools
import warnings
from typing import Any

import numpy as np
from scipy import stats

import jaxcop as jc
from experiments.calibration.cases import Case, Trial, misses

_MAXIMA, _LINE = stats.genextreme(-0.1, 300, 90), stats.lognorm(1.5)


def _fitted_normal(values: np.ndarray) -> Any:
    return stats.norm(values.mean(), values.std())


def _on_margins(case: Case, law: Any) -> jc.Joint:
    return jc.Joint(case.copula, [law] * case.columns)


def _interval(trial: Trial, law: Any, margin: Any, answer: Any) -> Any:
    data, case = law.ppf(trial.data), trial.case
    fit = jc.fit(data, case.family, time_series=case.serial)
    joint = jc.Joint(fit, [margin] * case.columns, data=data)
    return joint.confidence_interval(answer, **trial.draws)


def period(trial: Trial, kind: str = "and", margins: str = "empirical") -> bool:
    """On normal margins, of an event that each column exceeds once in 20 rows, or in 200."""
    margin, chance = (None, 0.05) if margins == "empirical" else (_fitted_normal, 0.005)
    event = (stats.norm.isf(chance),) * 2
    result = _interval(trial, stats.norm, margin, lambda joint: joint.return_period(event, kind))
    return misses(result, _on_margins(trial.case, stats.norm()).return_period(event, kind))


@functools.cache
def _true_event(case: Case) -> np.ndarray:
    return _on_margins(case, _MAXIMA).design_event(100).point


def design_event(trial: Trial) -> bool:
    """The first column of the 100-year event, with both margins "gev"."""
    result = _interval(trial, _MAXIMA, "gev", lambda joint: joint.design_event(100))
    return misses(result, _true_event(trial.case), 0)


@functools.cache
def _true_risk(case: Case) -> Any:
    return _on_margins(case, _LINE).risk(n_resamples=2**22)


_FIGURES = ("estimate", "expected_shortfall")
# The two figures' cells have the same data, and share their intervals.
_INTERVALS: dict[Any, Any] = {}


def _figures(risk: Any) -> list[float]:
    return [getattr(risk, name) for name in _FIGURES]


def risk(trial: Trial, figure: str, margins: str | None = "pareto-tail") -> bool:
    """At 99.5%, for the sum of lognormal columns."""
    if (key := (trial.case, margins, *trial.draws.values())) not in _INTERVALS:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = _interval(
                trial, _LINE, margins, lambda joint: _figures(joint.risk(n_resamples=2**14))
            )
        _INTERVALS[key] = found, caught
    found, caught = _INTERVALS[key]
    for each in caught:
        warnings.warn(each.message, stacklevel=1)
    return misses(found, _figures(_true_risk(trial.case)), _FIGURES.index(figure))
