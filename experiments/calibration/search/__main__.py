"""Search for scenarios in which a default procedure is wrong without a warning.

Each scenario is screened on a few samples, and a suspect one is counted again on fresh seeds. Some
scenarios are neighbours of earlier suspects. The same command resumes an interrupted search, and
more minutes extend it. The exit status is 1 if a scenario fails or crashes.
"""

import argparse
import gc
import sys
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np

from experiments import common
from experiments.calibration.search import ledger, trials
from experiments.calibration.search.procedures import PROCEDURES
from experiments.calibration.search.scenarios import Generator, Scenario, neighbour, random_scenario

Fixed = dict[str, Any]
_MOST_DRAWS = 100_000
_SHARE_OF_NEIGHBOURS = 0.25
# A scenario that costs k times this is drawn sqrt(k) times less often, so that more are examined.
_USUAL_COST = 2000
# Every compiled program takes memory maps, of which a process has a limited number.
_SCENARIOS_BETWEEN_CLEARINGS = 15


def propose(
    names: list[str], rows: list[common.Row], rng: Generator, fixed: Fixed
) -> tuple[str, Scenario]:
    suspects = [row for row in rows if int(row["fresh_wrong"]) and row["procedure"] in names]
    if suspects and rng.random() < _SHARE_OF_NEIGHBOURS:
        # Rates count up to a cap, so that one gross failure does not take the whole search.
        weights = np.minimum(list(map(ledger.fresh_rate, suspects)), 2 * trials.TOLERATED) ** 2
        parent = suspects[rng.choice(len(suspects), p=weights / weights.sum())]
        name, near = parent["procedure"], ledger.scenario_of(parent)
    else:
        weights = np.array([PROCEDURES[name].weight for name in names])
        name, near = str(rng.choice(names, p=weights / weights.sum())), None
    procedure = PROCEDURES[name]
    for _ in range(_MOST_DRAWS):
        scenario = random_scenario(rng) if near is None else neighbour(near, rng)
        scenario = scenario._replace(**fixed | (procedure.settings or {}))
        is_eligible = scenario.is_possible and procedure.applies_to(scenario) and scenario != near
        if is_eligible and rng.random() < (_USUAL_COST / scenario.cost) ** 0.5:
            return name, scenario
    raise SystemExit(f"no scenario for {name} has {fixed}; change --fix or --only")


def examine(names: list[str], rows: list[common.Row], seed: int, fixed: Fixed) -> common.Row:
    """The next row, which depends only on the seed and on the rows before it."""
    began, stream = time.process_time(), [seed, len(rows)]
    name, scenario = propose(names, rows, np.random.default_rng([*stream, 0]), fixed)
    print(name, scenario, end=" ", flush=True)
    screened = trials.screen(name, scenario, [*stream, 1])
    confirmed = (
        trials.confirm(name, scenario, [*stream, 2]) if trials.is_suspect(screened) else None
    )
    row = ledger.row_of(name, scenario, screened, confirmed)
    print(row["verdict"], flush=True)
    return row | {"seconds": f"{time.process_time() - began:.1f}"}


def _part(text: str) -> tuple[str, Any]:
    name, value = text.split("=")
    if name not in Scenario._fields:
        raise argparse.ArgumentTypeError(f"a scenario has only {', '.join(Scenario._fields)}")
    return name, Scenario.__annotations__[name](value)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--minutes", type=float, default=10, help="of processor time, with any earlier runs"
    )
    parser.add_argument("--scenarios", type=int, default=sys.maxsize, help="stop at this many")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=list(PROCEDURES), default=list(PROCEDURES))
    parser.add_argument("--fix", nargs="+", type=_part, default=[], help="such as ties=rain n=500")
    parser.add_argument("--output", type=Path, default=common.HERE / "calibration" / "results")
    options = parser.parse_args(arguments)
    options.output.mkdir(parents=True, exist_ok=True)
    path = options.output / f"search-{options.seed}.csv"
    rows = common.read_csv(path) if path.exists() else []
    while len(rows) < options.scenarios and ledger.minutes_of(rows) < options.minutes:
        rows.append(examine(options.only, rows, options.seed, dict(options.fix)))
        common.write_csv(path, rows, quietly=True)
        if len(rows) % _SCENARIOS_BETWEEN_CLEARINGS == 0:
            jax.clear_caches()
            gc.collect()
    print(*ledger.report(rows), sep="\n")
    return any(row["verdict"] in ("fails", "crashes") for row in rows)


if __name__ == "__main__":
    sys.exit(main())
