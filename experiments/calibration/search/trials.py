"""Counting a procedure's errors in a scenario, with as many samples as the count calls for."""

import collections
import contextlib
import dataclasses
import math
import signal
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

import jaxcop as jc
from experiments.calibration.search.procedures import PROCEDURES
from experiments.calibration.search.scenarios import Scenario

# The most that a procedure may be wrong without a warning
TOLERATED = 0.12
# Screening is Wald's sequential test between these two rates. It stops at odds of 1 to 8, or at
# 12 to 1.
_RIGHT, _WRONG = 0.06, 0.18
_PASSING, _SUSPECTING = math.log(1 / 8), math.log(12)
_MOST_SCREENED, _CONFIRMING = 150, 250
_SECONDS_TO_SCREEN, _SECONDS_TO_CONFIRM = 30, 180
_SECONDS_FOR_A_SAMPLE = 75


@contextlib.contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Of processor time, so that one very slow call does not take the whole search."""

    def give_up(*_: object) -> None:
        raise TimeoutError(f"one sample takes over {seconds} seconds")

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


@dataclasses.dataclass
class Tally:
    """``wrong`` counts the samples with an error and no warning. A crash is no clear refusal."""

    samples: int = 0
    wrong: int = 0
    warned: int = 0
    refused: int = 0
    crashed: int = 0
    stalled: int = 0
    messages: collections.Counter[str] = dataclasses.field(default_factory=collections.Counter)

    @property
    def rate(self) -> float:
        return self.wrong / self.samples

    @property
    def log_odds(self) -> float:
        """The log likelihood ratio of a rate that is wrong to one that is right."""
        others = self.samples - self.wrong
        return self.wrong * math.log(_WRONG / _RIGHT) + others * math.log(
            (1 - _WRONG) / (1 - _RIGHT)
        )

    def is_surely_above(self, rate: float) -> bool:
        return stats.binom.sf(self.wrong - 1, self.samples, rate) < 0.001

    def add(self, procedure: str, scenario: Scenario, rng: np.random.Generator) -> None:
        self.samples += 1
        try:
            with (
                _time_limit(_SECONDS_FOR_A_SAMPLE),
                warnings.catch_warnings(record=True, action="always") as caught,
            ):
                errs = PROCEDURES[procedure].errs(scenario, rng)
        except ValueError as error:
            self.refused += 1
            self.messages[str(error)[:70]] += 1
        except TimeoutError as error:
            self.stalled += 1
            self.messages[str(error)] += 1
        except Exception as error:
            self.crashed += 1
            self.messages[repr(error)[:70]] += 1
        else:
            ours = [str(x.message)[:70] for x in caught if x.category is jc.JaxcopWarning]
            self.warned += bool(ours)
            self.wrong += bool(errs and not ours)
            self.messages.update(ours[:1])


def tally(
    procedure: str,
    scenario: Scenario,
    seed: list[int],
    samples: int,
    seconds: float = math.inf,
    is_settled: Callable[[Tally], bool] = lambda counts: False,
) -> Tally:
    """Count over this many samples, or fewer if the time runs out. The first one compiles."""
    counts, rng = Tally(), np.random.default_rng(seed)
    counts.add(procedure, scenario, rng)
    deadline = time.process_time() + seconds
    while counts.samples < samples and not is_settled(counts) and time.process_time() < deadline:
        if counts.stalled:
            break
        counts.add(procedure, scenario, rng)
    return counts


def screen(procedure: str, scenario: Scenario, seed: list[int]) -> Tally:
    def is_settled(counts: Tally) -> bool:
        return not _PASSING < counts.log_odds < _SUSPECTING

    return tally(procedure, scenario, seed, _MOST_SCREENED, _SECONDS_TO_SCREEN, is_settled)


def is_suspect(screened: Tally) -> bool:
    return screened.log_odds > 0


def confirm(procedure: str, scenario: Scenario, seed: list[int]) -> Tally:
    """Count again on fresh samples, since the highest of many rates is too high."""

    def is_settled(counts: Tally) -> bool:
        is_cleared = counts.log_odds < 3 * _PASSING
        return counts.samples >= 40 and (is_cleared or counts.is_surely_above(TOLERATED))

    return tally(procedure, scenario, seed, _CONFIRMING, _SECONDS_TO_CONFIRM, is_settled)


def verdict(screened: Tally, confirmed: Tally | None) -> str:
    """A scenario "fails" if its fresh rate is above the tolerated one, and surely above 5%."""
    if screened.crashed:
        return "crashes"
    if screened.stalled:
        return "stalls"
    if confirmed and confirmed.rate > TOLERATED:
        return "fails" if confirmed.is_surely_above(0.05) else "unsettled"
    if screened.refused > screened.samples / 2:
        return "refuses"
    if screened.warned > screened.samples / 2:
        return "warns"
    return "passes" if confirmed or screened.log_odds <= _PASSING else "unsettled"
