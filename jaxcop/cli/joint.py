"""The commands that use a joint distribution: ``simulate``, ``period`` and ``risk``."""

import argparse
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.checks import check_integer
from jaxcop.fitting.fit import fit
from jaxcop.joint.events import DesignEvent
from jaxcop.joint.joint import Joint
from jaxcop.joint.risk.result import RiskResult
from jaxcop.resampling.seeds import as_seed
from jaxcop.samples.sample import Sample

_MOST_DRAWS = 10**7


class Simulation(NamedTuple):
    columns: dict[str, np.ndarray]
    copula: Any
    seed: int


def _by_column(text: str) -> dict[str, str]:
    pairs = [entry.rsplit("=", 1) for entry in text.split(",")]
    by_column = {name.strip(): value for name, value in pairs}
    if len(by_column) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} names a column twice; give each once")
    return by_column


def given_values(text: str) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in _by_column(text).items()}
    except ValueError:
        raise argparse.ArgumentTypeError(f"write COLUMN=NUMBER for each, not {text!r}") from None


def ranges(text: str) -> dict[str, tuple[float | None, ...]]:
    try:
        return {
            name: tuple(float(end) if end.strip() else None for end in ends.split(":"))
            for name, ends in _by_column(text).items()
        }
    except ValueError:
        raise argparse.ArgumentTypeError(f"write COLUMN=LOW:HIGH for each, not {text!r}") from None


def levels(text: str) -> list[float]:
    return list(map(float, text.split(",")))


def margins_by_column(data: Sample, margins: list[str] | None) -> dict[Any, Any]:
    """Each column's margin, from one name for all columns or from COLUMN=NAME for some."""
    by_column: dict[Any, Any] = dict.fromkeys(data.columns)
    for entry in margins or ():
        column, _, name = (part.strip() for part in entry.rpartition("="))
        if column and column not in by_column:
            raise ValueError(
                f"--margins names the column {column!r}; choose from {list(by_column)}"
            )
        by_column |= dict.fromkeys(
            [column] if column else by_column, None if name == "observed" else name
        )
    return by_column


def _joint(data: Sample, family: str, margins: list[str] | None, **options: Any) -> Joint:
    by_column = margins_by_column(data, margins)
    return Joint(fit(data, family, **options), by_column, data=data)


def simulate(
    data: Sample,
    family: str,
    margins: list[str] | None = None,
    n_draws: int = 1000,
    given: dict[Any, float] | None = None,
    within: Any = None,
    rng: int | None = None,
) -> Simulation:
    n, seed = check_integer("--n-draws", n_draws, 1, _MOST_DRAWS), as_seed(rng)
    joint = _joint(data, family, margins)
    draws = joint.sample(n, given, seed, within=within)
    columns = {str(name): np.asarray(draws[name]) for name in data.columns}
    return Simulation(columns, joint.copula, seed)


def period(
    data: Sample,
    family: str,
    margins: list[str] | None = None,
    period: float | None = None,
    at: Any = None,
    kind: Any = "and",
    rng: int | None = None,
    time_series: bool = False,
    lags: int | None = None,
    **event_options: Any,
) -> DesignEvent:
    """The design event of a return period. Nothing is random, so ``rng`` is not used."""
    if (period is None) == (at is None):
        raise ValueError("pass either --period, or --at for the period of those values")
    joint = _joint(data, family, margins, time_series=time_series, lags=lags)
    if period is None:
        period = joint.return_period(at, kind, **event_options)
    return joint.design_event(period, kind, **event_options)


def risk(data: Sample, family: str, margins: list[str] | None = None, **options: Any) -> RiskResult:
    return _joint(data, family, margins).risk(**options)
